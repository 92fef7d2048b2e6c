// The S3 operations that several views need.
import { childrenOf, send, sendForXml, textOf, unless, xml } from './api.js';
import { escape, pathOf } from './signing.js';

/**
 * @typedef {object} Listing What to list.
 * @property {string} [prefix]
 * @property {string} [delimiter]
 * @property {boolean} [versions]
 * @property {number} [limit]
 * @property {string} [after] A key.
 * @property {string} [afterVersion]
 * @property {AbortSignal} [signal]
 */

/** @type {(parent: Element, name: string) => string} */
const keyIn = (parent, name) => decodeURIComponent(textOf(parent, name));

/** @type {(bucket: string, wanted: Listing) => Promise<Page>} */
export async function list(bucket, wanted) {
  const { prefix = '', delimiter = '', versions, limit = 1000, after = '', afterVersion = '', signal } = wanted;
  /** @type {Query} */
  const start = versions ? { versions: '', 'key-marker': after, 'version-id-marker': afterVersion } : { marker: after };
  const query = { 'encoding-type': 'url', 'max-keys': limit, prefix, delimiter, ...start };
  const root = await sendForXml('GET', pathOf(bucket), { query, signal });
  const kinds = ['Contents', 'Version', 'DeleteMarker'];
  return {
    folders: childrenOf(root, 'CommonPrefixes').map((one) => keyIn(one, 'Prefix')),
    entries: Array.from(root.children).filter((one) => kinds.includes(one.localName)).map((one) => ({
      bucket,
      key: keyIn(one, 'Key'),
      version: textOf(one, 'VersionId'),
      size: Number(textOf(one, 'Size')),
      modified: textOf(one, 'LastModified'),
      latest: textOf(one, 'IsLatest') !== 'false',
      marker: one.localName === 'DeleteMarker',
    })),
    next: textOf(root, 'IsTruncated') === 'true' && {
      after: keyIn(root, versions ? 'NextKeyMarker' : 'NextMarker'), afterVersion: textOf(root, 'NextVersionIdMarker'),
    },
  };
}

/** @type {(bucket: string, wanted: Listing) => AsyncGenerator<Entry[]>} */
export async function* listAll(bucket, wanted) {
  for (let page = await list(bucket, wanted); ; page = await list(bucket, { ...wanted, ...page.next })) {
    if (page.entries.length > 0) yield page.entries;
    if (!page.next) return;
  }
}

/** @type {(object: ObjectName) => Query} */
export const versionQuery = ({ version }) => (version ? { versionId: version } : /** @type {Query} */ ({}));

/** @type {(object: ObjectName, signal?: AbortSignal) => Promise<XMLHttpRequest | null>} Null if it is not there. */
export const head = async (object, signal) =>
  unless(send('HEAD', pathOf(object.bucket, object.key), { query: versionQuery(object), signal }), 404);

/** @type {(bucket: string, doomed: ObjectName[], signal?: AbortSignal) => Promise<void>} Of 1 to 1,000. */
export async function remove(bucket, doomed, signal = undefined) {
  const objects = doomed.map(({ key, version }) =>
    `<Object>${xml('Key', key)}${version ? xml('VersionId', version) : ''}</Object>`);
  const body = `<Delete><Quiet>true</Quiet>${objects.join('')}</Delete>`;
  const left = childrenOf(await sendForXml('POST', pathOf(bucket), { query: { delete: '' }, body, signal }), 'Error');
  if (left.length === 0) return;
  const others = left.length > 1 ? ` and ${left.length - 1} more` : '';
  throw new Error(`Could not delete ${textOf(left[0], 'Key')}${others}: ${textOf(left[0], 'Message')}`);
}

/**
 * Makes an old state of an object the present one in `bucket`, with its metadata, tags, class and encryption.
 * @type {(source: ObjectName, bucket: string, signal?: AbortSignal) => Promise<void>}
 */
export async function copyBack(source, bucket, signal = undefined) {
  const found = await head(source, signal);
  if (!found) throw new Error(`That state of ${source.key} is no longer kept.`);
  const version = source.version ? `?versionId=${escape(source.version)}` : '';
  /** @type {Record<string, string>} */
  const headers = { 'x-amz-copy-source': pathOf(source.bucket, source.key) + version };
  for (const name of ['x-amz-storage-class', 'x-amz-server-side-encryption']) {
    const value = found.getResponseHeader(name);
    if (value) headers[name] = value;
  }
  await send('PUT', pathOf(bucket, source.key), { headers, signal });
}

/** @type {(bucket: string) => Promise<string>} "Enabled", "Suspended", or empty if it is off or may not be asked. */
export async function versioningOf(bucket) {
  const root = await unless(sendForXml('GET', pathOf(bucket), { query: { versioning: '' } }), 403);
  return root ? textOf(root, 'Status') : '';
}

/** @type {(bucket: string, status: string) => Promise<unknown>} */
export const setVersioning = (bucket, status) => send('PUT', pathOf(bucket), {
  query: { versioning: '' }, body: `<VersioningConfiguration>${xml('Status', status)}</VersioningConfiguration>`,
});

/** @type {() => Promise<{name: string, created: string}[]>} Those that the key may use. */
export async function listBuckets() {
  return Array.from((await sendForXml('GET', '/')).getElementsByTagName('Bucket'),
    (one) => ({ name: textOf(one, 'Name'), created: textOf(one, 'CreationDate') }));
}
