// What every page shows of the daemon: its state, whether it blocks, and anything that is wrong.

/** @import { Status } from '../lib/types.js' */
/** @import { Child } from '../lib/dom.js' */
import { onSubmit, perform } from '../lib/actions.js';
import * as api from '../lib/api.js';
import { byId, el, field, find, put } from '../lib/dom.js';
import { count, moment, sentence } from '../lib/format.js';
import { describeFailure } from './list-state.js';

const MOST_LISTS_NAMED = 2;

const pauseForm = find('pause', HTMLFormElement);
const resumeButton = byId('resume');

/** @type {string | undefined} */
let pausedUntil;

/**
 * @param {'warn' | 'bad'} tone
 * @param {...Child} children
 */
const alert = (tone, ...children) => el('p', `alert ${tone}`, ...children);

/** @param {Status} status */
const daemonAlerts = ({ config_error: configError, history }) => [
  configError && alert('bad', el('strong', '', 'The configuration was not taken: '), sentence(configError)),
  history.error && alert('bad', el('strong', '', 'Queries are not being saved: '), sentence(history.error)),
  history.disk_low && alert('warn', 'The disk is nearly full, so the oldest queries are erased early.'),
];

/** @param {Status} status */
function listAlerts({ lists }) {
  const failed = lists.filter(list => list.error);
  const link = () => el('a', { 'href': '#lists', 'data-key': 'lists' }, 'See the lists');
  if (failed.length > MOST_LISTS_NAMED) {
    return [alert('warn', el('strong', '', `${count(failed.length, 'list', 'lists')} failed to load. `), link())];
  }
  return failed.map(list => alert('warn', el('strong', '', list.name), ' ', describeFailure(list), ' ', link()));
}

/** @param {Status} status */
export function drawHeader(status) {
  const { state, detail } = status.network;
  const tone = { online: 'good', starting: '', fallback: 'warn', captive: 'warn' }[state] ?? 'bad';
  put('network', el('span', `tag ${tone}`, state.replace('_', ' ')), el('span', '', detail));
  put('version', status.version);
  drawPause(status.paused_until);
  put('alerts', ...daemonAlerts(status));
  put('list-alerts', ...listAlerts(status));
}

/** @param {string | undefined} until */
function drawPause(until) {
  pausedUntil = until;
  pauseForm.hidden = Boolean(until);
  byId('paused').hidden = !until;
  put('paused-until', until && `Blocking is paused until ${moment(until)}`);
}

async function pause() {
  const { paused_until: until } = await api.pause(field(pauseForm, 'duration'));
  drawPause(until);
  resumeButton.focus();
  return { text: `Nothing is blocked until ${moment(until)}.`, undo: api.resume };
}

async function resume() {
  const until = Date.parse(pausedUntil ?? '');
  await api.resume();
  drawPause(undefined);
  byId('pause-button').focus();
  const secondsLeft = () => Math.max(1, Math.round((until - Date.now()) / 1000));
  return { text: 'Blocking is on again.', undo: () => api.pause(`${secondsLeft()}s`) };
}

onSubmit(pauseForm, pause);
resumeButton.addEventListener('click', () => perform(resumeButton, resume));
