// The pieces that views are made of. Strings only ever become text nodes.

/** @type {(content: Content) => (string | Node)[]} */
const flattened = (content) => (Array.isArray(content) ? content.flatMap(flattened) : content ? [content] : []);

/**
 * element('a.quiet', {href}, 'text', child, [more]). The properties are optional.
 * @template {string} Selector
 * @param {Selector} selector
 * @param {[(Partial<ElementFor<Selector>> | Content)?, ...Content[]]} rest
 */
export function element(selector, ...rest) {
  const [tag, ...classes] = selector.split('.');
  const made = document.createElement(tag);
  made.classList.add(...classes);
  if (rest[0] && rest[0].constructor === Object) Object.assign(made, rest.shift());
  made.append(...flattened(/** @type {Content} */ (rest)));
  return /** @type {ElementFor<Selector>} */ (made);
}

/** @param {string} selector Of an element that index.html has. */
export const find = (selector) => /** @type {HTMLElement} */ (document.querySelector(selector));

/** @type {(text: string) => HTMLElement} */
export const name = (text) => element('bdi', text);
/** @type {(title: Content, ...content: Content[]) => HTMLElement} */
export const card = (title, ...content) => element('section.card', element('h2', title), content);
/** @type {(place: Place, ...content: Content[]) => HTMLElement} */
export const link = (place, ...content) => element('a', { href: `#${new URLSearchParams(place)}` }, content);
/** @type {(text: string, tone: Tone) => HTMLElement} */
export const badge = (text, tone) => element(`span.badge.${tone}`, text);
/** @type {(value: string, label: string) => HTMLElement} */
export const figure = (value, label) => element('div', element('b', value), element('span.quiet', label));

/** @type {(share: number, tone: Tone) => HTMLElement} */
export function bar(share, tone) {
  const filled = element('div');
  filled.style.width = share > 0 ? `max(3px, ${100 * share}%)` : '0';
  return element(`div.bar.${tone}`, filled);
}

/** @type {(...cells: Content[]) => HTMLElement} */
export const row = (...cells) => element('tr',
  cells.map((cell) => (cell instanceof HTMLTableCellElement ? cell : element('td', cell))));
/** @type {(...buttons: Content[]) => HTMLElement} */
export const actions = (...buttons) => element('td.actions', buttons);
/** @type {(headings: string[], rows: Content) => HTMLElement} */
export const table = (headings, rows) => element('table',
  element('tr', headings.map((text) => element('th', text))), rows);

/** @type {(message: string) => void} */
export function notify(message) {
  Object.assign(find('#notice'), { textContent: message, hidden: !message });
}

/**
 * An event handler that shows its failure, and whose control cannot be used twice meanwhile.
 * @param {() => unknown} action
 * @returns {(event: Event & {submitter?: HTMLElement | null}) => Promise<void>}
 */
export function attempt(action) {
  return async (event) => {
    event.preventDefault();
    const control = /** @type {HTMLButtonElement} */ (event.submitter || event.currentTarget);
    control.disabled = true;
    notify('');
    try {
      await action();
    } catch (failure) {
      notify(failure instanceof Error ? failure.message : String(failure));
    }
    control.disabled = false;
  };
}

/** @type {(label: string, action: () => unknown) => HTMLElement} */
export const button = (label, action) => element('button', { onclick: attempt(action) }, label);

/**
 * A text field with a button.
 * @type {(placeholder: string, label: string, action: (text: string) => unknown) => HTMLElement}
 */
export function prompt(placeholder, label, action) {
  const field = element('input', { placeholder, ariaLabel: placeholder, required: true });
  return element('form.row', { onsubmit: attempt(() => action(field.value.trim())) }, field, element('button', label));
}

/** @type {(title: Content, content: Content, label: string) => Promise<boolean>} */
export function confirm(title, content, label) {
  /** @type {HTMLDialogElement} */
  const dialog = element('dialog.card', element('h2', title), content, element('div.row',
    element('button', { onclick: () => dialog.close() }, 'Cancel'),
    element('button.primary', { onclick: () => dialog.close('yes') }, label)));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === 'yes');
    };
  });
}

/** Draws the current view again. */
export const reload = () => window.dispatchEvent(new Event('hashchange'));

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
