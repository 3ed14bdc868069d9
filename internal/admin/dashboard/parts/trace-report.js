// A trace: its summary, the queries that it took, the chain of trust, and the records that it found.

/** @import { Question, Trace, TraceEvent } from '../lib/types.js' */
import { explain } from '../lib/actions.js';
import * as api from '../lib/api.js';
import { el, redraw } from '../lib/dom.js';
import { milliseconds } from '../lib/format.js';
import { Latest } from '../lib/latest.js';

/** @type {WeakMap<Element, Latest>} */
const running = new WeakMap();

/** @param {Question} question */
const asked = ({ name, type }) => el('span', 'name', `${name} ${type}`);

/**
 * @param {TraceEvent} event
 * @param {number} total
 */
function waterfallRow(event, total) {
  const bar = el('div', '');
  bar.style.marginLeft = `${100 * event.start_ns / total}%`;
  bar.style.width = `${100 * event.duration_ns / total}%`;
  return el('li', '',
    el('div', '', asked(event), el('small', '', `${event.server}, ${event.protocol}: ${event.outcome}`)),
    el('div', 'track', bar),
    el('small', '', milliseconds(event.duration_ns / 1e6)));
}

/** @param {TraceEvent} event */
function chainRow(event) {
  const tone = { secure: 'good', insecure: '' }[String(event.security)] ?? 'bad';
  return el('li', '', el('span', `tag ${tone}`, event.security), ' ', asked(event), el('small', '', event.outcome));
}

/**
 * @param {string} title
 * @param {string} kind
 * @param {HTMLElement[]} rows
 */
const section = (title, kind, rows) => rows.length > 0 && el('div', '', el('h3', '', title), el('ol', kind, ...rows));

/** @param {Trace} report */
function drawn({ summary, rcode, events, records, duration_ns: total }) {
  const queries = events.filter(event => event.kind === 'query');
  const verdicts = events.filter(event => event.kind === 'verdict');
  const failed = !['NOERROR', 'NXDOMAIN'].includes(rcode);
  return [
    el('p', { class: failed ? 'summary bad' : 'summary', role: 'status' }, summary),
    el('div', 'steps',
      section('Servers asked', 'waterfall', queries.map(event => waterfallRow(event, total))),
      section('Chain of trust', 'chain', verdicts.map(chainRow))),
    section('Records found', 'found', records.map(record => el('li', 'name', record))),
  ];
}

/**
 * @param {Element} into
 * @param {Question} question
 * @param {string} [client] Whose lists and local names to tell of.
 */
export async function runTrace(into, question, client) {
  const latest = running.get(into) ?? new Latest();
  running.set(into, latest);
  redraw(into, [el('p', 'summary', 'Tracing…')]);
  const refused = (/** @type {unknown} */ error) => [el('p', { class: 'summary bad', role: 'alert' }, explain(error))];
  const content = await latest.of(api.trace(question, client).then(drawn, refused));
  if (content) redraw(into, content);
}
