// Building and updating elements. Strings always become text nodes, so a name can never become markup.

/** @typedef {Node | string | false | undefined} Child Those that are false, undefined or empty are left out. */

/**
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
export function find(id, type) {
  const element = document.getElementById(id);
  if (!(element instanceof type)) throw new Error(`the page has no ${type.name} called ${id}`);
  return element;
}

/** @param {string} id */
export const byId = id => find(id, HTMLElement);

/** @param {Child[]} children */
const present = children => /** @type {(Node | string)[]} */ (children.filter(Boolean));

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string | Record<string, string>} attributes A string is the class.
 * @param {...Child} children
 */
export function el(tag, attributes, ...children) {
  const element = document.createElement(tag);
  const all = typeof attributes === 'string' ? { class: attributes } : attributes;
  for (const [key, value] of Object.entries(all)) element.setAttribute(key, value);
  element.append(...present(children));
  return element;
}

/**
 * A domain name or a URL, which wraps at its dots and slashes where it can.
 * @param {string} text
 */
export const nameSpan = text =>
  el('span', 'name', ...text.split(/(?=[./])/).flatMap(piece => [piece, document.createElement('wbr')]));

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 */
export function shape(tag, attributes) {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, String(value));
  return element;
}

/**
 * Replaces an element's content, unless it is the same already, so that polling disturbs no selection and no
 * screen reader. The keyboard's focus moves to the new element with the same data-key.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function redraw(parent, children) {
  const fresh = present(children).map(child => (typeof child === 'string' ? new Text(child) : child));
  const old = parent.childNodes;
  if (fresh.length === old.length && fresh.every((node, i) => node.isEqualNode(old[i]))) return;
  const key = parent.querySelector(':focus')?.getAttribute('data-key');
  parent.replaceChildren(...fresh);
  if (key) focusKey(parent, key);
}

/**
 * @param {Element} parent
 * @param {string} key
 */
export function focusKey(parent, key) {
  const element = parent.querySelector(`[data-key="${CSS.escape(key)}"]`);
  if (element instanceof HTMLElement) element.focus({ preventScroll: true });
}

/**
 * @param {string} id
 * @param {...Child} children
 */
export const put = (id, ...children) => redraw(byId(id), children);

/**
 * Returns what a form holds under a name, without the spaces around it.
 * @param {HTMLFormElement} form
 * @param {string} name
 */
export const field = (form, name) => String(new FormData(form).get(name) ?? '').trim();

/**
 * @param {HTMLFormElement} form
 * @param {string} name
 * @param {string} value
 */
export function setField(form, name, value) {
  const control = form.elements.namedItem(name);
  if (control && 'value' in control) control.value = value;
}

/**
 * @param {string} value
 * @param {string} label
 */
export const option = (value, label) => el('option', { value }, label);

/**
 * Replaces a menu's options, and keeps the choice if it is still among them.
 * @param {HTMLSelectElement} select
 * @param {HTMLOptionElement[]} options
 */
export function setOptions(select, options) {
  const chosen = select.value;
  redraw(select, options);
  if (options.some(each => each.value === chosen)) select.value = chosen;
}
