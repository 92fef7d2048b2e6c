// Storing one file. A large one goes in parts, so that a failure costs only one of them.
import { Refusal, send, sendForXml, textOf, xml } from './api.js';
import { pathOf } from './signing.js';

const leastPartBytes = 32 * 2 ** 20;
const mostParts = 10000;
const mostTries = 4;

/** @type {<Value>(action: () => Promise<Value>, signal: AbortSignal) => Promise<Value>} */
async function persisting(action, signal) {
  for (let tries = 1; ; tries++) {
    try {
      return await action();
    } catch (failure) {
      const mayPass = !(failure instanceof Refusal) || [500, 502, 503, 504].includes(failure.status);
      if (!mayPass || signal.aborted || tries === mostTries) throw failure;
    }
    await new Promise((resolve) => setTimeout(resolve, 1000 * tries));
  }
}

/**
 * @param {ObjectName} object
 * @param {File} file
 * @param {Record<string, string>} condition Headers.
 * @param {AbortSignal} signal
 * @param {(bytes: number) => void} onSent
 */
export async function putFile({ bucket, key }, file, condition, signal, onSent) {
  const path = pathOf(bucket, key);
  const type = { 'content-type': file.type || 'application/octet-stream' };
  if (file.size <= leastPartBytes) {
    await send('PUT', path, { headers: { ...type, ...condition }, body: file, signal, onSent });
    return;
  }
  const uploadId = textOf(await sendForXml('POST', path, { query: { uploads: '' }, headers: type }), 'UploadId');
  const partBytes = Math.max(leastPartBytes, Math.ceil(file.size / mostParts));
  try {
    const parts = [];
    for (let start = 0, partNumber = 1; start < file.size; start += partBytes, partNumber++) {
      const answer = await persisting(() => send('PUT', path, {
        query: { uploadId, partNumber }, body: file.slice(start, start + partBytes), signal,
        onSent: (sent) => onSent(start + sent),
      }), signal);
      parts.push(`<Part>${xml('PartNumber', partNumber)}${xml('ETag', answer.getResponseHeader('etag') || '')}</Part>`);
    }
    const body = `<CompleteMultipartUpload>${parts.join('')}</CompleteMultipartUpload>`;
    await send('POST', path, { query: { uploadId }, headers: condition, body });
  } catch (failure) {
    await send('DELETE', path, { query: { uploadId } }).catch(console.warn);
    throw failure;
  }
}
