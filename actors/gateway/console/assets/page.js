// The pieces that views are made of. Strings only ever become text nodes.
import { sentence } from './format.js';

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
  if (classes.length > 0) made.classList.add(...classes);
  if (rest[0] && rest[0].constructor === Object) Object.assign(made, rest.shift());
  made.append(...flattened(/** @type {Content} */ (rest)));
  return /** @type {ElementFor<Selector>} */ (made);
}

/** @type {(parent: Element, ...content: Content[]) => void} */
export const fill = (parent, ...content) => parent.replaceChildren(...flattened(content));

/** @param {string} selector Of an element that index.html has. */
export const find = (selector) => /** @type {HTMLElement} */ (document.querySelector(selector));

/** @type {(text: string) => HTMLElement} */
export const name = (text) => element('bdi', text);
/** @type {(...content: Content[]) => HTMLElement} */
export const note = (...content) => element('p.quiet', content);
/** @type {(title: Content, ...tools: Content[]) => HTMLElement} */
export const heading = (title, ...tools) =>
  element('div.row', element('h1.grow', title), element('div.row', tools));
/** @type {(title: Content, ...content: Content[]) => HTMLElement} */
export const card = (title, ...content) => element('section.card', element('h2', title), content);
/** @type {(title: Content, tools: Content, ...content: Content[]) => HTMLElement} */
export const toolCard = (title, tools, ...content) =>
  element('section.card', element('div.row.head', element('h2.grow', title), element('div.row', tools)), content);
/** @type {(text: string, tone: Tone) => HTMLElement} */
export const badge = (text, tone) => element(`span.badge.${tone}`, text);
/** @type {(value: string, label: string) => HTMLElement} */
export const figure = (value, label) => element('div', element('b', value), element('span.quiet', label));
/** @type {(...pairs: ([string, Content] | false)[]) => HTMLElement} Leaves out those without a value. */
export const facts = (...pairs) =>
  element('dl', pairs.map((pair) => pair && pair[1] && [element('dt', name(pair[0])), element('dd', pair[1])]));

/** @type {(place: Place) => string} */
export const address = (place) => `#${new URLSearchParams(Object.entries(place).filter(([, value]) => value))}`;
/** @type {(place: Place, ...content: Content[]) => HTMLElement} */
export const link = (place, ...content) => element('a', { href: address(place) }, content);

/** @type {(share: number, tone: Tone) => HTMLElement} */
export function bar(share, tone) {
  const filled = element('div');
  filled.style.width = share > 0 ? `max(3px, ${100 * Math.min(share, 1)}%)` : '0';
  return element(`div.bar.${tone}`, filled);
}

/** @type {(...cells: Content[]) => HTMLTableRowElement} */
export const row = (...cells) => element('tr',
  cells.map((cell) => (cell instanceof HTMLTableCellElement ? cell : element('td', cell))));
/** @type {(...buttons: Content[]) => HTMLElement} */
export const actions = (...buttons) => element('td.actions', buttons);

/**
 * On a narrow screen the headings are gone, so each cell carries its own.
 * @type {(headings: string[], rows: HTMLTableRowElement[], ifEmpty?: string) => HTMLElement}
 */
export function table(headings, rows, ifEmpty = '') {
  if (rows.length === 0) return note(ifEmpty);
  for (const { cells } of rows) {
    headings.forEach((text, i) => i > 0 && text && cells[i].setAttribute('data-label', text));
  }
  return element('table', element('thead', element('tr', headings.map((text) => element(text ? 'th' : 'td', text)))),
    element('tbody', rows));
}

/** @type {(content: Promise<Content>) => HTMLElement} For a part that the rest of a view should not wait for. */
export function later(content) {
  const place = element('div', { ariaBusy: 'true' }, note('Loading…'));
  content.catch((failure) => element('p.bad', sentence(failure))).then((made) => {
    fill(place, made);
    place.ariaBusy = 'false';
  });
  return place;
}

/** @type {(message: string, tone?: Tone) => void} */
export function notify(message, tone = 'good') {
  const dismiss = element('button', { onclick: () => notify('') }, 'Dismiss');
  fill(find('#notice'), message && element(`div.card.row.toast.${tone}`, element('span.grow', message), dismiss));
}

/**
 * An event handler that shows its failure, and does nothing while it still runs. A disabled control would lose the
 * keyboard's focus.
 * @type {(action: () => unknown, show?: (message: string) => void) => (event: Event) => Promise<void>}
 */
export function attempt(action, show = (message) => notify(message, 'bad')) {
  return async (event) => {
    event.preventDefault();
    const control = /** @type {HTMLElement} */ (event.currentTarget);
    if (control.classList.contains('working')) return;
    control.classList.add('working');
    show('');
    try {
      await action();
    } catch (failure) {
      show(sentence(failure));
    }
    control.classList.remove('working');
  };
}

/** @type {(label: string, action: () => unknown, kind?: 'plain' | 'primary' | 'danger') => HTMLButtonElement} */
export const button = (label, action, kind = 'plain') =>
  element(`button.${kind}`, { type: 'button', onclick: attempt(action) }, label);

/** Draws the current view again. */
export const redraw = () => window.dispatchEvent(new Event('hashchange'));

/** @type {(place: Place) => void} Unlike following a link, it leaves the notice standing. */
export function go(place) {
  if (address(place) !== location.hash) history.pushState(null, '', address(place));
  redraw();
}
