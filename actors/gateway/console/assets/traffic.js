// Request rates and latency, from the differences between readings of this node's metrics.
import { send } from './api.js';
import { size, span } from './format.js';
import { card, element, figure } from './page.js';

/**
 * @typedef {object} Reading The counters' sums at one time.
 * @property {number} at In seconds.
 * @property {number} requests
 * @property {number} failures
 * @property {number} bytes
 * @property {Map<number, number>} within How many requests took at most so many seconds.
 */

const kept = 31;
/** @type {Reading[]} */
const readings = [];

/** @type {() => Promise<Reading>} */
async function read() {
  const reading = { at: performance.now() / 1000, requests: 0, failures: 0, bytes: 0, within: new Map() };
  for (const line of (await send('GET', '/-/metrics')).responseText.split('\n')) {
    const [, metric, labels = '', text] = line.match(/^strew_(\w+)(\{.*\})? (\S+)$/) || [];
    if (labels.includes('operation="Admin"')) continue;
    const value = Number(text);
    if (metric === 'requests_total') {
      reading.requests += value;
      if (labels.includes('status="5')) reading.failures += value;
    } else if (metric === 'received_bytes_total' || metric === 'sent_bytes_total') {
      reading.bytes += value;
    } else if (metric === 'request_duration_seconds_bucket') {
      const bound = parseFloat(labels.split('le="')[1].replace('+Inf', 'Infinity'));
      reading.within.set(bound, (reading.within.get(bound) || 0) + value);
    }
  }
  return reading;
}

/** @type {(share: number, first: Reading, last: Reading) => string} */
function latency(share, first, last) {
  /** @type {(bound: number) => number} */
  const count = (bound) => (last.within.get(bound) || 0) - (first.within.get(bound) || 0);
  if (count(Infinity) === 0) return '–';
  const bounds = Array.from(last.within.keys());
  const found = bounds.findIndex((bound) => count(bound) >= share * count(Infinity));
  return bounds[found] === Infinity ? `> ${span(bounds[found - 1])}` : `≤ ${span(bounds[found])}`;
}

/** @type {(what: 'requests' | 'bytes', first: Reading, last: Reading) => number} */
const rate = (what, first, last) => (last[what] - first[what]) / (last.at - first.at || 1);

/** @type {() => HTMLElement} */
function sparkline() {
  const rates = readings.slice(1).map((reading, i) => rate('requests', readings[i], reading));
  return element('div.spark', [...Array(kept - readings.length).fill(0), ...rates].map((value) => {
    const column = element('div');
    column.style.height = `${100 * value / Math.max(1, ...rates)}%`;
    return column;
  }));
}

/** @type {() => Promise<HTMLElement>} */
export async function trafficCard() {
  const last = await read();
  // The node has restarted, or the user was elsewhere.
  if (readings.some((one) => one.requests > last.requests || last.at - one.at > 120)) readings.length = 0;
  if (readings.push(last) > kept) readings.shift();
  const [first] = readings;
  return card('Requests to this node',
    element('div.figures',
      figure(rate('requests', first, last).toFixed(1), 'a second'),
      figure(latency(0.5, first, last), 'median'),
      figure(latency(0.99, first, last), 'p99')),
    sparkline(),
    element('p.quiet', `${size(rate('bytes', first, last))}/s in and out; ${last.failures - first.failures} failed`));
}
