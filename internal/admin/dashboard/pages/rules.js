// The blocks and exceptions that were made by hand.

/** @import { Page } from '../lib/route.js' */
/** @import { Rule } from '../lib/types.js' */
import { actionButton, onSubmit } from '../lib/actions.js';
import * as api from '../lib/api.js';
import { el, field, find, nameSpan, setField, setOptions } from '../lib/dom.js';
import { bare, moment } from '../lib/format.js';
import { item, itemList } from '../parts/items.js';
import { addRule, coverage, durationOptions, kindOf, removeRule } from '../parts/rule-actions.js';
import { audience, offerViews } from '../parts/views.js';

const form = find('add-rule', HTMLFormElement);

/** @param {Rule} rule */
function ruleRow(rule) {
  const scope = `for ${audience(rule.view)}${rule.until ? `, until ${moment(rule.until)}` : ''}`;
  return item({
    lead: rule.action === 'allow' ? el('span', 'tag good', 'allow') : el('span', 'tag warn', 'block'),
    text: [
      nameSpan(bare(rule.name)),
      el('small', '', rule.subdomains && 'and all below it, ', scope),
    ],
    buttons: [actionButton('Remove', `the ${kindOf(rule)} of ${coverage(rule)} ${scope}`, () => removeRule(rule))],
  });
}

const drawRules = itemList('rules', (/** @type {Rule} */ rule) => `${rule.name} ${rule.view ?? ''}`, ruleRow);

/**
 * Takes the host from a pasted link.
 * @param {string} text
 */
const withoutLink = text => (text.includes('://') && URL.canParse(text) ? new URL(text).hostname : text);

/** @param {Rule} rule */
async function refuseWholeSuffix({ action, name, subdomains }) {
  const base = name.replace(/^(\*\.|\.|\|\|)|\^$/g, ''); // the marks that also mean "and all below"
  if (base === name && !subdomains) return;
  const namesNothing = /^[.*]*$/.test(base);
  const suffix = namesNothing ? { name: '.', public_suffix: true } : await api.suffix(base);
  if (!suffix.public_suffix) return;
  const command = `rootward block ${action === 'allow' ? 'allow' : 'add'}`;
  throw new Error(`${bare(suffix.name)} is a public suffix: the sites below it have nothing to do with each other. `
    + `To ${action} them all the same, use "${command}"`);
}

onSubmit(form, async () => {
  /** @type {Rule} */
  const rule = {
    action: field(form, 'action') === 'allow' ? 'allow' : 'block',
    name: withoutLink(field(form, 'name')),
    subdomains: field(form, 'subdomains') !== '',
    view: field(form, 'view'),
    duration: field(form, 'duration'),
  };
  await refuseWholeSuffix(rule);
  const done = await addRule(rule);
  setField(form, 'name', '');
  return done;
});
setOptions(find('rule-duration', HTMLSelectElement), durationOptions());

async function refresh() {
  const [all] = await Promise.all([api.rules(), offerViews(find('rule-view', HTMLSelectElement))]);
  drawRules(all);
}

/** @type {Page} */
export const rules = { refresh, everyMs: 15_000 };
