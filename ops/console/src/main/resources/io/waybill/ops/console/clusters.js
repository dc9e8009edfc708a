// Clusters, and each one's views over time.

import { get } from "./api.js";
import { element, h } from "./dom.js";
import { clock } from "./format.js";
import { now, shownTime } from "./moment.js";
import { badge, card, empty, heading, link, pager, table, text } from "./widgets.js";

/** @type {Record<string, string>} */
const CHANGES = {
  closed: "lost its connection",
  silent: "fell silent",
  added: "was configured",
  removed: "is no longer configured",
};

/** @type {Page} */
export async function clusters(params) {
  if (params.name) {
    return one(params.name);
  }
  const page = await get("/v1/clusters", { after: params.after });
  return [
    heading("Clusters", "Who is up, and whether they have quorum."),
    card(
      "All clusters",
      null,
      table(
        page.clusters,
        [
          ["Cluster", ({ name }) => link("clusters", { name }, name)],
          ["State", quorumOf],
          ["Members", ({ nodes, configured }) => `${nodes.length} of ${configured.length}`, "number"],
          ["View", ({ transid }) => transid, "number"],
        ],
        empty("There are no clusters yet.", "waybill cluster create store a b c", "waybill cluster join store a"),
      ),
      pager("clusters", params, page.next),
    ),
  ];
}

/** @param {string} name */
async function one(name) {
  const [cluster, { views }] = await Promise.all([
    get("/v1/clusters/:name", {}, name),
    get("/v1/clusters/:name/views", {}, name),
  ]);
  const nodes = cluster.configured.map((node) =>
    cluster.nodes.includes(node) ? badge("good", `${node} is up`) : badge("", `${node} is down`),
  );
  return [
    heading(
      name,
      `View ${cluster.transid}`,
      link("audit", { service: "cluster", key: name }, "Audit trail"),
      quorumOf(cluster),
    ),
    card("Nodes", null, h("div.padded", h("div.row", nodes))),
    card(
      "Views",
      [h("span", h("span.swatch.replayable"), "quorum"), h("span", h("span.swatch.new"), "no quorum")],
      views.length > 0 &&
        h(
          "div.padded",
          timeline(views),
          h("div.heading.soft", clock(views[0].time), h("span", shownTime() ? "then" : "now")),
        ),
      table(
        views.toReversed(),
        [
          ["View", ({ transid }) => transid, "number"],
          ["Time", ({ time }) => clock(time)],
          ["Change", ({ node, change }) => text(`${node} ${CHANGES[change] ?? change}`), "wide"],
          ["Members", ({ members, configured }) => `${members} of ${configured}`, "number"],
          ["State", quorumOf],
        ],
        empty("Nobody has joined yet.", "waybill cluster join CLUSTER NODE"),
      ),
    ),
  ];
}

/** @param {{quorum: boolean}} view */
function quorumOf({ quorum }) {
  return quorum ? badge("good", "quorum") : badge("bad", "no quorum");
}

/** A box for each view: as wide as it lasted, and as high as its share of members. @param {PastView[]} views */
function timeline(views) {
  const times = [...views.map(({ time }) => Date.parse(time)), now()];
  const span = Math.max(times[views.length] - times[0], 1);
  const boxes = views.map((view, place) => {
    const height = Math.max((100 * view.members) / view.configured, 3);
    const box = {
      x: (1000 * (times[place] - times[0])) / span,
      width: Math.max((1000 * (times[place + 1] - times[place])) / span - 1, 1),
      y: 100 - height,
      height,
    };
    return element(
      view.quorum ? "rect.replayable" : "rect.new",
      box,
      h("title", `View ${view.transid}: ${view.members} of ${view.configured}`),
    );
  });
  return element(
    "svg.timeline",
    { viewBox: "0 0 1000 100", preserveAspectRatio: "none", role: "img", "aria-label": "Members over time" },
    boxes,
  );
}
