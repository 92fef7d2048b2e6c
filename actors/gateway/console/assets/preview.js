// Shows an object without running anything in it. It is either text in a text node, or the source of an image or a
// player, where browsers run no script. Nothing is ever opened as a document: no frame, and no blob: URL.
import { send } from './api.js';
import { size } from './format.js';
import { element, note } from './page.js';
import { versionQuery } from './s3.js';
import { pathOf, signedLink } from './signing.js';

const textBytes = 128 * 1024;
const largestImage = 50 * 2 ** 20;
const playerSeconds = 4 * 3600;
/** For objects that were stored without a type. */
const typesByEnding = new Map(Object.entries({
  png: 'image/png', jpg: 'image/jpeg', jpeg: 'image/jpeg', gif: 'image/gif', webp: 'image/webp', avif: 'image/avif',
  svg: 'image/svg+xml', mp4: 'video/mp4', webm: 'video/webm', mov: 'video/quicktime', mp3: 'audio/mpeg',
  wav: 'audio/wav', ogg: 'audio/ogg', flac: 'audio/flac', m4a: 'audio/mp4', pdf: 'application/pdf',
}));

/** @type {(object: ObjectName, type: string) => HTMLElement} */
function media(object, type) {
  // As an attachment, it is saved and not run if the user opens it in a tab of its own.
  const src = signedLink(object, type.startsWith('image/') ? 300 : playerSeconds, {
    'response-content-type': type, 'response-content-disposition': 'attachment', 'response-cache-control': 'no-store',
  });
  const shown = type.startsWith('image/') ? element('img.preview', { src, alt: object.key })
    : element(type.startsWith('video/') ? 'video.preview' : 'audio.preview', { src, controls: true });
  shown.onerror = () => shown.replaceWith(note('This browser cannot show it. Download it instead.'));
  return shown;
}

/** @type {(object: ObjectName, bytes: number) => Promise<Content>} */
async function text(object, bytes) {
  const query = {
    ...versionQuery(object), 'response-cache-control': 'no-store', 'response-content-encoding': 'identity',
  };
  const { response } = await send('GET', pathOf(object.bucket, object.key),
    { query, headers: { range: `bytes=0-${textBytes - 1}` }, binary: true });
  const start = new TextDecoder().decode(response, { stream: true });
  if (start.includes('\0') || start.split('\ufffd').length > 1 + start.length / 100) {
    return note('There is no preview for this kind of object.');
  }
  return [element('pre', { tabIndex: 0 }, start), bytes > textBytes && note(`These are the first ${size(textBytes)}.`)];
}

/** @type {(object: ObjectName, storedType: string, bytes: number) => Promise<Content>} */
export async function preview(object, storedType, bytes) {
  const [stated] = storedType.toLowerCase().match(/^(image|video|audio)\/[\w.+-]+|^application\/pdf/) || [];
  const type = stated || typesByEnding.get(object.key.toLowerCase().split('.').pop() || '');
  if (bytes === 0) return note('It is empty.');
  if (type === 'application/pdf') return note('A PDF can run script, so it has no preview. Download it instead.');
  if (type && type.startsWith('image/') && bytes > largestImage) return note('It is too large for a preview.');
  return type ? media(object, type) : text(object, bytes);
}
