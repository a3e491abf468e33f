// A table that sorts by any column, and whose rows can be picked.

import { button, card, empty, fill, html } from "./dom.js";
import { short } from "./format.js";

export const FEW_ROWS = 10;

/** `kind` says what the rows are: see `optimumRows`. */
export function pickTable(picks, kind) {
  const controls = html("span", { class: "key" });
  const body = html("div", { class: "scroll optima", role: "region", "aria-label": "Table" });
  const footer = html("footer");
  let data;
  let [sortKey, direction, showsAll] = [null, 1, false];

  const sortedBy = () => sortKey ?? kind.sortKey(data);

  function heading({ key, label, isText }) {
    function sort() {
      [sortKey, direction] = [key, key === sortedBy() ? -direction : 1];
      draw();
    }
    const order = key === sortedBy() && (direction > 0 ? "ascending" : "descending");
    const attributes = { scope: "col", class: !isText && "number", "aria-sort": order };
    return html("th", attributes, button(label, sort, { "data-key": key }));
  }

  function row(item, index, columns) {
    const isPicked = picks.has(item);
    const box = html("input", {
      type: "checkbox",
      checked: isPicked,
      "aria-label": `Pick ${kind.name(item)}`,
      "data-key": `row ${index}`,
    });
    function cell({ of, isText, written }, place) {
      const value = of(item);
      if (place === 0) return html("td", {}, box, value);
      const text = written ? written(value, item) : short(value);
      return html("td", { class: isText ? "name" : "number", title: value }, text);
    }
    function onclick(event) {
      // Selecting a number, to copy it, is no pick.
      if (event.target === box || getSelection().isCollapsed) picks.toggle(item);
    }
    const attributes = { class: isPicked && "picked", style: kind.style(item), onclick };
    return html("tr", { ...attributes, "data-trial": item.trial_id }, columns.map(cell));
  }

  function draw(given = data) {
    data = given;
    const [items, columns] = [kind.items(data), kind.columns(data)];
    const { of } = columns.find((column) => column.key === sortedBy()) ?? columns[0];
    const sorted = items.toSorted((a, b) => direction * compare(of(a), of(b)));
    const rows = showsAll ? sorted : kind.few(data, sorted);
    const table = html(
      "table",
      {},
      html("thead", {}, html("tr", {}, columns.map(heading))),
      html("tbody", {}, rows.map((item, index) => row(item, index, columns))),
    );
    fill(body, items.length ? table : empty(kind.blank(data)));
    const hint = items.length > 1 && html("span", { class: "readout" }, "Pick rows to compare them");
    fill(controls, picks.any ? button("Clear picks", () => picks.clear()) : hint);

    const toggle = () => ((showsAll = !showsAll), draw());
    const all = kind.all(data, items);
    fill(
      footer,
      items.length > FEW_ROWS && [
        kind.shown(data, rows, items),
        button(showsAll ? `Show ${FEW_ROWS}` : all, toggle, { "data-key": "rows" }),
      ],
    );
  }

  return { element: card(kind.title, [controls, kind.controls], body, footer), draw };
}

function compare(a, b) {
  if (typeof a === "number" && typeof b === "number") return a - b;
  return String(a ?? "").localeCompare(String(b ?? ""), "en", { numeric: true });
}
