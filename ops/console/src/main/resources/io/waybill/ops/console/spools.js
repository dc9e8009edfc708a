// The pages of spools: each spool as a strip of its message ranges, and a search of its messages.

import { get, post } from "./api.js";
import { element, h } from "./dom.js";
import { bytes, clock, count, counted, instant } from "./format.js";
import { groupCards, groupPage } from "./groups.js";
import { card, empty, field, filter, heading, link, pager, table, text, timeField } from "./widgets.js";

const PAGE = 50;
const PARTS = ["old", "checkpoint", "replayable", "new"];

/** How many requests a search makes before it shows an empty page. */
const MAX_SEARCH_REQUESTS = 20;

/** @type {Page} */
export async function spools(params) {
  if (params.name) {
    return params.group ? groupPage(params.name, params.group, params) : one(params.name, params);
  }
  const page = await get("/v1/spools", { after: params.after, limit: PAGE });
  return [
    heading("Spools", "Messages that wait, in order, for their reader."),
    card(
      "All spools",
      PARTS.map((part) => legend(part, part)),
      table(
        page.spools,
        [
          ["Spool", ({ name }) => link("spools", { name }, name)],
          ["From first to last", strip, "wide"],
          ["New", (spool) => count(newCount(spool)), "number"],
          ["Messages", (spool) => count(spool.messages), "number"],
          ["Size", (spool) => bytes(spool.bytes), "number"],
        ],
        empty("There are no spools yet. The first message makes one.", "waybill spool put orders hello"),
      ),
      pager("spools", params, page.next),
    ),
  ];
}

/** @param {string} name @param {Params} params */
async function one(name, params) {
  const [spool, page] = await Promise.all([
    get("/v1/spools/:name", {}, name),
    search(name, params).catch((/** @type {Error} */ failure) => failure),
  ]);
  return [
    heading(
      name,
      `${counted(spool.messages, "message")}, ${bytes(spool.bytes)}`,
      link("audit", { service: "spool", key: name }, "Audit trail"),
    ),
    card(
      null,
      null,
      h(
        "div.padded",
        strip(spool),
        h(
          "div.row",
          ranges(spool).map(({ part, from, to }) => legend(part, `${part} ${from === to ? from : `${from} to ${to}`}`)),
        ),
      ),
    ),
    await groupCards(spool, params),
    card(
      "Messages",
      null,
      filter(
        "spools",
        { name },
        field(params, "keys", "Keys", { placeholder: "1=50.. 2=7" }),
        field(params, "seq", "Numbers", { placeholder: "100..200" }),
        field(params, "keywords", "Keywords, in order"),
        field(params, "sender", "Sender"),
        timeField(params, "since", "Since"),
        h("button.primary", "Search"),
      ),
      page instanceof Error ? empty(page.message) : [messageTable(spool, page), pager("spools", params, page.next)],
    ),
  ];
}

/** @param {Spool} spool @param {Posts["/v1/spools/:name/search"]} page */
function messageTable(spool, page) {
  return table(
    page.messages,
    [
      ["Number", ({ seq }) => seq, "number"],
      ["Part", (message) => legend(partOf(spool, message), partOf(spool, message))],
      ["Time", ({ time }) => clock(time)],
      ["Subject", ({ subject }) => text(subject)],
      ["Sender", ({ sender }) => text(sender)],
      ["Origin", ({ origin }) => text(origin)],
      [
        "Keys and keywords",
        ({ keys, keywords }) =>
          h("code.text", [...Object.entries(keys).map((pair) => pair.join("=")), ...keywords].join(" ")),
      ],
      ["Body", ({ start }) => (start === null ? h("span.soft", "large, or not text") : h("pre.text", start)), "wide"],
      ["Size", ({ size }) => bytes(size), "number"],
    ],
    empty(page.next === null ? "No message matches." : `No message up to number ${page.next} matches.`),
  );
}

/** @param {string} name @param {Params} params */
async function search(name, params) {
  const pattern = {
    keys: Object.fromEntries(
      words(params.keys).map((pair) => [pair.split("=")[0], range(pair.slice(pair.indexOf("=") + 1))]),
    ),
    seq: params.seq ? range(params.seq) : null,
    keywords: params.keywords ? words(params.keywords) : null,
    sender: params.sender,
    since: instant(params.since),
  };
  let page = await post("/v1/spools/:name/search", { pattern, after: Number(params.after ?? 0) }, {}, name);
  for (let request = 1; request < MAX_SEARCH_REQUESTS && page.messages.length === 0 && page.next !== null; request++) {
    page = await post("/v1/spools/:name/search", { pattern, after: page.next }, {}, name);
  }
  return page;
}

/** @param {string | undefined} typed */
function words(typed) {
  return typed?.split(/\s+/).filter(Boolean) ?? [];
}

/** @param {string} typed */
function range(typed) {
  const bounds = typed.trim().split("..");
  if (bounds.length > 2 || !bounds.every((bound) => /^(-?\d+)?$/.test(bound) && Number.isSafeInteger(Number(bound)))) {
    throw new Error(`BadRange: "${typed}" is not A..B, A.., ..B or A, with whole numbers of up to 15 digits`);
  }
  const [low, high] = [bounds[0], bounds.at(-1)].map((bound) => (bound ? Number(bound) : null));
  return { low, high };
}

/** Splits a spool's numbers into ranges by part. A checkpoint can lie in any other part. @param {Spool} spool */
function ranges({ firstSeq, lastSeq, replayPointer, coveredThrough, checkpointPointer: checkpoint }) {
  const consumed = Math.max(replayPointer, firstSeq - 1);
  const covered = Math.min(Math.max(coveredThrough, firstSeq - 1), consumed);
  return [
    { part: "old", from: firstSeq, to: covered },
    { part: "replayable", from: covered + 1, to: consumed },
    { part: "new", from: consumed + 1, to: lastSeq },
  ]
    .flatMap(({ part, from, to }) =>
      from <= checkpoint && checkpoint <= to
        ? [
            { part, from, to: checkpoint - 1 },
            { part: "checkpoint", from: checkpoint, to: checkpoint },
            { part, from: checkpoint + 1, to },
          ]
        : [{ part, from, to }],
    )
    .filter(({ from, to }) => from <= to);
}

/** @param {Spool} spool */
function newCount(spool) {
  return ranges(spool).reduce((sum, { part, from, to }) => sum + (part === "new" ? to - from + 1 : 0), 0);
}

/** @param {Spool} spool @param {Excerpt} message */
function partOf(spool, { seq }) {
  return ranges(spool).find(({ from, to }) => from <= seq && seq <= to)?.part ?? "new";
}

/** Each part gets some width, however few messages it has. @param {Spool} spool */
function strip(spool) {
  const parts = ranges(spool);
  const least = (spool.lastSeq - spool.firstSeq + 1) / 50;
  let end = 0;
  const boxes = parts.map(({ part, from, to }) => {
    const width = Math.max(to - from + 1, least);
    end += width;
    return element(`rect.${part}`, { x: end - width, width, height: 1 }, h("title", `${part}: ${from} to ${to}`));
  });
  const label = parts.map(({ part, from, to }) => `${to - from + 1} ${part}`).join(", ");
  return element(
    "svg.strip",
    { viewBox: `0 0 ${end || 1} 1`, preserveAspectRatio: "none", role: "img", "aria-label": label || "empty" },
    boxes,
  );
}

/** @param {string} part @param {string} label */
function legend(part, label) {
  return h("span.number", h(`span.swatch.${part}`), label);
}
