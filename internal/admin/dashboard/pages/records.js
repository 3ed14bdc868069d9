// The local records that were added by hand.

/** @import { Page } from '../lib/route.js' */
/** @import { LocalRecord } from '../lib/types.js' */
import { actionButton, onSubmit } from '../lib/actions.js';
import * as api from '../lib/api.js';
import { el, field, find, nameSpan, setField } from '../lib/dom.js';
import { bare } from '../lib/format.js';
import { item, itemList } from '../parts/items.js';

/** @type {Record<string, string>} */
const EXAMPLES = {
  '': '192.168.1.5',
  'CNAME': 'nas.lan',
  'TXT': '"some text"',
  'MX': '10 mail.lan',
  'SRV': '0 0 443 nas.lan',
  'PTR': 'nas.lan',
};

const form = find('add-record', HTMLFormElement);

/** @param {LocalRecord} record */
const describe = ({ name, type, data }) => `${bare(name)} ${type} ${data}`;

async function add() {
  const data = field(form, 'data');
  const addressType = data.includes(':') ? 'AAAA' : 'A';
  const record = await api.addRecord({ name: field(form, 'name'), type: field(form, 'type') || addressType, data });
  setField(form, 'name', '');
  setField(form, 'data', '');
  return { text: `Added ${describe(record)}.`, undo: () => api.removeRecord(record.id) };
}

/** @param {LocalRecord} record */
async function remove({ id }) {
  const removed = await api.removeRecord(id);
  return { text: `Removed ${describe(removed)}.`, undo: () => api.addRecord(removed) };
}

/** @param {LocalRecord} record */
function recordRow(record) {
  const row = item({
    lead: el('span', 'tag', record.type),
    text: [nameSpan(bare(record.name)), el('small', '', `${record.data} · TTL\u00a0${record.ttl}`)],
    buttons: [actionButton('Remove', describe(record), () => remove(record))],
  });
  row.dataset.id = String(record.id); // a record that was put back looks the same, but its button must change
  return row;
}

const drawRecords = itemList('records', describe, recordRow);

onSubmit(form, add);
form.addEventListener('change', () => {
  find('record-data', HTMLInputElement).placeholder = EXAMPLES[field(form, 'type')];
});

/** @type {Page} */
export const records = { refresh: async () => drawRecords(await api.records()), everyMs: 15_000 };
