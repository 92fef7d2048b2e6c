// The part of a form that says which buckets and prefixes a key may use.
import { field, input, select, suggesting } from './fields.js';
import { button, element, note } from './page.js';
import { parseGrant } from './rights.js';

/** @type {(allowed: string[], buckets: string[]) => {content: Content, value: () => string[]}} */
export function grantsEditor(allowed, buckets) {
  /** @type {Set<() => string>} */
  const readers = new Set();
  const rows = element('div');
  const more = button('Add a bucket', () => add().focus());

  function add(grant = { bucket: '', prefix: '', write: false }) {
    const bucket = input({ value: grant.bucket });
    const prefix = input({ value: grant.prefix, required: false });
    const access = select([['read', 'read'], ['write', 'read and write']], grant.write ? 'write' : 'read');
    const read = () => `${bucket.value.trim()}${prefix.value && `/${prefix.value}`}:${access.value}`;
    const remove = button('Remove', () => {
      readers.delete(read);
      line.remove();
      more.focus();
    });
    /** @type {HTMLElement} */
    const line = element('div.grant', field('Bucket', suggesting(bucket, buckets)), field('Prefix', prefix),
      field('May', access), remove);
    readers.add(read);
    rows.append(line);
    return bucket;
  }

  for (const one of allowed) add(parseGrant(one));
  if (allowed.length === 0) add();
  const value = () => {
    // To the node, a key without grants is a user, who may do more.
    if (readers.size === 0) throw new Error('Name at least one bucket.');
    return Array.from(readers, (read) => read());
  };
  return { content: [rows, note('A prefix is optional. End it with / to mean a folder.'), element('p', more)], value };
}
