// A bucket's snapshots and versions: when each was made, and by whom.
import { getAdmin } from './api.js';
import { tabs, trail } from './bucket.js';
import { contents, counted, period, time } from './format.js';
import { actions, button, heading, link, name, note, row, table, toolCard } from './page.js';
import { pageLinks } from './paging.js';
import { chooseTime } from './past.js';
import { chooseRestore, fork, rollBack } from './restore.js';
import { snapshotsCard } from './snapshots.js';

const versionsShown = 50;

/** @type {(bucket: string, before: string) => Promise<HTMLElement>} */
async function versionsCard(bucket, before) {
  // The one more is what the last row's changes are measured from.
  const page = await getAdmin('history', { bucket, before: before || 0, limit: versionsShown + 1 });
  const states = [...page.versions, page.oldest];
  const more = page.versions.length > versionsShown;
  const authors = Array.from(new Set(page.versions.flatMap((one) => one.by.split(', ')).filter(Boolean)));
  /** @type {(state: BucketState, changed: Content, by: string) => HTMLTableRowElement} */
  const stateRow = (state, changed, by) => {
    const at = `version:${state.version}`;
    return row(time(state.time), String(state.version), changed, by && name(by), contents(state), actions(
      link({ view: 'objects', bucket, at }, 'Browse'), button('Restore', () => chooseRestore(bucket, at, authors)),
      button('Roll back', () => rollBack(bucket, at))));
  };
  const rows = page.versions.slice(0, versionsShown).map((one, i) => stateRow(one,
    link({ view: 'changes', bucket, from: String(states[i + 1].version), to: String(one.version), by: one.by },
      one.note ? name(one.note) : counted(one.changes, 'change')), one.by));
  if (!more) rows.push(stateRow(page.oldest, 'the oldest that is kept', ''));
  return toolCard('Versions', button('Go to a time', () => chooseTime({ view: 'objects', bucket })),
    table(['Time', 'Version', 'What', 'By', 'Holds', ''], rows),
    pageLinks({ view: 'timeline', bucket }, { before }, more && { before: String(states[versionsShown - 1].version) }),
    note(page.period_seconds > 0 ? `Versions are kept for ${period(page.period_seconds)}.` : 'History is off.'));
}

/** @type {View} */
export async function timeline({ bucket = '', before = '' }) {
  return [heading(trail(bucket), button('Fork', () => fork(bucket))), tabs(bucket, 'timeline'),
    await Promise.all([snapshotsCard(bucket), versionsCard(bucket, before)])];
}
