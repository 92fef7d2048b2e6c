// The pieces that views are made of. Strings only ever become text nodes.

/** element('a.quiet', {href}, 'text', child, [more]). The properties are optional; false children are left out. */
export function element(selector, ...rest) {
  const [tag, ...classes] = selector.split('.');
  const made = document.createElement(tag);
  made.classList.add(...classes);
  if (rest[0] && rest[0].constructor === Object) Object.assign(made, rest.shift());
  made.append(...rest.flat(Infinity).filter((child) => child !== false));
  return made;
}

export const name = (text) => element('bdi', text);
export const card = (title, ...content) => element('section.card', element('h2', title), content);
export const link = (place, ...content) => element('a', { href: `#${new URLSearchParams(place)}` }, content);
export const badge = (text, tone) => element(`span.badge.${tone}`, text);
export const figure = (value, label) => element('div', element('b', value), element('span.quiet', label));

export function bar(share, tone) {
  const filled = element('div');
  filled.style.width = share > 0 ? `max(3px, ${100 * share}%)` : '0';
  return element(`div.bar.${tone}`, filled);
}

/** A cell that is a td is taken as it is. */
export const row = (...cells) => element('tr', cells.map((cell) => (cell.localName === 'td' ? cell : element('td', cell))));
export const actions = (...buttons) => element('td.actions', buttons);
export const table = (headings, rows) => element('table', element('tr', headings.map((text) => element('th', text))), rows);

export function notify(message) {
  Object.assign(document.getElementById('notice'), { textContent: message, hidden: !message });
}

/** An event handler that shows its failure, and whose control cannot be used twice meanwhile. */
export function attempt(action) {
  return async (event) => {
    event.preventDefault();
    const control = event.submitter || event.currentTarget;
    control.disabled = true;
    notify('');
    try {
      await action(event);
    } catch (failure) {
      notify(failure.message);
    }
    control.disabled = false;
  };
}

export const button = (label, action) => element('button', { onclick: attempt(action) }, label);

/** A text field with a button. */
export function prompt(placeholder, label, action) {
  const field = element('input', { placeholder, ariaLabel: placeholder, required: true });
  return element('form.row', { onsubmit: attempt(() => action(field.value.trim())) }, field, element('button', label));
}

export function confirm(title, content, label) {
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

export const number = (value) => value.toLocaleString('en');
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? '' : 's'}`;
export const time = (text) => new Date(text).toLocaleString('sv');

export function size(bytes) {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 5);
  return power === 0 ? `${Math.round(bytes)} B` : `${(bytes / 1024 ** power).toFixed(1)} ${' KMGTP'[power]}iB`;
}

export function span(seconds) {
  const units = [[86400, 'days'], [3600, 'h'], [60, 'min'], [1, 's']];
  const [length, unit] = units.find(([one]) => seconds >= 2 * one) || [0.001, 'ms'];
  return `${Number((seconds / length).toPrecision(2))} ${unit}`;
}
