// Where an object's slices lie, and whether each is sound.
import { getAdmin } from './api.js';
import { trail } from './bucket.js';
import { counted, size } from './format.js';
import { toleranceWords } from './overview.js';
import { card, element, heading, link, name, note, row, table } from './page.js';

const segmentsShown = 200;

/** @type {View} */
export async function slices({ bucket = '', key = '' }) {
  const [report, status] = await Promise.all([getAdmin('inspect', { bucket, key }), getAdmin('status')]);
  /** @param {Slice} slice */
  const chip = (slice) => {
    const drive = status.drives.find(({ id }) => id === slice.drive);
    return element(`span.slice.badge.${slice.state === 'current' ? 'good' : 'bad'}`, { title: `drive ${slice.drive}` },
      `${slice.index}: `, name(drive ? `${drive.node} ${drive.path}` : slice.drive),
      slice.state !== 'current' && ` (${slice.state})`);
  };
  const rows = report.segments.slice(0, segmentsShown).map((segment, number) => row(`Segment\u00a0${number}`,
    size(segment.size), String(segment.k), String(segment.tolerance), segment.slices.map(chip)));
  return [heading(trail(bucket, key), link({ view: 'object', bucket, key }, 'Back to the object')),
    card(`${size(report.size)} at ${report.policy}: it ${toleranceWords(report.tolerance)}`,
      rows.length > 0 && table(['', 'Size', 'Needs', 'Tolerance', 'Slices'], rows),
      report.segments.length > rows.length && note(`The first ${counted(rows.length, 'segment')} are shown.`))];
}
