// One query: a row that opens to its reason, its answer, what can be done, and its trace.

/** @import { Child } from '../lib/dom.js' */
/** @import { Query } from '../lib/types.js' */
import { actionButton, explain } from '../lib/actions.js';
import * as api from '../lib/api.js';
import { el, nameSpan, redraw } from '../lib/dom.js';
import { bare, instant, milliseconds } from '../lib/format.js';
import { Latest } from '../lib/latest.js';
import { linkTo } from '../lib/route.js';
import { deviceName } from './device-names.js';
import { inBrief, outcomeTag, whatNow, whyThen } from './explain.js';
import { mendForm } from './mend.js';
import { runTrace } from './trace-report.js';

/** @type {WeakMap<Element, () => Promise<void>>} For each row that was opened, what renews its "Now". */
const rechecks = new WeakMap();

/** @param {Query} query */
export function queryRow(query) {
  const row = el('details', 'query',
    el('summary', { 'data-key': String(query.id) },
      el('time', { datetime: query.time }, instant(query.time)),
      el('span', 'device', deviceName(query.client)),
      el('span', 'asked', nameSpan(bare(query.name)), el('span', 'type', query.type)),
      el('span', 'outcome', outcomeTag(query)),
      el('span', 'brief', inBrief(query))));
  row.addEventListener('toggle', () => {
    if (!rechecks.has(row)) addDetail(row, query);
    if (row.open) rechecks.get(row)?.();
  });
  return row;
}

/** @param {Element} list */
export function recheckOpenRows(list) {
  return Promise.all([...list.querySelectorAll('details[open]')].map(row => rechecks.get(row)?.()));
}

/**
 * @param {string} term
 * @param {...Child} description
 */
const fact = (term, ...description) => el('div', '', el('dt', '', term), el('dd', '', ...description));

/** @param {Query} query */
function facts(query) {
  const { client, answer } = query;
  const name = deviceName(client);
  const wait = query.waited_ms > 0 ? `after ${milliseconds(query.waited_ms)}` : 'at once';
  return el('dl', 'facts',
    fact('Device', el('a', { href: linkTo('queries', { client }) }, name), name !== client && ` ${client}`),
    fact('View', query.view),
    fact('Reply', `${query.rcode} over ${query.transport}, ${wait}`),
    fact('Answer', ...(answer.length > 0 ? answer.map(record => el('div', 'name', record)) : ['no records'])));
}

/**
 * @param {HTMLDetailsElement} row
 * @param {Query} query
 */
function addDetail(row, query) {
  const now = el('p', { class: 'now', role: 'status' });
  const actions = el('div', 'remedy');
  const report = el('div', 'trace');
  const trace = actionButton('Trace', bare(query.name), () => runTrace(report, query, query.client));
  actions.append(trace);
  row.append(el('div', 'detail', el('p', 'why', ...whyThen(query)), facts(query), now, actions, report));

  if (query.name === '.') { // no rule can be about the root, and no URL's path can name it
    now.remove();
    rechecks.set(row, async () => {});
    return;
  }
  const latest = new Latest();
  /** @type {Awaited<ReturnType<typeof mendForm>> | undefined} */
  let mend;
  rechecks.set(row, async () => {
    try {
      const found = await latest.of(Promise.all([api.verdict(query, query.client), mend ?? mendForm(query)]));
      if (!found) return;
      const [verdict, made] = found;
      if (!mend) actions.prepend(made.form);
      mend = made;
      mend.fit(verdict);
      redraw(now, [el('strong', '', 'Now: '), ...whatNow(verdict)]);
    } catch (error) {
      redraw(now, [`What it would get now is unknown: ${explain(error)}`]);
    }
  });
}
