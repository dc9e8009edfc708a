// The object hub: its load, its cache and its servers.

import { get, post } from "./api.js";
import { element, h } from "./dom.js";
import { bytes, count } from "./format.js";
import { shownTime } from "./moment.js";
import { chart, sample } from "./plots.js";
import { ask, badge, card, empty, field, form, heading, link, pager, table, text, tile } from "./widgets.js";

const PAGE = 50;

/** @type {Page} */
export async function hub(params) {
  if (shownTime() !== null) {
    return past();
  }
  const [stats, { routes }] = await Promise.all([get("/v1/imip/stats"), get("/v1/imip/routes")]);
  const rates = sample("requests", stats.requests);
  const first = Number(params.after ?? 0);
  return [
    heading(
      "Object hub",
      `${stats.hub}, ${stats.hubs.length > 0 ? `with ${stats.hubs.join(", ")}` : "the only hub"}`,
      stats.draining && badge("warn", "draining"),
      stats.caching ? badge("good", "caching") : badge("warn", "cache passed by"),
    ),
    h(
      "div.tiles",
      tile(
        "Requests",
        [count(rates.at(-1) ?? 0), h("small.soft", " a second")],
        chart(rates, "Requests while this page has been open"),
      ),
      tile(
        "Hit rate",
        stats.requests ? `${count((100 * stats.hits) / stats.requests)}%` : "none",
        h("span.soft", `${count(stats.hits)} of ${count(stats.requests)}`),
      ),
      tile("Cached objects", count(stats.entries), h("span.soft", bytes(stats.bytes))),
      tile("Waiting for a server", count(stats.outstanding)),
      tile("Muxes", count(stats.muxes)),
    ),
    card(
      "Servers",
      null,
      table(
        routes.slice(first, first + PAGE),
        [
          ["Deployment", (route) => text(route.deployment)],
          ["Server", (route) => [text(route.server), " ", route.draining && badge("warn", "draining")]],
          ["Hub", (route) => text(route.via ?? "this one")],
          ["Load", load, "wide"],
          ["Busy", ({ free, total }) => free !== null && total !== null && `${total - free} of ${total}`, "number"],
          ["Requests out", (route) => count(route.outstanding), "number"],
        ],
        empty(
          "No server is connected.",
          "waybill imip mux --deployment shop --socket shop.sock",
          "waybill imip mid --socket shop.sock --exec date",
        ),
      ),
      pager("hub", params, first + PAGE < routes.length ? first + PAGE : null),
    ),
    card("Clean the cache", "At every hub", cleanForm()),
  ];
}

/** Requests and hits change no state, so the log has only the servers. */
async function past() {
  const { hubs } = await get("/hubs");
  const servers = Object.entries(hubs).flatMap(([address, known]) =>
    known.servers.map((server) => ({ ...server, address })),
  );
  return [
    heading(
      "Object hub",
      "Requests and hits are not logged, so the past has only the servers.",
      link("audit", { service: "imip" }, "Audit trail"),
    ),
    card(
      "Servers",
      null,
      table(
        servers,
        [
          ["Deployment", ({ deployment }) => text(deployment)],
          ["Server", ({ server }) => text(server)],
          ["Hub", ({ address }) => text(address)],
        ],
        empty("No server was connected."),
      ),
    ),
  ];
}

/** @param {Route} route */
function load({ free, total }) {
  return (
    free !== null &&
    total !== null &&
    element(
      "svg.strip",
      { viewBox: `0 0 ${total || 1} 1`, preserveAspectRatio: "none", "aria-hidden": true },
      element("rect.replayable", { width: Math.max(total - free, 0), height: 1 }),
    )
  );
}

function cleanForm() {
  /** @param {Record<string, string>} values */
  const clean = ({ key }) =>
    ask("Clean", `Every cache drops the objects that match "${key}", and their servers are asked again.`, () =>
      post("/v1/imip/clean", { key }),
    );
  return form(
    clean,
    field({}, "key", "Key, or * for all", { required: "", placeholder: "prices rope" }),
    h("button", "Clean"),
  );
}
