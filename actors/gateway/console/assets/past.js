// Moving along a bucket's timeline while looking at one of its folders.
import { getAdmin, send } from './api.js';
import { ask } from './dialog.js';
import { field, input } from './fields.js';
import { contents, time } from './format.js';
import { button, element, fill, go, link, name } from './page.js';
import { pointTerms, pointWords, viewOf } from './points.js';
import { fork, restorePrefix, rollBack } from './restore.js';
import { me } from './rights.js';
import { now } from './session.js';
import { pathOf } from './signing.js';
import { takeSnapshot } from './snapshots.js';

/** The slider covers up to this many stops, around the one that is shown. */
const mostStops = 400;

/** @param {Place} here */
export async function chooseTime(here) {
  const moment = input({ type: 'datetime-local', step: '1' });
  moment.value = new Date(now()).toLocaleString('sv').replace(' ', 'T');
  const run = async () => {
    const at = new Date(moment.value).toISOString().replace('.000', '');
    await send('HEAD', pathOf(viewOf(here.bucket, at)));
    go({ ...here, at });
  };
  await ask({ title: 'See the bucket as it was', body: field('At this local time', moment), verb: 'Go', run });
}

/** @type {(here: Place) => Promise<Content>} */
async function stepper(here) {
  const { bucket, at } = here;
  const { from: shown } = await getAdmin('diff', { bucket, ...pointTerms('from', at), limit: 0 });
  const page = await getAdmin('history', { bucket, before: shown.version + mostStops / 2, limit: mostStops });
  /** @type {(BucketState & {by?: string})[]} The oldest first. */
  const stops = [...page.versions, ...page.more ? [] : [page.oldest]];
  if (!stops.some((one) => one.version === shown.version)) stops.push(shown);
  stops.sort((a, b) => a.version - b.version);
  const index = stops.findIndex((one) => one.version === shown.version);

  const words = element('p.quiet');
  const slider = element('input.grow',
    { type: 'range', min: '0', max: String(stops.length - 1), value: String(index), ariaLabel: 'Timeline' });
  const describe = () => {
    const stop = stops[Number(slider.value)];
    fill(words, `Version ${stop.version} of ${time(stop.time)}`, stop.by && [', by ', name(stop.by)],
      `: ${contents(stop)}`);
    slider.ariaValueText = words.textContent;
  };
  /** @param {number} to */
  const move = (to) => go({ ...here, at: `version:${stops[to].version}` });
  /** @type {(label: string, to: number) => HTMLElement} */
  const step = (label, to) => Object.assign(button(label, () => move(to)), { disabled: !stops[to] });
  slider.oninput = describe;
  slider.onchange = () => move(Number(slider.value));
  describe();
  return [element('div.row.stepper', step('Older', index - 1), slider, step('Newer', index + 1)), words];
}

/** @type {(here: Place) => Promise<HTMLElement>} */
export async function pastBanner(here) {
  const { bucket, prefix, at } = here;
  return element('section.card.past',
    element('div.row', element('b.grow', `As it was at ${pointWords(at)}`),
      link({ ...here, at: '' }, 'Back to the present')),
    me.admin && await stepper(here),
    element('p.row', button('Go to a time', () => chooseTime(here)), me.admin && [
      button(prefix ? 'Restore this folder' : 'Restore all', () => restorePrefix({ bucket, at, prefix })),
      button('Roll back', () => rollBack(bucket, at)), button('Keep as a snapshot', () => takeSnapshot(bucket, at)),
      button('Fork', () => fork(bucket, at))]));
}
