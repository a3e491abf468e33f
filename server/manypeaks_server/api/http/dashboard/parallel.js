// Parallel coordinates: each optimum or design is a line across several axes.

import { outputAxes, ranked, valueAxis } from "./axes.js";
import { card, empty, fill, html, svg } from "./dom.js";
import { clipped, short } from "./format.js";
import { rankLabels } from "./marks.js";

const DESIGNS = 30;
const BACKGROUND_TRIALS = 100;
const [HEIGHT, TOP, BOTTOM, SIDE, LEAST_GAP] = [270, 34, 12, 64, 76];

export const optimumLines = (picks) => ({
  title: "Compare designs",
  blank: "Each optimum will be a line here, across all the variables.",
  items: (data) => data.optima.filter((optimum) => optimum.rank <= DESIGNS || picks.has(optimum)),
  trials(data) {
    const good = ranked(data);
    return good.slice(0, Math.min(BACKGROUND_TRIALS, good.length / 5));
  },
  axes: (data, points) => [...data.variables, ...outputAxes(points), valueAxis(points)],
  look: (one) => ({ class: one.converged ? "" : "provisional", style: picks.style(one) }),
  name: (optimum) => `Optimum ${optimum.rank}: ${short(optimum.value)}`,
  labels: (shown) =>
    shown.filter((one) => (picks.any ? picks.has(one) : one.rank <= 8)).map((o) => [o.rank, o]),
  note(data, shown) {
    const some = data.optima.length > DESIGNS ? `The best ${DESIGNS} optima` : "Optima";
    const dashes = shown.every((one) => one.converged) ? "" : ", dashed if provisional,";
    return `${some}${dashes} over the best trials`;
  },
});

/** `kind` says what the lines are: see `optimumLines`. */
export function parallel(picks, kind) {
  const note = html("span", { class: "readout" });
  const body = html("div", { class: "scroll parallel" });

  function draw(data) {
    const designs = kind.items(data);
    if (!designs.length) {
      fill(note);
      return fill(body, empty(kind.blank));
    }
    const trials = kind.trials(data);
    const axes = kind.axes(data, [...designs, ...trials]);
    const gap = Math.max((body.clientWidth - 2 * SIDE) / (axes.length - 1), LEAST_GAP);
    const x = (index) => SIDE + index * gap;
    const y = (at) => TOP + (1 - at) * (HEIGHT - TOP - BOTTOM);
    const corners = (point) =>
      axes.flatMap((axis, index) =>
        axis.of(point) == null ? [] : [[x(index), y(axis.place(axis.of(point)))]],
      );
    const line = (point) => `M${corners(point).join("L")}`;

    function design(item) {
      const [d, look] = [line(item), kind.look(item)];
      const emphasis = picks.has(item) ? "picked" : picks.any ? "dimmed" : "";
      return svg(
        "g",
        {
          class: `design ${emphasis} ${look.class}`,
          style: look.style,
          "data-trial": item.trial_id,
          onclick: () => picks.toggle(item),
        },
        svg("title", {}, kind.name(item)),
        svg("path", { class: "target", d }),
        svg("path", { class: "line", d }),
      );
    }

    function scale(axis, index) {
      const tick = ({ at, text }) =>
        svg("text", { class: "halo", x: x(index) - 6, y: y(at) + 4, "text-anchor": "end" }, text);
      const name = clipped(axis.label, Math.floor(Math.min(gap, 2 * SIDE) / 7));
      const heading = { class: "label", x: x(index), y: 16, "text-anchor": "middle" };
      return [
        svg("path", { class: "spine", d: `M${x(index)} ${y(1)}V${y(0)}` }),
        svg("text", heading, svg("title", {}, axis.label), name),
        axis.ticks(0, 1, 4).map(tick),
      ];
    }

    const labelled = kind.labels(designs).map(([text, one]) => [text, ...corners(one)[0]]);
    const numbers = rankLabels(labelled).map((at) =>
      svg("text", { class: "label halo", x: at.x + 6, y: at.y - 5 }, at.text),
    );
    const bestOnTop = designs.toSorted((a, b) => picks.has(a) - picks.has(b) || b.rank - a.rank);
    const picture = svg(
      "svg",
      {
        width: Math.floor(x(axes.length - 1) + SIDE),
        height: HEIGHT,
        role: "img",
        "aria-label": "Parallel coordinates. The table has the same numbers.",
      },
      trials.map((trial) => svg("path", { class: "trials", d: line(trial) })),
      bestOnTop.map(design),
      axes.map(scale),
      numbers,
    );
    fill(body, picture);
    fill(note, kind.note(data, designs));
  }

  return { element: card(kind.title, note, body), draw };
}
