// One object: its preview, its details, its versions, and who changed it.
import { getAdmin, sendForXml, textOf, unless } from './api.js';
import { trail } from './bucket.js';
import { deleteChosen } from './deleting.js';
import { download } from './download.js';
import { listedTime, number, size, time } from './format.js';
import { actions, button, card, element, facts, heading, later, link, name, note, row, table } from './page.js';
import { pageLinks } from './paging.js';
import { pointWords, viewOf } from './points.js';
import { preview } from './preview.js';
import { restoreChosen } from './restore.js';
import { mayWrite, me } from './rights.js';
import { head, versionQuery, versioningOf } from './s3.js';
import { share } from './share.js';
import { pathOf } from './signing.js';
import { versionsCard } from './versions.js';

const changesShown = 20;
const metadataPrefix = 'x-amz-meta-';

/** @type {(object: ObjectName) => Promise<[string, Content][]>} */
async function tagsOf(object) {
  const query = { tagging: '', ...versionQuery(object) };
  const root = await unless(sendForXml('GET', pathOf(object.bucket, object.key), { query }), 403);
  return Array.from(root ? root.getElementsByTagName('Tag') : [],
    (tag) => [`Tag ${textOf(tag, 'Key')}`, name(textOf(tag, 'Value'))]);
}

/** @type {(object: ObjectName, found: XMLHttpRequest) => Promise<HTMLElement>} */
async function details(object, found) {
  /** @param {string} header */
  const value = (header) => found.getResponseHeader(header) || '';
  const bytes = Number(value('content-length'));
  const lockedUntil = value('x-amz-object-lock-retain-until-date');
  /** @type {[string, Content][]} */
  const metadata = found.getAllResponseHeaders().split('\r\n').map((line) => line.split(':')[0])
    .filter((header) => header.startsWith(metadataPrefix))
    .map((header) => [header.slice(metadataPrefix.length), name(value(header))]);
  return facts(['Size', bytes < 1024 ? size(bytes) : `${size(bytes)} (${number(bytes)} bytes)`],
    ['Modified', listedTime(value('last-modified'))], ['Type', value('content-type')],
    ['ETag', value('etag').replace(/"/g, '')], ['Version', value('x-amz-version-id')],
    ['Storage class', value('x-amz-storage-class')], ['Encryption', value('x-amz-server-side-encryption')],
    ['Locked until', lockedUntil && time(lockedUntil)],
    ['Legal hold', value('x-amz-object-lock-legal-hold') === 'ON' && 'on'],
    ...metadata, ...value('x-amz-tagging-count') ? await tagsOf(object) : []);
}

/** @type {(bucket: string, key: string, before: string) => Promise<Content>} */
async function historyTable(bucket, key, before) {
  const page = await getAdmin('history', { bucket, key, before: before || 0, limit: changesShown });
  const here = { view: 'object', bucket, key };
  /** @type {(version: number, label: string) => Content} */
  const state = (version, label) => {
    const at = `version:${version}`;
    const chosen = [{ bucket: viewOf(bucket, at), key, size: 0 }];
    return [link({ ...here, at }, label), button('Restore', () => restoreChosen(chosen, bucket, at))];
  };
  const rows = page.versions.map((one) => row(time(one.time), [one.change, one.note && `: ${one.note}`], name(one.by),
    one.change !== 'deleted' && size(one.size), actions(one.change === 'deleted'
      ? state(one.version - 1, 'View before') : state(one.version, 'View'))));
  return [table(['Time', 'Change', 'By', 'Size', ''], rows, 'It has not changed in this part of the history.'),
    pageLinks(here, { before }, page.more && { before: String(page.next_before) })];
}

/** @type {View} */
export async function object({ bucket = '', key = '', at = '', version = '', before = '', afterVersion = '' }) {
  const named = { bucket: viewOf(bucket, at), key, version };
  const [found, versioning] = await Promise.all([head(named), versioningOf(bucket)]);
  const bytes = found ? Number(found.getResponseHeader('content-length')) : 0;
  const chosen = [{ ...named, size: bytes }];
  const isPresent = !at && !version;
  const writes = mayWrite(bucket, key);
  return [
    heading(trail(bucket, key, at), found && [
      writes && isPresent && button('Delete', () => deleteChosen(chosen, bucket), 'danger'),
      writes && at && button('Restore', () => restoreChosen(chosen, bucket, at)),
      !at && button('Share', () => share(named)), button('Download', () => download(named), 'primary')]),
    !isPresent && element('section.card.past.row',
      element('b.grow', at ? `As it was at ${pointWords(at)}` : `Version ${version}`),
      link({ view: 'object', bucket, key }, 'Back to the present')),
    found ? element('div.split',
      card('Preview', later(preview(named, found.getResponseHeader('content-type') || '', bytes))),
      card('Details', await details(named, found),
        me.admin && isPresent && element('p', link({ view: 'slices', bucket, key }, 'Where its slices lie'))))
      : element('section.card', note(isPresent ? 'There is no such object now.' : 'There was no such object then.')),
    versioning && !at && later(versionsCard(bucket, key, afterVersion)),
    me.admin && card('History', later(historyTable(bucket, key, before))),
  ];
}
