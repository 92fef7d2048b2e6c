// Requests to this node.
import { setClock } from './session.js';
import { queryText, signedHeaders } from './signing.js';

/**
 * @typedef {object} Options
 * @property {Query} [query]
 * @property {Record<string, string>} [headers] With names in lower case.
 * @property {string | Blob} [body]
 * @property {boolean} [binary] Whether to take the answer as bytes.
 * @property {AbortSignal} [signal]
 * @property {(bytes: number) => void} [onSent]
 */

/** @type {(parent: Element, name: string) => Element[]} */
export const childrenOf = (parent, name) => Array.from(parent.children).filter((one) => one.localName === name);
/** @type {(parent: Element, name: string) => string} */
export const textOf = (parent, name) => childrenOf(parent, name).map((one) => one.textContent)[0] || '';
/** @type {(tag: string, text: string | number) => string} */
export const xml = (tag, text) =>
  `<${tag}>${String(text).replace(/[^!-\uffff]|[&<>]/g, (c) => `&#${c.charCodeAt(0)};`)}</${tag}>`;

/** @type {(request: XMLHttpRequest) => Element | null} */
function rootOf(request) {
  const parsed = request.responseType === '' && request.responseText !== '' && request.responseXML;
  return parsed ? parsed.documentElement : null;
}

/** @type {(request: XMLHttpRequest) => {error?: string | null, message?: string | null}} */
function reasonIn(request) {
  const root = rootOf(request);
  if (root) return { error: textOf(root, 'Code'), message: textOf(root, 'Message') };
  const isJson = (request.getResponseHeader('content-type') || '').includes('json');
  if (isJson && request.responseType === '' && request.responseText) return JSON.parse(request.responseText);
  return {
    error: request.getResponseHeader('x-amz-error-code'), message: request.getResponseHeader('x-amz-error-message'),
  };
}

/** An answer that says no. */
export class Refusal extends Error {
  /** @param {XMLHttpRequest} request */
  constructor(request) {
    const { error, message } = reasonIn(request);
    super(message || `The node answered with status ${request.status}.`);
    this.status = request.status;
    this.code = error || '';
  }
}

/** @type {(failure: unknown, ...statuses: number[]) => boolean} */
export const refusedWith = (failure, ...statuses) => failure instanceof Refusal && statuses.includes(failure.status);

/** @type {<Value>(answer: Promise<Value>, ...statuses: number[]) => Promise<Value | null>} Null for those statuses. */
export const unless = (answer, ...statuses) =>
  answer.catch((failure) => (refusedWith(failure, ...statuses) ? null : Promise.reject(failure)));

/**
 * Unlike fetch, XMLHttpRequest reports an upload's progress, and parses XML where the page may not.
 * @type {(method: string, path: string, options: Options) => Promise<XMLHttpRequest>}
 */
function exchange(method, path, { query = {}, headers = {}, body = '', binary, signal, onSent }) {
  const request = new XMLHttpRequest();
  request.open(method, `${path}?${queryText(query)}`.replace(/\?$/, ''));
  request.setRequestHeader('cache-control', 'no-cache');
  for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
  if (binary) request.responseType = 'arraybuffer';
  if (onSent) request.upload.onprogress = ({ loaded }) => onSent(loaded);
  request.onreadystatechange = () =>
    request.readyState === request.HEADERS_RECEIVED && setClock(request.getResponseHeader('date'));
  return new Promise((resolve, reject) => {
    const stop = () => {
      request.abort();
      reject(new Error('It was stopped.'));
    };
    if (signal && signal.aborted) return stop();
    if (signal) signal.addEventListener('abort', stop);
    request.onloadend = () => signal && signal.removeEventListener('abort', stop);
    request.onerror = () => reject(new Error('This node does not answer.'));
    request.onload = () => {
      // A long copy or completion says 200 before it knows.
      const root = method !== 'GET' && rootOf(request);
      if (request.status >= 300 || (root && root.localName === 'Error')) reject(new Refusal(request));
      else resolve(request);
    };
    request.send(body || null);
  });
}

/** Signatures need the node's time, whatever this computer's clock says. */
export const learnClock = () => exchange('GET', '/-/live', {});

/** @type {(method: string, path: string, options?: Options) => Promise<XMLHttpRequest>} */
export async function send(method, path, options = {}) {
  const { query = {}, headers = {}, body = '' } = options;
  return exchange(method, path, { ...options, headers: signedHeaders(method, path, query, headers, body) });
}

/** @type {(method: string, path: string, options?: Options) => Promise<Element>} */
export async function sendForXml(method, path, options = {}) {
  const root = rootOf(await send(method, path, options));
  if (!root) throw new Error('The answer is not XML; check any proxy in front of this node.');
  return root;
}

/** @type {<Route extends keyof AdminAnswers>(route: Route, query?: Query) => Promise<AdminAnswers[Route]>} */
export const getAdmin = async (route, query) => JSON.parse((await send('GET', `/-/${route}`, { query })).responseText);

/** @type {<Route extends string>(route: Route, input?: object) => Promise<AdminResult<Route>>} */
export const postAdmin = async (route, input = {}) =>
  JSON.parse((await send('POST', `/-/${route}`, { body: JSON.stringify(input) })).responseText);
