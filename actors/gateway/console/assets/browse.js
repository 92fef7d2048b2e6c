// Buckets, their objects, and where an object's slices lie.
import { downloadLink, getAdmin, getXml, pathOf, send, textOf } from './api.js';
import { toleranceWords } from './overview.js';
import {
  actions, attempt, button, card, confirm, counted, element, link, listedTime, name, number, prompt, reload, row,
  size, table,
} from './page.js';

const pageLength = 200;
const segmentsShown = 200;
const largestUpload = 5 * 2 ** 30;

/** @type {(root: Element, tag: string) => Element[]} */
const all = (root, tag) => Array.from(root.getElementsByTagName(tag));
/** @type {(entry: Element, tag: string) => string} */
const decoded = (entry, tag) => decodeURIComponent(textOf(entry, tag).replace(/\+/g, ' '));
/** @type {(bucket: string) => boolean} */
const isSnapshot = (bucket) => bucket.includes('--at--');

/** @type {View} */
export async function buckets() {
  // Only an admin key gets the sizes.
  const [listing, usage] = await Promise.all([getXml('/'), getAdmin('bucket/list').catch(() => null)]);
  const sizes = new Map((usage ? usage.buckets : []).map((one) => [one.name, one.objects === null ? null
    : [number(one.objects), size(one.live_bytes), size(one.history_bytes)]]));
  const headings = usage ? ['Objects', 'Live', 'History'] : [];
  const rows = all(listing, 'Bucket').map((entry) => {
    const bucket = textOf(entry, 'Name');
    return row(link({ view: 'objects', bucket }, name(bucket)), listedTime(textOf(entry, 'CreationDate')),
      ...sizes.get(bucket) || headings.map(() => ''),
      actions(link({ view: 'timeline', bucket }, 'Timeline')));
  });
  const create = prompt('Bucket name', 'Create', (bucket) => send('PUT', pathOf(bucket)).then(reload));
  return [element('div.row', element('h1.grow', 'Buckets'), create),
    element('section.card',
      rows.length > 0 ? table(['Name', 'Created', ...headings, ''], rows) : 'There are no buckets yet.')];
}

/** @type {(bucket: string, path: string) => HTMLElement} */
function trail(bucket, path) {
  const parts = path.split('/');
  /** @type {(depth: number) => string} */
  const folder = (depth) => parts.slice(0, depth + 1).join('/').concat('/');
  return element('h1.grow', link({ view: 'objects', bucket }, name(bucket)), parts.map((part, depth) => [' / ',
    depth + 1 < parts.length ? link({ view: 'objects', bucket, prefix: folder(depth) }, name(part)) : name(part)]));
}

/** @type {(bucket: string, prefix: string) => Content} */
function uploader(bucket, prefix) {
  const progress = element('span.quiet');
  const chooser = element('input', { type: 'file', multiple: true, hidden: true });
  chooser.onchange = attempt(async () => {
    try {
      for (const file of chooser.files || []) {
        if (file.size > largestUpload) throw new Error(`${file.name} is over 5 GiB; store it with strew put.`);
        /** @param {ProgressEvent} event */
        const onProgress = ({ loaded }) =>
          progress.replaceChildren(name(file.name), `: ${size(loaded)} of ${size(file.size)}`);
        await send('PUT', pathOf(bucket, prefix + file.name), { body: file, onProgress });
      }
    } finally {
      reload();
    }
  });
  return [progress, chooser, element('button.primary', { onclick: () => chooser.click() }, 'Upload')];
}

/** @type {(bucket: string, prefix: string, entry: Element) => HTMLElement} */
function objectRow(bucket, prefix, entry) {
  const key = decoded(entry, 'Key');
  const download = () =>
    element('a', { href: downloadLink(pathOf(bucket, key)), download: key.split('/').pop() }).click();
  const remove = async () => {
    const note = 'It stays in the history of the bucket, while that lasts.';
    if (!await confirm(['Delete ', name(key), '?'], note, 'Delete')) return;
    await send('DELETE', pathOf(bucket, key));
    reload();
  };
  return row(link({ view: 'slices', bucket, key }, name(key.slice(prefix.length) || key)),
    size(Number(textOf(entry, 'Size'))), listedTime(textOf(entry, 'LastModified')),
    actions(button('Download', download), !isSnapshot(bucket) && button('Delete', remove)));
}

/** @type {View} */
export async function objects({ bucket, prefix = '', page }) {
  const query = { 'list-type': 2, 'encoding-type': 'url', 'max-keys': pageLength, delimiter: '/', prefix };
  const listing = await getXml(pathOf(bucket), page ? { ...query, 'continuation-token': page } : query);
  const folders = all(listing, 'CommonPrefixes').map((entry) => decoded(entry, 'Prefix'));
  const rows = [
    ...folders.map((folder) =>
      row(link({ view: 'objects', bucket, prefix: folder }, name(folder.slice(prefix.length))), '', '', '')),
    ...all(listing, 'Contents').map((entry) => objectRow(bucket, prefix, entry)),
  ];
  const next = textOf(listing, 'NextContinuationToken');
  return [
    element('div.row', trail(bucket, prefix),
      !isSnapshot(bucket) && [link({ view: 'timeline', bucket }, 'Timeline'), uploader(bucket, prefix)]),
    element('section.card', rows.length > 0 ? table(['Name', 'Size', 'Modified', ''], rows) : 'There is nothing here.',
      next !== '' && element('p', link({ view: 'objects', bucket, prefix, page: next }, 'Next page'))),
  ];
}

/** @type {View} */
export async function slices({ bucket, key }) {
  const [report, status] = await Promise.all([getAdmin('inspect', { bucket, key }), getAdmin('status')]);
  /** @param {Slice} slice */
  const chip = (slice) => {
    const drive = status.drives.find(({ id }) => id === slice.drive);
    return element(`span.slice.badge.${slice.state === 'current' ? 'good' : 'bad'}`, { title: `drive ${slice.drive}` },
      `${slice.index}: `, name(drive ? `${drive.node} ${drive.path}` : slice.drive),
      slice.state !== 'current' && ` (${slice.state})`);
  };
  const rows = report.segments.slice(0, segmentsShown).map((segment, number) =>
    row(String(number), size(segment.size), String(segment.k), String(segment.tolerance), segment.slices.map(chip)));
  return [trail(bucket, key), card(`${size(report.size)} at ${report.policy}: it ${toleranceWords(report.tolerance)}`,
    rows.length > 0 && table(['Segment', 'Size', 'Needs', 'Tolerance', 'Slices'], rows),
    report.segments.length > rows.length &&
      element('p.quiet', `The first ${counted(rows.length, 'segment')} are shown.`))];
}
