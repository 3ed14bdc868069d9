// The queries: searching, following them live, and paging back.

/** @import { Page } from '../lib/route.js' */
/** @import { Device, QueryPage } from '../lib/types.js' */
import { CHANGED, perform } from '../lib/actions.js';
import * as api from '../lib/api.js';
import { byId, field, find, option, put, redraw, setField, setOptions } from '../lib/dom.js';
import { Latest } from '../lib/latest.js';
import { noteRoute, requestRefresh } from '../lib/route.js';
import { deviceName, learnNames, noteDevices } from '../parts/device-names.js';
import { queryRow, recheckOpenRows } from '../parts/query-row.js';

const PAGE_LENGTH = 50;
const MOST_ROWS = 1000;
const MOST_DEVICES_OFFERED = 500;
const TYPING_MS = 200;
const FILTERS = ['text', 'client', 'show', 'since'];

const form = find('query-filter', HTMLFormElement);
const deviceMenu = find('query-client', HTMLSelectElement);
const list = byId('queries');
const olderButton = byId('older');
const latest = new Latest();

/** @type {'live' | 'paused'} */
let mode = 'live';
/** @type {string | undefined} The filters that the rows shown were found with. */
let drawnFor;
/** @type {number | undefined} */
let next;
let typingTimer = 0;

const filters = () => Object.fromEntries(FILTERS.map(key => [key, field(form, key)]));

/** @param {number} [before] */
async function load(before) {
  const { text, client, show, since } = filters();
  const blocked = ['blocked', 'problems'].includes(show);
  const failed = ['failed', 'problems'].includes(show);
  const page = await api.search({ text, client, since, blocked, failed, before, limit: PAGE_LENGTH });
  await learnNames(page.queries.map(query => query.client));
  return page;
}

/** Why the rows stand still, if they do. They never move under someone who is reading or aiming at one. */
function heldBecause() {
  if (mode === 'paused') return 'Paused';
  if (list.querySelector('details[open]')) return 'Held while a query is open';
  if (list.querySelector(':focus-visible')) return 'Held while you are in the list';
  if (matchMedia('(hover: hover)').matches && list.matches(':hover')) return 'Held while you point at the list';
  return '';
}

function drawMode() {
  const held = heldBecause();
  put('live', held || 'Live');
  byId('live').classList.toggle('on', !held);
  put('hold', mode === 'paused' ? 'Resume list' : 'Pause list');
}

function describeNone() {
  const { text, client, show, since } = filters();
  if (text.includes('.') && show) {
    return 'No query matches. A site needs other names besides its own, so try searching for the device.';
  }
  return text || client || show || since ? 'No query matches.' : 'No queries yet.';
}

/** @param {QueryPage} page */
function describeEnd({ storage, next: more }) {
  if (storage === 'none') return 'No queries are kept, because admin.recent_queries and history are off.';
  if (more) return '';
  const end = list.childElementCount > 0 ? 'That is all.' : describeNone();
  return storage === 'memory' ? `${end} Only the last 10,000 queries are in memory; history.keep saves more.` : end;
}

/** @param {QueryPage} page */
function drawEnd(page) {
  next = page.next;
  olderButton.hidden = !next;
  put('queries-end', describeEnd(page));
}

async function refresh() {
  const wanted = JSON.stringify(filters());
  const mayMove = () => wanted !== drawnFor || !heldBecause();
  const page = mayMove() && await latest.of(load());
  if (page && mayMove()) {
    drawnFor = wanted;
    redraw(list, page.queries.map(queryRow));
    drawEnd(page);
  }
  drawMode();
}

async function showOlder() {
  mode = 'paused';
  drawMode();
  const page = await latest.of(load(next));
  if (!page) return;
  const rows = page.queries.map(queryRow);
  list.append(...rows);
  while (list.childElementCount > MOST_ROWS) list.firstElementChild?.remove();
  rows[0]?.querySelector('summary')?.focus();
  drawEnd(page);
}

function toggleMode() {
  mode = mode === 'live' ? 'paused' : 'live';
  if (mode === 'live') drawnFor = undefined;
  drawMode();
  requestRefresh();
}

/**
 * @param {Device[]} devices
 * @param {string} chosen Offered too, since the history knows devices that have not asked since the start.
 */
function offerDevices(devices, chosen) {
  const addresses = new Set([...devices.slice(0, MOST_DEVICES_OFFERED).map(device => device.address), chosen]);
  addresses.delete('');
  const label = (/** @type {string} */ address) => [...new Set([deviceName(address), address])].join(' · ');
  const options = [...addresses].map(address => option(address, label(address)));
  options.sort((a, b) => a.text.localeCompare(b.text, undefined, { numeric: true }));
  setOptions(deviceMenu, [option('', 'Any device'), ...options]);
}

async function loadDevices() {
  const devices = await api.devices().catch(() => []); // the search itself reports what is wrong
  noteDevices(devices);
  offerDevices(devices, deviceMenu.value);
}

/** @param {URLSearchParams} parameters */
function enter(parameters) {
  form.reset();
  offerDevices([], parameters.get('client') ?? '');
  for (const key of FILTERS) setField(form, key, parameters.get(key) ?? '');
  mode = 'live';
  drawnFor = undefined;
  loadDevices();
}

function applyFilters() {
  clearTimeout(typingTimer);
  if (form.closest('[hidden]')) return; // the user left while the timer ran
  noteRoute('queries', filters());
  requestRefresh();
}

form.addEventListener('input', () => {
  clearTimeout(typingTimer);
  typingTimer = setTimeout(applyFilters, TYPING_MS);
});
form.addEventListener('submit', event => {
  event.preventDefault();
  drawnFor = undefined;
  applyFilters();
});
byId('hold').addEventListener('click', toggleMode);
olderButton.addEventListener('click', () => perform(olderButton, showOlder));
list.addEventListener('toggle', drawMode, { capture: true });
list.addEventListener('pointerenter', drawMode);
list.addEventListener('pointerleave', drawMode);
document.addEventListener(CHANGED, () => recheckOpenRows(list));

/** @type {Page} */
export const queries = { enter, refresh, everyMs: 2000 };
