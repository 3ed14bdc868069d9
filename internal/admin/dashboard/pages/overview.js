// The last hour, day or week in figures.

/** @import { Page } from '../lib/route.js' */
/** @import { Failure, Summary } from '../lib/types.js' */
import * as api from '../lib/api.js';
import { el, field, find, put, setField } from '../lib/dom.js';
import { ago, bare, moment, number, percent } from '../lib/format.js';
import { Latest } from '../lib/latest.js';
import { linkTo, noteRoute, requestRefresh } from '../lib/route.js';
import { drawChart } from '../parts/chart.js';
import { deviceName, learnNames } from '../parts/device-names.js';

const TOP = 10;
const FAILURES = 5;

const rangeForm = find('range', HTMLFormElement);
const searchForm = find('find-site', HTMLFormElement);
const latest = new Latest();

/**
 * @param {string} id
 * @param {{label: string, n: number, filter: Record<string, string>}[]} ranked The highest first.
 */
function drawTop(id, ranked) {
  put(id, ...ranked.slice(0, TOP).map(({ label, n, filter }) => {
    const href = linkTo('queries', filter);
    const link = el('a', { href, 'title': label, 'data-key': href }, el('span', '', label), el('b', '', number(n)));
    link.style.setProperty('--share', `${100 * n / ranked[0].n}%`);
    return el('li', '', link);
  }));
}

/** @param {Summary} summary */
function drawTops({ names, blocked_names: blocked, clients }) {
  drawTop('top-names', names.map(({ name, count: n }) => ({ label: bare(name), n, filter: { text: bare(name) } })));
  drawTop('top-blocked', blocked.map(({ name, count: n }) => (
    { label: bare(name), n, filter: { text: bare(name), show: 'blocked' } })));
  drawTop('top-devices', clients.map(({ client, count: n }) => ({ label: deviceName(client), n, filter: { client } })));
}

/** @param {Summary} summary */
function drawTotals({ total, blocked, failed, cached }) {
  put('total', number(total));
  put('total-blocked', number(blocked), el('small', '', percent(blocked, total)));
  put('total-failed', number(failed), el('small', '', percent(failed, total)));
  put('total-cached', number(cached), el('small', '', percent(cached, total)));
}

/** @param {Summary} summary */
function describeReach({ storage, complete, covers_from: from }) {
  if (storage === 'none') return 'No queries are kept, because admin.recent_queries and history are off.';
  if (complete) return '';
  const advice = storage === 'memory' ? ' Set history.keep to keep more, and over restarts.' : '';
  return `The queries kept begin at ${moment(from)}.${advice}`;
}

/** @param {Failure} failure */
function failureRow({ name, type, time, count: times, error }) {
  const href = linkTo('trace', { name: bare(name), type });
  return el('li', '', el('div', 'text',
    el('a', { href, 'class': 'name', 'data-key': href }, `${bare(name)} ${type}`),
    el('small', '', ago(time), times > 1 && ` · ${number(times)} times`, ` · ${error.text}`)));
}

async function load() {
  const [summary, failures] = await Promise.all([api.summary(field(rangeForm, 'range')), api.failures()]);
  await learnNames(summary.clients.slice(0, TOP).map(({ client }) => client));
  return { summary, failures };
}

async function refresh() {
  const loaded = await latest.of(load());
  if (!loaded) return;
  const { summary, failures } = loaded;
  drawTotals(summary);
  drawChart(summary);
  drawTops(summary);
  put('reach', describeReach(summary), summary.approximate && ' The top lists may count low: there were many names.');
  put('failures', ...failures.slice(0, FAILURES).map(failureRow));
}

rangeForm.addEventListener('change', () => {
  noteRoute('overview', { range: field(rangeForm, 'range') });
  requestRefresh();
});
searchForm.addEventListener('submit', event => {
  event.preventDefault();
  location.hash = linkTo('queries', { text: field(searchForm, 'text'), show: 'problems' });
});

/** @type {Page} */
export const overview = {
  enter: parameters => setField(rangeForm, 'range', parameters.get('range') ?? field(rangeForm, 'range')),
  refresh,
  everyMs: 10_000,
};
