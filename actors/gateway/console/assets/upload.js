// Uploading files and folders, with a question before any object is replaced.
import { refusedWith, unless } from './api.js';
import { ask } from './dialog.js';
import { checkbox, option } from './fields.js';
import { counted, listedTime, sentence, size } from './format.js';
import { runJob } from './jobs.js';
import { button, element, facts, name } from './page.js';
import { putFile } from './put.js';
import { head } from './s3.js';

/** @typedef {{path: string, file: File}} Source */

/**
 * @param {string} key
 * @param {XMLHttpRequest} stored
 * @param {File} file
 * @param {boolean} moreFollow
 */
async function askToReplace(key, stored, file, moreFollow) {
  const forAll = checkbox();
  const replace = await ask({
    title: ['Replace ', name(key), '?'], verb: 'Replace', refusal: 'Skip', danger: true,
    body: [facts(
      ['In the bucket', `${size(Number(stored.getResponseHeader('content-length')))}, ` +
        listedTime(stored.getResponseHeader('last-modified') || '')],
      ['Your file', size(file.size)]), moreFollow && option(forAll, 'Do the same for the other files')],
  });
  return { replace, forAll: forAll.checked };
}

/** @type {(bucket: string, prefix: string, sources: Source[], job: Job) => Promise<string>} */
async function uploadAll(bucket, prefix, sources, { signal, report }) {
  const total = sources.reduce((sum, { file }) => sum + file.size, 0);
  let [bytes, skipped] = [0, 0];
  let answer = { replace: false, forAll: false };
  for (const [index, { path, file }] of sources.entries()) {
    const object = { bucket, key: prefix + path };
    /** @param {number} sent */
    const onSent = (sent) => report(`${path} (${index + 1} of ${sources.length})`, (bytes + sent) / total);
    onSent(0);
    const stored = await unless(head(object, signal), 403);
    if (stored && !answer.forAll) answer = await askToReplace(object.key, stored, file, index + 1 < sources.length);
    if (stored && !answer.replace) {
      skipped++;
    } else {
      // The condition covers an object that someone makes meanwhile, or that this key may not read.
      await putFile(object, file, stored ? {} : { 'if-none-match': '*' }, signal, onSent).catch((failure) => {
        throw new Error(refusedWith(failure, 412) ? `There is an object ${object.key} by now, and it was not replaced.`
          : sentence(failure));
      });
    }
    bytes += file.size;
  }
  return `Uploaded ${counted(sources.length - skipped, 'file')}${skipped > 0 ? `, and skipped ${skipped}` : ''}.`;
}

/** @type {(bucket: string, prefix: string) => Content} */
export function uploadButtons(bucket, prefix) {
  return [true, false].map((webkitdirectory) => {
    const chooser = element('input', { type: 'file', multiple: true, hidden: true, webkitdirectory });
    chooser.onchange = () => {
      const sources = Array.from(chooser.files || [], (file) => ({ path: file.webkitRelativePath || file.name, file }));
      chooser.value = '';
      runJob('Uploading', (job) => uploadAll(bucket, prefix, sources, job));
    };
    const choose = () => chooser.click();
    return [chooser, webkitdirectory ? button('Upload a folder', choose) : button('Upload', choose, 'primary')];
  });
}

/** @type {(entry: FileSystemEntry, into: Source[]) => Promise<void>} */
async function collect(entry, into) {
  if (entry.isFile) {
    const file = await new Promise((take, fail) => /** @type {FileSystemFileEntry} */ (entry).file(take, fail));
    into.push({ path: entry.fullPath.slice(1), file });
    return;
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  /** @type {() => Promise<FileSystemEntry[]>} */
  const read = () => new Promise((take, fail) => reader.readEntries(take, fail));
  for (let batch = await read(); batch.length > 0; batch = await read()) {
    for (const one of batch) await collect(one, into);
  }
}

/** @type {(target: HTMLElement, bucket: string, prefix: string) => void} */
export function acceptDrops(target, bucket, prefix) {
  target.ondragover = (event) => {
    if (!event.dataTransfer || !event.dataTransfer.types.includes('Files')) return;
    event.preventDefault();
    target.classList.add('dropping');
  };
  target.ondragleave = () => target.classList.remove('dropping');
  target.ondrop = (event) => {
    if (!event.dataTransfer || !event.dataTransfer.types.includes('Files')) return;
    event.preventDefault();
    target.classList.remove('dropping');
    const entries = Array.from(event.dataTransfer.items, (item) => item.webkitGetAsEntry());
    runJob('Uploading', async (job) => {
      /** @type {Source[]} */
      const sources = [];
      for (const entry of entries) if (entry) await collect(entry, sources);
      return uploadAll(bucket, prefix, sources, job);
    });
  };
}
