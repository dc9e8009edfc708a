// Packages with their holders and versions, and the replicas.

import { get, ifAllowed, post } from "./api.js";
import { h } from "./dom.js";
import { ago, bytes, clock, count } from "./format.js";
import { shownTime } from "./moment.js";
import { badge, card, confirmed, empty, heading, link, pager, table, text, tile } from "./widgets.js";

const SHOWN_VERSIONS = 50;

/** @type {Page} */
export async function packages(params) {
  const replicas = shownTime() ? undefined : (await ifAllowed(get("/v1/replicas")))?.replicas;
  if (params.name) {
    return one(params.name, params, replicas);
  }
  const page = await get("/v1/packages", { after: params.after });
  return [
    heading("Packages", "Folders that one holder at a time may change."),
    card(
      "All packages",
      null,
      table(
        page.packages,
        [
          ["Package", ({ name }) => link("packages", { name }, name)],
          ["Holder", holder],
          [
            "Version",
            (entry) => [entry.pendVN > 0 && badge("warn", `${entry.pendVN} pending`), " ", entry.curVN],
            "number",
          ],
          ["Managed by", (entry) => text(entry.managedBy)],
          ["Changed", (entry) => ago(entry.lastModified)],
          ["Action", breakLock, "number"],
        ],
        empty(
          "There are no packages yet.",
          "waybill pkg mkdir tools",
          "waybill pkg create tools/cc",
          "waybill pkg ship tools/cc --from FOLDER",
        ),
      ),
      pager("packages", params, page.next),
    ),
    replicas && replicaCard(replicas, () => true),
  ];
}

/** @param {string} name @param {Params} params @param {Replica[] | undefined} replicas */
async function one(name, params, replicas) {
  const entry = await get("/v1/packages/entry", { name });
  const after = params.after ?? Math.max(entry.curVN - SHOWN_VERSIONS, 0);
  const history = await get("/v1/packages/history", { name, after });
  return [
    heading(
      name,
      ["Locked by ", holder(entry), entry.expires && [" until ", clock(entry.expires)]],
      link("audit", { service: "pkg", key: name }, "Audit trail"),
      breakLock(entry),
    ),
    h(
      "div.tiles",
      tile("Managed by", text(entry.managedBy)),
      tile("Waiting", entry.waiting),
      tile("Current version", entry.curVN),
      tile("Last assigned", entry.lastVN),
      tile("Pending", entry.pendVN || "none"),
    ),
    replicas && replicaCard(replicas, (about) => about === name),
    card(
      "Versions",
      Number(after) > 0 && link("packages", { name, after: 0 }, "From the first"),
      table(
        history.versions.toReversed(),
        [
          ["Version", ({ version }) => version.number, "number"],
          ["Time", ({ time }) => clock(time)],
          ["By", ({ principal }) => text(principal)],
          ["Files", ({ content }) => content && count(content.files), "number"],
          ["Size", ({ content }) => content && bytes(content.bytes), "number"],
          ["Fingerprint", ({ content }) => h("code", content?.fingerprint.slice(0, 16))],
        ],
        empty("Nothing has been shipped yet."),
      ),
      pager("packages", params, history.next),
    ),
  ];
}

/** @param {Entry} entry */
function holder({ owner, waiting }) {
  return owner
    ? [text(owner.key), h("span.soft", ` at ${owner.site} `), waiting > 0 && badge("warn", `${waiting} waiting`)]
    : h("span.soft", "nobody");
}

/** @param {Entry} entry */
function breakLock({ name, owner, managedBy }) {
  // Only the managing site can break a lock that is held from elsewhere.
  const breakRights = managedBy === "local" ? "ANY_SITE" : "SITE_ONLY";
  const unlock = async () => {
    if ((await get("/v1/packages/entry", { name })).owner?.key !== owner?.key) {
      throw new Error("The lock has changed hands. Look again.");
    }
    await post("/v1/packages/unlock", { key: "console", breakRights, forceVersion: true }, { name });
  };
  return (
    owner &&
    confirmed(
      "Break lock",
      `${owner.key} loses the lock on ${name}, and a version that it is shipping is refused.`,
      unlock,
    )
  );
}

/** @param {Replica[]} replicas @param {(name: string) => boolean} concerns */
function replicaCard(replicas, concerns) {
  /** @param {Replica} replica */
  const troubles = (replica) => replica.troubles.filter(({ about }) => concerns(about));
  /** @param {Replica} replica */
  const state = (replica) => {
    if (!replica.connected) {
      return badge("warn", "away");
    }
    if (troubles(replica).length > 0) {
      return badge("bad", "failing");
    }
    return replica.working.some(concerns) ? badge("warn", "updating") : badge("good", "following");
  };
  return card(
    "Replicas",
    "Those that take their orders from this node",
    table(
      replicas,
      [
        ["Replica", ({ name }) => text(name)],
        ["State", state],
        [
          "Trouble",
          (replica) => troubles(replica).map(({ about, message }) => h("p.text", `${about}: ${message}`)),
          "wide",
        ],
      ],
      empty("No replica is connected.", "waybill pkg replica FOLDER"),
    ),
  );
}
