// Building elements. Text only ever becomes a text node, so no name or message can be markup.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value == null || value === false) continue;
    if (name.startsWith("on")) {
      element.addEventListener(name.slice(2), value);
    } else if (name === "style") {
      // The page's security policy forbids the attribute, but not this.
      for (const [key, setting] of Object.entries(value)) element.style.setProperty(key, setting);
    } else {
      element.setAttribute(name, value === true ? "" : value);
    }
  }
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(3).filter((child) => child != null && child !== false);

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Replace the children, if they differ, keeping the focus on the one with the same data-key. */
export function fill(parent, ...children) {
  const fresh = parent.cloneNode();
  fresh.append(...present(children));
  if (fresh.isEqualNode(parent)) return;
  const key = parent.contains(document.activeElement) && document.activeElement.dataset.key;
  parent.replaceChildren(...fresh.childNodes);
  if (key) parent.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

export const card = (title, controls, ...body) =>
  html(
    "section",
    { class: "card", "aria-label": title },
    html("header", {}, html("h2", {}, title), controls),
    body,
  );

export const button = (label, onclick, attributes = {}) =>
  html("button", { type: "button", onclick, ...attributes }, label);

export const empty = (...text) => html("p", { class: "empty" }, text);

/** `columns` holds a [heading, class] for each, and `rows` the contents of the cells. */
export function table(columns, rows) {
  const headings = columns.map(([name, kind]) => html("th", { class: kind, scope: "col" }, name));
  const cells = (row) => row.map((cell, index) => html("td", { class: columns[index][1] }, cell));
  return html(
    "table",
    {},
    html("thead", {}, html("tr", {}, headings)),
    html("tbody", {}, rows.map((row) => html("tr", {}, cells(row)))),
  );
}

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
