// Filesets, with their replicas' lag and their open conflicts.

import { get, post } from "./api.js";
import { h } from "./dom.js";
import { fileCard, versionsPage } from "./files.js";
import { ago, bytes, clock, count, counted } from "./format.js";
import { badge, card, confirmed, empty, heading, link, pager, table, text } from "./widgets.js";

const LATEST_RECORDS = 15;

/** @type {Page} */
export async function folders(params) {
  if (params.name) {
    return params.file ? versionsPage(params.name, params.file) : one(params.name, params);
  }
  const page = await get("/v1/filesets", { after: params.after });
  return [
    heading("Folders", "Filesets that people work on, offline too."),
    card(
      "All filesets",
      null,
      table(
        page.filesets,
        [
          ["Fileset", ({ name }) => link("folders", { name }, name)],
          [
            "Conflicts",
            ({ conflicts }) => (conflicts > 0 ? badge("warn", `${count(conflicts)} open`) : h("span.soft", "none")),
          ],
          [
            "Replicas in step",
            ({ replicas }) => `${replicas.filter(({ behind }) => behind === 0).length} of ${replicas.length}`,
            "number",
          ],
          ["Files", ({ files }) => count(files), "number"],
          ["Size", (fileset) => bytes(fileset.bytes), "number"],
        ],
        empty("There are no filesets yet.", "waybill fs create docs", "waybill fs sync docs ~/docs"),
      ),
      pager("folders", params, page.next),
    ),
  ];
}

/** @param {string} name @param {Params} params */
async function one(name, params) {
  const [fileset, open, files] = await Promise.all([
    get("/v1/filesets/:name", {}, name),
    get("/v1/filesets/:name/conflicts", { after: params.after }, name),
    fileCard(name, params),
  ]);
  const log = await get("/v1/filesets/:name/log", { after: Math.max(fileset.records - LATEST_RECORDS, 0) }, name);
  return [
    heading(
      name,
      `${counted(fileset.files, "file")}, ${bytes(fileset.bytes)}`,
      link("audit", { service: "fs", key: name }, "Audit trail"),
    ),
    card(
      "Open conflicts",
      null,
      table(
        open.conflicts,
        [
          ["Path", ({ path, other }) => [h("p.text", path), other && h("p.soft.text", other)]],
          ["Kind", ({ kind }) => badge("warn", kind)],
          ["When", ({ time }) => ago(time)],
          ["Action", (conflict) => h("div.row", choices(name, conflict)), "number"],
        ],
        empty("There are none."),
      ),
      pager("folders", params, open.next),
    ),
    files,
    card("Replicas", null, replicaTable(fileset)),
    card(
      "Latest changes",
      null,
      table(
        log.records.toReversed(),
        [
          ["Record", ({ record }) => record, "number"],
          ["Time", ({ time }) => clock(time)],
          ["Replica", ({ replica }) => replica || h("span.soft", "a resolution")],
          ["Operation", ({ operation }) => operation],
          ["Path", ({ from, path }) => text(from ? `${from} to ${path}` : path), "wide"],
        ],
        empty("Nothing has changed yet."),
      ),
    ),
  ];
}

/** @param {Fileset} fileset */
function replicaTable({ replicas, permit }) {
  return table(
    replicas,
    [
      ["Replica", ({ name }) => [name, " ", name === permit && badge("", "has the permit")]],
      [
        "Lag",
        ({ behind }) => (behind > 0 ? badge("warn", `${counted(behind, "record")} behind`) : badge("good", "in step")),
      ],
      ["Waiting for", ({ troubles }) => troubles.join("; ")],
      ["Records sent", ({ sent }) => count(sent), "number"],
      ["Last progress", ({ heard }) => ago(heard)],
    ],
    empty("Nobody has synced it yet.", "waybill fs sync FILESET FOLDER"),
  );
}

/** @param {string} fileset @param {Conflict} conflict */
function choices(fileset, { path, other, kind }) {
  const copied = kind === "name/name" || kind === "update/update";
  /** @param {string} label @param {string} keep @param {string} question */
  const choice = (label, keep, question) =>
    confirmed(label, question, () =>
      post("/v1/filesets/:name/resolve", { path: copied ? other : path, keep }, {}, fileset),
    );
  if (copied) {
    return [
      choice("Keep current", "CURRENT", `${other} is deleted. It can still be restored.`),
      choice("Keep other", "OTHER", `${other} takes the place of ${path}, which can still be restored.`),
      choice("Keep both", "BOTH", `${path} and ${other} both stay.`),
    ];
  }
  return [
    choice("Keep current", "CURRENT", `${path} stays as it is.`),
    choice("Keep other", "OTHER", other ? `${path} moves to ${other}.` : `${path} is deleted.`),
  ];
}
