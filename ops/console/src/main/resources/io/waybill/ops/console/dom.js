// Builds and updates the page. A string always becomes a text node, so nothing that users wrote can become markup.

const SVG = "http://www.w3.org/2000/svg";
const SVG_TAGS = new Set(["svg", "rect", "polyline", "polygon", "title"]);
const HANDLERS = /** @type {const} */ (["onclick", "onsubmit"]);

/**
 * @param {string} spec a tag with its classes, such as "p.soft"
 * @param {Record<string, string | number | boolean | ((event: Event) => void) | undefined>} attributes
 * @param {Content[]} children
 */
export function element(spec, attributes, ...children) {
  const [tag, ...classes] = spec.split(".");
  const made = SVG_TAGS.has(tag) ? document.createElementNS(SVG, tag) : document.createElement(tag);
  made.classList.add(...classes.filter(Boolean));
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") {
      Object.assign(made, { [name]: value });
    } else if (value !== undefined && value !== false) {
      made.setAttribute(name, String(value));
    }
  }
  made.append(...nodesOf(children));
  return made;
}

/** An element without attributes. @param {string} spec @param {Content[]} children */
export function h(spec, ...children) {
  return element(spec, {}, ...children);
}

/**
 * Makes a parent show new content by changing what differs. Focus, selection, typed text and open details stay.
 * @param {Element} parent
 * @param {Content} content
 */
export function patch(parent, content) {
  const wanted = nodesOf(content);
  wanted.forEach((fresh, place) => {
    const old = parent.childNodes[place];
    if (!old) {
      parent.append(fresh);
    } else if (old instanceof Element && fresh instanceof Element && isSameThing(old, fresh)) {
      update(old, fresh);
    } else if (!old.isEqualNode(fresh)) {
      old.replaceWith(fresh);
    }
  });
  while (parent.childNodes.length > wanted.length) {
    parent.lastChild?.remove();
  }
}

/** @param {Element} old @param {Element} fresh */
function isSameThing(old, fresh) {
  return old.tagName === fresh.tagName && old.getAttribute("data-key") === fresh.getAttribute("data-key");
}

/** @param {Element} old @param {Element} fresh */
function update(old, fresh) {
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && name !== "open") {
      old.removeAttribute(name);
    }
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) {
      old.setAttribute(name, value);
    }
  }
  for (const handler of HANDLERS) {
    Reflect.set(old, handler, Reflect.get(fresh, handler));
  }
  patch(old, [...fresh.childNodes]);
}

/** @param {Content} content @returns {Node[]} */
function nodesOf(content) {
  if (Array.isArray(content)) {
    return content.flatMap(nodesOf);
  }
  if (content === null || content === undefined || content === false) {
    return [];
  }
  return [content instanceof Node ? content : document.createTextNode(String(content))];
}
