// Numbers, times and failures in words.

/** @type {(value: number) => string} */
export const number = (value) => value.toLocaleString('en');
/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? '' : 's'}`;
/** @type {(text: string) => string} */
export function time(text) {
  const east = -new Date(text).getTimezoneOffset();
  const offset = String(Math.floor(Math.abs(east) / 60) * 100 + Math.abs(east) % 60).padStart(4, '0');
  return `${new Date(text).toLocaleString('sv')} ${east === 0 ? 'UTC' : `${east < 0 ? '-' : '+'}${offset}`}`;
}

/**
 * S3 cuts a time down to its second. The end of that second names a moment at which the object was there.
 * @type {(text: string) => string}
 */
export const listedTime = (text) => time(new Date(Date.parse(text) + 1000).toISOString());

/** @type {(bytes: number) => string} */
export function size(bytes) {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 5);
  return power === 0 ? `${Math.round(bytes)} B` : `${(bytes / 1024 ** power).toFixed(1)} ${' KMGTP'[power]}iB`;
}

/** @type {(seconds: number) => string} */
export function span(seconds) {
  /** @type {[number, string][]} */
  const units = [[86400, 'days'], [3600, 'h'], [60, 'min'], [1, 's']];
  const [length, unit] = units.find(([one]) => seconds >= 2 * one) || [0.001, 'ms'];
  return `${Number((seconds / length).toPrecision(2))} ${unit}`;
}

/** @type {Units} */
export const timeUnits = [['minutes', 60], ['hours', 3600], ['days', 86400]];
/** @type {Units} */
export const sizeUnits = [['MiB', 2 ** 20], ['GiB', 2 ** 30], ['TiB', 2 ** 40]];

/** @type {(seconds: number) => string} Of a setting, which must not be rounded. */
export function period(seconds) {
  const [units, length] = [...timeUnits].reverse().find(([, one]) => seconds % one === 0) || ['seconds', 1];
  return counted(seconds / length, units.slice(0, -1));
}

/** @type {(state: BucketState) => string} */
export const contents = (state) => `${counted(state.objects, 'object')}, ${size(state.bytes)}`;

/** @type {(failure: unknown) => string} The admin API's messages begin in lower case, and have no full stop. */
export function sentence(failure) {
  const text = failure instanceof Error ? failure.message : String(failure);
  return text.replace(/^[a-z]+(?= )/, (word) => word[0].toUpperCase() + word.slice(1)).replace(/[^.?]$/, '$&.');
}
