// Queries over time, as stacked bars. The pointer or the arrow keys pick one to read.

/** @import { Step, Summary } from '../lib/types.js' */
import { byId, el, find, put, redraw, shape } from '../lib/dom.js';
import { clock, count, moment, number, weekday } from '../lib/format.js';

const HEIGHT = 100;
const GAP = 0.2;
const TIME_LABELS = 4;
const LONGEST_SPAN_IN_HOURS_S = 2 * 24 * 3600;

const plot = byId('plot');
const bars = find('bars', SVGSVGElement);

/** @type {Step[]} */
let steps = [];
/** @type {number | undefined} */
let picked;

/**
 * The lowest round number that is even and no less than n, so that half of it is whole too.
 * @param {number} n
 */
function roundTop(n) {
  const unit = 10 ** Math.floor(Math.log10(Math.max(n, 1)));
  const tops = [1, 1.2, 1.6, 2, 3, 4, 6, 8, 10].map(factor => factor * unit);
  return tops.find(top => top >= n && top % 2 === 0) ?? n;
}

/**
 * @param {Step} step
 * @param {number} x
 * @param {number} top
 */
function stack({ total, blocked, failed }, x, top) {
  let y = HEIGHT;
  const layers = Object.entries({ failed, blocked, answered: total - blocked - failed });
  return layers.filter(([, n]) => n > 0).map(([kind, n]) => {
    const height = HEIGHT * n / top;
    y -= height;
    return shape('rect', { class: kind, x: x + GAP / 2, y, width: 1 - GAP, height });
  });
}

/** @param {Summary} summary */
export function drawChart({ series, step_seconds: stepSeconds }) {
  steps = series;
  const top = roundTop(Math.max(...series.map(step => step.total)));
  bars.setAttribute('viewBox', `0 0 ${series.length} ${HEIGHT}`);
  redraw(bars, series.flatMap((step, x) => stack(step, x, top)));
  put('chart-counts', ...[top, top / 2, 0].map(n => el('span', '', number(n))));
  const label = series.length * stepSeconds > LONGEST_SPAN_IN_HOURS_S ? weekday : clock;
  const times = Array.from({ length: TIME_LABELS }, (_, i) => series[Math.floor(i * series.length / TIME_LABELS)]);
  put('chart-times', ...times.map(step => el('span', '', label(step.time))));
  pick(picked);
}

/** @param {number | undefined} index */
function pick(index) {
  picked = index === undefined ? undefined : Math.max(0, Math.min(index, steps.length - 1));
  const step = picked === undefined ? undefined : steps[picked];
  const cursor = byId('chart-cursor');
  cursor.hidden = !step;
  cursor.style.left = `${100 * (picked ?? 0) / steps.length}%`;
  cursor.style.width = `${100 / steps.length}%`;
  put('chart-reading', step && reading(step));
}

/** @param {Step} step */
const reading = ({ time, total, blocked, failed }) =>
  `${moment(time)}: ${count(total, 'query', 'queries')}, ${number(blocked)} blocked, ${number(failed)} failed`;

/** @param {PointerEvent} event */
function pickUnderPointer(event) {
  const box = plot.getBoundingClientRect();
  pick(Math.floor(steps.length * (event.clientX - box.left) / box.width));
}

plot.addEventListener('pointerdown', pickUnderPointer);
plot.addEventListener('pointermove', pickUnderPointer);
plot.addEventListener('mouseleave', () => pick(undefined));
plot.addEventListener('focus', () => pick(picked ?? steps.length));
plot.addEventListener('blur', () => pick(undefined));
plot.addEventListener('keydown', event => {
  const move = { ArrowLeft: -1, ArrowRight: 1, Home: -steps.length, End: steps.length }[event.key];
  if (move === undefined) return;
  event.preventDefault();
  pick((picked ?? steps.length) + move);
});
