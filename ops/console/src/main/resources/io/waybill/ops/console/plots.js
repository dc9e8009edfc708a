// Small plots, and rates from counters that are sampled while a page is open.

import { element } from "./dom.js";

const SAMPLES = 60;
const SHORTEST_MILLIS = 900;

/** @type {Map<string, {total: number, time: number, rates: number[]}>} */
const counters = new Map();

/** Takes a counter's total, and returns its rates for each second, oldest first. @param {string} name @param {number} total */
export function sample(name, total) {
  const time = performance.now();
  const last = counters.get(name);
  if (last && time - last.time < SHORTEST_MILLIS) {
    return last.rates;
  }
  const rates = last
    ? [...last.rates, (Math.max(total - last.total, 0) * 1000) / (time - last.time)].slice(-SAMPLES)
    : [];
  counters.set(name, { total, time, rates });
  return rates;
}

/** The latest value is at the right edge, and a short series leaves the left empty. @param {number[]} values @param {string} label */
export function chart(values, label) {
  const top = Math.max(...values, Number.MIN_VALUE);
  const first = SAMPLES - values.length;
  const points = values.map((value, place) => `${first + place},${38 - (36 * value) / top}`).join(" ");
  return element(
    "svg.chart",
    { viewBox: `0 0 ${SAMPLES - 1} 40`, preserveAspectRatio: "none", role: "img", "aria-label": label },
    element("polygon", { points: `${first},40 ${points} ${SAMPLES - 1},40` }),
    element("polyline", { points }),
  );
}
