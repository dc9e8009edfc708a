// The parts that pages are made of. A page keeps all of its state in the address, so Back and links work.

import { queryOf } from "./api.js";
import { element, h } from "./dom.js";
import { shownTime } from "./moment.js";

/** Builds a page's address. The shown time is kept, unless the query has one. @param {string} page @param {Query} query */
export function address(page, query = {}) {
  return `#/${page}${queryOf({ at: shownTime(), ...query })}`;
}

/** @param {string} page @param {Query} query @param {Content} label */
export function link(page, query, label) {
  return element("a.text", { href: address(page, query) }, label);
}

/** Something that a user wrote. @param {Content} value */
export function text(value) {
  return h("span.text", value);
}

/** @param {Tone} tone @param {Content} label */
export function badge(tone, label) {
  return h(`span.badge.${tone}`, label);
}

/** @param {Content} title @param {Content} about @param {Content[]} actions */
export function heading(title, about, ...actions) {
  return h("header.heading", h("div", h("h1.text", title), h("p.soft", about)), h("div.row", actions));
}

/** @param {Content} title @param {Content} aside @param {Content[]} body */
export function card(title, aside, ...body) {
  return h("section.card", title !== null && h("div.heading", h("h2", title), h("div.row.soft", aside)), body);
}

/** @param {Content} label @param {Content} value @param {Content[]} more */
export function tile(label, value, ...more) {
  return h("div.card.tile", h("span.soft", label), h("strong", value), more);
}

/** Shows a hint and example commands when there is no data yet. @param {string} sentence @param {string[]} commands */
export function empty(sentence, ...commands) {
  return h("div.empty", h("p.soft", sentence), commands.length > 0 && h("pre", commands.join("\n")));
}

/**
 * @template T
 * @param {T[]} rows
 * @param {[title: string, cell: (row: T) => Content, style?: string][]} columns
 * @param {Content} ifEmpty
 */
export function table(rows, columns, ifEmpty) {
  if (rows.length === 0) {
    return ifEmpty;
  }
  return h(
    "table",
    h(
      "thead",
      h(
        "tr",
        columns.map(([title, , style = ""]) => element(`th.${style}`, { scope: "col" }, title)),
      ),
    ),
    h(
      "tbody",
      rows.map((row) =>
        h(
          "tr",
          columns.map(([title, cell, style = ""]) => element(`td.${style}`, { "data-title": title }, cell(row))),
        ),
      ),
    ),
  );
}

/** @param {string} page @param {Params} params @param {string | number | null} next */
export function pager(page, params, next) {
  return (
    (next !== null || params.after !== undefined) &&
    h(
      "div.row.pager",
      params.after !== undefined && link(page, { ...params, after: null }, "First page"),
      next !== null && link(page, { ...params, after: next }, "Next page"),
    )
  );
}

/** @param {Params} params @param {string} name @param {string} label @param {Record<string, string>} attributes */
export function field(params, name, label, attributes = {}) {
  return h("label", label, element("input", { name, value: params[name] ?? "", autocomplete: "off", ...attributes }));
}

/** @param {Params} params @param {string} name @param {string} label */
export function timeField(params, name, label) {
  return field(params, name, label, { type: "datetime-local", step: "any" });
}

/** @param {(values: Record<string, string>) => void} submit @param {Content[]} fields */
export function form(submit, ...fields) {
  /** @param {Event} event */
  const onsubmit = (event) => {
    event.preventDefault();
    const data = new FormData(/** @type {HTMLFormElement} */ (event.target));
    submit(Object.fromEntries([...data].map(([name, value]) => [name, String(value)])));
  };
  return element("form", { onsubmit }, fields);
}

/** A form whose values go into the address. @param {string} page @param {Query} kept @param {Content[]} fields */
export function filter(page, kept, ...fields) {
  return form((values) => location.assign(address(page, { ...kept, ...values })), fields);
}

/** A button that asks for confirmation. It is hidden while the past is shown. @param {string} label @param {Content} question @param {() => Promise<unknown>} action */
export function confirmed(label, question, action) {
  return shownTime() === null && button(label, () => ask(label, question, action));
}

/** @param {string} label @param {() => unknown} onclick */
export function button(label, onclick) {
  return element("button", { type: "button", onclick }, label);
}

/** Asks for confirmation in a dialog, which also shows a refusal. @param {string} label @param {Content} question @param {() => Promise<unknown>} action */
export function ask(label, question, action) {
  const problem = element("div", { role: "alert" });
  const dialog = document.createElement("dialog");
  const carryOut = () =>
    action().then(
      () => {
        dialog.close();
        dispatchEvent(new Event("waybill:refresh"));
      },
      (failure) => problem.replaceChildren(h("p.notice.bad.text", failure.message)),
    );
  const buttons = h(
    "div.row",
    element("button", { onclick: () => dialog.close(), autofocus: true }, "Cancel"),
    element("button.danger", { onclick: carryOut }, label),
  );
  open(dialog, label, h("p.text", question), problem, buttons);
}

/** @param {string} label @param {string} failure */
export function tell(label, failure) {
  const dialog = document.createElement("dialog");
  open(
    dialog,
    label,
    h("p.notice.bad.text", failure),
    h(
      "div.row",
      button("Close", () => dialog.close()),
    ),
  );
}

/** @param {HTMLDialogElement} dialog @param {string} label @param {Content[]} body */
function open(dialog, label, ...body) {
  dialog.append(h("div.padded", h("h2", label), body));
  dialog.ariaLabel = label;
  dialog.onclose = () => dialog.remove();
  document.body.append(dialog);
  dialog.showModal();
}
