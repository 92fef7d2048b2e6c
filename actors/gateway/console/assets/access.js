// A bucket's policy: who else may use it.
import { send, sendForXml, textOf, unless } from './api.js';
import { change } from './dialog.js';
import { field } from './fields.js';
import { badge, button, element, note, toolCard } from './page.js';
import { pathOf } from './signing.js';

const query = { policy: '' };

/** @type {(bucket: string) => string} */
const publicReading = (bucket) => JSON.stringify({
  Version: '2012-10-17',
  Statement: [{ Effect: 'Allow', Principal: '*', Action: 's3:GetObject', Resource: `arn:aws:s3:::${bucket}/*` }],
}, null, 2);

/** @type {(bucket: string, policy: string) => Promise<void>} */
function edit(bucket, policy) {
  const text = element('textarea', { value: policy, rows: 14, spellcheck: false, required: true });
  return change({
    title: 'Bucket policy', verb: 'Save',
    body: [field('The policy, in JSON', text), !policy && element('p',
      button('Fill in: anyone may read every object', () => { text.value = publicReading(bucket); })),
    note('Whoever may read an object may also read its history and snapshots.')],
    run: () => send('PUT', pathOf(bucket), { query, body: text.value }),
  }, 'The policy is saved.');
}

/** @param {string} bucket */
const remove = (bucket) => change({
  title: 'Remove the bucket policy?', verb: 'Remove', danger: true,
  body: note('What it allows ends, and so does what it denies.'),
  run: () => send('DELETE', pathOf(bucket), { query }),
}, 'The policy is removed.');

/** @type {(bucket: string) => Promise<HTMLElement>} */
export async function accessCard(bucket) {
  const [stored, status] = await Promise.all([unless(send('GET', pathOf(bucket), { query }), 404),
    unless(sendForXml('GET', pathOf(bucket), { query: { policyStatus: '' } }), 403, 404)]);
  const policy = stored ? stored.responseText : '';
  const shown = policy.includes('\n') || !policy ? policy : JSON.stringify(JSON.parse(policy), null, 2);
  const isPublic = status && textOf(status, 'IsPublic').toLowerCase() === 'true';
  return toolCard(['Access ', isPublic && badge('public', 'warn')],
    [policy && button('Remove the policy', () => remove(bucket), 'danger'),
      button(policy ? 'Edit the policy' : 'Add a policy', () => edit(bucket, shown))],
    policy ? element('pre', { tabIndex: 0 }, shown)
      : note('It has no policy. Its owner, admins, keys that are allowed it, and those whom an ACL names can use it.'));
}
