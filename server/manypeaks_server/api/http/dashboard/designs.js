// The designs of a front: their table, and their lines across the goals and the variables.

import { outputAxes } from "./axes.js";
import { html, svg } from "./dom.js";
import { familyDot, familyStyle, goalAxes } from "./families.js";
import { count } from "./format.js";

const LINES = 150;

/** `limits` is the form in which the user narrows them down. */
export const designRows = (limits) => ({
  title: "Designs",
  controls: limits,
  items: (data) => data.designs.filter((design) => !design.isOutside),
  few: (data, sorted) => sorted.filter((design) => data.spread.has(design.trial_id)),
  name: (design) => `trial ${design.trial_id}`,
  blank: (data) =>
    data.designs.length
      ? "No design on the front meets those limits."
      : "No design yet: no trial has a result that is feasible.",
  all: (data, designs) => `Show all ${count(designs.length)}`,
  shown: (data, rows, designs) =>
    `${count(rows.length)} of ${count(designs.length)} designs` +
    (rows.length < designs.length ? ", well spread" : ""),
  style: () => ({ "--pick": "var(--accent)" }),
  columns(data) {
    const goals = goalAxes(data, data.designs);
    const isNoGoal = (axis) => !goals.some((goal) => goal.key === axis.key);
    const family = (number, { beaten }) =>
      html(
        "span",
        { class: "key" },
        svg("svg", { viewBox: "-8 -8 16 16" }, familyDot(number, beaten)),
        beaten ? `${number}, beaten` : number,
      );
    return [
      { key: "trial_id", label: "Trial", isText: true, of: (design) => design.trial_id },
      { key: "family", label: "Family", isText: true, of: (d) => d.family, written: family },
      ...goals,
      ...data.variables,
      ...outputAxes(data.designs).filter(isNoGoal),
    ];
  },
  sortKey: (data) => data.goals[0].key,
});

export const designLines = (picks) => ({
  title: "Goals and variables",
  blank: "Each design will be a line here, across the goals and the variables.",
  items({ designs }) {
    const every = Math.ceil(designs.length / LINES);
    return designs.filter((design, index) => index % every === 0 || picks.has(design));
  },
  trials: () => [],
  axes: (data) => [...goalAxes(data, data.designs), ...data.variables],
  look: (design) => ({
    class: `of-family${design.beaten ? " provisional" : ""}${design.isOutside ? " outside" : ""}`,
    style: familyStyle(design.family),
  }),
  name: (design) => `Trial ${design.trial_id}, family ${design.family}`,
  labels: (shown) => shown.filter((one) => picks.has(one)).map((one) => [one.trial_id, one]),
  note: ({ designs }, shown) =>
    (shown.length < designs.length ? `${count(shown.length)} of the designs` : "The designs") +
    ", coloured by family" +
    (shown.some((design) => design.beaten) ? ", dashed if beaten" : ""),
});
