// What keeps the user signed in. The secret is not kept: only SigV4's signing keys for the one or two days that the
// session touches. They lie in localStorage, so that all tabs share them, masked by a random cookie that the browser
// drops when it closes.
import { bytesOf, hex, hmac } from './sha256.js';

/**
 * @typedef {object} Session
 * @property {string} access
 * @property {number} ends By the node's clock.
 * @property {Record<string, number[]>} keys By their scope, masked.
 */

const lastsMillis = 12 * 3600 * 1000;
const item = 'strew-session';
// Cookies do not tell ports or schemes apart.
const cookie = `strew-mask-${location.port || location.protocol.slice(0, -1)}`;
const cookieTerms = `path=/-/console; SameSite=Lax${location.protocol === 'https:' ? '; Secure' : ''}`;

/** @type {Session | null} */
let session = null;
let mask = '';
let clockLead = 0;

/** The node's time, which is what signatures and links are judged by. */
export const now = () => Date.now() + clockLead;

/** @param {string | null} date The header of an answer that has just come. */
export function setClock(date) {
  const lead = Date.parse(date || '') - Date.now();
  if (Math.abs(lead - clockLead) > 3000) clockLead = lead;
}

/** @type {(millis: number) => string} */
export const compactTime = (millis) => new Date(millis).toISOString().replace(/[-:]|\.\d+/g, '');
/** @type {(millis: number) => string} */
const scopeAt = (millis) => `${compactTime(millis).slice(0, 8)}/us-east-1/s3/aws4_request`;

/** @type {(key: ArrayLike<number>, scope: string) => number[]} Masks, and unmasks. */
function masked(key, scope) {
  return Array.from(hmac(bytesOf(mask), scope), (byte, i) => byte ^ key[i]);
}

/** @param {() => void} action Fails where a browser forbids storage; the session then lasts as long as the page. */
function ifStorable(action) {
  try {
    action();
  } catch (failure) {
    console.warn(failure);
  }
}

/** @type {(access: string, secret: string) => void} */
export function beginSession(access, secret) {
  mask = hex(crypto.getRandomValues(new Uint8Array(32)));
  session = { access, ends: now() + lastsMillis, keys: {} };
  for (const scope of [now(), session.ends].map(scopeAt)) {
    session.keys[scope] = masked(scope.split('/').reduce(hmac, bytesOf(`AWS4${secret}`)), scope);
  }
}

/** For when the node has accepted the key. */
export const storeSession = () => ifStorable(() => {
  document.cookie = `${cookie}=${mask}; ${cookieTerms}`;
  localStorage.setItem(item, JSON.stringify(session));
});

export function endSession() {
  session = null;
  mask = '';
  ifStorable(() => {
    document.cookie = `${cookie}=; max-age=0; ${cookieTerms}`;
    localStorage.removeItem(item);
  });
}

export const hasSession = () => session !== null && now() < session.ends;

/** @returns {boolean} Whether a session was stored, and is not over. */
export function resumeSession() {
  ifStorable(() => {
    mask = (document.cookie.split('; ').find((one) => one.startsWith(`${cookie}=`)) || '').slice(cookie.length + 1);
    session = mask ? JSON.parse(localStorage.getItem(item) || 'null') : null;
  });
  if (!hasSession()) endSession();
  return hasSession();
}

/** @param {() => void} react Called when another tab has signed out, or in with another key. */
export function watchSession(react) {
  window.addEventListener('storage', ({ key }) => session && (key === item || key === null) && react());
  window.addEventListener('pageshow', ({ persisted }) => persisted && react());
}

/** @type {() => {access: string, time: string, scope: string, key: Uint8Array}} */
export function signer() {
  const moment = now();
  const scope = scopeAt(moment);
  if (!session || moment >= session.ends || !session.keys[scope]) {
    throw new Error('Your session has ended. Reload the page, and sign in again.');
  }
  const key = Uint8Array.from(masked(session.keys[scope], scope));
  return { access: session.access, time: compactTime(moment), scope, key };
}
