// The lists: their state, and adding, switching, refreshing and removing them.

/** @import { Page } from '../lib/route.js' */
/** @import { List } from '../lib/types.js' */
import { actionButton, onSubmit, perform } from '../lib/actions.js';
import * as api from '../lib/api.js';
import { el, field, find, nameSpan, setField } from '../lib/dom.js';
import { ago, capitalised, count } from '../lib/format.js';
import { item, itemList } from '../parts/items.js';
import { describeFailure, describeSize } from '../parts/list-state.js';
import { offerViews } from '../parts/views.js';

const form = find('add-list', HTMLFormElement);
const viewMenu = find('list-view', HTMLSelectElement);

/** @param {List} list */
async function flip({ id, name, enabled }) {
  await api.changeList(id, { enabled: !enabled });
  return { text: `Switched ${enabled ? 'off' : 'on'} ${name}.`, undo: () => api.changeList(id, { enabled }) };
}

/** @param {List} list */
async function download({ id }) {
  const list = await api.refreshList(id);
  if (list.error) throw new Error(`${list.name} ${describeFailure(list)}`);
  return { text: `Refreshed ${list.name}: ${describeSize(list)}.` };
}

/** @param {List} list */
async function remove({ id, name }) {
  const removed = await api.removeList(id);
  return { text: `Removed ${name}.`, undo: () => api.addList(removed) };
}

async function add() {
  const list = await api.addList({ url: field(form, 'url'), kind: field(form, 'kind'), view: field(form, 'view') });
  setField(form, 'url', '');
  const problem = list.error ? `It ${describeFailure(list)}` : list.warning;
  return {
    text: `Added ${list.name}: ${describeSize(list)}.`,
    notes: problem ? [problem] : [],
    undo: () => api.removeList(list.id),
  };
}

/** @param {List} list */
function switchFor(list) {
  const button = el('button', {
    'type': 'button',
    'role': 'switch',
    'aria-checked': String(list.enabled),
    'aria-label': `Use ${list.name}`,
    'data-key': `switch ${list.id}`,
  });
  button.addEventListener('click', () => perform(button, () => flip(list)));
  return button;
}

/** @param {List} list */
function describe(list) {
  const viewCount = viewMenu.options.length - 1; // one option is for everyone
  return [
    list.enabled ? describeSize(list) : 'switched off',
    list.kind === 'allow' && 'exceptions',
    list.enabled && list.skipped > 0 && `${count(list.skipped, 'line', 'lines')} skipped`,
    list.enabled && list.last_success && `loaded ${ago(list.last_success)}`,
    list.views.length < viewCount && `only for ${list.views.join(', ')}`,
    list.origin === 'configuration' && 'from the configuration file',
  ].filter(Boolean).join(' · ');
}

/** @param {List} list */
const listRow = list => item({
  lead: switchFor(list),
  text: [
    nameSpan(list.name),
    el('small', '', describe(list)),
    list.error && el('small', 'bad', capitalised(describeFailure(list))),
    list.warning && el('small', 'warn', list.warning),
  ],
  buttons: [
    list.source === 'url' && list.enabled && actionButton('Refresh', list.name, () => download(list)),
    list.origin === 'api' && actionButton('Remove', list.name, () => remove(list)),
  ],
});

const drawLists = itemList('lists', (/** @type {List} */ list) => list.name, listRow);

async function refresh() {
  const [all] = await Promise.all([api.lists(), offerViews(viewMenu)]);
  drawLists(all);
}

onSubmit(form, add);

/** @type {Page} */
export const lists = { refresh, everyMs: 5000 };
