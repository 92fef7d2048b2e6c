// A bucket's snapshots, and the schedule that takes them.
import { getAdmin, postAdmin } from './api.js';
import { change } from './dialog.js';
import { field, input } from './fields.js';
import { contents, time } from './format.js';
import { actions, button, element, link, name, note, row, table, toolCard } from './page.js';
import { paged } from './paging.js';
import { pointTerms, pointWords } from './points.js';
import { rollBack } from './restore.js';

const periods = ['hourly', 'daily', 'weekly', 'monthly', 'yearly'];

/** @type {(bucket: string, at?: string) => Promise<void>} */
export function takeSnapshot(bucket, at = '') {
  const chosen = input();
  return change({
    title: at ? `Keep ${pointWords(at)} as a snapshot` : 'Take a snapshot', verb: 'Take it',
    body: field('Name', chosen, 'Up to 48 lower-case letters, digits, dots and hyphens.'),
    run: () => postAdmin('snapshot/create', { bucket, name: chosen.value.trim(), ...at ? pointTerms('at', at) : {} }),
  }, 'The snapshot is taken.');
}

/** @type {(bucket: string, snapshot: string) => Promise<void>} */
const remove = (bucket, snapshot) => change({
  title: ['Remove the snapshot ', name(snapshot), '?'], verb: 'Remove', danger: true,
  body: note('What only it holds is lost for good.'),
  run: () => postAdmin('snapshot/remove', { bucket, name: snapshot }),
}, 'The snapshot is removed.');

/** @type {(bucket: string, kept: Record<string, number>) => Promise<void>} */
function schedule(bucket, kept) {
  const counts = periods.map((one) => input({ type: 'number', min: '0', value: String(kept[one] || 0) }));
  const rules = () => periods.map((one, i) => `${one}=${Number(counts[i].value)}`).filter((one) => !one.endsWith('=0'));
  return change({
    title: 'Take snapshots on a schedule', verb: 'Save',
    body: [note('How many of each to keep. The schedule removes its older ones, but never one that you took.'),
      element('div.counts', periods.map((one, i) => field(one, counts[i])))],
    run: () => postAdmin('snapshot/schedule', { bucket, keep: rules().join() || 'none' }),
  }, 'The schedule is saved.');
}

/** @type {(bucket: string) => Promise<HTMLElement>} */
export async function snapshotsCard(bucket) {
  const [{ snapshots }, { keep }] = await Promise.all([
    getAdmin('snapshot/list', { bucket }), postAdmin('snapshot/schedule', { bucket })]);
  /** @param {typeof snapshots[0]} one */
  const snapshotRow = (one) => row(name(one.name), time(one.time), contents(one), actions(
    link({ view: 'objects', bucket, at: `snapshot:${one.name}` }, 'Browse'),
    button('Roll back', () => rollBack(bucket, `snapshot:${one.name}`)),
    button('Remove', () => remove(bucket, one.name), 'danger')));
  const rules = periods.filter((one) => keep && keep[one]).map((one) => `${keep && keep[one]} ${one}`);
  return toolCard('Snapshots',
    [button('Schedule', () => schedule(bucket, keep || {})), button('Take a snapshot', () => takeSnapshot(bucket))],
    paged(snapshots.sort((a, b) => b.version - a.version),
      (shown) => table(['Name', 'Taken', 'Holds', ''], shown.map(snapshotRow), 'There are none.')),
    keep && note(`The schedule keeps ${rules.join(', ')}.`));
}
