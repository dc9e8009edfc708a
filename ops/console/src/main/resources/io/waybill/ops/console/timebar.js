// The control that takes every page to a past time.

import { element, h } from "./dom.js";
import { instant, localTime } from "./format.js";
import { now, shownTime } from "./moment.js";
import { address, button, form, timeField } from "./widgets.js";

/** @type {[label: string, seconds: number][]} */
const STEPS = [
  ["1 day", 86_400],
  ["1 hour", 3600],
  ["1 minute", 60],
];

/** @param {string} page @param {Params} params */
export function timeBar(page, params) {
  const at = shownTime();
  const known = !Number.isNaN(now());
  /** @param {string | null | undefined} time */
  const go = (time) => location.assign(address(page, { ...params, after: null, at: time ?? null }));
  const steps = STEPS.map(([label, seconds]) =>
    button(`${label} back`, () => go(new Date(now() - 1000 * seconds).toISOString())),
  );
  return element(
    `div.timebar.${at === null ? "" : "past"}`,
    { "data-key": at ?? "now" },
    form(
      ({ time }) => go(instant(time)),
      timeField(
        { time: at !== null && known ? localTime(at) : "" },
        "time",
        at === null ? "See it as it was at" : "As it was at",
      ),
      h("button", "Go"),
      known && steps,
      at !== null && element("button.primary", { type: "button", onclick: () => go(null) }, "Back to now"),
    ),
  );
}
