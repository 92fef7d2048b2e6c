// Choosing several of a page's objects and folders.
import { checkbox } from './fields.js';
import { counted } from './format.js';
import { element, fill, name } from './page.js';
import { listAll } from './s3.js';

const namesShown = 10;

export class Selection {
  constructor() {
    /** @type {{item: Chosen, box: HTMLInputElement}[]} */
    this.rows = [];
    this.lastClicked = 0;
    this.all = checkbox();
    this.count = element('span.quiet', { ariaLive: 'polite' });
    this.tools = element('div.row', { hidden: true });
    this.all.onchange = () => this.set(this.rows, this.all.checked);
  }

  chosen() {
    return this.rows.filter(({ box }) => box.checked).map(({ item }) => item);
  }

  /** @type {(rows: {box: HTMLInputElement}[], checked: boolean) => void} */
  set(rows, checked) {
    for (const { box } of rows) box.checked = checked;
    const count = this.chosen().length;
    this.all.checked = count === this.rows.length;
    this.all.indeterminate = count > 0 && count < this.rows.length;
    this.count.textContent = count > 0 ? `${count} selected` : '';
    this.tools.hidden = count === 0;
  }

  /** @type {(item: Chosen, content: Content) => HTMLElement} With Shift, a click takes all rows since the last. */
  cell(item, content) {
    const box = Object.assign(checkbox(), { ariaLabel: `Select ${item.key}` });
    const index = this.rows.push({ item, box }) - 1;
    box.onclick = ({ shiftKey }) => {
      const other = shiftKey ? this.lastClicked : index;
      this.set(this.rows.slice(Math.min(index, other), Math.max(index, other) + 1), box.checked);
      this.lastClicked = index;
    };
    return element('div.option', box, content);
  }

  /** @param {Content[]} tools Shown while anything is chosen. */
  bar(...tools) {
    fill(this.tools, tools);
    return element('div.row.selection', element('label.option', this.all, 'Select all'), this.count, this.tools);
  }
}

/** @type {(chosen: Chosen[]) => string} */
export function chosenWords(chosen) {
  const folders = chosen.filter((one) => one.folder).length;
  return [chosen.length > folders && counted(chosen.length - folders, 'object'),
    folders > 0 && counted(folders, 'folder')].filter(Boolean).join(' and ');
}

/** @type {(chosen: Chosen[]) => HTMLElement} */
export const chosenList = (chosen) => element('ul',
  chosen.slice(0, namesShown).map((one) => element('li', name(one.key), one.folder && ' and all that is in it')),
  chosen.length > namesShown && element('li', `and ${chosen.length - namesShown} more`));

/** @type {(chosen: Chosen[], signal: AbortSignal) => AsyncGenerator<Chosen[]>} The objects, with those in folders. */
export async function* objectsIn(chosen, signal) {
  const plain = chosen.filter((one) => !one.folder);
  if (plain.length > 0) yield plain;
  for (const { bucket, key } of chosen.filter((one) => one.folder)) yield* listAll(bucket, { prefix: key, signal });
}
