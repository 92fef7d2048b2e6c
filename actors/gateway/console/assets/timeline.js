// A bucket's snapshots and recent versions, and returning to one.
import { getAdmin, postAdmin } from './api.js';
import {
  actions, button, card, confirm, counted, element, link, name, number, prompt, reload, row, size, span, table, time,
} from './page.js';

const versionsShown = 50;
const changesShown = 20;
const changeWords = { added: 'comes back', removed: 'goes', modified: 'changes' };

/** @type {(bucket: string, to: string, label: string) => Promise<void>} */
async function rollBack(bucket, to, label) {
  const { changes, more } = await getAdmin('diff', { bucket, to, limit: changesShown });
  const rows = changes.map((one) => row(name(one.key), changeWords[one.change]));
  const preview = [
    rows.length > 0 ? table(['Object', ''], rows) : 'No object would change.',
    more && element('p', 'And more.'),
    element('p.quiet', 'The present state stays in the timeline, so this can be undone.'),
  ];
  if (!await confirm(['Roll ', name(bucket), ' back to ', name(label), '?'], preview, 'Roll back')) return;
  await postAdmin('rollback', { bucket, to });
  reload();
}

/** @type {(state: BucketState) => string} */
const contents = (state) => `${counted(state.objects, 'object')}, ${size(state.bytes)}`;

/** @type {(bucket: string, snapshots: AdminAnswers['snapshot/list']['snapshots']) => HTMLElement} */
function snapshotsCard(bucket, snapshots) {
  /** @param {string} snapshot */
  const remove = async (snapshot) => {
    const question = ['Remove the snapshot ', name(snapshot), '?'];
    if (!await confirm(question, 'What only it holds is lost for good.', 'Remove')) return;
    await postAdmin('snapshot/remove', { bucket, name: snapshot });
    reload();
  };
  const rows = snapshots.map((one) => row(name(one.name), time(one.time), contents(one), actions(
    link({ view: 'objects', bucket: `${bucket}--at--${one.name}` }, 'Browse'),
    button('Roll back', () => rollBack(bucket, `snapshot:${one.name}`, one.name)),
    button('Remove', () => remove(one.name)))));
  return card('Snapshots', rows.length > 0 ? table(['Name', 'Taken', 'Holds', ''], rows) : 'There are none.');
}

/** @type {(bucket: string, history: AdminAnswers['history']) => HTMLElement} */
function versionsCard(bucket, { versions, more, period_seconds: period }) {
  const rows = versions.map((one) => row(String(one.version), time(one.time), number(one.changes), contents(one),
    name(one.by), name(one.note),
    actions(button('Roll back', () => rollBack(bucket, `version:${one.version}`, `version ${one.version}`)))));
  return card('Versions', table(['Version', 'Time', 'Changes', 'Holds', 'By', '', ''], rows),
    more && element('p', link({ view: 'timeline', bucket, before: `${versions[rows.length - 1].version}` }, 'Older')),
    element('p.quiet', period > 0 ? `Versions are kept for ${span(period)}.` : 'History is off.'));
}

/** @type {View} */
export async function timeline({ bucket, before = '0' }) {
  const [history, { snapshots }] = await Promise.all([
    getAdmin('history', { bucket, before, limit: versionsShown }), getAdmin('snapshot/list', { bucket })]);
  const take = prompt('Snapshot name', 'Take snapshot',
    (text) => postAdmin('snapshot/create', { bucket, name: text }).then(reload));
  return [element('div.row', element('h1.grow', link({ view: 'objects', bucket }, name(bucket)), ' timeline'), take),
    snapshotsCard(bucket, snapshots), versionsCard(bucket, history)];
}
