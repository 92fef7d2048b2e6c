// Signing in, and drawing the view that the address names.
import { getAdmin, getXml, useKey } from './api.js';
import { buckets, objects, slices } from './browse.js';
import { overview } from './overview.js';
import { attempt, element, notify } from './page.js';
import { timeline } from './timeline.js';

const views = new Map(Object.entries({ overview, buckets, objects, slices, timeline }));
const refreshMillis = 2000;
let firstView = overview;
let latest = 0;

async function draw() {
  const turn = ++latest;
  const place = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const view = views.get(place.view) || firstView;
  const content = await view(place).catch((failure) => element('section.card.bad', failure.message));
  if (turn !== latest) return;
  document.querySelector('main').replaceChildren(element('div', content));
  if (view === overview) setTimeout(() => turn === latest && draw(), refreshMillis);
}

/** An admin key is checked by a route that works even without a quorum. Other keys get only their buckets. */
async function checkKey() {
  try {
    await getAdmin('status');
  } catch (failure) {
    if (failure.status !== 403) throw failure;
    await getXml('/');
    firstView = buckets;
  }
}

const form = document.getElementById('sign-in');
form.onsubmit = attempt(async () => {
  useKey(document.getElementById('access-key').value.trim(), document.getElementById('secret-key').value.trim());
  await checkKey();
  form.remove();
  document.querySelector('nav').hidden = false;
  window.onhashchange = (event) => {
    if (event.isTrusted) notify('');
    draw();
  };
  await draw();
});
document.getElementById('sign-out').onclick = () => location.reload();
