// What the user's key may do. The node enforces that; this only keeps the console from offering more.
import { getAdmin } from './api.js';

/** @type {AdminAnswers['key/self']} */
export const me = { name: '', admin: false, allow: [], expires: null };

export const learnRights = async () => Object.assign(me, await getAdmin('key/self'));

/** @type {(text: string) => Grant} Of BUCKET[/PREFIX]:read or :write. */
export function parseGrant(text) {
  const [bucket, ...folders] = text.slice(0, text.lastIndexOf(':')).split('/');
  return { bucket, prefix: folders.join('/'), write: text.endsWith(':write') };
}

/** Such a key can use objects, but cannot make or change buckets, or destroy versions. */
export const isLimited = () => me.allow.length > 0;

/** @type {(bucket: string) => Grant[]} */
export const grantsIn = (bucket) => (isLimited() ? me.allow.map(parseGrant).filter((one) => one.bucket === bucket)
  : [{ bucket, prefix: '', write: true }]);

/** @type {(bucket: string, key: string) => boolean} */
export const mayRead = (bucket, key) => grantsIn(bucket).some((one) => key.startsWith(one.prefix));
/** @type {(bucket: string, key: string) => boolean} */
export const mayWrite = (bucket, key) => grantsIn(bucket).some((one) => one.write && key.startsWith(one.prefix));
