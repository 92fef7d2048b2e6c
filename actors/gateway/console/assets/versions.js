// The versions of objects in a bucket with versioning.
import { change } from './dialog.js';
import { download } from './download.js';
import { listedTime, size } from './format.js';
import { actions, badge, button, card, element, link, name, note, row, table } from './page.js';
import { pageLinks } from './paging.js';
import { isLimited, mayWrite } from './rights.js';
import { copyBack, list, remove } from './s3.js';

const pageLength = 50;

/** @type {(entry: Entry) => Content} */
export const versionWords = (entry) => [element('code', entry.version), ' ',
  entry.marker ? badge('delete marker', 'warn') : entry.latest && badge('latest', 'good')];

/** @param {Entry} entry */
const restore = (entry) => change({
  title: ['Restore this version of ', name(entry.key), '?'], verb: 'Restore',
  body: note(`A copy of the version from ${listedTime(entry.modified)} becomes the latest.`),
  run: () => copyBack(entry, entry.bucket),
}, 'The version is restored.');

/** @param {Entry} entry */
const destroy = (entry) => change({
  title: [entry.marker ? 'Delete this marker of ' : 'Delete this version of ', name(entry.key), '?'],
  verb: 'Delete', danger: true,
  body: note(!entry.marker && `The version from ${listedTime(entry.modified)} is destroyed. `,
    entry.latest ? 'The version before it, if there is one, becomes the latest.' : 'The latest version stays.'),
  run: () => remove(entry.bucket, [entry]),
}, 'It is deleted.');

/** @type {(entry: Entry) => HTMLElement} */
export const versionActions = (entry) => actions(
  !entry.marker && button('Download', () => download(entry)),
  !entry.marker && !entry.latest && mayWrite(entry.bucket, entry.key) && button('Restore', () => restore(entry)),
  !isLimited() && button('Delete', () => destroy(entry), 'danger'));

/** @type {(bucket: string, key: string, afterVersion: string) => Promise<Content>} */
export async function versionsCard(bucket, key, afterVersion) {
  const after = afterVersion && key;
  const page = await list(bucket, { prefix: key, versions: true, limit: pageLength, after, afterVersion });
  const here = { view: 'object', bucket, key };
  const rows = page.entries.filter((one) => one.key === key).map((one) => row(
    one.marker ? listedTime(one.modified) : link({ ...here, version: one.version }, listedTime(one.modified)),
    versionWords(one), !one.marker && size(one.size), versionActions(one)));
  const next = page.next && page.next.after === key && { afterVersion: page.next.afterVersion };
  return card('Versions', table(['Modified', 'Version', 'Size', ''], rows, 'There are no more.'),
    pageLinks(here, { afterVersion }, next));
}
