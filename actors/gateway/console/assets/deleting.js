// Deleting objects, and whole buckets.
import { childrenOf, getAdmin, send, sendForXml, textOf } from './api.js';
import { ask } from './dialog.js';
import { field, input } from './fields.js';
import { counted } from './format.js';
import { runJob } from './jobs.js';
import { mirrorWarning } from './mirrors.js';
import { element, go, name, note } from './page.js';
import { me } from './rights.js';
import { list, listAll, remove, versioningOf } from './s3.js';
import { chosenList, chosenWords, objectsIn } from './selection.js';
import { pathOf } from './signing.js';

/** @type {(bucket: string) => Promise<Content>} What can still be had back of a bucket's deleted objects. */
async function historyNote(bucket) {
  if (!me.admin) return note('If the bucket keeps a history, it can be brought back while that lasts.');
  const { period_seconds: kept } = await getAdmin('history', { bucket, limit: 1 });
  return kept > 0 ? note('It can be brought back for as long as the history of the bucket lasts.')
    : element('p.bad', 'This bucket keeps no history, so this cannot be undone.');
}

/** @type {(bucket: string, pages: AsyncGenerator<ObjectName[]>, job: Job) => Promise<number>} */
async function removeAll(bucket, pages, { signal, report }) {
  let count = 0;
  for await (const page of pages) {
    await remove(bucket, page, signal);
    count += page.length;
    report(`${counted(count, 'object')} deleted`);
  }
  return count;
}

/** @type {(chosen: Chosen[], bucket: string) => Promise<void>} */
export async function deleteChosen(chosen, bucket) {
  const undoing = await versioningOf(bucket) === 'Enabled'
    ? note('The versions stay, behind a delete marker.') : await historyNote(bucket);
  const title = `Delete ${chosenWords(chosen)}?`;
  if (!await ask({ title, body: [chosenList(chosen), undoing], verb: 'Delete', danger: true })) return;
  runJob('Deleting', async (job) =>
    `Deleted ${counted(await removeAll(bucket, objectsIn(chosen, job.signal), job), 'object')}.`);
}

/** @type {(bucket: string, signal: AbortSignal) => Promise<void>} */
async function abortUploads(bucket, signal) {
  for (let more = true; more;) {
    const root = await sendForXml('GET', pathOf(bucket), { query: { uploads: '', 'encoding-type': 'url' }, signal });
    for (const one of childrenOf(root, 'Upload')) {
      const path = pathOf(bucket, decodeURIComponent(textOf(one, 'Key')));
      await send('DELETE', path, { query: { uploadId: textOf(one, 'UploadId') }, signal });
    }
    more = textOf(root, 'IsTruncated') === 'true';
  }
}

/** @param {string} bucket */
export async function deleteBucket(bucket) {
  if (me.admin && (await getAdmin('snapshot/list', { bucket })).snapshots.length > 0) {
    throw new Error('A bucket that has snapshots cannot be deleted. Remove them in its timeline first.');
  }
  const uploads = await sendForXml('GET', pathOf(bucket), { query: { uploads: '', 'max-uploads': '1' } });
  const isEmpty = childrenOf(uploads, 'Upload').length === 0 &&
    (await list(bucket, { versions: true, limit: 1 })).entries.length === 0;
  const typed = input();
  const agreed = await ask({
    title: ['Delete the bucket ', name(bucket), '?'], verb: 'Delete', danger: true,
    body: [element('p', isEmpty ? 'It is empty.' : 'Its objects, their versions and any uploads are deleted with it.'),
      await historyNote(bucket), me.admin && await mirrorWarning(bucket),
      !isEmpty && field('Type its name to go on', typed)],
    run: () => {
      if (!isEmpty && typed.value.trim() !== bucket) throw new Error(`That is not the name ${bucket}.`);
    },
  });
  if (!agreed) return;
  go({ view: 'buckets' });
  runJob(`Deleting ${bucket}`, async (job) => {
    // What was written since the user was told that it is empty must make this fail.
    if (!isEmpty) await removeAll(bucket, listAll(bucket, { versions: true, signal: job.signal }), job);
    if (!isEmpty) await abortUploads(bucket, job.signal);
    await send('DELETE', pathOf(bucket));
    return `Deleted the bucket ${bucket}.`;
  });
}
