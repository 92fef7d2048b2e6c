// Work that takes a while. It shows its progress in a corner, and goes on while the user looks at other views.
import { sentence } from './format.js';
import { bar, element, fill, find, notify, redraw } from './page.js';

/** @type {Set<AbortController>} */
const running = new Set();

/** @type {(event: Event) => void} */
const warnOfLeaving = (event) => event.preventDefault();

export function stopJobs() {
  window.removeEventListener('beforeunload', warnOfLeaving);
  for (const one of running) one.abort();
}

/**
 * @param {string} title
 * @param {(job: Job) => Promise<string>} work Yields what to tell the user.
 * @param {{onlyReads?: boolean}} traits Otherwise the view is drawn again afterwards.
 */
export async function runJob(title, work, { onlyReads } = {}) {
  const control = new AbortController();
  const progress = element('div');
  const stop = element('button', { onclick: () => control.abort() }, 'Stop');
  const box = element('div.card.toast', element('div.row', element('b.grow', title), stop), progress);
  const startedAt = location.hash;
  let reached = '';
  /** @type {Job['report']} */
  const report = (text, share) => {
    reached = text;
    fill(progress, element('span.quiet', text), share !== undefined && bar(share, 'good'));
  };
  find('#jobs').append(box);
  running.add(control);
  window.addEventListener('beforeunload', warnOfLeaving);
  try {
    notify(await work({ signal: control.signal, report }));
    box.remove();
  } catch (failure) {
    // It stays until it is dismissed, since the user may be elsewhere by now.
    box.classList.add('bad');
    box.setAttribute('role', 'alert');
    fill(progress, element('p', `It did not finish. ${sentence(failure)}`), reached && element('p.quiet', reached));
    Object.assign(stop, { textContent: 'Dismiss', onclick: () => box.remove() });
  }
  running.delete(control);
  if (running.size === 0) window.removeEventListener('beforeunload', warnOfLeaving);
  if (!onlyReads && location.hash === startedAt) redraw();
}
