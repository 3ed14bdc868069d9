// Adding and removing blocks and exceptions, each with its undo.

/** @import { Done } from '../lib/actions.js' */
/** @import { Rule } from '../lib/types.js' */
import * as api from '../lib/api.js';
import { option } from '../lib/dom.js';
import { bare, moment } from '../lib/format.js';
import { audience } from './views.js';

export const durationOptions = () => [
  option('', 'until removed'),
  option('5m', 'for 5 minutes'),
  option('1h', 'for an hour'),
  option('24h', 'for a day'),
  option('7d', 'for a week'),
];

/** @param {Rule} rule */
export const coverage = rule => `${bare(rule.name)}${rule.subdomains ? ' and all below it' : ''}`;

/** @param {Rule} rule */
export const kindOf = rule => (rule.action === 'allow' ? 'exception' : 'block');

/** @param {Rule[]} rules In the order that the API gave them, in which none replaces another. */
async function restore(rules) {
  for (const rule of rules) {
    const ended = rule.until !== undefined && Date.parse(rule.until) <= Date.now();
    if (!ended) await api.addRule(rule);
  }
}

/**
 * @param {Rule} wanted
 * @returns {Promise<Done>}
 */
export async function addRule(wanted) {
  const { rule, removed, notes, no_effect: noEffect } = await api.addRule(wanted);
  const scope = `${coverage(rule)} for ${audience(rule.view)}${rule.until ? `, until ${moment(rule.until)}` : ''}`;
  const verb = rule.action === 'allow' ? 'Allowed' : 'Blocked';
  return {
    text: noEffect ? `The ${kindOf(rule)} of ${scope} is saved, but has no effect now.` : `${verb} ${scope}.`,
    notes,
    async undo() {
      await api.removeRule(rule);
      await restore(removed);
    },
  };
}

/**
 * @param {Rule} rule
 * @returns {Promise<Done>}
 */
export async function removeRule(rule) {
  const { removed, notes } = await api.removeRule(rule);
  if (removed.length === 0) return { text: 'That rule was gone already.' };
  return { text: `Removed the ${kindOf(rule)} for ${coverage(rule)}.`, notes, undo: () => restore(removed) };
}
