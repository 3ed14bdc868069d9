// Every call that the page makes to the daemon.

/** @import * as T from './types.js' */
import { token } from './token.js';

export class SignedOut extends Error {}
export class Unreachable extends Error {}

/** Longer than the slowest route takes, which is a list's download. */
const TIMEOUT_MS = 40_000;

/**
 * @template Reply
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<Reply>}
 */
async function call(method, path, body) {
  const response = await fetch(`api/v1/${path}`, {
    method,
    headers: authorization(),
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => undefined);
  if (!response || response.status === 502) throw new Unreachable('Rootward is not answering.');
  if (response.status === 401) throw new SignedOut('You are signed out.');
  if (response.ok) return response.json();
  const refusal = await response.json().catch(() => ({}));
  throw new Error(refusal.error ?? `Rootward answered ${response.status} ${response.statusText}.`);
}

function authorization() {
  try {
    return new Headers({ Authorization: `Bearer ${token()}` });
  } catch {
    throw new SignedOut('No header can hold that token.');
  }
}

/**
 * Leaves out the parameters that are empty.
 * @param {Record<string, string | number | boolean | undefined>} parameters
 */
function query(parameters) {
  const given = Object.entries(parameters).filter(([, value]) => value);
  return new URLSearchParams(given.map(([key, value]) => [key, String(value)]));
}

const part = encodeURIComponent;

/** @type {() => Promise<T.Status>} */
export const status = () => call('GET', 'status');
/** @type {(duration: string) => Promise<{paused_until: string}>} */
export const pause = duration => call('PUT', 'pause', { duration });
/** @type {() => Promise<object>} */
export const resume = () => call('DELETE', 'pause');
/** @type {() => Promise<string[]>} */
export const views = () => call('GET', 'views');

/** @type {(filter: Record<string, string | number | boolean | undefined>) => Promise<T.QueryPage>} */
export const search = filter => call('GET', `history?${query(filter)}`);
/** @type {(range: string) => Promise<T.Summary>} */
export const summary = range => call('GET', `history/summary?${query({ range })}`);
/** @type {() => Promise<T.Failure[]>} */
export const failures = () => call('GET', 'failures');

/** @type {(question: T.Question, client?: string) => Promise<T.Trace>} */
export const trace = ({ name, type }, client) => call('GET', `trace?${query({ name, type, client })}`);
/** @type {(question: T.Question, client: string) => Promise<T.Verdict>} */
export const verdict = ({ name, type }, client) => call('GET', `blocks/${part(name)}?${query({ type, client })}`);
/** @type {(name: string) => Promise<T.Suffix>} */
export const suffix = name => call('GET', `suffix/${part(name)}`);

/** @type {() => Promise<T.Rule[]>} */
export const rules = () => call('GET', 'rules');
/** @type {(rule: T.Rule) => Promise<T.RuleChange>} */
export const addRule = rule => call('POST', 'rules', rule);
/** @type {(rule: T.Rule) => Promise<T.RuleChange>} */
export const removeRule = ({ name, subdomains, view, action }) =>
  call('DELETE', `rules?${query({ name, subdomains, view, action })}`);

/** @type {() => Promise<T.List[]>} */
export const lists = () => call('GET', 'lists');
/** @type {(list: T.NewList) => Promise<T.List>} */
export const addList = list => call('POST', 'lists', list);
/** @type {(id: string, change: {enabled: boolean}) => Promise<T.List>} */
export const changeList = (id, change) => call('PATCH', `lists/${part(id)}`, change);
/** @type {(id: string) => Promise<T.List>} */
export const refreshList = id => call('POST', `lists/${part(id)}/refresh`);
/** @type {(id: string) => Promise<T.NewList>} */
export const removeList = id => call('DELETE', `lists/${part(id)}`);

/** @type {() => Promise<T.LocalRecord[]>} */
export const records = () => call('GET', 'records');
/** @type {(record: T.NewRecord) => Promise<T.LocalRecord>} */
export const addRecord = ({ name, type, data, ttl, weight }) =>
  call('POST', 'records', { name, type, data, ttl, weight });
/** @type {(id: number) => Promise<T.LocalRecord>} */
export const removeRecord = id => call('DELETE', `records/${id}`);

/** @type {(addresses?: string[]) => Promise<T.Device[]>} */
export const devices = (addresses = []) =>
  call('GET', `devices?${new URLSearchParams(addresses.map(address => ['address', address]))}`);
/** @type {(address: string, name: string) => Promise<T.Device>} An empty name takes the typed one away. */
export const nameDevice = (address, name) =>
  (name ? call('PUT', `devices/${part(address)}`, { name }) : call('DELETE', `devices/${part(address)}`));
