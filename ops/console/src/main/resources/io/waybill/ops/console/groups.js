// A spool's groups and routes, and the page of one group.

import { get, post } from "./api.js";
import { h } from "./dom.js";
import { bytes, clock, count, counted, since, span } from "./format.js";
import { badge, card, confirmed, empty, heading, link, pager, table, text, tile } from "./widgets.js";

const SHOWN_CHARACTERS = 1000;

/** @param {Spool} spool @param {Params} params */
export async function groupCards({ name, groups, routes }, params) {
  const [page, ways] = await Promise.all([
    groups > 0 ? get("/v1/spools/:name/groups", { after: params.groupsAfter }, name) : null,
    routes > 0 ? get("/v1/spools/:name/routes", {}, name) : null,
  ]);
  return [
    page &&
      card(
        "Groups",
        page.next !== null && link("spools", { name, groupsAfter: page.next }, "More groups"),
        table(
          page.groups,
          [
            [
              "Group",
              ({ group, paused }) => [link("spools", { name, group }, group), paused && badge("warn", "paused")],
            ],
            ["Subjects", subjectsOf, "wide"],
            ["Waiting", ({ waiting }) => count(waiting), "number"],
            ["In flight", ({ inFlight }) => count(inFlight), "number"],
            ["Oldest", ({ oldest }) => oldest && since(oldest), "number"],
            ["Dead", ({ dead }) => count(dead), "number"],
          ],
          empty("There are no more groups."),
        ),
      ),
    ways &&
      card(
        "Routes",
        null,
        table(
          ways.groups,
          [
            ["To", ({ group }) => text(group)],
            ["Subjects", subjectsOf, "wide"],
            ["Waiting", ({ waiting }) => count(waiting), "number"],
            ["Lost", ({ lost }) => count(lost), "number"],
          ],
          empty("There are no routes."),
        ),
      ),
  ];
}

/** @param {string} name @param {string} group @param {Params} params */
export async function groupPage(name, group, params) {
  const [info, dead] = await Promise.all([
    get("/v1/spools/:name/groups/:name", {}, name, group),
    get("/v1/spools/:name/groups/:name/dead", { after: params.after }, name, group),
  ]);
  return [
    heading(
      group,
      [subjectsOf(info), `, ack wait ${span(info.ackWaitMillis / 1000)}, tries ${info.maxTries}`],
      info.paused && badge("warn", "paused"),
      link("spools", { name }, `Spool ${name}`),
    ),
    h(
      "div.tiles",
      tile("Waiting", count(info.waiting)),
      tile("In flight", count(info.inFlight)),
      tile("Age of the oldest", info.oldest ? since(info.oldest) : "none"),
      tile("Dead", count(info.dead)),
      tile("Lost", count(info.lost)),
    ),
    card(
      "Dead letters",
      info.dead > 0 &&
        confirmed("Redrive all", `Give ${counted(info.dead, "dead letter")} all their tries again?`, () =>
          redrive(name, group, 0, null),
        ),
      table(
        dead.messages,
        [
          ["Number", ({ seq }) => seq, "number"],
          ["Spooled", ({ time }) => clock(time)],
          ["Tries", (letter) => letter.try, "number"],
          ["Error", ({ error }) => h("pre.text", error), "wide"],
          [
            "Body",
            ({ body, size }) => (body ? h("pre.text", body.slice(0, SHOWN_CHARACTERS)) : h("span.soft", bytes(size))),
            "wide",
          ],
          [
            "Action",
            ({ seq }) =>
              confirmed("Redrive", `Give message ${seq} all its tries again?`, () =>
                redrive(name, group, seq - 1, seq),
              ),
          ],
        ],
        empty("No message has been given up."),
      ),
      pager("spools", params, dead.next),
    ),
  ];
}

/** @param {string} name @param {string} group @param {number} after @param {number | null} through */
async function redrive(name, group, after, through) {
  let left = 0;
  for (let next = /** @type {number | null} */ (after); next !== null; ) {
    const handled = await post("/v1/spools/:name/redrive", { group, after: next, through }, {}, name);
    left += handled.left;
    next = handled.next;
  }
  if (left > 0) {
    throw new Error(`${counted(left, "dead letter")} stayed: expired, or no longer for this group`);
  }
}

/** @param {Group} group */
function subjectsOf({ subjects }) {
  return subjects.length > 0 ? h("code.text", subjects.join(" ")) : h("span.soft", "all subjects");
}
