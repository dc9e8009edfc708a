// The node's HTTP API, which is all that the console can reach.

const TOKEN = "waybill.token";
const PATIENCE_MILLIS = 30_000;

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
  /** It is kept until the tab closes. @param {string} value */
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
  return (await send(route, query, names, {})).json();
}

/**
 * @template {keyof Posts} R
 * @param {R} route
 * @param {object} body
 * @param {Query} query
 * @returns {Promise<Posts[R]>}
 */
export async function post(route, body, query = {}, name = "") {
  return (await send(route, query, [name], { method: "POST", body: JSON.stringify(body) })).json();
}

export async function metrics() {
  return (await send("/metrics", {}, [], {})).text();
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

/** Null if the caller's rights do not reach that far. @template T @param {Promise<T>} read */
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
    signal: AbortSignal.timeout(PATIENCE_MILLIS),
    headers: { "Content-Type": "application/json", ...(secret ? { Authorization: `Bearer ${secret}` } : {}) },
    ...request,
  }).catch(() => {
    throw new Refusal("Unreachable", "the node does not answer", 0);
  });
  if (!response.ok) {
    const refusal = await response.json().catch(() => ({ error: "Failed", message: response.statusText }));
    throw new Refusal(refusal.error, refusal.message, response.status);
  }
  return response;
}
