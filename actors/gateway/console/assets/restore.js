// Bringing the past back: some objects, all under a prefix, or the whole bucket. Each says first what it will do.
import { getAdmin, postAdmin } from './api.js';
import { ask, change } from './dialog.js';
import { field, input, suggesting } from './fields.js';
import { counted } from './format.js';
import { runJob } from './jobs.js';
import { element, go, name, note, notify, row, table } from './page.js';
import { pointTerms, pointWords } from './points.js';
import { me } from './rights.js';
import { copyBack } from './s3.js';
import { chosenList, chosenWords, objectsIn } from './selection.js';

/** @typedef {{bucket: string, at: string, prefix: string, by?: string}} Scope */

const changesShown = 20;
const restoreWords = { brought_back: 'comes back', reverted: 'is put back as it was', removed: 'goes' };
const rollbackWords = { added: 'comes back', removed: 'goes', modified: 'is put back as it was' };

/** @type {(left: RestorePage['left'][0]) => string} */
const whyLeft = ({ reason, by }) => ({
  locked: 'object lock protects it', over_quota: 'the quota is used up',
  changed_since: `${by || 'someone else'} has changed it since`,
})[reason];

/** @type {(scope: Scope, dryRun: boolean, signal?: AbortSignal) => AsyncGenerator<RestorePage>} */
async function* restorePages({ bucket, at, prefix, by }, dryRun, signal = undefined) {
  const terms = { bucket, prefix, ...pointTerms('from', at), ...by ? { by } : {}, dry_run: dryRun };
  for (let after = '', more = true; more;) {
    if (signal && signal.aborted) throw new Error('It was stopped. Running it again does the rest.');
    const page = await postAdmin('restore', { ...terms, after });
    yield page;
    [after, more] = [page.next, page.more];
  }
}

/** @type {(scope: Scope, job: Job) => Promise<{changed: number, left: string}>} */
async function restoreScope(scope, { signal, report }) {
  let [changed, leftCount, firstLeft] = [0, 0, ''];
  for await (const page of restorePages(scope, false, signal)) {
    changed += page.changes.length;
    leftCount += page.left.length;
    firstLeft = firstLeft || page.left.map((one) => `${one.key}: ${whyLeft(one)}`)[0];
    report(`${counted(changed, 'object')} restored`);
  }
  return { changed, left: leftCount > 0 ? ` Left ${counted(leftCount, 'object')} alone, such as ${firstLeft}.` : '' };
}

/** @param {Scope} scope */
export async function restorePrefix(scope) {
  const rows = [];
  let [changes, more] = [0, false];
  for await (const page of restorePages(scope, true)) {
    rows.push(...page.changes.map((one) => [one.key, restoreWords[one.change]]),
      ...page.left.map((one) => [one.key, `is left: ${whyLeft(one)}`]));
    [changes, more] = [changes + page.changes.length, page.more];
    if (changes >= changesShown) break;
  }
  const where = name(`${scope.bucket}/${scope.prefix}`);
  const agreed = await ask({
    title: scope.by ? ['Undo what ', name(scope.by), ' did in ', where, ` since ${pointWords(scope.at)}?`]
      : ['Restore ', where, ` from ${pointWords(scope.at)}?`],
    verb: changes > 0 ? 'Restore' : '', danger: true,
    body: [table(['Object', ''], rows.slice(0, changesShown).map(([key, words]) => row(name(key), words))),
      element('p', changes === 0 ? 'There is nothing to restore.'
        : `This changes ${more ? 'at least ' : ''}${counted(changes, 'object')}. All others stay as they are.`)],
  });
  if (!agreed) return;
  runJob('Restoring', async (job) => {
    const { changed, left } = await restoreScope(scope, job);
    return `Restored ${counted(changed, 'object')}.${left}`;
  });
}

/** @type {(bucket: string, at: string, authors: string[]) => Promise<void>} */
export async function chooseRestore(bucket, at, authors) {
  const [prefix, by] = [input({ required: false }), input({ required: false })];
  const agreed = await ask({
    title: `Restore from ${pointWords(at)}`, verb: 'Show what would change',
    body: [note('This brings back what has been deleted or overwritten since then. Newer objects stay.'),
      field('Only under this prefix', prefix, 'End it with / to mean a folder. Leave it empty for the whole bucket.'),
      field('Only what this key did', suggesting(by, authors), 'Then what the key created is removed too.')],
  });
  if (agreed) await restorePrefix({ bucket, at, prefix: prefix.value, by: by.value.trim() });
}

/**
 * The node's restore is for admins, and goes by prefix: it would take "a.txt.bak" along with "a.txt". So it gets only
 * an admin's folders, and the rest is copied.
 * @type {(chosen: Chosen[], bucket: string, at: string) => Promise<void>}
 */
export async function restoreChosen(chosen, bucket, at) {
  const agreed = await ask({
    title: `Restore ${chosenWords(chosen)} from ${pointWords(at)}?`, verb: 'Restore', danger: true,
    body: [chosenList(chosen), note('Each object replaces what has its name now. Newer objects stay.')],
  });
  if (!agreed) return;
  const folders = chosen.filter((one) => one.folder && me.admin);
  runJob('Restoring', async (job) => {
    let [count, left] = [0, ''];
    for await (const page of objectsIn(chosen.filter((one) => !folders.includes(one)), job.signal)) {
      for (const { bucket: view, key } of page) {
        await copyBack({ bucket: view, key }, bucket, job.signal);
        job.report(`${counted(++count, 'object')} restored`);
      }
    }
    for (const { key } of folders) {
      const outcome = await restoreScope({ bucket, at, prefix: key }, job);
      [count, left] = [count + outcome.changed, left + outcome.left];
    }
    return `Restored ${counted(count, 'object')}.${left}`;
  });
}

/** @type {(bucket: string, at: string) => Promise<void>} */
export async function rollBack(bucket, at) {
  const terms = { bucket, ...pointTerms('to', at) };
  const [{ changes, more }, history] = await Promise.all([
    getAdmin('diff', { ...terms, limit: changesShown }), getAdmin('history', { bucket, limit: 1 })]);
  const rows = changes.map((one) => row(name(one.key), rollbackWords[one.change]));
  await change({
    title: ['Roll all of ', name(bucket), ` back to ${pointWords(at)}?`], verb: 'Roll back', danger: true,
    body: [table(['Object', ''], rows, 'No object would change.'), more && element('p', 'And more.'),
      history.period_seconds > 0 ? note('The present state stays in the timeline, so this can be undone.')
        : element('p.bad', 'This bucket keeps no history, so this cannot be undone.')],
    run: () => postAdmin('rollback', terms),
  }, 'The bucket is rolled back.');
}

/** @type {(bucket: string, at?: string) => Promise<void>} */
export async function fork(bucket, at = '') {
  const chosen = input();
  const agreed = await ask({
    title: ['Fork ', name(bucket), at && ` at ${pointWords(at)}`], verb: 'Fork',
    body: [note('A fork is a writable copy with the same settings. It takes no time or space.'), field('Name', chosen)],
    run: () => postAdmin('bucket/fork', { bucket, name: chosen.value.trim(), ...at ? pointTerms('at', at) : {} }),
  });
  if (!agreed) return;
  notify('The fork is made.');
  go({ view: 'objects', bucket: chosen.value.trim() });
}
