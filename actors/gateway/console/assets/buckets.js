// The buckets that the key may use, and those that are deleted but still kept.
import { getAdmin, postAdmin, send } from './api.js';
import { ask, change } from './dialog.js';
import { checkbox, field, input, option } from './fields.js';
import { listedTime, number, size, time } from './format.js';
import { actions, button, card, element, go, heading, link, name, note, notify, row, table } from './page.js';
import { paged } from './paging.js';
import { grantsIn, isLimited, me } from './rights.js';
import { listBuckets, setVersioning } from './s3.js';
import { pathOf } from './signing.js';

async function create() {
  const chosen = input();
  const versioned = checkbox();
  const run = async () => {
    const bucket = chosen.value.trim();
    // S3 lets an owner make a bucket again, and says nothing.
    if ((await listBuckets()).some((one) => one.name === bucket)) throw new Error('That bucket exists already.');
    if (!/^\w[\w.-]+$/.test(bucket)) throw new Error('That cannot be the name of a bucket.');
    await send('PUT', pathOf(bucket));
    if (versioned.checked) await setVersioning(bucket, 'Enabled');
    go({ view: 'objects', bucket });
  };
  await ask({
    title: 'Create a bucket', verb: 'Create', run,
    body: [field('Name', chosen, '3 to 63 lower-case letters, digits, dots and hyphens.'),
      option(versioned, 'Keep every version of each object')],
  });
}

/** @param {string} bucket */
async function undelete(bucket) {
  const as = input({ value: bucket });
  const agreed = await ask({
    title: ['Undelete ', name(bucket), '?'], verb: 'Undelete',
    body: [note('It comes back with its settings and history, and as empty as when it was deleted.'),
      field('Name', as)],
    run: () => postAdmin('bucket/undelete', { bucket, as: as.value.trim() }),
  });
  if (!agreed) return;
  notify('The bucket is back. To get its objects back too, roll back to a version that holds them.');
  go({ view: 'timeline', bucket: as.value.trim() });
}

/** @param {string} bucket */
const purge = (bucket) => change({
  title: ['Purge ', name(bucket), '?'], verb: 'Purge', danger: true,
  body: note('Every deleted bucket of this name is lost for good, with its history.'),
  run: () => postAdmin('bucket/purge', { bucket }),
}, 'It is purged. The space comes back by itself.');

/** @type {(deleted: DeletedBucket[]) => HTMLElement} */
function deletedCard(deleted) {
  /** @type {(one: DeletedBucket) => boolean} Only the last of a name can be undeleted. */
  const isLast = (one) => deleted.find((other) => other.name === one.name) === one;
  return card('Deleted buckets', paged(deleted, (shown) => table(['Name', 'Deleted', 'Kept until', ''],
    shown.map((one) => row(name(one.name), time(one.deleted), time(one.kept_until), actions(
      isLast(one) && button('Undelete', () => undelete(one.name)),
      button('Purge', () => purge(one.name), 'danger')))))));
}

/** @type {(one: Bucket) => Content[]} */
const sizesOf = (one) => (one.objects === null ? ['unknown', '', ''] : [number(one.objects),
  size(one.live_bytes) + (one.quota_bytes ? ` of ${size(one.quota_bytes)}` : ''), size(one.history_bytes)]);

/** @type {(bucket: string) => Content} */
const grantWords = (bucket) => grantsIn(bucket).map((one) =>
  element('div', one.write ? 'write' : 'read', one.prefix && [' under ', name(one.prefix)]));

/** @type {(bucket: string) => HTMLElement} */
const bucketLink = (bucket) => link({ view: 'objects', bucket }, name(bucket));

/** @type {View} */
export async function buckets() {
  const top = heading('Buckets', !isLimited() && button('Create a bucket', create, 'primary'));
  const none = 'There are no buckets yet.';
  if (!me.admin) {
    return [top, element('section.card', paged(await listBuckets(), (shown) =>
      table(['Name', 'Created', isLimited() ? 'You may' : ''], shown.map((one) =>
        row(bucketLink(one.name), listedTime(one.created), isLimited() && grantWords(one.name))), none)))];
  }
  const { buckets: all, deleted } = await getAdmin('bucket/list');
  /** @param {Bucket} one */
  const bucketRow = (one) => row(bucketLink(one.name), ...sizesOf(one), one.policy, actions(
    link({ view: 'timeline', bucket: one.name }, 'Timeline'),
    link({ view: 'settings', bucket: one.name }, 'Settings')));
  return [top, element('section.card', paged(all, (shown) =>
    table(['Name', 'Objects', 'Size', 'History', 'Policy', ''], shown.map(bucketRow), none))),
  deleted.length > 0 && deletedCard(deleted)];
}
