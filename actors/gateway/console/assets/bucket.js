// What the views of one bucket have in common.
import { element, link, name } from './page.js';
import { isLimited, me } from './rights.js';

/** @type {(key: string) => string} With its slash, or empty. */
export const folderOf = (key) => key.slice(0, key.lastIndexOf('/') + 1);

/** @type {(bucket: string, path?: string, at?: string) => Content} The bucket and the folders on the way, as links. */
export function trail(bucket, path = '', at = '') {
  const parts = path.split('/');
  /** @type {(depth: number) => string} */
  const folder = (depth) => parts.slice(0, depth + 1).join('/').concat('/');
  return [link({ view: 'objects', bucket, at }, name(bucket)), parts.map((part, depth) => (depth + 1 < parts.length
    ? [' / ', link({ view: 'objects', bucket, prefix: folder(depth), at }, name(part || '(no name)'))]
    : part && [' / ', name(part)]))];
}

/** @type {(bucket: string, current: string) => Content} */
export function tabs(bucket, current) {
  /** @type {(view: string, label: string) => HTMLElement} */
  const tab = (view, label) =>
    Object.assign(link({ view, bucket }, label), { ariaCurrent: view === current ? 'page' : null });
  return !isLimited() && element('nav.tabs', { ariaLabel: 'This bucket' },
    tab('objects', 'Objects'), me.admin && tab('timeline', 'Timeline'), tab('settings', 'Settings'));
}
