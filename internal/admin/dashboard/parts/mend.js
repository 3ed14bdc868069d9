// The form in an opened query that allows or blocks its name.

/** @import { Query, Rule, Verdict } from '../lib/types.js' */
import { onSubmit } from '../lib/actions.js';
import * as api from '../lib/api.js';
import { el, field, option } from '../lib/dom.js';
import { bare } from '../lib/format.js';
import { addRule, durationOptions } from './rule-actions.js';
import { audience } from './views.js';

/**
 * @param {string} name
 * @param {string} label
 * @param {HTMLOptionElement[]} options
 */
const menu = (name, label, options) => el('label', '', label, el('select', { name }, ...options));

/**
 * What a rule for this query may cover. It is nothing for a public suffix, such as com, and never one as a whole.
 * @param {Query} query
 * @returns {Promise<{label: string, name: string, subdomains: boolean}[]>}
 */
async function scopesFor({ name }) {
  const { site } = await api.suffix(name);
  if (!site) return [];
  return [
    { label: 'this name only', name, subdomains: false },
    { label: `all of ${bare(site)}`, name: site, subdomains: true },
  ];
}

/**
 * Returns the form, and the function that fits it to what the device would get now.
 * @param {Query} query
 */
export async function mendForm(query) {
  const [scopes, views] = await Promise.all([scopesFor(query), api.views()]);
  const ownView = views.length > 1 && views.includes(query.view);
  const button = el('button', 'primary');
  const form = el('form', 'fields mend',
    menu('scope', 'What', scopes.map((scope, i) => option(String(i), scope.label))),
    ownView && menu('view', 'For', [query.view, ''].map(view => option(view, audience(view)))),
    menu('duration', 'How long', durationOptions()),
    button);

  /** @type {Rule['action']} */
  let action = 'block';
  onSubmit(form, () => {
    const { name, subdomains } = scopes[Number(field(form, 'scope'))];
    return addRule({ action, name, subdomains, view: field(form, 'view'), duration: field(form, 'duration') });
  });

  /** @param {Verdict} verdict */
  function fit({ outcome }) {
    action = ['blocked', 'paused'].includes(outcome) ? 'allow' : 'block';
    button.textContent = action === 'allow' ? 'Allow' : 'Block';
    button.classList.toggle('primary', action === 'allow');
    form.hidden = scopes.length === 0 || outcome === 'local';
  }
  return { form, fit };
}
