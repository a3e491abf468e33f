// How the designs of a front look, and the layers of the scatter plot that show them.

import { outputAxis, valueAxis } from "./axes.js";
import { colour, html, svg } from "./dom.js";
import { count } from "./format.js";
import { keyEntry, otherMarks, paintTrials } from "./marks.js";

const NAMED_FAMILIES = 12;
const GOLDEN_ANGLE = 137.5; // however many families there are, neighbours differ in hue

export const familyStyle = (family) => ({ "--hue": 255 + GOLDEN_ANGLE * (family - 1) });

export const familyDot = (family, beaten, attributes) =>
  svg("circle", {
    class: `family${beaten ? " beaten" : ""}`,
    style: familyStyle(family),
    r: 4,
    ...attributes,
  });

/** The axis of each goal, just wide enough for these points, and saying which way is better. */
export function goalAxes({ goals }, points) {
  return goals.map(({ key, name, way }) => ({
    ...(key === "value" ? valueAxis(points) : outputAxis(name, points)),
    way,
  }));
}

const common = (picks) => ({
  items: (data) => data.designs,
  niches: () => [],
  heading: ({ trial_id, family, beaten }) =>
    `Trial ${trial_id}, family ${family}${beaten ? ", beaten" : ""}`,
  paint: (context, data, position) => paintTrials(context, data, position, colour("ramp-plain")),
  mark: (design, [cx, cy]) =>
    svg(
      "g",
      { "data-trial": design.trial_id, class: design.isOutside && "outside" },
      svg("circle", { class: `collar${picks.has(design) ? " picked" : ""}`, cx, cy, r: 9 }),
      familyDot(design.family, design.beaten, { cx, cy }),
    ),
  onPoint: (item, box) => showPointed(box.closest(".trade-off"), item?.trial_id),
});

/** Mark one design in every picture. */
export function showPointed(section, id) {
  for (const mark of section.querySelectorAll(".pointed")) mark.classList.remove("pointed");
  for (const mark of section.querySelectorAll(`[data-trial="${id}"]`)) mark.classList.add("pointed");
}

const KEYS = "The arrow keys go through the designs, Enter picks one, and plus and minus zoom.";

export const goalsLayer = (picks) => ({
  ...common(picks),
  title: "Front",
  help: `The designs and the trials on two goals. ${KEYS}`,
  // The front fills the picture. Trials can be worse by far.
  firstAxes: (data, points) => goalAxes(data, data.designs.length > 2 ? data.designs : points),
  labels: (data) => data.designs.filter((d) => picks.has(d)).map((d) => [`trial ${d.trial_id}`, d]),
  key(data) {
    const families = familiesOf(data.designs);
    const rest = families.length - NAMED_FAMILIES;
    return [
      families.slice(0, NAMED_FAMILIES).map((n) => keyEntry(`family ${n}`, familyDot(n, false))),
      rest > 0 && html("span", {}, `and ${count(rest)} more`),
      data.designs.some((design) => design.beaten) && keyEntry("beaten", familyDot(1, true)),
    ];
  },
});

export const variablesLayer = (picks) => ({
  ...common(picks),
  title: "Families",
  help: `The designs and the trials on two variables. ${KEYS}`,
  firstAxes: (data, points) => [...data.variables, ...goalAxes(data, points)],
  labels: ({ designs }, position) =>
    familiesOf(designs).map((family) => [family, outermost(designs, family, position)]),
  key: ({ trials }) => [
    trials.some((trial) => trial.feasible) &&
      keyEntry("other trials", svg("circle", { class: "mark-plain", r: 3 })),
    otherMarks(trials),
  ],
});

const familiesOf = (designs) => [...new Set(designs.map((one) => one.family))].sort((a, b) => a - b);

/** A label goes above and to the right of its mark, so beside this one it hides no other. */
function outermost(designs, family, position) {
  const reach = (design) => {
    const [x, y] = position(design) ?? [-Infinity, 0];
    return x - y;
  };
  const own = designs.filter((design) => design.family === family);
  return own.reduce((best, design) => (reach(design) > reach(best) ? design : best));
}
