// The frame: the address chooses a page, which is drawn again every two seconds.

import { Refusal, token } from "./api.js";
import { audit } from "./audit.js";
import { clusters } from "./clusters.js";
import { element, h, patch } from "./dom.js";
import { folders } from "./folders.js";
import { hub } from "./hub.js";
import { overview } from "./overview.js";
import { packages } from "./packages.js";
import { spools } from "./spools.js";
import { address, badge, card, field, form, heading } from "./widgets.js";

const REFRESH_MILLIS = 2000;
const THEME = "waybill.theme";

/** @type {[name: string, title: string, page: Page][]} */
const PAGES = [
  ["", "Overview", overview],
  ["spools", "Spools", spools],
  ["packages", "Packages", packages],
  ["hub", "Object hub", hub],
  ["clusters", "Clusters", clusters],
  ["folders", "Folders", folders],
  ["audit", "Audit trail", audit],
];

const side = h("aside");
const notice = element("div", { role: "status", hidden: true });
const content = element("main", { tabindex: -1 });
let visit = new AbortController();

/** Draws one address until the next is chosen. What was drawn stays while the node does not answer. */
async function follow() {
  visit.abort();
  visit = new AbortController();
  const { signal } = visit;
  const [path, query] = location.hash.replace(/^#\/?/, "").split("?");
  const [name, title, page] = PAGES.find(([known]) => known === path) ?? PAGES[0];
  document.title = `${title} · Waybill`;
  for (let first = true; !signal.aborted; first = false) {
    const woken = pause(signal);
    const drawn = await page(Object.fromEntries(new URLSearchParams(query)), signal).catch(
      (/** @type {Error} */ failure) => failure,
    );
    if (signal.aborted) {
      return;
    }
    const away = drawn instanceof Refusal && (drawn.status === 0 || drawn.status === 503);
    patch(side, sidebar(name, away));
    patch(notice, away && h("p.notice.bad", `${drawn.message}. What is shown may be old.`));
    notice.toggleAttribute("hidden", !away);
    if (first) {
      content.replaceChildren();
    }
    if (!away) {
      patch(content, drawn instanceof Error ? failed(title, drawn) : drawn);
    }
    if (first) {
      content.focus({ preventScroll: true });
      scrollTo(0, 0);
    }
    await woken;
  }
}

/** Ends early when something has changed. A hidden tab asks nothing. @param {AbortSignal} signal */
function pause(signal) {
  return new Promise((resolve) => {
    const over = new AbortController();
    const wake = () => {
      if (!document.hidden || signal.aborted) {
        over.abort();
        setTimeout(resolve, 100);
      }
    };
    setTimeout(wake, REFRESH_MILLIS);
    addEventListener("waybill:refresh", wake, { signal: over.signal });
    addEventListener("visibilitychange", wake, { signal: over.signal });
  });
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
      away ? badge("bad", "no answer") : badge("good", "live"),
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
document.getElementById("frame")?.replaceChildren(side, h("div", notice, content));
addEventListener("hashchange", follow);
addEventListener("keydown", onKey);
follow();
