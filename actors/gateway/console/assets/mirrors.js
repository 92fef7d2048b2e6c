// Buckets that are kept copied to another store.
import { getAdmin, postAdmin, refusedWith } from './api.js';
import { ask, change } from './dialog.js';
import { amount, checkbox, field, input, onlyFor, option, select, suggesting } from './fields.js';
import { counted, sentence, size, sizeUnits, span } from './format.js';
import { runJob } from './jobs.js';
import { actions, badge, button, element, heading, link, name, note, row, table, toolCard } from './page.js';
import { remotesCard } from './remotes.js';
import { listBuckets } from './s3.js';

const keysShown = 100;
/** @type {Record<Mirror['state'], Tone>} */
const stateTones = { current: 'good', copying: 'warn', comparing: 'warn', failing: 'bad', suspended: 'quiet' };
const differenceWords = {
  missing: 'is missing there', extra: 'is only there', content: 'has other content', metadata: 'has other metadata',
  tags: 'has other tags', unreadable: 'cannot be read',
};

/** @type {(mirror: Mirror) => HTMLElement} */
const targetOf = (mirror) => name(`${mirror.remote}/${mirror.target_bucket}`);

/** @type {(bucket: string) => Promise<Content>} For a question about deleting all that a bucket holds. */
export async function mirrorWarning(bucket) {
  const all = (await getAdmin('status')).mirrors || [];
  return all.filter((one) => one.bucket === bucket && !one.keep_deleted).map((one) => element('p.warn',
    'Its mirror deletes the objects in ', targetOf(one), ' too, unless you remove the mirror first.'));
}

/** @param {object} terms */
async function save(terms) {
  try {
    await postAdmin('mirror/add', terms);
  } catch (failure) {
    if (!refusedWith(failure, 412)) throw failure;
    const agreed = await ask({
      title: 'Overwrite the target?', body: element('p', sentence(failure)), verb: 'Overwrite', danger: true,
      run: () => postAdmin('mirror/add', { ...terms, overwrite: true }),
    });
    if (!agreed) throw new Error('Nothing was changed. Choose an empty bucket as the target.');
  }
}

/** @type {(mirror?: Mirror) => {content: Content, value: () => object}} */
function optionsEditor(mirror = undefined) {
  const bytes = mirror ? mirror.limit_bytes_per_second : 0;
  const keep = checkbox(mirror && mirror.keep_deleted);
  const pace = select([['none', 'As fast as it can'], ['set', 'Up to a limit']], bytes ? 'set' : 'none');
  const limit = amount('Each second', sizeUnits.slice(0, 2), bytes || 10 * 2 ** 20);
  return {
    content: [field('Copy', pace), onlyFor(pace, 'set', limit.content),
      option(keep, 'Keep objects there when they are deleted here')],
    value: () => ({ keep_deleted: keep.checked, limit_bytes_per_second: pace.value === 'set' ? limit.value() : 0 }),
  };
}

/** @param {Remote[]} remotes */
async function add(remotes) {
  if (remotes.length === 0) throw new Error('Add a remote first: the other store, with a key for it.');
  const [bucket, target] = [input(), input()];
  const remote = select(remotes.map((one) => [one.name, one.name]));
  const options = optionsEditor();
  await change({
    title: 'Add a mirror', verb: 'Add',
    body: [field('Bucket', suggesting(bucket, (await listBuckets()).map((one) => one.name))), field('Remote', remote),
      field('Bucket on the remote', target, 'It must exist already.'), options.content],
    run: () => save(
      { bucket: bucket.value.trim(), remote: remote.value, target_bucket: target.value.trim(), ...options.value() }),
  }, 'The mirror is added, and makes its first copy.');
}

/** @param {Mirror} mirror */
function edit(mirror) {
  const { bucket, remote, target_bucket } = mirror;
  const options = optionsEditor(mirror);
  return change({
    title: ['The mirror of ', name(bucket)], verb: 'Save',
    body: [options.content, note('Saving also compares both sides again, and mends what differs.')],
    run: () => save({ bucket, remote, target_bucket, ...options.value() }),
  }, 'The mirror is saved.');
}

/** @type {(title: Content, pairs: string[][], total: number, advice: string) => Promise<unknown>} */
const showKeys = (title, pairs, total, advice) => ask({
  title,
  body: [table(['Object', ''], pairs.map(([key, words]) => row(name(key), words))),
    note(total > pairs.length && `And ${total - pairs.length} more. `, advice)],
});

/** @param {Mirror} mirror */
function verify({ bucket }) {
  runJob(`Verifying the mirror of ${bucket}`, async ({ signal, report }) => {
    const found = [];
    let [checked, differing] = [0, 0];
    for (let after = '', more = true; more;) {
      if (signal.aborted) throw new Error('It was stopped.');
      const page = await getAdmin('mirror/verify', after ? { bucket, after } : { bucket });
      found.push(...page.differences.slice(0, keysShown - found.length));
      [checked, differing] = [checked + page.checked, differing + page.differences.length];
      [after, more] = [page.next, page.more];
      report(`${counted(checked, 'object')} checked`);
    }
    if (differing > 0) {
      showKeys(['The mirror of ', name(bucket), ' differs'],
        found.map((one) => [one.key, differenceWords[one.difference]]), differing,
        'To mend them, edit the mirror and save it.');
    }
    return `Checked ${counted(checked, 'object')}, and found ${counted(differing, 'difference')}.`;
  }, { onlyReads: true });
}

/** @param {Mirror} mirror */
const remove = (mirror) => change({
  title: ['Stop mirroring ', name(mirror.bucket), '?'], verb: 'Remove', danger: true,
  body: note(targetOf(mirror), ' is left as it is, and gets no more changes.'),
  run: () => postAdmin('mirror/remove', { bucket: mirror.bucket }),
}, 'The mirror is removed.');

/** @param {Mirror} one */
function mirrorRow(one) {
  const refused = one.refused.length + one.refused_unlisted;
  const showRefused = () =>
    showKeys(['What ', targetOf(one), ' refused'], one.refused.map(({ key, reason }) => [key, reason]), refused, '');
  return row(link({ view: 'objects', bucket: one.bucket }, name(one.bucket)),
    [targetOf(one), one.keep_deleted && element('div.quiet', 'keeps what is deleted'),
      one.limit_bytes_per_second > 0 && element('div.quiet', `at most ${size(one.limit_bytes_per_second)}/s`)],
    [badge(one.state, stateTones[one.state]), one.problem && element('p.bad', sentence(one.problem))],
    one.lag_seconds === null ? 'unknown' : one.lag_seconds > 0 ? span(one.lag_seconds) : 'none',
    actions(refused > 0 && button(`${refused} refused`, showRefused, 'danger'), button('Verify', () => verify(one)),
      button('Edit', () => edit(one)), button('Remove', () => remove(one), 'danger')));
}

/** @type {View} */
export async function mirrors() {
  const [{ mirrors: all }, { remotes }] = await Promise.all([getAdmin('mirror/list'), getAdmin('remote/list')]);
  return [heading('Mirrors'),
    toolCard('Mirrored buckets', button('Add a mirror', () => add(remotes), 'primary'),
      table(['Bucket', 'Copied to', 'State', 'Lag', ''], all.map(mirrorRow),
        'There are none. A mirror keeps a copy of a bucket in another S3 store.')),
    remotesCard(remotes)];
}
