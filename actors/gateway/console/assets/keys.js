// Keys, and what each may do.
import { getAdmin, postAdmin } from './api.js';
import { ask, change } from './dialog.js';
import { amount, copyable, field, input, onlyFor, select } from './fields.js';
import { time, timeUnits } from './format.js';
import { grantsEditor } from './grants.js';
import { actions, badge, button, element, heading, name, note, redraw, row, table } from './page.js';
import { paged } from './paging.js';
import { me, parseGrant } from './rights.js';
import { listBuckets } from './s3.js';

/** @type {[string, string][]} */
const kinds = [['limited', 'Use only the buckets below'], ['user', 'Make buckets, and use its own'],
  ['admin', 'Do everything, as an admin']];

/** @type {(key?: Key) => Promise<{content: Content, value: () => object}>} Of a new key, if none is given. */
async function limitsEditor(key = undefined) {
  const kind = select(key ? kinds.slice(0, 2) : kinds, key && key.allow.length === 0 ? 'user' : 'limited');
  const grants = grantsEditor(key ? key.allow : [], (await listBuckets()).map((one) => one.name));
  /** @type {[string, string][]} */
  const unchanged = key && key.expires ? [['same', `At ${time(key.expires)}`]] : [];
  const ends = select([...unchanged, ['never', 'Never'], ['set', 'After a time']]);
  const lasts = amount('From now, after', timeUnits, 30 * 86400);
  const isAdmin = key && key.admin;
  return {
    content: [!isAdmin && [field('It may', kind), onlyFor(kind, 'limited', grants.content)],
      field('It expires', ends), onlyFor(ends, 'set', lasts.content)],
    value: () => ({
      ...isAdmin ? {} : { allow: kind.value === 'limited' ? grants.value() : null },
      ...key ? {} : { admin: kind.value === 'admin' },
      ...ends.value === 'same' ? {} : { expires_seconds: ends.value === 'set' ? lasts.value() : 0 },
    }),
  };
}

/** @param {NewSecret} key */
async function showSecret(key) {
  await ask({
    title: ['The key ', name(key.name)],
    body: [copyable('Access key', key.access_key), copyable('Secret key', key.secret_key),
      element('p.warn', 'Copy the secret now. It is not shown again.')],
  });
  redraw();
}

async function add() {
  const chosen = input();
  const limits = await limitsEditor();
  /** @type {NewSecret[]} */
  const made = [];
  const run = async () => made.push(await postAdmin('key/add', { name: chosen.value.trim(), ...limits.value() }));
  const body = [field('Name', chosen, 'History shows it beside the changes that the key makes.'), limits.content];
  if (await ask({ title: 'Add a key', body, verb: 'Add', run })) await showSecret(made[0]);
}

/** @param {Key} key */
async function edit(key) {
  const limits = await limitsEditor(key);
  await change({
    title: ['Edit the key ', name(key.name)], body: limits.content, verb: 'Save',
    run: () => postAdmin('key/set', { name: key.name, ...limits.value() }),
  }, 'The key is saved.');
}

/** @type {(key: Key) => Content} */
const ownKeyWarning = (key) => key.name === me.name && element('p.warn', 'You are signed in with this key.');

/** @param {Key} key */
async function rotate(key) {
  const ends = select([['now', 'At once'], ['set', 'After a time']]);
  const overlap = amount('From now, after', timeUnits, 86400);
  /** @type {NewSecret[]} */
  const made = [];
  const agreed = await ask({
    title: ['Give ', name(key.name), ' a new secret?'], verb: 'Rotate', danger: true,
    body: [field('The old secret stops working', ends, 'So do the links that were shared with it.'),
      onlyFor(ends, 'set', overlap.content), ownKeyWarning(key)],
    run: async () => made.push(await postAdmin('key/rotate',
      { name: key.name, overlap_seconds: ends.value === 'set' ? overlap.value() : 0 })),
  });
  if (agreed) await showSecret(made[0]);
}

/** @param {Key} key */
const remove = (key) => change({
  title: ['Remove the key ', name(key.name), '?'], verb: 'Remove', danger: true,
  body: [note('It stops working at once, and so do its links. Its buckets stay, for admins to manage.'),
    ownKeyWarning(key)],
  run: () => postAdmin('key/remove', { name: key.name }),
}, 'The key is removed.');

/** @type {(key: Key) => Content} */
function scopeOf(key) {
  if (key.admin) return badge('admin', 'warn');
  if (key.allow.length === 0) return 'make buckets, and use its own';
  return key.allow.map(parseGrant).map((one) => element('div', one.write ? 'write ' : 'read ',
    name(one.prefix ? `${one.bucket}/${one.prefix}` : one.bucket)));
}

/** @param {Key} key */
const keyRow = (key) => row(element('b', name(key.name)), element('code', key.access_key), scopeOf(key),
  [key.expired ? badge('expired', 'bad') : key.expires ? time(key.expires) : 'never',
    key.old_secret_expires && element('div.quiet', `its old secret at ${time(key.old_secret_expires)}`)],
  actions(button('Edit', () => edit(key)), button('Rotate', () => rotate(key)),
    button('Remove', () => remove(key), 'danger')));

/** @type {View} */
export async function keys() {
  const all = (await getAdmin('key/list')).keys.sort((a, b) => a.name.localeCompare(b.name));
  return [heading('Keys', button('Add a key', add, 'primary')), element('section.card',
    paged(all, (shown) => table(['Name', 'Access key', 'May', 'Expires', ''], shown.map(keyRow),
      'There are none yet. Give each application a key that can do just what it needs.')),
    note('The root key is the one that the nodes are started with, and is changed there.'))];
}
