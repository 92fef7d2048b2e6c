// SigV4, in headers and in links.
import { signer } from './session.js';
import { hex, hmac, sha256 } from './sha256.js';

const algorithm = 'AWS4-HMAC-SHA256';
const unsigned = 'UNSIGNED-PAYLOAD';

/** @type {(text: string | number) => string} */
export const escape = (text) => encodeURIComponent(text)
  .replace(/[!'()*]/g, (c) => `%${hex([c.charCodeAt(0)]).toUpperCase()}`);
/** @type {(query: Query) => string} */
export const queryText = (query) => Object.keys(query).sort()
  .map((name) => `${escape(name)}=${escape(query[name])}`).join('&');

/** @type {(bucket: string, key?: string) => string} */
export function pathOf(bucket, key = undefined) {
  if (key === undefined) return `/${escape(bucket)}`;
  // A browser resolves "." and ".." in a path, and would reach another object.
  if (/^\.\.?$/.test(key)) throw new Error(`A browser cannot name the key "${key}"; use the strew command.`);
  const parts = key.split('/');
  return `/${escape(bucket)}/${parts.map(escape).join(parts.includes('.') || parts.includes('..') ? '%2F' : '/')}`;
}

/**
 * @param {ReturnType<signer>} by
 * @param {string} method
 * @param {string} path
 * @param {Query} query
 * @param {Record<string, string>} headers With names in lower case.
 * @param {string} payloadHash
 */
function signature({ time, scope, key }, method, path, query, headers, payloadHash) {
  const names = Object.keys(headers).sort();
  const lines = names.map((name) => `${name}:${headers[name].trim().replace(/\s+/g, ' ')}\n`).join('');
  const request = [method, path, queryText(query), lines, names.join(';'), payloadHash].join('\n');
  return hex(hmac(key, [algorithm, time, scope, hex(sha256(request))].join('\n')));
}

/**
 * @param {string} method
 * @param {string} path
 * @param {Query} query
 * @param {Record<string, string>} headers
 * @param {string | Blob} body
 * @returns {Record<string, string>} Those headers, and the ones that sign the request.
 */
export function signedHeaders(method, path, query, headers, body) {
  const by = signer();
  const payloadHash = typeof body === 'string' ? hex(sha256(body)) : unsigned;
  const sent = { ...headers, 'x-amz-content-sha256': payloadHash, 'x-amz-date': by.time };
  const covered = { ...sent, host: location.host };
  const authorization = `${algorithm} Credential=${by.access}/${by.scope}, ` +
    `SignedHeaders=${Object.keys(covered).sort().join(';')}, ` +
    `Signature=${signature(by, method, path, query, covered, payloadHash)}`;
  return { ...sent, authorization };
}

/**
 * A link that gets one object. It rests on the key, so it outlasts the session.
 * @type {(object: ObjectName, seconds: number, more?: Query) => string}
 */
export function signedLink({ bucket, key, version }, seconds, more = {}) {
  const by = signer();
  const path = pathOf(bucket, key);
  const query = {
    ...more,
    ...version ? { versionId: version } : {},
    'X-Amz-Algorithm': algorithm,
    'X-Amz-Credential': `${by.access}/${by.scope}`,
    'X-Amz-Date': by.time,
    'X-Amz-Expires': seconds,
    'X-Amz-SignedHeaders': 'host',
  };
  const signed = signature(by, 'GET', path, query, { host: location.host }, unsigned);
  return `${location.origin}${path}?${queryText(query)}&X-Amz-Signature=${signed}`;
}
