// Signing in, and drawing the view that the address names.
import { Refusal, getAdmin, getXml, useKey } from './api.js';
import { buckets, objects, slices } from './browse.js';
import { overview } from './overview.js';
import { attempt, element, find, notify } from './page.js';
import { timeline } from './timeline.js';

/** @type {Map<string, View>} */
const views = new Map(Object.entries({ overview, buckets, objects, slices, timeline }));
const refreshMillis = 2000;
/** @type {View} */
let firstView = overview;
let latest = 0;

async function draw() {
  const turn = ++latest;
  const place = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const view = views.get(place.view) || firstView;
  const content = await view(place).catch((failure) => element('section.card.bad', failure.message));
  if (turn !== latest) return;
  find('main').replaceChildren(element('div', content));
  if (view === overview) setTimeout(() => turn === latest && draw(), refreshMillis);
}

/** An admin key is checked by a route that works even without a quorum. Other keys get only their buckets. */
async function checkKey() {
  try {
    await getAdmin('status');
  } catch (failure) {
    if (!(failure instanceof Refusal && failure.status === 403)) throw failure;
    await getXml('/');
    firstView = buckets;
  }
}

/** @param {string} selector */
const typed = (selector) => /** @type {HTMLInputElement} */ (find(selector)).value.trim();

const form = find('#sign-in');
form.onsubmit = attempt(async () => {
  useKey(typed('#access-key'), typed('#secret-key'));
  await checkKey();
  form.remove();
  find('nav').hidden = false;
  window.onhashchange = (event) => {
    if (event.isTrusted) notify('');
    draw();
  };
  await draw();
});
find('#sign-out').onclick = () => location.reload();
