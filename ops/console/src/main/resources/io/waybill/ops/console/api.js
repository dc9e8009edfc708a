// The node's HTTP API, which is all that the console can reach.

import { shownTime } from "./moment.js";

const TOKEN = "waybill.token";
const TIMEOUT_MILLIS = 60_000;

/** The reads that the node can also answer for a past time. */
const TIMED = /^\/(hubs|v1\/(spools|packages|clusters|filesets))/;

/** A named refusal, or no answer at all. */
export class Refusal extends Error {
  /** @param {string} error @param {string} message @param {number} status */
  constructor(error, message, status) {
    super(`${error}: ${message}`);
    this.status = status;
  }
}

export const token = {
  get: () => sessionStorage.getItem(TOKEN),
  /** Stores the token until the tab closes. @param {string} value */
  set: (value) => (value ? sessionStorage.setItem(TOKEN, value) : sessionStorage.removeItem(TOKEN)),
};

/** A query string, without the empty values. @param {Query} values */
export function queryOf(values) {
  const given = Object.entries(values).filter(([, value]) => value !== undefined && value !== null && value !== "");
  return given.length ? `?${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}` : "";
}

/**
 * @template {keyof Reads} R
 * @param {R} route where each ":name" stands for the next of the names
 * @param {Query} query
 * @param {string[]} names
 * @returns {Promise<Reads[R]>}
 */
export async function get(route, query = {}, ...names) {
  return (await send(atShownTime(route), query, names, {})).json();
}

/**
 * @template {keyof Posts} R
 * @param {R} route
 * @param {object} body
 * @param {Query} query
 * @returns {Promise<Posts[R]>}
 */
export async function post(route, body, query = {}, name = "") {
  return (await send(atShownTime(route), query, [name], { method: "POST", body: JSON.stringify(body) })).json();
}

/** Downloads a file as it is, or as it was at a time. @param {string} fileset @param {string} path @param {string | null} time */
export async function download(fileset, path, time) {
  const url = [
    time === null ? "/dav" : `/dav-at/${time}`,
    ...[fileset, ...path.split("/")].map(encodeURIComponent),
  ].join("/");
  // A link cannot carry the token, so with one the file comes through the page.
  const href =
    token.get() === null ? url : URL.createObjectURL(await (await send(url, {}, [], { signal: null })).blob());
  Object.assign(document.createElement("a"), { href, download: path.split("/").at(-1) }).click();
  setTimeout(() => URL.revokeObjectURL(href), TIMEOUT_MILLIS);
}

/** @param {string} route */
function atShownTime(route) {
  const time = shownTime();
  return time !== null && TIMED.test(route) ? `/console/at/${encodeURIComponent(time)}${route}` : route;
}

/**
 * A service's events, read only as fast as they are taken.
 * @param {string} service @param {Query} query @param {AbortSignal} signal
 * @returns {AsyncGenerator<AuditEvent>}
 */
export async function* events(service, query, signal) {
  const response = await send("/v1/audit/:name/events", query, [service], { signal });
  const reader = /** @type {ReadableStream<BufferSource>} */ (response.body)
    .pipeThrough(new TextDecoderStream())
    .getReader();
  let rest = "";
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    const lines = (rest + piece.value).split("\n");
    rest = lines.pop() ?? "";
    for (const line of lines.map(parseExactly)) {
      if (line.type === "Error") {
        throw new Refusal(line.error, line.message, 500);
      }
      if (line.type !== "Heartbeat") {
        yield line;
      }
    }
  }
}

/** Gives null if the caller lacks the right to a read. @template T @param {Promise<T>} read */
export async function ifAllowed(read) {
  try {
    return await read;
  } catch (failure) {
    if (failure instanceof Refusal && failure.status === 403) {
      return null;
    }
    throw failure;
  }
}

/** Keeps the digits of numbers that are too large for JavaScript, where the browser can. @param {string} text */
function parseExactly(text) {
  return JSON.parse(text, (_name, value, /** @type {{source?: string}} */ context = {}) =>
    Number.isInteger(value) && !Number.isSafeInteger(value) ? (context.source ?? value) : value,
  );
}

/** @param {string} route @param {Query} query @param {string[]} names @param {RequestInit} request */
async function send(route, query, names, request) {
  const path = names.reduce((filled, name) => filled.replace(":name", encodeURIComponent(name)), route);
  const secret = token.get();
  const response = await fetch(path + queryOf(query), {
    signal: AbortSignal.timeout(TIMEOUT_MILLIS),
    headers: { "Content-Type": "application/json", ...(secret ? { Authorization: `Bearer ${secret}` } : {}) },
    ...request,
  }).catch((failure) => {
    const rebuilding = failure.name === "TimeoutError" && path.startsWith("/console/at/");
    throw rebuilding
      ? new Refusal("Unavailable", "the node is still rebuilding that time", 503)
      : new Refusal("Unreachable", "the node does not answer", 0);
  });
  if (!response.ok) {
    const refusal = await response.json().catch(() => ({ error: "Failed", message: response.statusText }));
    throw new Refusal(refusal.error, refusal.message, response.status);
  }
  return response;
}
