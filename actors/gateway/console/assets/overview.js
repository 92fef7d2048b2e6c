// The store at a glance.
import { getAdmin } from './api.js';
import { counted, number, size, span } from './format.js';
import { badge, bar, card, element, figure, link, name, toolCard } from './page.js';
import { trafficCard } from './traffic.js';

const lostShown = 10;
/** @type {Record<Status['health'], Tone>} */
const healthTones = { ok: 'good', degraded: 'warn', critical: 'bad', unavailable: 'bad' };
/** @type {Record<Drive['state'], Tone>} */
export const driveTones = { online: 'good', draining: 'warn', offline: 'bad', abandoned: 'quiet' };
const outlookWords = { settled: 'Nothing needs repair.', working: '', blocked: 'Repair is blocked.' };

/** @type {(status: Status) => number[]} */
const tolerances = (status) => Object.keys(status.tolerance).map(Number).sort((a, b) => b - a);

/** @type {(tolerance: number) => string} */
export function toleranceWords(tolerance) {
  if (tolerance < 0) return 'has too few good slices to be read';
  return tolerance === 0 ? 'cannot lose another drive' : `survives ${counted(tolerance, 'more drive failure')}`;
}

/** @type {(status: Status) => string} */
function headline(status) {
  const least = tolerances(status).pop();
  if (status.health === 'unavailable') return 'Too few drives answer';
  if (least === undefined) return 'The drives are being surveyed';
  return `${least > 0 ? 'All' : 'Some'} data ${toleranceWords(least)}`;
}

/** @type {(status: Status) => HTMLElement} */
function summary(status) {
  const policies = status.policies.map(({ name: label, policy, may_lose: limits, usable_bytes: usable }) =>
    `${label} is ${policy}, laid out to survive ${counted(limits.drives, 'drive')}, ${counted(limits.nodes, 'node')} ` +
    `or ${counted(limits.zones, 'zone')}, and has room for ${size(usable)} more.`);
  return element('section.card',
    element('div.row', element('h1', headline(status)), badge(status.health, healthTones[status.health])),
    element('p.quiet', policies.join(' ')),
    status.space && element('p.quiet',
      `Objects take ${size(status.space.live_bytes)}, and their history ${size(status.space.history_bytes)}.`),
    status.warnings.map((warning) => element('p.warn', warning)),
    status.lost.slice(0, lostShown).map((lost) =>
      element('p.bad', 'Cannot be rebuilt: ', name(`${lost.bucket}/${lost.key}`))));
}

/** @type {(status: Status) => HTMLElement} */
function histogram(status) {
  const present = tolerances(status);
  const most = Math.max(1, ...Object.values(status.tolerance));
  const rows = [];
  for (let tolerance = Math.max(0, ...present); tolerance >= Math.min(0, ...present); tolerance--) {
    const items = status.tolerance[tolerance] || 0;
    const settled = status.health === 'ok' || tolerance === present[0];
    rows.push(element('span', tolerance < 0 ? `${-tolerance} short` : counted(tolerance, 'drive')),
      bar(items / most, tolerance <= 0 ? 'bad' : settled ? 'good' : 'warn'), element('span', number(items)));
  }
  return card('Segments, by the drives they can still lose', element('div.histogram', rows));
}

/** @type {(status: Status) => HTMLElement} */
function repairCard({ repair, scrub }) {
  const toScrub = scrub.checked_bytes + scrub.remaining_bytes;
  return card(['Repair ', repair.paused && badge('paused', 'warn')],
    element('div.figures',
      figure(number(repair.pending), 'waiting'),
      figure(size(repair.written_bytes), 'rebuilt'),
      repair.seconds_left !== null && repair.seconds_left > 0 && figure(span(repair.seconds_left), 'left')),
    element('p.quiet', repair.activity || outlookWords[repair.outlook]),
    repair.obstacles.map((obstacle) => element('p.warn', obstacle)),
    scrub.drives > 0 && [element('p.quiet', `Scrubbing ${counted(scrub.drives, 'drive')}`),
      bar(scrub.checked_bytes / toScrub, 'good')]);
}

/** @type {(drive: Drive) => HTMLElement} */
function driveBox(drive) {
  const answers = drive.state === 'online' || drive.state === 'draining';
  const fill = answers ? 1 - drive.free_bytes / drive.capacity_bytes : 0;
  return element('div.drive', { title: `drive ${drive.id}` },
    element('div.row', element('span.grow', name(drive.path)), badge(drive.state, driveTones[drive.state])),
    bar(fill, fill > 0.85 ? 'warn' : 'quiet'),
    answers && element('div.quiet',
      `${size(drive.used_bytes)} stored; ${size(drive.free_bytes)} of ${size(drive.capacity_bytes)} free`),
    drive.errors > 0 && element('div.quiet', counted(drive.errors, 'error')),
    drive.problem !== '' && element('div.bad', drive.problem));
}

/** @type {(status: Status) => HTMLElement} */
function drivesCard(status) {
  const nodes = [...status.nodes].sort((a, b) => a.zone.localeCompare(b.zone) || a.name.localeCompare(b.name));
  /** @type {(node: Status['nodes'][0]) => HTMLElement} */
  const nodeBox = (node) => element('div.node',
    element('div.row', element('b', name(node.name)), !node.up && badge('down', 'bad')),
    element('div.columns', status.drives.filter((drive) => drive.node === node.name).map(driveBox)));
  const zones = Array.from(new Set(nodes.map((node) => node.zone)));
  return toolCard('Drives', link({ view: 'drives' }, 'Manage drives'), zones.map((zone) => element('div.zone',
    zone !== '' && element('h3.quiet', 'Zone ', name(zone)),
    element('div.columns', nodes.filter((node) => node.zone === zone).map(nodeBox)))));
}

/** @type {View} */
export async function overview() {
  const [status, traffic] = await Promise.all([getAdmin('status'), trafficCard()]);
  return [summary(status), element('div.columns', histogram(status), repairCard(status), traffic), drivesCard(status)];
}
