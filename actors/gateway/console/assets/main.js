// Signing in and out, and drawing the view that the address names.
import { Refusal, learnClock, refusedWith } from './api.js';
import { buckets } from './buckets.js';
import { changes } from './changes.js';
import { drives } from './drives.js';
import { replaceView } from './focus.js';
import { sentence } from './format.js';
import { stopJobs } from './jobs.js';
import { keys } from './keys.js';
import { mirrors } from './mirrors.js';
import { object } from './object.js';
import { objects } from './objects.js';
import { overview } from './overview.js';
import { attempt, button, element, fill, find, link, notify, redraw } from './page.js';
import { learnRights, me } from './rights.js';
import { beginSession, endSession, hasSession, resumeSession, storeSession, watchSession } from './session.js';
import { settings } from './settings.js';
import { slices } from './slices.js';
import { timeline } from './timeline.js';

/** @type {Record<string, View>} */
const everyonesViews = { buckets, objects, object, settings };
/** @type {Record<string, View>} */
const adminsViews = { ...everyonesViews, overview, drives, keys, mirrors, timeline, changes, slices };
const sections = { overview: 'Overview', buckets: 'Buckets', keys: 'Keys', drives: 'Drives', mirrors: 'Mirrors' };
/** @type {View[]} */
const liveViews = [overview, drives, mirrors];
const refreshMillis = 2000;
const sessionOver = 'Your session has ended. Sign in again.';

const main = find('main');
const form = /** @type {HTMLFormElement} */ (find('#sign-in'));
let latest = 0;

const isSignedIn = () => document.body.className === 'signed-in';

/** @param {string} message */
function showSignIn(message) {
  latest++;
  main.dataset.view = '';
  main.removeAttribute('aria-busy');
  stopJobs();
  endSession();
  document.querySelectorAll('dialog').forEach((one) => one.close());
  for (const part of ['main', 'nav', '#jobs', '#notice', '#me']) fill(find(part));
  document.title = 'Strew';
  document.body.className = 'signed-out';
  fill(find('#sign-in-problem'), message);
  find('#access-key').focus();
}

/** @type {(failure: unknown) => Content} */
const failureView = (failure) => element('section.card', element('h1', 'This cannot be shown'),
  element('p.bad', sentence(failure)),
  element('p.row', button('Try again', redraw), link({ view: 'buckets' }, 'All buckets')));

const myViews = () => new Map(Object.entries(me.admin ? adminsViews : everyonesViews));

/** @type {(place: Place, content: Content) => void} */
function show(place, content) {
  const section = new Map(Object.entries(sections)).get(place.view) || sections.buckets;
  const nav = find('nav');
  if (nav.children.length === 0) {
    fill(nav, Object.entries(sections).map(([view, label]) => myViews().has(view) && link({ view }, label)));
  }
  for (const one of nav.children) one.ariaCurrent = one.textContent === section ? 'page' : null;
  document.title = `${place.bucket || section} · Strew`;
  replaceView(main, element('div', content), main.dataset.view !== place.view);
  if (main.dataset.hash !== location.hash) scrollTo(0, 0);
  Object.assign(main.dataset, { view: place.view, hash: location.hash });
}

/** A refusal may mean that the key has been removed or changed. */
const isKeyGone = () => learnRights().then(() => false, (failure) => refusedWith(failure, 403));
const isInUse = () => document.querySelector('dialog, main .working, main :active') || String(getSelection());

/** @param {boolean} byItself Whether it is a live view's refresh, which must not get in the user's way. */
async function draw(byItself = false) {
  const turn = ++latest;
  if (!hasSession()) return showSignIn(sessionOver);
  const place = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  if (!myViews().has(place.view)) place.view = me.admin ? 'overview' : 'buckets';
  const view = myViews().get(place.view) || buckets;
  if (!byItself) main.setAttribute('aria-busy', 'true');
  let gone = false;
  const content = !(byItself && (document.hidden || isInUse())) && await view(place).catch(async (failure) => {
    gone = refusedWith(failure, 403) && await isKeyGone();
    return failureView(failure);
  });
  if (turn !== latest) return;
  if (gone) return showSignIn('Your key no longer works. It has been removed or rotated, or has expired.');
  if (content && !(byItself && isInUse())) show(place, content);
  main.removeAttribute('aria-busy');
  if (liveViews.includes(view)) setTimeout(() => turn === latest && draw(true), refreshMillis);
}

async function enter() {
  fill(find('#me'), me.name);
  document.body.className = 'signed-in';
  await draw();
}

/** @param {string} selector */
const typed = (selector) => /** @type {HTMLInputElement} */ (find(selector)).value.trim();

async function signIn() {
  if (/[^!-~]/.test(typed('#access-key'))) throw new Error('An access key has only visible ASCII characters.');
  await learnClock();
  beginSession(typed('#access-key'), typed('#secret-key'));
  try {
    await learnRights();
  } catch (failure) {
    endSession();
    if (!(failure instanceof Refusal && failure.code === 'SignatureDoesNotMatch')) throw failure;
    throw new Error('The secret key is wrong, or a proxy in front of this node changes the Host header.');
  }
  storeSession();
  form.reset();
  await enter();
}

async function resume() {
  try {
    await learnClock();
    if (!resumeSession()) return showSignIn('');
    await learnRights();
    await enter();
  } catch (failure) {
    if (refusedWith(failure, 403)) return showSignIn(sentence(failure));
    // The node may be restarting, which is no reason to sign out.
    fill(main, element('div', element('section.card', element('p.bad', sentence(failure)),
      element('p.row', button('Try again', resume), button('Sign out', () => showSignIn(''))))));
  }
}

form.onsubmit = attempt(signIn, (message) => fill(find('#sign-in-problem'), message));
find('#sign-out').onclick = () => {
  history.replaceState(null, '', location.pathname);
  showSignIn('');
};
window.onhashchange = (event) => {
  if (event.isTrusted) notify('');
  if (isSignedIn()) draw();
};
setInterval(() => isSignedIn() && !hasSession() && showSignIn(sessionOver), 60000);
watchSession(() => {
  stopJobs();
  fill(main);
  location.reload();
});
resume();
