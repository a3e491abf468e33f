// The table of optima, which sorts by any column.

import { outputAxes } from "./axes.js";
import { button, card, empty, fill, html } from "./dom.js";
import { count, short } from "./format.js";

const FEW_ROWS = 10;

export function optimaTable(picks) {
  const controls = html("span", { class: "key" });
  const body = html("div", { class: "scroll optima", role: "region", "aria-label": "Table" });
  const footer = html("footer");
  let data;
  let [sortKey, direction, showsAll] = ["rank", 1, false];

  function heading({ key, label, isText }) {
    function sort() {
      [sortKey, direction] = [key, key === sortKey ? -direction : 1];
      draw();
    }
    const order = key === sortKey && (direction > 0 ? "ascending" : "descending");
    const attributes = { scope: "col", class: !isText && "number", "aria-sort": order };
    return html("th", attributes, button(label, sort, { "data-key": key }));
  }

  function row(optimum, index, columns) {
    const isPicked = picks.has(optimum);
    const box = html("input", {
      type: "checkbox",
      checked: isPicked,
      "aria-label": `Pick optimum ${optimum.rank}`,
      "data-key": `row ${index}`,
    });
    function cell({ key, of, isText, written = short }) {
      const value = of(optimum);
      if (key === "rank") return html("td", {}, box, value);
      if (key === "state") return html("td", {}, html("span", { class: PILLS[value] }, value));
      return html("td", { class: isText ? "name" : "number", title: value }, written(value));
    }
    function onclick(event) {
      // Selecting a number, to copy it, is no pick.
      if (event.target === box || getSelection().isCollapsed) picks.toggle(optimum);
    }
    const attributes = { class: isPicked && "picked", style: picks.style(optimum), onclick };
    return html("tr", attributes, columns.map(cell));
  }

  function draw(given = data) {
    data = given;
    const { optima, optimaTotal } = data;
    const columns = columnsOf(data);
    const { of } = columns.find((column) => column.key === sortKey) ?? columns[0];
    const sorted = optima.toSorted((a, b) => direction * compare(of(a), of(b)));
    const rows = showsAll ? sorted : sorted.slice(0, FEW_ROWS);
    const table = html(
      "table",
      {},
      html("thead", {}, html("tr", {}, columns.map(heading))),
      html("tbody", {}, rows.map((optimum, index) => row(optimum, index, columns))),
    );
    fill(body, optima.length ? table : empty("No optimum yet: no trial has a value."));
    const hint = optima.length > 1 && html("span", { class: "readout" }, "Pick rows to compare them");
    fill(controls, picks.any ? button("Clear picks", () => picks.clear()) : hint);

    const toggle = () => ((showsAll = !showsAll), draw());
    const all = `Show ${optima.length < optimaTotal ? "the best" : "all"} ${count(optima.length)}`;
    fill(
      footer,
      optima.length > FEW_ROWS && [
        `${count(rows.length)} of ${count(optimaTotal)} optima`,
        button(showsAll ? `Show ${FEW_ROWS}` : all, toggle, { "data-key": "rows" }),
      ],
    );
  }

  return { element: card("Optima", controls, body, footer), draw };
}

const PILLS = { converged: "pill good", provisional: "pill muted", infeasible: "pill bad" };

const UNDETERMINED = {
  key: "undetermined",
  label: "Undetermined",
  isText: true,
  of: (optimum) => optimum.undetermined.map(({ moves }) => Object.keys(moves).join(" with ")).join("; "),
};

function errorColumn(name, optima) {
  const of = ({ errors }) => (Object.hasOwn(errors, name) ? errors[name] : null);
  const column = { key: `error ${name}`, label: "±", of, written: (error) => short(error, 2) };
  return optima.some((optimum) => of(optimum) !== null) ? [column] : [];
}

function columnsOf({ optima, variables, definition }) {
  const own = (key, label, isText) => ({ key, label, isText, of: (optimum) => optimum[key] });
  const names = (key, label) => ({ key, label, isText: true, of: (o) => o[key].join(", ") });
  const grain = { key: "grain", label: "Grain", of: (o) => Number(o.grain.toPrecision(2)) };
  const remarks = [grain, names("idle", "Idle"), names("linked", "Linked")];
  const state = (o) => (!o.feasible ? "infeasible" : o.converged ? "converged" : "provisional");
  return [
    own("rank", "Rank", true),
    { key: "state", label: "State", isText: true, of: state },
    own("value", "Value"),
    ...(definition.noise ? [own("standard_error", "± s.e."), own("runs", "Runs")] : []),
    ...(definition.goal === "fit" ? [{ ...own("rms", "RMS"), written: (rms) => short(rms, 3) }] : []),
    ...variables.flatMap((axis) => [axis, ...errorColumn(axis.label, optima)]),
    ...(optima.some((optimum) => optimum.undetermined.length) ? [UNDETERMINED] : []),
    ...outputAxes(optima),
    ...remarks.filter((column) => optima.some(column.of)),
    own("trial_id", "Trial"),
  ];
}

function compare(a, b) {
  if (typeof a === "number" && typeof b === "number") return a - b;
  return String(a ?? "").localeCompare(String(b ?? ""), "en", { numeric: true });
}
