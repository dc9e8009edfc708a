// The audit page, which shows who did what, and the state at any moment.

import { events, get } from "./api.js";
import { element, h } from "./dom.js";
import { clock, instant } from "./format.js";
import { card, empty, field, filter, heading, link, table, text, timeField } from "./widgets.js";

const PAGE = 50;
const SHOWN_CHARS = 4000;

/** One page of an audit trail, which follows the log until the page is full. */
class Trail {
  /** @type {AuditEvent[]} */
  rows = [];
  /** @type {Error | null} */
  failure = null;
  /** The number of the last event shown from each partition. @type {Map<number, number>} */
  shown = new Map();

  /** @param {string} service @param {Query} query @param {AbortSignal} leaving */
  constructor(service, query, leaving) {
    this.open = () => events(service, query, leaving);
    this.source = this.open();
    this.fill();
  }

  nextPage() {
    this.rows = [];
    this.fill();
  }

  /** Reopens a stream that has broken, as it does when the node restarts. */
  reopen() {
    if (this.failure) {
      this.failure = null;
      this.source = this.open();
      this.fill();
    }
  }

  async fill() {
    try {
      while (this.rows.length < PAGE) {
        const { done, value } = await this.source.next();
        if (done) {
          return;
        }
        if (value.number > (this.shown.get(value.partition) ?? 0)) {
          this.shown.set(value.partition, value.number);
          this.rows.push(value);
          dispatchEvent(new Event("waybill:refresh"));
        }
      }
    } catch (failure) {
      this.failure = /** @type {Error} */ (failure);
    }
  }
}

/** @type {WeakMap<AbortSignal, {trail: Trail, state: Promise<Element | null>}>} */
const visits = new WeakMap();

/** @type {Page} */
export async function audit(params, leaving) {
  const { services } = await get("/v1/status");
  const service = params.service ?? services[0];
  const visit = visits.get(leaving) ?? { trail: open(service, params, leaving), state: stateCard(service, params) };
  visits.set(leaving, visit);
  const { trail } = visit;
  const state = await visit.state;
  const { failure } = trail;
  trail.reopen();
  const options = services.map((name) => element("option", { selected: name === service }, name));
  return [
    heading("Audit trail", "Every change is an event. The state at any moment is rebuilt from them."),
    state?.cloneNode(true),
    card(
      null,
      null,
      filter(
        "audit",
        {},
        h("label", "Service", element("select", { name: "service" }, options)),
        field(params, "key", "Key"),
        field(params, "principal", "Principal"),
        timeField(params, "since", "Since"),
        timeField(params, "until", "Until"),
        h("button.primary", "Show"),
      ),
      eventTable(trail.rows, { ...params, service }),
      failure && h("p.notice.bad.text", failure.message),
      trail.rows.length === PAGE &&
        h("div.row.pager", element("button", { onclick: () => trail.nextPage() }, "Next page")),
    ),
  ];
}

/** @param {string} service @param {Params} params @param {AbortSignal} leaving */
function open(service, { key, principal, since, until }, leaving) {
  return new Trail(service, { key, principal, since: instant(since), until: instant(until), follow: !until }, leaving);
}

/** @param {string} service @param {Params} params */
async function stateCard(service, { key, at }) {
  if (!at || !key) {
    return null;
  }
  const state = await get("/v1/audit/:name/state", { key, at: instant(at) }, service).then(json, (failure) =>
    h("p.text", failure.message),
  );
  return card([text(key), " at ", clock(at)], null, h("div.padded", state));
}

/** @param {AuditEvent[]} rows @param {Params} params */
function eventTable(rows, params) {
  return table(
    rows,
    [
      ["Time", ({ time }) => clock(time)],
      ["Principal", ({ principal }) => link("audit", { ...params, principal }, principal)],
      ["Key", ({ key }) => link("audit", { ...params, key }, key)],
      [
        "Event",
        ({ type, event, partition, number }) =>
          element("details", { "data-key": `${partition}/${number}` }, h("summary", type), json(event)),
        "wide",
      ],
      [
        "State",
        ({ key, time }) => link("audit", { ...params, key: params.key ?? key, at: time }, "State then"),
        "number",
      ],
    ],
    empty("No further event matches yet. New ones appear here as they happen.", "waybill spool put orders hello"),
  );
}

/** @param {unknown} value */
function json(value) {
  const all = JSON.stringify(value, null, 2);
  return h("pre.text", all.length > SHOWN_CHARS ? `${all.slice(0, SHOWN_CHARS)}\n(cut; waybill audit shows all)` : all);
}
