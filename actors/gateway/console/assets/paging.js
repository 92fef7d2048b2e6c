// Long lists, a page at a time.
import { input } from './fields.js';
import { number } from './format.js';
import { button, element, fill, link, note } from './page.js';

const shownAtOnce = 100;
const pagesRemembered = 1000;
/** @type {Map<string, Place>} The node lists only forwards, so the way back is remembered. */
const cameFrom = new Map();

/**
 * For a list that the node sends whole. A long one gets a filter.
 * @type {<Item extends {name: string}>(items: Item[], draw: (shown: Item[]) => Content) => Content}
 */
export function paged(items, draw) {
  if (items.length <= shownAtOnce / 5) return draw(items);
  const filter = input({ type: 'search', required: false, placeholder: 'Filter by name', ariaLabel: 'Filter by name' });
  const part = element('div');
  const more = button('Show more', () => show(count + shownAtOnce));
  let count = 0;
  /** @param {number} most */
  const show = (most) => {
    const matching = items.filter((one) => one.name.toLowerCase().includes(filter.value.trim().toLowerCase()));
    count = Math.min(most, matching.length);
    more.hidden = count === matching.length;
    fill(part, count > 0 ? draw(matching.slice(0, count)) : note('No name has that in it.'),
      !more.hidden && note(`${number(count)} of ${number(matching.length)} are shown.`));
  };
  filter.oninput = () => show(shownAtOnce);
  show(shownAtOnce);
  return [filter, part, element('p', more)];
}

/**
 * For a list that the node sends in pages.
 * @param {Place} first
 * @param {Place} start What this page adds to that place.
 * @param {Place | false} next What the next page does.
 */
export function pageLinks(first, start, next) {
  /** @type {(added: Place) => string} */
  const nameOf = (added) => JSON.stringify([first, added]);
  if (cameFrom.size >= pagesRemembered) cameFrom.clear();
  if (next) cameFrom.set(nameOf(next), start);
  const isFirst = Object.values(start).every((value) => !value);
  const previous = !isFirst && cameFrom.get(nameOf(start));
  return (next || !isFirst) && element('p.row.pages', !isFirst && link(first, 'First page'),
    previous && link({ ...first, ...previous }, 'Previous page'), next && link({ ...first, ...next }, 'Next page'));
}
