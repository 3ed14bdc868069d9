// The dashboard starts here: it shows the page that the address names, and keeps it fresh.
//
//   pages/  one module for each page
//   parts/  what pages are made of
//   lib/    the API, the DOM, undo and the address bar

/** @import { Page } from './lib/route.js' */
import { CHANGED, explain, rescueFocus } from './lib/actions.js';
import * as api from './lib/api.js';
import { byId, el, put } from './lib/dom.js';
import { capitalised } from './lib/format.js';
import { STALE, currentRoute } from './lib/route.js';
import { takeTokenFromLink } from './lib/token.js';
import { devices } from './pages/devices.js';
import { lists } from './pages/lists.js';
import { overview } from './pages/overview.js';
import { queries } from './pages/queries.js';
import { records } from './pages/records.js';
import { rules } from './pages/rules.js';
import { trace } from './pages/trace.js';
import { drawHeader } from './parts/header.js';
import { drawPulse } from './parts/pulse.js';
import { isSignedOut, showSignedIn, showSignedOut, startSession } from './parts/session.js';

const POLL_MS = 2000;

/** @type {Record<string, Page>} */
const pages = { overview, queries, rules, lists, devices, records, trace };

let page = overview;
let refreshedAt = -Infinity;

async function refreshStatus() {
  const status = await api.status();
  showSignedIn();
  drawHeader(status);
  drawPulse(status);
}

async function refreshPage() {
  await page.refresh();
  refreshedAt = performance.now();
}

/**
 * Shows why fetching failed, until it next succeeds.
 * @param {Promise<unknown>[]} work
 */
async function watch(...work) {
  try {
    await Promise.all(work);
    put('trouble');
  } catch (error) {
    refreshedAt = -Infinity;
    if (error instanceof api.SignedOut) {
      showSignedOut();
      return;
    }
    const advice = error instanceof api.Unreachable && ' What you see may be old. The page keeps trying.';
    put('trouble', el('p', 'alert bad', explain(error), advice));
  }
}

const refreshAll = () => watch(refreshStatus(), refreshPage());

async function poll() {
  if (!document.hidden && !isSignedOut()) {
    const due = performance.now() - refreshedAt >= page.everyMs;
    await (due ? refreshAll() : watch(refreshStatus()));
  }
  setTimeout(poll, POLL_MS);
}

function showRoute() {
  takeTokenFromLink();
  const route = currentRoute();
  const name = Object.hasOwn(pages, route.page) ? route.page : 'overview';
  for (const other of Object.keys(pages)) byId(`${other}-page`).hidden = other !== name;
  for (const link of document.querySelectorAll('nav a')) {
    link.ariaCurrent = link.getAttribute('href') === `#${name}` ? 'page' : null;
  }
  document.title = `${capitalised(name)} · Rootward`;
  document.body.dataset.page = name;
  page = pages[name];
  page.enter?.(route.parameters);
  refreshAll();
}

/** @param {KeyboardEvent} event */
function searchOnSlash(event) {
  if (event.key !== '/' || event.target instanceof HTMLInputElement) return;
  event.preventDefault();
  if (page !== queries) {
    history.pushState(null, '', '#queries');
    showRoute();
  }
  byId('query-text').focus();
}

addEventListener('hashchange', () => {
  showRoute();
  scrollTo(0, 0);
  byId('main').focus({ preventScroll: true });
});
addEventListener('keydown', searchOnSlash);
document.addEventListener(STALE, () => watch(refreshPage()));
document.addEventListener(CHANGED, () => refreshAll().then(rescueFocus));
byId('skip').addEventListener('click', () => byId('main').focus());
startSession(showRoute);
showRoute();
setTimeout(poll, POLL_MS);
