// A fileset's files: its folders, each file's versions, and the ways to download or restore one.

import { download, get, post, Refusal } from "./api.js";
import { h } from "./dom.js";
import { bytes, clock, localTime } from "./format.js";
import { shownTime } from "./moment.js";
import { address, ask, button, card, empty, heading, link, table, tell, text } from "./widgets.js";

/** @type {Record<string, string>} */
const CHANGES = { create: "created", close: "edited", unlink: "deleted", setattr: "permissions or time changed" };

/** @param {string} name @param {Params} params */
export async function fileCard(name, { path = "", filesAfter }) {
  const at = shownTime();
  const page = await get("/console/api/files/:name", { path, at, after: filesAfter }, name).catch((failure) => {
    if (failure instanceof Refusal && (failure.status === 404 || failure.status === 409)) {
      return failure;
    }
    throw failure;
  });
  if (page instanceof Refusal) {
    return card("Files", trail(name, path), empty(page.message));
  }
  const files = page.files.map((file) => ({ ...file, path: path ? `${path}/${file.name}` : file.name }));
  return card(
    "Files",
    trail(name, path),
    table(
      files,
      [
        [
          "Name",
          (file) =>
            file.folder
              ? link("folders", { name, path: file.path }, `${file.name}/`)
              : link("folders", { name, file: file.path }, file.name),
          "wide",
        ],
        ["Size", (file) => !file.folder && bytes(file.size), "number"],
        ["Modified", (file) => !file.folder && clock(file.modified)],
        ["Action", (file) => !file.folder && actions(name, file.path, at, file.path), "number"],
      ],
      empty("This folder is empty."),
    ),
    page.next && h("div.row.pager", link("folders", { name, path, filesAfter: page.next }, "More files")),
  );
}

/** @param {string} name @param {string} path */
export async function versionsPage(name, path) {
  const { versions } = await get("/console/api/files/:name/versions", { path }, name);
  return [
    heading(path, trail(name, path.slice(0, Math.max(path.lastIndexOf("/"), 0)))),
    card(
      "Versions",
      "The newest first",
      table(
        versions,
        [
          ["Time", ({ time }) => clock(time)],
          ["Replica", ({ replica }) => replica || h("span.soft", "a resolution")],
          [
            "Change",
            (version) =>
              text(
                version.from ? `${version.from} to ${version.path}` : (CHANGES[version.operation] ?? version.operation),
              ),
            "wide",
          ],
          ["Size", ({ size }) => size !== null && bytes(size), "number"],
          ["Action", (version) => version.size !== null && actions(name, version.path, version.time, path), "number"],
        ],
        empty("The log has no change of this file. Its history may have been forgotten."),
      ),
    ),
  ];
}

/** @param {string} name @param {string} was @param {string | null} at @param {string} path where a restore puts it */
function actions(name, was, at, path) {
  const question = () =>
    `${path} gets the content that it had at ${localTime(at ?? "")
      .slice(0, 19)
      .replace("T", " ")}, on every replica. Its present content stays in the history.`;
  const restore = async () => {
    await post("/console/api/files/:name/restore", {}, { at, was, path }, name);
    location.assign(address("folders", { name, file: path, at: null }));
  };
  return h(
    "div.row",
    button("Download", () => download(name, was, at).catch((failure) => tell("Download", failure.message))),
    at !== null && button("Restore", () => ask("Restore", question(), restore)),
  );
}

/** Links to a folder and to those above it. @param {string} name @param {string} path */
function trail(name, path) {
  const folders = path.split("/").filter(Boolean);
  return h(
    "span",
    link("folders", { name }, name),
    folders.map((folder, place) => [
      " / ",
      link("folders", { name, path: folders.slice(0, place + 1).join("/") }, folder),
    ]),
  );
}
