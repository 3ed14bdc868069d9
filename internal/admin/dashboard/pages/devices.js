// The devices that ask, and their names.

/** @import { Page } from '../lib/route.js' */
/** @import { Device } from '../lib/types.js' */
import { actionButton, onSubmit } from '../lib/actions.js';
import * as api from '../lib/api.js';
import { byId, el, field, focusKey } from '../lib/dom.js';
import { linkTo } from '../lib/route.js';
import { noteDevices } from '../parts/device-names.js';
import { item, itemList } from '../parts/items.js';
import { DEFAULT_VIEW } from '../parts/views.js';

const SOURCES = { typed: 'named here', local: 'named by local data', network: 'named by the network' };

const list = byId('devices');

/** @param {Device} device */
const typedName = ({ source, name }) => (source === 'typed' ? name ?? '' : '');

/**
 * @param {Device} device
 * @param {string} name
 */
async function rename(device, name) {
  const { address } = device;
  await api.nameDevice(address, name);
  return {
    text: name ? `${address} is now called ${name}.` : `Took away the name typed for ${address}.`,
    undo: () => api.nameDevice(address, typedName(device)),
  };
}

/**
 * Puts a form in the place of a device's row.
 * @param {HTMLElement} row
 * @param {Device} device
 */
function edit(row, device) {
  const input = el('input', { name: 'name', value: typedName(device), maxlength: '64', autocomplete: 'off' });
  const cancel = el('button', { type: 'button' }, 'Cancel');
  const form = el('form', 'fields',
    el('label', 'wide', `Name for ${device.address}`, input), el('button', 'primary', 'Save'), cancel);
  const editor = el('li', '', form);
  function close() {
    editor.replaceWith(row);
    focusKey(row, `Rename ${device.address}`);
  }
  onSubmit(form, async () => {
    const name = field(form, 'name');
    const done = name === typedName(device) ? undefined : await rename(device, name);
    close();
    return done;
  });
  cancel.addEventListener('click', close);
  form.addEventListener('keydown', event => event.key === 'Escape' && close());
  row.replaceWith(editor);
  input.focus();
  input.select();
}

/** @param {Device} device */
function deviceRow(device) {
  const { address, name, source, view } = device;
  const facts = [name && address, source ? SOURCES[source] : 'no name known', view !== DEFAULT_VIEW && `view ${view}`];
  /** @type {HTMLElement} */
  const row = item({
    text: [
      el('a', { 'href': linkTo('queries', { client: address }), 'data-key': address }, name || address),
      el('small', '', facts.filter(Boolean).join(' · ')),
    ],
    buttons: [actionButton('Rename', address, async () => edit(row, device))],
  });
  return row;
}

const drawDevices = itemList('devices', (/** @type {Device} */ d) => `${d.name ?? ''} ${d.address}`, deviceRow);

async function refresh() {
  const all = await api.devices();
  noteDevices(all);
  if (!list.querySelector('form')) drawDevices(all);
}

/** @type {Page} */
export const devices = { refresh, everyMs: 5000 };
