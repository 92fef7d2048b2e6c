// The other stores that mirrors copy to.
import { postAdmin } from './api.js';
import { change } from './dialog.js';
import { field, input } from './fields.js';
import { actions, button, element, name, note, row, table, toolCard } from './page.js';

/** @param {Remote} [known] One that is to get another key. */
function edit(known) {
  const chosen = input(known && { value: known.name, disabled: true });
  const url = input(known ? { value: known.url, disabled: true } : { type: 'url', placeholder: 'https://' });
  const region = input({ required: false, placeholder: 'us-east-1', value: known ? known.region : '' });
  const [access, secret] = [input(), input({ type: 'password', autocomplete: 'new-password' })];
  return change({
    title: known ? 'Change the key of a remote' : 'Add a remote', verb: known ? 'Save' : 'Add',
    body: [field('Name', chosen), field('Address', url), field('Access key', access), field('Secret key', secret),
      field('Region', region)],
    run: () => postAdmin('remote/add', {
      name: chosen.value.trim(), url: url.value, access_key: access.value.trim(), secret_key: secret.value.trim(),
      ...region.value ? { region: region.value.trim() } : {},
    }),
  }, 'The remote is saved.');
}

/** @param {Remote} remote */
const remove = (remote) => change({
  title: ['Remove the remote ', name(remote.name), '?'], verb: 'Remove', danger: true,
  body: note('Its key is forgotten. Nothing changes in the other store.'),
  run: () => postAdmin('remote/remove', { name: remote.name }),
}, 'The remote is removed.');

/** @type {(remotes: Remote[]) => HTMLElement} */
export const remotesCard = (remotes) => toolCard('Remotes', button('Add a remote', () => edit()),
  table(['Name', 'Address', 'Access key', ''], remotes.map((one) => row(element('b', name(one.name)), name(one.url),
    element('code', one.access_key),
    actions(button('Change the key', () => edit(one)), button('Remove', () => remove(one), 'danger')))),
  'There are none. A remote is another S3 store, with a key for it.'));
