// Health, rates, links, and whatever is stuck.

import { get, ifAllowed, metrics } from "./api.js";
import { h } from "./dom.js";
import { ago, bytes, count, counted, since, span } from "./format.js";
import { chart, sample } from "./rates.js";
import { badge, card, empty, heading, link, table, text, tile } from "./widgets.js";

const SHOWN_CONCERNS = 20;
const SERVICES = [
  ["spool", "spools", "Spools"],
  ["pkg", "packages", "Packages"],
  ["imip", "hub", "Object hub"],
  ["cluster", "clusters", "Clusters"],
  ["fs", "folders", "Folders"],
];

/** @type {Page} */
export async function overview() {
  const [status, scrape, sites] = await Promise.all([
    get("/v1/status"),
    ifAllowed(metrics()),
    ifAllowed(get("/v1/links")),
  ]);
  const links = sites?.links ?? [];
  const found = [...(await nodeConcerns()), ...linkConcerns(links), ...(await serviceConcerns())];
  return [
    heading(
      `Site ${status.site}`,
      `Waybill ${status.version}, up for ${since(status.started)}`,
      found.length ? badge("warn", `${count(found.length)} to look at`) : badge("good", "Healthy"),
    ),
    scrape !== null &&
      h(
        "div.tiles",
        SERVICES.map(([service, page, title]) => rateTile(scrape, service, link(page, {}, title))),
      ),
    card(
      "Needs attention",
      found.length > SHOWN_CONCERNS && `The first ${SHOWN_CONCERNS}`,
      table(
        found.slice(0, SHOWN_CONCERNS),
        [
          ["State", ([tone, state]) => badge(tone, state)],
          ["Where", ([, , where]) => where],
          ["What", ([, , , what]) => text(what)],
        ],
        empty("Nothing is stuck."),
      ),
    ),
    sites && card("Other sites", null, linkTable(links)),
  ];
}

/** @param {string} scrape @param {string} service @param {Content} title */
function rateTile(scrape, service, title) {
  const total = new RegExp(`^waybill_commands_total{service="${service}"} (\\S+)`, "m").exec(scrape)?.[1];
  const rates = sample(service, Number(total ?? 0));
  return tile(title, [count(rates.at(-1) ?? 0), h("small.soft", " commands/s")], chart(rates));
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

/** @returns {Promise<Concern[]>} */
async function nodeConcerns() {
  const unready = await get("/healthz").then(
    () => [],
    (failure) => concern(true, "bad", "not ready", text("This node"), failure.message),
  );
  const warnings = (await ifAllowed(get("/v1/warnings")))?.warnings ?? [];
  return [
    ...unready,
    ...warnings.flatMap(({ name, cause, remedy }) =>
      concern(true, "warn", name, text("This node"), `${cause}; ${remedy}`),
    ),
  ];
}

/** @param {Link[]} links @returns {Concern[]} */
function linkConcerns(links) {
  return links.flatMap((site) => [
    ...concern(!site.up, "bad", "link down", text(site.site), `${counted(site.backlog, "message")} waiting`),
    ...concern(site.limit !== null, "warn", "held back", text(site.site), site.limit ?? ""),
    ...site.held.flatMap((held) => concern(true, "bad", "held", text(`${held.spool} at ${site.site}`), held.message)),
  ]);
}

/** It looks at the first page of each list. @returns {Promise<Concern[]>} */
async function serviceConcerns() {
  const [spools, siphon, replicas, hub, clusters, filesets] = await Promise.all([
    ifAllowed(get("/v1/spools")),
    ifAllowed(get("/v1/packages/siphon")),
    ifAllowed(get("/v1/replicas")),
    ifAllowed(get("/v1/imip/stats")),
    ifAllowed(get("/v1/clusters")),
    ifAllowed(get("/v1/filesets")),
  ]);
  return [
    spools?.spools.map((spool) =>
      concern(
        isFull(spool) && spool.whenFull === "REFUSE",
        "bad",
        "full",
        link("spools", { name: spool.name }, spool.name),
        "It has reached its limit, and refuses messages",
      ),
    ),
    clusters?.clusters.map(({ name, quorum, nodes, configured }) =>
      concern(
        !quorum,
        "bad",
        "no quorum",
        link("clusters", { name }, name),
        `${nodes.length} of ${configured.length} nodes are members`,
      ),
    ),
    replicas?.replicas.flatMap(({ name, connected, troubles }) => [
      concern(!connected, "warn", "replica away", link("packages", {}, name), "It catches up when it is back"),
      ...troubles.map((trouble) =>
        concern(true, "bad", "replica failing", link("packages", {}, name), `${trouble.about}: ${trouble.message}`),
      ),
    ]),
    siphon?.queue.map(({ name, site, since: start }) =>
      concern(
        true,
        "warn",
        "in the siphon",
        link("packages", { name }, name),
        `It has waited ${since(start)} for ${site}`,
      ),
    ),
    [
      concern(
        hub?.caching === false,
        "warn",
        "cache off",
        link("hub", {}, "Object hub"),
        "Another hub is cut off, so the cache is passed by",
      ),
    ],
    filesets?.filesets.map(({ name, conflicts }) =>
      concern(
        conflicts > 0,
        "warn",
        "conflict",
        link("folders", { name }, name),
        `${counted(conflicts, "conflict")} to resolve`,
      ),
    ),
    filesets?.filesets.flatMap(({ name, replicas: folders }) =>
      folders.map(({ name: replica, troubles }) =>
        concern(
          troubles.length > 0,
          "warn",
          "folder waiting",
          link("folders", { name }, name),
          `${replica}: ${troubles[0]}`,
        ),
      ),
    ),
  ].flatMap((lists) => lists?.flat() ?? []);
}

/** @param {Spool} spool */
function isFull(spool) {
  return (
    (spool.maxMessages > 0 && spool.messages >= spool.maxMessages) ||
    (spool.maxBytes > 0 && spool.bytes >= spool.maxBytes)
  );
}

/** @param {boolean} present @param {Concern} what @returns {Concern[]} */
function concern(present, ...what) {
  return present ? [what] : [];
}
