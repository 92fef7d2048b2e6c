// Questions and forms over the page. Escape cancels them, and so does Enter where there is nothing to fill in.
import { attempt, element, notify, redraw } from './page.js';

/**
 * @typedef {object} Question
 * @property {Content} title
 * @property {Content} body
 * @property {string} [verb] What the button that agrees says. Without one there is nothing to agree to.
 * @property {boolean} [danger]
 * @property {string} [refusal] What the other button says.
 * @property {() => unknown} [run] If it fails, the dialog stays open and says why.
 */

/** @type {(question: Question) => Promise<boolean>} Whether the user agreed, and `run` succeeded. */
export function ask({ title, body, verb, danger, refusal = verb ? 'Cancel' : 'Close', run = () => {} }) {
  const problem = element('p.bad');
  problem.setAttribute('role', 'alert');
  const cancel = element('button', { type: 'button' }, refusal);
  const agree = verb && element(danger ? 'button.primary.danger' : 'button.primary', verb);
  const form = element('form', element('h2', title), body, problem, element('div.row.end', cancel, agree));
  /** @type {HTMLDialogElement} */
  const dialog = element('dialog.card', { ariaLabel: form.children[0].textContent }, form);
  document.body.append(dialog);
  dialog.showModal();
  const first = form.querySelector('input:enabled:not([type=checkbox]), select:enabled, textarea');
  /** @type {HTMLElement} */ (first || cancel).focus();
  dialog.scrollTop = 0;
  return new Promise((resolve) => {
    let running = false;
    const finish = (agreed = false) => {
      dialog.close();
      dialog.remove();
      resolve(agreed);
    };
    // What has been sent cannot be called back, so its outcome is told even if the dialog is closed meanwhile.
    const dismiss = () => (running ? dialog.close() : finish());
    // The close event comes a frame after the focus is back, and until then the button that asked would ignore a press.
    cancel.onclick = dialog.onclose = dismiss;
    dialog.addEventListener('cancel', dismiss);
    form.onsubmit = attempt(async () => {
      running = true;
      try {
        await run();
      } finally {
        running = false;
      }
      finish(true);
    }, (message) => {
      problem.textContent = message;
      if (dialog.open) return;
      notify(message, 'bad');
      finish();
    });
  });
}

/** @type {(question: Question, done: string) => Promise<void>} For a question whose `run` changes what is shown. */
export async function change(question, done) {
  if (!await ask(question)) return;
  notify(done);
  redraw();
}
