// Requests to this node, signed with SigV4. The key lives in this module and nowhere else.
import { bytesOf, hex, hmac, sha256 } from './sha256.js';

const algorithm = 'AWS4-HMAC-SHA256';
const unsigned = 'UNSIGNED-PAYLOAD';
let key = { access: '', secret: '' };

/** @type {(access: string, secret: string) => void} */
export function useKey(access, secret) {
  key = { access, secret };
}

/** @type {(text: string | number) => string} */
const escape = (text) => encodeURIComponent(text)
  .replace(/[!'()*]/g, (c) => `%${hex([c.charCodeAt(0)]).toUpperCase()}`);
/** @type {(query: Query) => string} */
const queryText = (query) => Object.keys(query).sort()
  .map((name) => `${escape(name)}=${escape(query[name])}`).join('&');

/** @type {(bucket: string, objectKey?: string) => string} */
export function pathOf(bucket, objectKey = undefined) {
  if (objectKey === undefined) return `/${escape(bucket)}`;
  // A browser resolves "." and ".." in a path, and would reach another object.
  if (/^\.\.?$/.test(objectKey)) {
    throw new Error(`A browser cannot name the key "${objectKey}"; use the strew command.`);
  }
  const parts = objectKey.split('/');
  return `/${escape(bucket)}/${parts.map(escape).join(parts.includes('.') || parts.includes('..') ? '%2F' : '/')}`;
}

/** @type {() => {time: string, scope: string}} */
function moment() {
  const time = new Date().toISOString().replace(/[-:]|\.\d+/g, '');
  return { time, scope: `${time.slice(0, 8)}/us-east-1/s3/aws4_request` };
}

/**
 * @param {{time: string, scope: string}} moment
 * @param {string} method
 * @param {string} path
 * @param {Query} query
 * @param {Record<string, string>} headers In the order of their names.
 * @param {string} payloadHash
 */
function signature({ time, scope }, method, path, query, headers, payloadHash) {
  const lines = Object.entries(headers).map(([name, value]) => `${name}:${value}\n`).join('');
  const request = [method, path, queryText(query), lines, Object.keys(headers).join(';'), payloadHash].join('\n');
  const signingKey = scope.split('/').reduce(hmac, bytesOf(`AWS4${key.secret}`));
  return hex(hmac(signingKey, [algorithm, time, scope, hex(sha256(request))].join('\n')));
}

/** @type {(element: Element, name: string) => string} */
export function textOf(element, name) {
  const child = Array.from(element.children).find((one) => one.localName === name);
  return (child && child.textContent) || '';
}

/** An answer with a status of 300 or more. */
export class Refusal extends Error {
  /** @param {XMLHttpRequest} request */
  constructor(request) {
    const isJson = (request.getResponseHeader('content-type') || '').includes('json');
    const xml = request.responseXML;
    const message = isJson ? JSON.parse(request.responseText).message : xml && textOf(xml.documentElement, 'Message');
    super(message || `The node answered with status ${request.status}.`);
    this.status = request.status;
  }
}

/**
 * Unlike fetch, XMLHttpRequest reports an upload's progress.
 * @param {string} method
 * @param {string} path
 * @param {{query?: Query, body?: string | File, onProgress?: ((event: ProgressEvent) => void) | null}} options
 * @returns {Promise<XMLHttpRequest>}
 */
export function send(method, path, { query = {}, body = '', onProgress = null } = {}) {
  const now = moment();
  const payloadHash = typeof body === 'string' ? hex(sha256(body)) : unsigned;
  const headers = { host: location.host, 'x-amz-content-sha256': payloadHash, 'x-amz-date': now.time };
  const signed = signature(now, method, path, query, headers, payloadHash);
  const request = new XMLHttpRequest();
  request.open(method, `${path}?${queryText(query)}`.replace(/\?$/, ''));
  request.setRequestHeader('x-amz-content-sha256', payloadHash);
  request.setRequestHeader('x-amz-date', now.time);
  request.setRequestHeader('authorization', `${algorithm} Credential=${key.access}/${now.scope}, ` +
    `SignedHeaders=${Object.keys(headers).join(';')}, Signature=${signed}`);
  request.upload.onprogress = onProgress;
  return new Promise((resolve, reject) => {
    request.onload = () => (request.status < 300 ? resolve(request) : reject(new Refusal(request)));
    request.onerror = () => reject(new Error('This node does not answer.'));
    request.send(body || null);
  });
}

/** @type {(path: string, query?: Query) => Promise<Element>} */
export async function getXml(path, query = {}) {
  const { responseXML } = await send('GET', path, { query });
  if (!responseXML) throw new Error('The answer is not XML; check any proxy in front of this node.');
  return responseXML.documentElement;
}

/** @type {<Route extends keyof AdminAnswers>(route: Route, query?: Query) => Promise<AdminAnswers[Route]>} */
export const getAdmin = async (route, query) => JSON.parse((await send('GET', `/-/${route}`, { query })).responseText);
/** @type {(route: string, input: Query) => Promise<unknown>} */
export const postAdmin = (route, input) => send('POST', `/-/${route}`, { body: JSON.stringify(input) });

/**
 * Works for a minute, for this one object, and only ever saves it.
 * @param {string} path
 */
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
  const signed = signature(now, 'GET', path, query, { host: location.host }, unsigned);
  return `${path}?${queryText(query)}&X-Amz-Signature=${signed}`;
}
