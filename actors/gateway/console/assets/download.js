// Saving one object, or several as a ZIP file.
import { send } from './api.js';
import { counted, number, size } from './format.js';
import { runJob } from './jobs.js';
import { element } from './page.js';
import { objectsIn } from './selection.js';
import { pathOf, signedLink } from './signing.js';
import { Zip } from './zip.js';

// The browser holds all of an archive until it is saved.
const mostZippedBytes = 2 ** 30;
const mostZippedObjects = 10000;

/** @param {ObjectName} object */
export function download(object) {
  const terms = { 'response-content-disposition': 'attachment', 'response-content-type': 'application/octet-stream' };
  element('a', { href: signedLink(object, 60, terms), download: object.key.split('/').pop() }).click();
}

/** @type {(chosen: Chosen[], signal: AbortSignal) => Promise<Chosen[]>} */
async function objectsToZip(chosen, signal) {
  /** @type {Chosen[]} */
  const all = [];
  for await (const page of objectsIn(chosen, signal)) {
    all.push(...page.filter((one) => one.size > 0 || !one.key.endsWith('/')));
    if (all.length > mostZippedObjects || all.reduce((sum, one) => sum + one.size, 0) > mostZippedBytes) {
      throw new Error(`One download takes up to ${number(mostZippedObjects)} objects and ${size(mostZippedBytes)}. ` +
        'Select fewer, or use an S3 client.');
    }
  }
  return all;
}

/** @type {(chosen: Chosen[], folder: string) => void} */
export function downloadChosen(chosen, folder) {
  if (chosen.length === 1 && !chosen[0].folder) return download(chosen[0]);
  runJob('Downloading', async ({ signal, report }) => {
    const all = await objectsToZip(chosen, signal);
    const zip = new Zip();
    for (const [done, one] of all.entries()) {
      report(`${number(done)} of ${counted(all.length, 'object')}`, done / all.length);
      const query = { 'response-cache-control': 'no-store', 'response-content-encoding': 'identity' };
      const { response } = await send('GET', pathOf(one.bucket, one.key), { query, binary: true, signal });
      zip.add(one.key.slice(folder.length), new Uint8Array(response), new Date(one.modified || Date.now()));
    }
    const stem = (chosen.length === 1 ? chosen[0].key : folder).split('/').filter(Boolean).pop();
    const href = URL.createObjectURL(zip.finish());
    element('a', { href, download: `${stem || chosen[0].bucket.split('--at--')[0]}.zip` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
    return `Saved ${counted(all.length, 'object')} as a ZIP file.`;
  }, { onlyReads: true });
}
