// A point in a bucket's past, as the page's address has it: "version:7", "snapshot:NAME", or a time in RFC 3339.
import { time } from './format.js';
import { compactTime } from './session.js';

/** @type {(at: string) => boolean} */
const isTime = (at) => !Number.isNaN(Date.parse(at)) && /^\d{4}-/.test(at);

/** @type {(bucket: string, at?: string) => string} The name under which S3 serves the bucket as it was then. */
export function viewOf(bucket, at) {
  if (!at) return bucket;
  return `${bucket}--at--${isTime(at) ? compactTime(Date.parse(at)).toLowerCase() : `${at}@`}`;
}

/** @type {(member: string, at: string) => Query} The point as the admin API takes it. */
export const pointTerms = (member, at) =>
  ({ [member]: at, ...isTime(at) ? { [`${member}_times`]: String(Date.parse(at) * 1000) } : {} });

/** @type {(at: string) => string} */
export const pointWords = (at) => (isTime(at) ? time(at) : at.replace(':', ' '));
