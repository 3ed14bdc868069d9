// The rows of the pages that list things: rules, lists, records and devices.

/** @import { Child } from '../lib/dom.js' */
import { el, find, put } from '../lib/dom.js';
import { number } from '../lib/format.js';

/** A script can add 100,000 rules, which no browser draws quickly. */
const MOST_SHOWN = 200;

/**
 * @param {object} parts
 * @param {Child} [parts.lead]
 * @param {Child[]} parts.text
 * @param {Child[]} parts.buttons
 */
export const item = ({ lead, text, buttons }) =>
  el('li', '', lead, el('div', 'text', ...text), el('div', 'buttons', ...buttons));

/**
 * Returns a function that draws things in the list #id, narrowed by what is typed in #id-filter.
 * @template T
 * @param {string} id
 * @param {(thing: T) => string} textOf What the filter looks in.
 * @param {(thing: T) => HTMLElement} row
 */
export function itemList(id, textOf, row) {
  const filter = find(`${id}-filter`, HTMLInputElement);
  /** @type {T[]} */
  let all = [];

  function draw() {
    const wanted = filter.value.trim().toLowerCase();
    const found = all.filter(thing => textOf(thing).toLowerCase().includes(wanted));
    const more = found.length - MOST_SHOWN;
    const noMatch = found.length === 0 && all.length > 0;
    put(id, ...found.slice(0, MOST_SHOWN).map(row),
      more > 0 && el('li', 'faint', `${number(more)} more. Use the filter to find them.`),
      noMatch && el('li', 'faint', 'Nothing matches the filter.'));
  }

  filter.addEventListener('input', draw);
  return (/** @type {T[]} */ things) => {
    all = things;
    draw();
  };
}
