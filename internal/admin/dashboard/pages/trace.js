// Tracing any name.

/** @import { Page } from '../lib/route.js' */
import { byId, field, find, setField } from '../lib/dom.js';
import { noteRoute } from '../lib/route.js';
import { runTrace } from '../parts/trace-report.js';

const form = find('trace-form', HTMLFormElement);

function run() {
  const question = { name: field(form, 'name'), type: field(form, 'type') };
  noteRoute('trace', question);
  runTrace(byId('trace'), question);
}

/** @param {URLSearchParams} parameters */
function enter(parameters) {
  const name = parameters.get('name');
  if (!name) return;
  setField(form, 'name', name);
  setField(form, 'type', parameters.get('type') ?? 'A');
  run();
}

form.addEventListener('submit', event => {
  event.preventDefault();
  run();
});

/** @type {Page} A trace is of its moment, so there is nothing to refresh. */
export const trace = { enter, refresh: async () => {}, everyMs: Infinity };
