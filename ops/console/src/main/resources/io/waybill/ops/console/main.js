// The application frame. The address chooses a page, which is redrawn every two seconds, or less often on a slow line.

import { get, Refusal, token } from "./api.js";
import { element, h, patch } from "./dom.js";
import { shownTime } from "./moment.js";
import { overview } from "./overview.js";
import { timeBar } from "./timebar.js";
import { address, badge, card, field, form, heading } from "./widgets.js";

const REFRESH_MILLIS = 2000;

/** A page pauses for this many times its load time, so that it leaves most of a thin line to other traffic. */
const REST = 4;
const LONGEST_REST_MILLIS = 20_000;
const THEME = "waybill.theme";

/** All but the first are fetched when they are opened. @type {[name: string, title: string, load: () => Promise<Page>][]} */
const PAGES = [
  ["", "Overview", async () => overview],
  ["spools", "Spools", async () => (await import("./spools.js")).spools],
  ["packages", "Packages", async () => (await import("./packages.js")).packages],
  ["hub", "Object hub", async () => (await import("./hub.js")).hub],
  ["clusters", "Clusters", async () => (await import("./clusters.js")).clusters],
  ["folders", "Folders", async () => (await import("./folders.js")).folders],
  ["audit", "Audit trail", async () => (await import("./audit.js")).audit],
];

const side = h("aside");
const times = element("section", { "aria-label": "Time" });
const notice = element("div", { role: "status", hidden: true });
const content = element("main", { tabindex: -1 });
let visit = new AbortController();

/** Keeps redrawing the page of the current address. The last content stays while the node does not answer. */
async function follow() {
  visit.abort();
  visit = new AbortController();
  const { signal } = visit;
  const [path, query] = location.hash.replace(/^#\/?/, "").split("?");
  const [name, title, load] = PAGES.find(([known]) => known === path) ?? PAGES[0];
  const params = Object.fromEntries(new URLSearchParams(query));
  document.title = `${title} · Waybill`;
  patch(times, (name !== "" || shownTime() !== null) && timeBar(name, params));
  content.ariaBusy = "true";
  for (let first = true; !signal.aborted; first = false) {
    const changed = change(signal);
    const began = performance.now();
    const drawn = await load()
      .then((page) => page(params, signal), reloadWhenBack)
      .catch((/** @type {Error} */ failure) => failure);
    if (signal.aborted) {
      return;
    }
    const away = drawn instanceof Refusal && (drawn.status === 0 || drawn.status === 503);
    patch(side, sidebar(name, away));
    patch(notice, away && h("p.notice.bad", `${drawn.message}. What is shown may be old.`));
    notice.toggleAttribute("hidden", !away);
    if (first) {
      content.replaceChildren();
      content.ariaBusy = null;
    }
    if (!away) {
      patch(content, drawn instanceof Error ? failed(title, drawn) : drawn);
    }
    if (first) {
      content.focus({ preventScroll: true });
      scrollTo(0, 0);
    }
    // The past does not change, and a file's versions cost a pass through its fileset's log.
    const settled = name !== "" && (shownTime() !== null || params.file !== undefined);
    const rest = Math.min(Math.max(REFRESH_MILLIS, REST * (performance.now() - began)), LONGEST_REST_MILLIS);
    await changed(away ? REFRESH_MILLIS : settled ? null : rest);
  }
}

/** Reloads once the node is back, because a browser never asks again for a script that it has failed to fetch. */
async function reloadWhenBack() {
  await get("/v1/status");
  location.reload();
  return null;
}

/**
 * Starts to listen for changes, and returns the way to wait for the next one or for a time. A hidden tab asks nothing.
 * @param {AbortSignal} signal
 */
function change(signal) {
  const over = new AbortController();
  let wake = () => {};
  const woken = new Promise((resolve) => {
    wake = () => {
      if (!document.hidden || signal.aborted) {
        over.abort();
        setTimeout(resolve, 100);
      }
    };
  });
  const until = { signal: AbortSignal.any([over.signal, signal]) };
  addEventListener("waybill:refresh", wake, until);
  addEventListener("visibilitychange", wake, until);
  return (/** @type {number | null} */ millis) => {
    if (millis !== null) {
      setTimeout(wake, millis);
    }
    return woken;
  };
}

/** @param {string} title @param {Error} failure */
function failed(title, failure) {
  const lacksToken = failure instanceof Refusal && (failure.status === 401 || failure.status === 403);
  const signIn = form(
    ({ secret }) => useToken(secret),
    field({}, "secret", "Token", { type: "password", required: "" }),
    h("button.primary", "Sign in"),
  );
  return [
    heading(title, null),
    h("p.notice.bad.text", failure.message),
    lacksToken && card("Sign in", "The token is kept until this tab closes", signIn),
  ];
}

/** @param {string} secret */
function useToken(secret) {
  token.set(secret.trim());
  follow();
}

/** @param {string} current @param {boolean} away */
function sidebar(current, away) {
  const links = PAGES.map(([name, title], place) =>
    element(
      "a",
      { href: address(name), "aria-current": name === current && "page", "aria-keyshortcuts": place + 1 },
      title,
      element("kbd", { "aria-hidden": true }, place + 1),
    ),
  );
  return [
    h("div.brand", element("img", { src: "/console/icon.svg", alt: "", width: 26, height: 26 }), "Waybill"),
    h("nav", links),
    h(
      "footer",
      away ? badge("bad", "no answer") : shownTime() ? badge("warn", "the past") : badge("good", "live"),
      element("button", { onclick: switchTheme }, "Light or dark"),
      token.get() !== null && element("button", { onclick: () => useToken("") }, "Sign out"),
    ),
  ];
}

function switchTheme() {
  const now = localStorage.getItem(THEME) ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
  localStorage.setItem(THEME, now === "dark" ? "light" : "dark");
  applyTheme();
}

function applyTheme() {
  document.documentElement.dataset.theme = localStorage.getItem(THEME) ?? "system";
}

/** A digit opens that page, and a slash goes to the first field. @param {KeyboardEvent} event */
function onKey(event) {
  if (
    event.ctrlKey ||
    event.metaKey ||
    event.altKey ||
    (event.target instanceof Element && event.target.closest("input, select, dialog"))
  ) {
    return;
  }
  const page = PAGES[Number(event.key) - 1];
  if (page) {
    location.assign(address(page[0]));
  } else if (event.key === "/") {
    event.preventDefault();
    content.querySelector("input")?.focus();
  }
}

applyTheme();
document.getElementById("frame")?.replaceChildren(side, h("div", times, notice, content));
addEventListener("hashchange", follow);
addEventListener("keydown", onKey);
follow();
