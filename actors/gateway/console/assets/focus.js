// Keeps the keyboard's place when a view is drawn anew.

/** @type {(root: Element) => HTMLElement[]} */
const controlsIn = (root) => Array.from(root.querySelectorAll('a, button, input, select, h1'));

/** @type {(control: Element) => string} What a control is called, and in which row. */
function identity(control) {
  const row = control.closest('tr');
  const name = control.ariaLabel || (control.closest('label') || control).textContent;
  return [control.localName, name, row && row.cells[0].textContent].join('\n');
}

/**
 * @param {HTMLElement} main
 * @param {HTMLElement} content
 * @param {boolean} moved Whether it is another view, which is then read from its heading.
 */
export function replaceView(main, content, moved) {
  const focused = document.activeElement;
  const had = focused && main.contains(focused) ? identity(focused) : '';
  main.replaceChildren(content);
  const same = !moved && had && controlsIn(main).find((one) => identity(one) === had);
  const title = main.querySelector('h1');
  if (title) title.tabIndex = -1;
  const next = same || ((moved || had) && title);
  if (next) next.focus({ preventScroll: true });
}
