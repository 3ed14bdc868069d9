// Why a query ended as it did, in words.

/** @import { Child } from '../lib/dom.js' */
/** @import { Query, Reason, Verdict } from '../lib/types.js' */
import { el } from '../lib/dom.js';
import { bare, sentence } from '../lib/format.js';

/** What the daemon calls the rules that are made on this page or with "rootward block". */
const HAND_MADE = 'the admin API';

/** @type {Map<string | undefined, string>} What the daemon reports as lists, but are settings. */
const SETTINGS = new Map([
  ['rebinding protection', 'rebinding protection, since it leads to an address inside your network'],
  ['block.firefox_canary', 'the setting block.firefox_canary, which keeps Firefox from going around your lists'],
]);

/** @param {string} text */
const code = text => el('code', '', bare(text));

/** @param {Query} query */
export const hasFailed = query => query.source !== 'blocked' && !['NOERROR', 'NXDOMAIN'].includes(query.rcode);

/** @param {Query} query */
export function outcomeTag(query) {
  if (query.source === 'blocked') return el('span', 'tag warn', 'blocked');
  if (hasFailed(query)) return el('span', 'tag bad', 'failed');
  if (query.rcode === 'NXDOMAIN') return el('span', 'tag', 'no such name');
  if (query.source === 'local') return el('span', 'tag', 'local');
  return el('span', 'tag good', query.secure ? 'secure' : 'answered');
}

/**
 * The few words that fit in a row.
 * @param {Query} query
 */
export function inBrief({ reason, error, answer, source }) {
  if (source !== 'blocked') return error?.text || answer.at(-1)?.replace(/^\S+ /, '');
  const list = reason?.list === HAND_MADE ? 'your own rule' : reason?.list;
  return reason?.alias ? `${list}, through an alias` : list;
}

/**
 * @param {Reason} reason
 * @returns {Child[]}
 */
function decidedBy({ list, rule }) {
  if (list === HAND_MADE) return [el('a', { href: '#rules' }, 'your own rule'), ' ', rule && code(rule)];
  if (SETTINGS.has(list)) return [SETTINGS.get(list)];
  const source = el('strong', '', list ?? 'a list');
  return rule ? ['the rule ', code(rule), ' in ', source] : [source];
}

/**
 * @param {Query} query
 * @returns {Child[]}
 */
export function whyThen(query) {
  const { reason, error } = query;
  if (query.source === 'blocked' && reason?.alias) {
    const alias = [code(query.name), ' is an alias for ', code(reason.alias)];
    return [...alias, ', which was blocked by ', ...decidedBy(reason), '.'];
  }
  if (query.source === 'blocked') return ['It was blocked by ', ...decidedBy(reason ?? {}), '.'];
  if (hasFailed(query)) return [sentence(`It failed: ${error?.text || `the reply was ${query.rcode}`}`)];
  return [whatWasSaid(query), ' ', whereFrom(query), error?.text && ` Note: ${sentence(error.text)}`];
}

/** @param {Query} query */
function whatWasSaid({ rcode, answer, type }) {
  if (rcode === 'NXDOMAIN') return 'The name does not exist.';
  return answer.length > 0 ? 'It was answered.' : `The name has no ${type} record.`;
}

/** @param {Query} query */
function whereFrom({ source, secure }) {
  const origin = { cache: 'the cache', upstream: 'other servers', local: 'local data' }[String(source)];
  return `That came from ${origin ?? 'Rootward itself'}${secure ? ', and DNSSEC signatures prove it' : ''}.`;
}

/**
 * What the same device would get if it asked now.
 * @param {Verdict} verdict
 * @returns {Child[]}
 */
export function whatNow(verdict) {
  switch (verdict.outcome) {
    case 'blocked':
      return [el('span', 'tag warn', 'blocked'), ' by ', ...decidedBy(verdict)];
    case 'paused':
      return [el('span', 'tag', 'paused'), ' and afterwards blocked by ', ...decidedBy(verdict)];
    case 'allowed':
      return [el('span', 'tag good', 'allowed'), ' by ', ...decidedBy(verdict)];
    case 'local':
      return [el('span', 'tag', 'local'), ' answered from local data, which no block overrides'];
    default:
      if (verdict.unresolved) return [el('span', 'tag bad', 'fails'), ' ', verdict.unresolved];
      return [el('span', 'tag good', 'not blocked')];
  }
}
