// Running what the user asks for, and confirming it with a way back. The toast floats, so it is always in sight.

import { byId, el, put } from './dom.js';
import { sentence } from './format.js';

/**
 * @typedef {object} Done What an action did.
 * @property {string} text
 * @property {string[]} [notes] Things that the user should know besides.
 * @property {() => Promise<unknown>} [undo]
 */

/** @typedef {() => Promise<Done | void>} Action */

/** The event, on the document, that says that something was changed in the daemon. */
export const CHANGED = 'rootward:changed';

/** How long a toast stays that has nothing to undo and nothing to warn of. */
const BRIEF_MS = 6000;

const toast = byId('toast');
const undoButton = byId('toast-undo');

/** @type {Done | undefined} */
let shown;
/** @type {HTMLElement | undefined} The control that was used last, which gets the focus back. */
let origin;
let timer = 0;

/**
 * @param {'done' | 'failed'} tone
 * @param {Done} done
 */
function show(tone, done) {
  clearTimeout(timer);
  shown = done;
  toast.className = tone;
  undoButton.hidden = !done.undo;
  put('toast-text', el('p', '', done.text), ...(done.notes ?? []).map(note => el('p', 'note', note)));
  if (tone === 'done' && !done.undo && !done.notes?.length) timer = setTimeout(dismiss, BRIEF_MS);
}

export function dismiss() {
  if (toast.contains(document.activeElement)) returnFocus();
  shown = undefined;
  toast.className = '';
  put('toast-text');
}

function returnFocus() {
  const target = origin?.isConnected ? origin : byId('main');
  target.focus({ preventScroll: true });
}

/** @param {unknown} error */
export const explain = error => sentence(error instanceof Error ? error.message : String(error));

/**
 * Runs an action, once at a time for each control.
 * @param {HTMLElement} control
 * @param {Action} action
 */
export async function perform(control, action) {
  if (control.hasAttribute('aria-busy')) return;
  if (control !== undoButton) origin = control;
  control.setAttribute('aria-busy', 'true');
  try {
    const done = await action();
    if (done) announce(done);
  } catch (error) {
    const undo = control === undoButton ? shown?.undo : undefined; // an undo that failed can be tried again
    show('failed', { text: explain(error), undo });
  } finally {
    control.removeAttribute('aria-busy');
  }
}

/** @param {Done} done */
function announce(done) {
  if (document.activeElement === undoButton) returnFocus();
  show('done', done);
  document.dispatchEvent(new Event(CHANGED));
}

/** Called once the page is redrawn. If that took the focused control away, the keyboard goes on from Undo. */
export function rescueFocus() {
  if (document.activeElement === document.body && shown?.undo) undoButton.focus({ preventScroll: true });
}

/**
 * @param {string} label
 * @param {string} subject Tells this button from the others with its label.
 * @param {Action} action
 */
export function actionButton(label, subject, action) {
  const name = `${label} ${subject}`;
  const button = el('button', { 'type': 'button', 'aria-label': name, 'data-key': name }, label);
  button.addEventListener('click', () => perform(button, action));
  return button;
}

/**
 * @param {HTMLFormElement} form
 * @param {Action} action
 */
export function onSubmit(form, action) {
  form.addEventListener('submit', event => {
    event.preventDefault();
    perform(event.submitter ?? form, action);
  });
}

async function undoShown() {
  if (!shown?.undo) return undefined;
  await shown.undo();
  return { text: 'Undone.' };
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const command = event.ctrlKey || event.metaKey;
  const typing = event.target instanceof HTMLInputElement && event.target.matches(':read-write');
  if (command && event.key === 'z' && !typing) perform(undoButton, undoShown);
  if (event.key === 'Escape') dismiss();
}

/**
 * The first click of a double one may have turned Allow into Block, or moved the next row's Remove under the pointer.
 * @param {MouseEvent} event
 */
function ignoreSecondClick(event) {
  if (event.detail < 2 || !(event.target instanceof HTMLButtonElement)) return;
  event.preventDefault();
  event.stopPropagation();
}

addEventListener('click', ignoreSecondClick, { capture: true });
undoButton.addEventListener('click', () => perform(undoButton, undoShown));
byId('toast-close').addEventListener('click', dismiss);
addEventListener('keydown', onKey);
