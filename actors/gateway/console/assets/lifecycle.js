// A bucket's lifecycle rules. Those that another client has set are kept as they are.
import { childrenOf, send, sendForXml, textOf, unless, xml } from './api.js';
import { change } from './dialog.js';
import { field, input, select } from './fields.js';
import { counted } from './format.js';
import { actions, badge, button, element, name, note, row, table, toolCard } from './page.js';
import { pathOf } from './signing.js';

const query = { lifecycle: '' };
/** Each is an action's element, that of its days, and what it deletes. */
const kinds = [['Expiration', 'Days', 'objects'], ['NoncurrentVersionExpiration', 'NoncurrentDays', 'older versions'],
  ['AbortIncompleteMultipartUpload', 'DaysAfterInitiation', 'unfinished uploads']];

/** @type {(bucket: string) => Promise<Element[]>} */
async function rulesOf(bucket) {
  const root = await unless(sendForXml('GET', pathOf(bucket), { query }), 404);
  return root ? childrenOf(root, 'Rule') : [];
}

/** @type {(rule: Element) => string} */
const ruleXml = (rule) => new XMLSerializer().serializeToString(rule);

/** @type {(bucket: string, rules: string[]) => Promise<unknown>} */
const save = (bucket, rules) => (rules.length === 0 ? send('DELETE', pathOf(bucket), { query })
  : send('PUT', pathOf(bucket), { query, body: `<LifecycleConfiguration>${rules.join('')}</LifecycleConfiguration>` }));

/** @param {string} bucket */
function add(bucket) {
  const kind = select(kinds.map(([, , words], i) => [String(i), words]));
  const days = input({ type: 'number', min: '1', value: '30' });
  const prefix = input({ required: false });
  const run = async () => {
    const [action, unit] = kinds[Number(kind.value)];
    const rule = `<Rule><Filter>${xml('Prefix', prefix.value)}</Filter>${xml('Status', 'Enabled')}` +
      `<${action}>${xml(unit, Number(days.value))}</${action}></Rule>`;
    await save(bucket, [...(await rulesOf(bucket)).map(ruleXml), rule]);
  };
  return change({
    title: 'Add a lifecycle rule', verb: 'Add', danger: true, run,
    body: [field('Delete', kind), field('After this many days', days),
      field('Only under this prefix', prefix, 'Leave it empty for the whole bucket.'),
      element('p.warn', 'What is that old already is deleted within seconds.')],
  }, 'The rule is added.');
}

/** @type {(parent: Element) => string[]} Its innermost elements, as S3 names them. */
const terms = (parent) => Array.from(parent.querySelectorAll('*')).filter((one) => one.children.length === 0)
  .filter((one) => one.textContent).map((one) => `${one.localName} ${one.textContent}`);

/** @type {(rule: Element) => string} */
const effectOf = (rule) => kinds.flatMap(([action, unit, words]) => childrenOf(rule, action).map((one) => {
  const isPlain = one.children.length === 1 && textOf(one, unit) !== '';
  return isPlain ? `${words} after ${counted(Number(textOf(one, unit)), 'day')}` : `${words}: ${terms(one).join(', ')}`;
})).join('; ');

/** @type {(rule: Element) => string} */
const reachOf = (rule) => [...childrenOf(rule, 'Filter').flatMap(terms),
  textOf(rule, 'Prefix') && `Prefix ${textOf(rule, 'Prefix')}`].filter(Boolean).join(', ') || 'The whole bucket';

/** @type {(bucket: string, rule: Element) => Promise<void>} */
const remove = (bucket, rule) => change({
  title: 'Remove this lifecycle rule?', verb: 'Remove', danger: true, body: note(`It deletes ${effectOf(rule)}.`),
  run: async () => save(bucket, (await rulesOf(bucket)).filter((one) => !one.isEqualNode(rule)).map(ruleXml)),
}, 'The rule is removed.');

/** @type {(bucket: string) => Promise<HTMLElement>} */
export async function lifecycleCard(bucket) {
  const rows = (await rulesOf(bucket)).map((rule) => row(name(reachOf(rule)),
    [effectOf(rule), ' ', textOf(rule, 'Status') !== 'Enabled' && badge('off', 'quiet')],
    actions(button('Remove', () => remove(bucket, rule), 'danger'))));
  return toolCard('Lifecycle', button('Add a rule', () => add(bucket)),
    table(['Applies to', 'Deletes', ''], rows, 'Nothing is deleted by age.'));
}
