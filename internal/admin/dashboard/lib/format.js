// Numbers, times and names as people read them.

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

/** @param {number} n */
export const number = n => n.toLocaleString(undefined, { maximumFractionDigits: n < 10 ? 1 : 0 });

/**
 * @param {number} n
 * @param {string} one
 * @param {string} many
 */
export const count = (n, one, many) => `${number(n)} ${n === 1 ? one : many}`;

/**
 * @param {number} part
 * @param {number} whole
 */
export function percent(part, whole) {
  if (whole === 0) return '–';
  const share = 100 * part / whole;
  return share > 0 && share < 0.1 ? `<${number(0.1)}%` : `${number(share)}%`;
}

/** @param {number} ms */
export const milliseconds = ms => `${number(ms)} ms`;

/**
 * Drops a name's final dot.
 * @param {string} name
 */
export const bare = name => name.replace(/(?<=[^\\])\.$/, '');

/** @param {string} text */
export const capitalised = text => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {string} text */
export const sentence = text => (text.endsWith('.') ? text : `${text}.`);

/** @param {string} time */
export const clock = time => new Date(time).toLocaleTimeString(undefined, { timeStyle: 'short' });

/** @param {string} time */
export const weekday = time => new Date(time).toLocaleDateString(undefined, { weekday: 'short', day: 'numeric' });

/** @param {string} time */
const date = time => new Date(time).toLocaleDateString(undefined, { month: 'short', day: 'numeric' });

/** @param {string} time */
const isToday = time => new Date(time).toDateString() === new Date().toDateString();

/**
 * The time to the minute, with the date unless that is today.
 * @param {string} time
 */
export const moment = time => (isToday(time) ? clock(time) : `${date(time)}, ${clock(time)}`);

/**
 * As moment, but to the second today.
 * @param {string} time
 */
export const instant = time => (isToday(time) ? new Date(time).toLocaleTimeString() : moment(time));

/** @param {string} time */
export function ago(time) {
  const age = Date.now() - Date.parse(time);
  if (age < MINUTE) return 'just now';
  if (age < HOUR) return `${count(Math.floor(age / MINUTE), 'minute', 'minutes')} ago`;
  if (age < 2 * DAY) return `${count(Math.floor(age / HOUR), 'hour', 'hours')} ago`;
  return `${Math.floor(age / DAY)} days ago`;
}
