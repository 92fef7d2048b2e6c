// The controls of forms.
import { element, note } from './page.js';

let lists = 0;

/** @type {(label: string, control: Content, hint?: string) => HTMLElement} */
export const field = (label, control, hint = '') =>
  element('div.field', element('label', element('span', label), control), hint && note(hint));

/** @type {(properties?: Partial<HTMLInputElement>) => HTMLInputElement} */
export const input = (properties = {}) =>
  element('input', { required: true, autocomplete: 'off', autocapitalize: 'off', spellcheck: false, ...properties });

/** @type {(checked?: boolean) => HTMLInputElement} */
export const checkbox = (checked = false) => element('input', { type: 'checkbox', checked });
/** @type {(box: HTMLInputElement, label: string) => HTMLElement} */
export const option = (box, label) => element('label.option', box, label);

/** @type {(choices: [string, string][], chosen?: string) => HTMLSelectElement} Each is a value and its label. */
export const select = (choices, chosen = '') => element('select',
  choices.map(([value, label]) => element('option', { value, selected: value === chosen }, label)));

/** @type {(control: HTMLInputElement, suggestions: string[]) => Content} */
export function suggesting(control, suggestions) {
  const id = `list-${++lists}`;
  control.setAttribute('list', id);
  return [control, element('datalist', { id }, suggestions.map((value) => element('option', { value })))];
}

/**
 * A number with a unit. Its value is in the smallest whole units, such as seconds.
 * @type {(label: string, units: Units, initial: number) => {content: HTMLElement, value: () => number}}
 */
export function amount(label, units, initial) {
  const [, length] = [...units].reverse().find(([, one]) => initial % one === 0) || units[0];
  const count = input({ type: 'number', min: '0', step: 'any', value: String(initial / length) });
  const unit = select(units.map(([words, one]) => [String(one), words]), String(length));
  unit.ariaLabel = 'Unit';
  const value = () => {
    const whole = Math.round(Number(count.value) * Number(unit.value));
    if (whole < 1) throw new Error(`"${label}" must be more than zero.`);
    return whole;
  };
  return { content: element('div.row.amount', field(label, count), unit), value };
}

/** @type {(control: HTMLSelectElement, value: string, ...content: Content[]) => HTMLElement} */
export function onlyFor(control, value, ...content) {
  const part = element('fieldset', content);
  const update = () => Object.assign(part, { hidden: control.value !== value, disabled: control.value !== value });
  control.addEventListener('change', update);
  update();
  return part;
}

/** @type {(label: string, value: string) => HTMLElement} */
export function copyable(label, value) {
  const text = input({ value, readOnly: true, onfocus: () => text.select() });
  const copy = element('button', { type: 'button', ariaLive: 'polite' }, 'Copy');
  copy.onclick = () => {
    text.focus();
    // Browsers offer navigator.clipboard only over HTTPS.
    if (!document.execCommand('copy')) return;
    copy.textContent = 'Copied';
    copy.focus();
  };
  return element('div.row.copyable', field(label, text), copy);
}
