// Rates over the last two minutes, from counters that are sampled while the console is open.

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

/** @param {number[]} rates */
export function chart(rates) {
  const top = Math.max(...rates, 1);
  const width = Math.max(rates.length - 1, 1);
  const points = (rates.length > 1 ? rates : [0, 0])
    .map((rate, place) => `${place},${38 - (36 * rate) / top}`)
    .join(" ");
  return element(
    "svg.chart",
    {
      viewBox: `0 0 ${width} 40`,
      preserveAspectRatio: "none",
      role: "img",
      "aria-label": `Up to ${Math.round(top)} a second`,
    },
    element("polygon", { points: `0,40 ${points} ${width},40` }),
    element("polyline", { points }),
  );
}
