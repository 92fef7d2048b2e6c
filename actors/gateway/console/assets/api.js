// Requests to this node, signed with SigV4. The key lives in this module and nowhere else.
import { hex, hmac, sha256 } from './sha256.js';

const algorithm = 'AWS4-HMAC-SHA256';
const unsigned = 'UNSIGNED-PAYLOAD';
let key = null;

export function useKey(access, secret) {
  key = { access, secret };
}

const escape = (text) => encodeURIComponent(text).replace(/[!'()*]/g, (c) => `%${hex([c.charCodeAt(0)]).toUpperCase()}`);
const queryText = (query) => Object.keys(query).sort().map((name) => `${escape(name)}=${escape(query[name])}`).join('&');

export function pathOf(bucket, objectKey) {
  if (objectKey === undefined) return `/${escape(bucket)}`;
  // A browser resolves "." and ".." in a path, and would reach another object.
  if (/^\.\.?$/.test(objectKey)) throw new Error(`A browser cannot name the key "${objectKey}"; use the strew command.`);
  const parts = objectKey.split('/');
  return `/${escape(bucket)}/${parts.map(escape).join(parts.includes('.') || parts.includes('..') ? '%2F' : '/')}`;
}

function moment() {
  const time = new Date().toISOString().replace(/[-:]|\.\d+/g, '');
  return { time, scope: `${time.slice(0, 8)}/us-east-1/s3/aws4_request` };
}

/** The headers must be in the order of their names. */
function signature({ time, scope }, method, path, query, headers, payloadHash) {
  const lines = Object.entries(headers).map(([name, value]) => `${name}:${value}\n`).join('');
  const request = [method, path, queryText(query), lines, Object.keys(headers).join(';'), payloadHash].join('\n');
  const signingKey = scope.split('/').reduce(hmac, `AWS4${key.secret}`);
  return hex(hmac(signingKey, [algorithm, time, scope, hex(sha256(request))].join('\n')));
}

const parseXml = (request) => request.responseXML && request.responseXML.documentElement;

export function textOf(element, name) {
  const child = Array.from(element.children).find((one) => one.localName === name);
  return child ? child.textContent : '';
}

function failureOf(request) {
  const isJson = (request.getResponseHeader('content-type') || '').includes('json');
  const root = parseXml(request);
  const message = isJson ? JSON.parse(request.responseText).message : root && textOf(root, 'Message');
  return Object.assign(new Error(message || `The node answered with status ${request.status}.`), { status: request.status });
}

/** Unlike fetch, XMLHttpRequest reports an upload's progress. */
export function send(method, path, { query = {}, body = '', onProgress = null } = {}) {
  const now = moment();
  const payloadHash = typeof body === 'string' ? hex(sha256(body)) : unsigned;
  const headers = { host: location.host, 'x-amz-content-sha256': payloadHash, 'x-amz-date': now.time };
  const request = new XMLHttpRequest();
  request.open(method, `${path}?${queryText(query)}`.replace(/\?$/, ''));
  request.setRequestHeader('x-amz-content-sha256', payloadHash);
  request.setRequestHeader('x-amz-date', now.time);
  request.setRequestHeader('authorization', `${algorithm} Credential=${key.access}/${now.scope}, ` +
    `SignedHeaders=${Object.keys(headers).join(';')}, Signature=${signature(now, method, path, query, headers, payloadHash)}`);
  request.upload.onprogress = onProgress;
  return new Promise((resolve, reject) => {
    request.onload = () => (request.status < 300 ? resolve(request) : reject(failureOf(request)));
    request.onerror = () => reject(new Error('This node does not answer.'));
    request.send(body || null);
  });
}

export const getXml = async (path, query) => parseXml(await send('GET', path, { query }));
export const getAdmin = async (route, query) => JSON.parse((await send('GET', `/-/${route}`, { query })).responseText);
export const postAdmin = (route, input) => send('POST', `/-/${route}`, { body: JSON.stringify(input) });

/** Works for a minute, for this one object, and only ever saves it. */
export function downloadLink(path) {
  const now = moment();
  const query = {
    'X-Amz-Algorithm': algorithm,
    'X-Amz-Credential': `${key.access}/${now.scope}`,
    'X-Amz-Date': now.time,
    'X-Amz-Expires': 60,
    'X-Amz-SignedHeaders': 'host',
    'response-content-disposition': 'attachment',
    'response-content-type': 'application/octet-stream',
  };
  return `${path}?${queryText(query)}&X-Amz-Signature=${signature(now, 'GET', path, query, { host: location.host }, unsigned)}`;
}
