// Health, rates, links, and whatever is stuck.

import { get, ifAllowed } from "./api.js";
import { element, h } from "./dom.js";
import { ago, bytes, count, since, span } from "./format.js";
import { shownTime } from "./moment.js";
import { chart } from "./plots.js";
import { badge, card, empty, heading, link, pager, table, text, tile } from "./widgets.js";

const SPANS = { "5m": "5 minutes", "1h": "An hour", "1d": "A day" };

/** @type {Page} */
export async function overview(params) {
  if (shownTime() !== null) {
    return heading("Overview", "Health and rates are not in the log. Open a service to see it as it was.");
  }
  const over = params.span ?? "5m";
  const [status, attention, trends, sites] = await Promise.all([
    get("/v1/status"),
    get("/v1/findings", { after: params.after, limit: 20 }),
    ifAllowed(get("/console/api/trends", { span: over })),
    ifAllowed(get("/v1/links")),
  ]);
  return [
    heading(
      `Site ${status.site}`,
      `Waybill ${status.version}, up for ${since(status.started)}`,
      attention.total > 0 ? badge("warn", `${count(attention.total)} to look at`) : badge("good", "Healthy"),
    ),
    card("Needs attention", null, findingTable(attention.findings), pager("", params, attention.next)),
    trends && plots(trends, params, over),
    sites && card("Other sites", null, linkTable(sites.links)),
  ];
}

/** @param {Finding[]} findings */
function findingTable(findings) {
  return table(
    findings,
    [
      ["State", ({ urgent, name }) => badge(urgent ? "bad" : "warn", name.replace(/\B[A-Z]/g, " $&").toLowerCase())],
      ["Where", ({ subject, page }) => (page ? element("a.text", { href: `#/${page}` }, subject) : text(subject))],
      ["What", ({ cause }) => text(cause)],
      ["Remedy", ({ remedy }) => text(remedy), "wide"],
    ],
    empty("Nothing is stuck."),
  );
}

/** @param {Reads["/console/api/trends"]} trends @param {Params} params @param {string} over */
function plots(trends, params, over) {
  /** @param {string} title @param {number[]} values @param {(value: number) => string} shown */
  const plot = (title, values, shown) => {
    const peak = `at most ${shown(Math.max(...values, 0))}`;
    return tile(title, shown(values.at(-1) ?? 0), chart(values, `${title}: ${peak}`), h("small.soft", peak));
  };
  const rate = (/** @type {number} */ value) => `${bytes(value)}/s`;
  const spans = Object.entries(SPANS).map(([name, label]) =>
    name === over ? h("strong", label) : link("", { ...params, span: name }, label),
  );
  return [
    h("div.heading", h("h2", "Over time"), h("div.row", spans)),
    h(
      "div.tiles",
      plot("Commands here", trends.commands, (value) => `${count(value)}/s`),
      plot("Waiting for workers", trends.waiting, count),
      plot("Waiting for links", trends.backlog, count),
      plot("Sent on links", trends.sent, rate),
      plot("Received on links", trends.received, rate),
    ),
  ];
}

/** @param {Link[]} links */
function linkTable(links) {
  return table(
    links,
    [
      ["Site", (site) => text(site.site)],
      ["Link", (site) => (site.up ? badge("good", "up") : badge("bad", "down"))],
      ["Backlog", (site) => count(site.backlog), "number"],
      ["Size", (site) => bytes(site.backlogBytes), "number"],
      ["Time to drain", (site) => site.backlog > 0 && site.drainSeconds !== null && span(site.drainSeconds), "number"],
      ["Sent", (site) => bytes(site.sentBytes), "number"],
      ["Received", (site) => bytes(site.receivedBytes), "number"],
      ["Oldest", (site) => site.oldest && ago(site.oldest)],
      ["Last error", (site) => h("span.soft.text", site.lastError)],
      ["Warning", (site) => h("span.text", site.warning)],
    ],
    empty(
      "This site stands alone. To join it to others, list them in a networks file.",
      "waybill up --site norway --networks FILE",
    ),
  );
}
