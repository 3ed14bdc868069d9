// The resolver's figures of this moment, from the change in its counters between two polls.

/** @import { Status } from '../lib/types.js' */
import { byId, find, put, redraw, shape } from '../lib/dom.js';
import { milliseconds, number, percent } from '../lib/format.js';

const POINTS = 30;

/** @type {Record<'rate' | 'wait', number[]>} */
const series = { rate: [], wait: [] };

/** @type {{total: number, waits: number, waitedMs: number, at: number} | undefined} */
let previous;

/**
 * Adds a point. An interval with nothing to measure gives NaN, and leaves the figure as it was.
 * @param {keyof series} name
 * @param {number} value
 * @param {(value: number) => string} format
 */
function plot(name, value, format) {
  if (Number.isNaN(value)) return;
  const values = [...series[name], value].slice(-POINTS);
  series[name] = values;
  put(name, format(value));
  const top = Math.max(...values) || 1;
  const points = values.map((v, i) => `${100 * i / Math.max(values.length - 1, 1)},${95 - 90 * v / top}`);
  redraw(find(`${name}-line`, SVGSVGElement), [shape('polyline', { points: points.join(' ') })]);
}

/**
 * @param {string} name
 * @param {number} part
 * @param {number} whole
 */
function share(name, part, whole) {
  put(name, percent(part, whole));
  byId(`${name}-bar`).style.width = `${whole > 0 ? 100 * part / whole : 0}%`;
}

/** @param {Status} status */
export function drawPulse({ queries, resolver: { upstream } }) {
  const sent = Object.values(upstream).reduce((a, b) => a + b, 0);
  share('validated', queries.secure, queries.by_source.cache + queries.by_source.upstream);
  share('encrypted', upstream.dot + upstream.doh + upstream.doq, sent);
  const now = { total: queries.total, waits: queries.waits, waitedMs: queries.waited_ms, at: performance.now() };
  if (previous && now.total >= previous.total) { // a restart sets the counters back
    plot('rate', 1000 * (now.total - previous.total) / (now.at - previous.at), number);
    plot('wait', (now.waitedMs - previous.waitedMs) / (now.waits - previous.waits), milliseconds);
  }
  if (series.wait.length === 0) plot('wait', now.waitedMs / now.waits, milliseconds); // the mean since the start
  previous = now;
}
