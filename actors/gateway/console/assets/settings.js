// A bucket's settings. Its owner has those of S3; an admin also has those that are Strew's own.
import { getAdmin, postAdmin, send, unless, xml } from './api.js';
import { accessCard } from './access.js';
import { tabs, trail } from './bucket.js';
import { deleteBucket } from './deleting.js';
import { change } from './dialog.js';
import { amount, field, onlyFor, select } from './fields.js';
import { number, period, size, sizeUnits, time, timeUnits } from './format.js';
import { lifecycleCard } from './lifecycle.js';
import { actions, button, card, element, figure, heading, note, row, toolCard } from './page.js';
import { isLimited, me } from './rights.js';
import { setVersioning, versioningOf } from './s3.js';
import { pathOf } from './signing.js';

const saved = 'The setting is saved.';

/** @type {(label: string, value: string, edit: () => unknown) => HTMLElement} */
const setting = (label, value, edit) => row(element('b', label), value, actions(button('Change', edit)));

/** @type {(bucket: string, status: string) => Promise<void>} */
function editVersioning(bucket, status) {
  const enable = status !== 'Enabled';
  return change({
    title: enable ? 'Turn versioning on?' : 'Suspend versioning?', verb: enable ? 'Turn on' : 'Suspend',
    body: note(enable ? 'Every version of each object is kept until it is deleted. Later, versioning can be ' +
      'suspended, but not turned off.' : 'The versions that exist stay. New writes replace each other.'),
    run: () => setVersioning(bucket, enable ? 'Enabled' : 'Suspended'),
  }, saved);
}

/** @type {(bucket: string, isOn: boolean) => Promise<void>} */
function editEncryption(bucket, isOn) {
  const body = isOn ? '' : '<ServerSideEncryptionConfiguration><Rule><ApplyServerSideEncryptionByDefault>' +
    `${xml('SSEAlgorithm', 'AES256')}</ApplyServerSideEncryptionByDefault></Rule></ServerSideEncryptionConfiguration>`;
  return change({
    title: isOn ? 'Stop encrypting new objects?' : 'Encrypt new objects?', verb: isOn ? 'Turn off' : 'Turn on',
    body: note(!isOn && 'They are encrypted under the master key, and are lost without it. ',
      'The objects that exist stay as they are.'),
    run: () => send(isOn ? 'DELETE' : 'PUT', pathOf(bucket), { query: { encryption: '' }, body }),
  }, saved);
}

/** @param {Bucket} bucket */
async function editPolicy({ name: bucket, policy }) {
  const { policies } = await getAdmin('policy/list');
  const chosen = select(policies.map((one) => [one.name, `${one.name} (${one.policy})`]), policy);
  return change({
    title: 'Storage policy', verb: 'Save', body: field('Store new objects under', chosen),
    run: () => postAdmin('bucket/set', { bucket, policy: chosen.value }),
  }, saved);
}

/** @param {Bucket} bucket */
function editHistory({ name: bucket, history_seconds: seconds }) {
  const kind = select([['default', 'For a day, or less if the drives fill up'], ['set', 'For a set time'],
    ['none', 'Not at all']], seconds === null ? 'default' : seconds === 0 ? 'none' : 'set');
  const kept = amount('Time', timeUnits, seconds || 7 * 86400);
  return change({
    title: 'History', verb: 'Save',
    body: [field('Keep every past state', kind), onlyFor(kind, 'set', kept.content),
      element('p.warn', 'If you shorten it, the states that are older are lost for good, except for snapshots.')],
    run: () => postAdmin('bucket/set',
      { bucket, history_seconds: kind.value === 'set' ? kept.value() : kind.value === 'none' ? 0 : null }),
  }, saved);
}

/** @param {Bucket} bucket */
function editQuota({ name: bucket, quota_bytes: bytes }) {
  const kind = select([['none', 'As much as fits'], ['set', 'Up to a quota']], bytes ? 'set' : 'none');
  const most = amount('Quota', sizeUnits, bytes || 100 * 2 ** 30);
  return change({
    title: 'Quota', verb: 'Save',
    body: [field('The bucket may hold', kind, 'Versions and open uploads count; history does not.'),
      onlyFor(kind, 'set', most.content)],
    run: () => postAdmin('bucket/set', { bucket, quota_bytes: kind.value === 'set' ? most.value() : 0 }),
  }, saved);
}

/** @type {(one: Bucket) => Content} */
function adminsRows(one) {
  const kept = one.history_seconds;
  return [setting('Storage policy', one.policy, () => editPolicy(one)),
    setting('History', kept === null ? '1 day, or less if the drives fill up' : kept > 0 ? period(kept) : 'Off',
      () => editHistory(one)),
    setting('Quota', one.quota_bytes ? size(one.quota_bytes) : 'None', () => editQuota(one))];
}

/** @type {(one: Bucket) => HTMLElement} */
const sizeCard = (one) => card('Size', one.objects !== null && element('div.figures',
  figure(number(one.objects), 'objects and versions'), figure(size(one.live_bytes), 'live'),
  figure(size(one.history_bytes), 'history')), note(`Created at ${time(one.created)}.`));

/** @type {View} */
export async function settings({ bucket = '' }) {
  if (isLimited()) throw new Error('Your key may use objects, but not the settings of buckets.');
  const [versioning, encryption, listed, access, lifecycle] = await Promise.all([versioningOf(bucket),
    unless(send('GET', pathOf(bucket), { query: { encryption: '' } }), 404), me.admin && getAdmin('bucket/list'),
    accessCard(bucket), lifecycleCard(bucket)]);
  const own = listed && listed.buckets.find((one) => one.name === bucket);
  const encrypts = encryption !== null && encryption.responseText.includes('AES256');
  return [heading(trail(bucket)), tabs(bucket, 'settings'), own && sizeCard(own),
    card('Storing', element('table.settings', element('tbody', own && adminsRows(own),
      setting('Versioning', { Enabled: 'On', Suspended: 'Suspended' }[versioning] || 'Off',
        () => editVersioning(bucket, versioning)),
      setting('Encryption', encrypts ? 'On for new objects' : 'Off', () => editEncryption(bucket, encrypts))))),
    access, lifecycle,
    toolCard('Deleting', button('Delete this bucket', () => deleteBucket(bucket), 'danger'),
      note('This deletes its objects too, and asks first.'))];
}
