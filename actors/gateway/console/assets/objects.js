// One folder of a bucket, now or in the past.
import { folderOf, tabs, trail } from './bucket.js';
import { deleteChosen } from './deleting.js';
import { ask } from './dialog.js';
import { download, downloadChosen } from './download.js';
import { field, input } from './fields.js';
import { listedTime, size } from './format.js';
import { actions, attempt, button, element, go, heading, link, name, note, row, table } from './page.js';
import { pageLinks } from './paging.js';
import { chooseTime, pastBanner } from './past.js';
import { viewOf } from './points.js';
import { restoreChosen } from './restore.js';
import { grantsIn, mayRead, mayWrite, me } from './rights.js';
import { list, versioningOf } from './s3.js';
import { Selection } from './selection.js';
import { share } from './share.js';
import { acceptDrops, uploadButtons } from './upload.js';
import { versionActions, versionWords } from './versions.js';

const pageLength = 200;

/** @type {(here: Place) => HTMLElement} */
function searchForm(here) {
  const label = 'Search by prefix';
  const text = input({ type: 'search', required: false, value: here.search, placeholder: label, ariaLabel: label });
  const search = () => {
    const folder = folderOf(text.value);
    go({ ...here, prefix: here.prefix + folder, search: text.value.slice(folder.length) });
  };
  return element('form.row.search', { onsubmit: attempt(search) }, text, element('button', 'Search'));
}

/** @type {(here: Place) => Promise<unknown>} */
function newFolder({ bucket, prefix }) {
  const folder = input();
  return ask({
    title: 'New folder', verb: 'Open it',
    body: field('Name', folder, 'A folder exists for as long as it holds an object, so upload one next.'),
    run: () => go({ view: 'objects', bucket, prefix: `${prefix}${folder.value.replace(/\/$/, '')}/` }),
  });
}

/** @type {(here: Place) => HTMLElement} A key that is held to prefixes cannot list what lies above them. */
function allowedPrefixes({ bucket, prefix, search, at }) {
  const below = new Set(grantsIn(bucket).map((one) => one.prefix).filter((one) => one.startsWith(prefix + search)));
  return table(['Your key may use'], Array.from(below, (one) => row(link(
    { view: 'objects', bucket, prefix: folderOf(one), search: one.slice(folderOf(one).length), at }, name(one)))),
  'Your key may use nothing here.');
}

/** @type {(here: Place, page: Page) => Content} */
function latestTable({ bucket, prefix, search, at }, { folders, entries }) {
  const selection = new Selection();
  const source = viewOf(bucket, at);
  const rows = [
    ...folders.map((key) => row(selection.cell({ bucket: source, key, folder: true, size: 0 },
      link({ view: 'objects', bucket, prefix: key, at }, name(key.slice(prefix.length)))), '', '', '')),
    ...entries.map((one) => row(
      selection.cell(one, link({ view: 'object', bucket, key: one.key, at },
        name(one.key.slice(prefix.length) || '(the folder itself)'))),
      size(one.size), listedTime(one.modified),
      actions(button('Download', () => download(one)), !at && button('Share', () => share(one))))),
  ];
  const writes = mayWrite(bucket, prefix + search);
  return [rows.length > 0 && selection.bar(
    button('Download', () => downloadChosen(selection.chosen(), prefix)),
    writes && (at ? button('Restore', () => restoreChosen(selection.chosen(), bucket, at))
      : button('Delete', () => deleteChosen(selection.chosen(), bucket), 'danger'))),
  element('div.folder', table(['Name', 'Size', 'Modified', ''], rows,
    search ? 'No name here starts with that.' : 'There is nothing here.'))];
}

/** @type {(here: Place, page: Page) => Content} */
function versionsTable({ bucket, prefix }, { folders, entries }) {
  return table(['Name', 'Version', 'Size', 'Modified', ''], [
    ...folders.map((key) => row(
      link({ view: 'objects', bucket, prefix: key, versions: 'all' }, name(key.slice(prefix.length))), '', '', '', '')),
    ...entries.map((one) => row(
      link({ view: 'object', bucket, key: one.key, version: one.latest || one.marker ? '' : one.version },
        name(one.key.slice(prefix.length) || '(the folder itself)')),
      versionWords(one), !one.marker && size(one.size), listedTime(one.modified), versionActions(one))),
  ], 'There is nothing here.');
}

/** @type {View} */
export async function objects(place) {
  const { bucket = '', prefix = '', search = '', at = '', after = '', afterVersion = '' } = place;
  const here = { view: 'objects', bucket, prefix, search, at, versions: (!at && place.versions) || '' };
  const wanted = { prefix: prefix + search, delimiter: '/', limit: pageLength, versions: here.versions !== '' };
  const [page, versioning, banner] = await Promise.all([
    mayRead(bucket, wanted.prefix) && list(viewOf(bucket, at), { ...wanted, after, afterVersion }),
    !at && versioningOf(bucket), at && pastBanner(here)]);
  const uploads = !at && mayWrite(bucket, prefix + search);
  const listing = element('section.card',
    element('div.row.head', searchForm(here),
      versioning && link({ ...here, versions: here.versions ? '' : 'all' },
        here.versions ? 'Hide versions' : 'Show versions'),
      !at && !me.admin && button('Go to a time', () => chooseTime(here))),
    page ? [(here.versions ? versionsTable : latestTable)(here, page),
      pageLinks(here, { after, afterVersion }, page.next)] : allowedPrefixes(here),
    uploads && element('div.wide-only', note('Drop files or folders here to upload them.')));
  if (uploads) acceptDrops(listing, bucket, prefix);
  return [
    heading(trail(bucket, prefix, at),
      uploads && [button('New folder', () => newFolder(here)), uploadButtons(bucket, prefix)]),
    tabs(bucket, 'objects'), banner, listing,
  ];
}
