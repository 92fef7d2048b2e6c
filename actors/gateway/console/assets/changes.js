// The objects that one step of a timeline changed.
import { getAdmin } from './api.js';
import { tabs, trail } from './bucket.js';
import { size, time } from './format.js';
import { actions, button, element, heading, link, name, note, row, table, toolCard } from './page.js';
import { pageLinks } from './paging.js';
import { restorePrefix } from './restore.js';

const pageLength = 200;
const changeWords = { added: 'created', removed: 'deleted', modified: 'changed' };

/** @type {View} */
export async function changes({ bucket = '', from = '', to = '', by = '', after = '' }) {
  const [earlier, at] = [`version:${from}`, `version:${to}`];
  const page = await getAdmin('diff', { bucket, from: earlier, to: at, after, limit: pageLength });
  const authors = by.split(', ').filter(Boolean);
  const rows = page.changes.map(({ key, change, bytes_before: old, bytes_after: bytes }) => row(
    link({ view: 'object', bucket, key }, name(key)), changeWords[change],
    { added: size(bytes), removed: size(old), modified: `${size(old)} → ${size(bytes)}` }[change],
    actions(change !== 'added' && link({ view: 'object', bucket, key, at: earlier }, 'Before'),
      change !== 'removed' && link({ view: 'object', bucket, key, at }, 'After'))));
  return [heading(trail(bucket)), tabs(bucket, 'timeline'),
    toolCard([`Changes at ${time(page.to.time)}`, by && [', by ', name(by)]],
      link({ view: 'objects', bucket, at }, `Browse version ${to}`),
      table(['Object', 'Change', 'Size', ''], rows, 'The objects are the same before and after.'),
      pageLinks({ view: 'changes', bucket, from, to, by }, { after },
        page.more && { after: page.changes[rows.length - 1].key }),
      authors.length > 1 && note('The history of an object says which of these keys changed it.'),
      rows.length > 0 && element('p.row', authors.map((author) => button(`Undo what ${author} did from here on`,
        () => restorePrefix({ bucket, at: earlier, prefix: '', by: author })))))];
}
