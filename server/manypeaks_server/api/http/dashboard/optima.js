// What the table of optima holds.

import { outputAxes } from "./axes.js";
import { html } from "./dom.js";
import { count, short } from "./format.js";
import { FEW_ROWS } from "./table.js";

export const optimumRows = (picks) => ({
  title: "Optima",
  items: (data) => data.optima,
  few: (data, sorted) => sorted.slice(0, FEW_ROWS),
  name: (optimum) => `optimum ${optimum.rank}`,
  blank: () => "No optimum yet: no trial has a value.",
  all: ({ optima, optimaTotal }) =>
    `Show ${optima.length < optimaTotal ? "the best" : "all"} ${count(optima.length)}`,
  shown: (data, rows) => `${count(rows.length)} of ${count(data.optimaTotal)} optima`,
  style: (optimum) => picks.style(optimum),
  columns: columnsOf,
  sortKey: () => "rank",
});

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
  const bounds = (o) => Object.entries(o.on_bounds).map((pair) => pair.join(" ")).join(", ");
  const remarks = [{ key: "on_bounds", label: "On bounds", isText: true, of: bounds }, grain, names("idle", "Idle"), names("linked", "Linked")];
  const state = (o) => (!o.feasible ? "infeasible" : o.converged ? "converged" : "provisional");
  const pill = (text) => html("span", { class: PILLS[text] }, text);
  return [
    own("rank", "Rank", true),
    { key: "state", label: "State", isText: true, of: state, written: pill },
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
