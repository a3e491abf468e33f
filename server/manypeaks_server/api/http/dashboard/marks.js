// The marks of the scatter plot, and their key. Trials go on a canvas, as there can be many.

import { ranked, valueAxis } from "./axes.js";
import { colour, html, svg } from "./dom.js";

const SHADES = 24;
const NUMBERED_OPTIMA = 12;

/** What the scatter plot shows above the trials, in a session with one goal. */
export function optimaLayer(picks) {
  const isNumbered = (item) => item.rank <= NUMBERED_OPTIMA || picks.has(item);
  return {
    title: "Trials",
    help:
      "Trials, niches and optima. The arrow keys go through the optima, Enter picks one, " +
      "plus and minus zoom, and Escape shows everything.",
    items: (data) => data.optima,
    niches: (data) => data.niches,
    firstAxes: (data, points) => [...data.variables, valueAxis(points)],
    heading: (item) => `Optimum ${item.rank}, ${item.converged ? "converged" : "provisional"}`,
    paint: paintTrials,
    mark: (item, [x, y]) =>
      svg(
        "g",
        { style: picks.style(item) },
        picks.has(item) && svg("circle", { class: "ring", cx: x, cy: y, r: 12 }),
        diamond(x, y, isNumbered(item) ? 7 : 4.5, { class: optimumClass(item) }),
      ),
    labels: (data) => data.optima.filter(isNumbered).map((item) => [item.rank, item]),
    key: markKey,
  };
}

function diamond(x, y, size, attributes) {
  const d = `M${x} ${y - size}l${size} ${size}l${-size} ${size}l${-size} ${-size}z`;
  return svg("path", { d, ...attributes });
}

const optimumClass = (optimum) => `optimum${optimum.converged ? "" : " provisional"}`;

/** From [rank, x, y] of optima, best first: one label for those that lie too near to have two. */
export function rankLabels(optima) {
  const labels = [];
  for (const [rank, x, y] of optima) {
    const near = labels.find((label) => Math.abs(label.x - x) < 30 && Math.abs(label.y - y) < 14);
    if (near) near.ranks.push(rank);
    else labels.push({ x, y, ranks: [rank] });
  }
  const text = (ranks) => ranks.slice(0, 3).join(", ") + (ranks.length > 3 ? " …" : "");
  return labels.map(({ x, y, ranks }) => ({ x, y, text: text(ranks) }));
}

/**
 * Paint the trials, the best on top. `position` gives a trial's [x, y], or null.
 * Where they have no order, the feasible ones are all painted in the colour `plain`.
 */
export function paintTrials(context, data, position, plain) {
  const radius = data.trials.length > 5000 ? 1.6 : data.trials.length > 400 ? 2.7 : 3.5;
  const dot = (size) => (x, y) => {
    context.moveTo(x + size, y);
    context.arc(x, y, size, 0, 2 * Math.PI);
  };
  function cross(x, y) {
    for (const slope of [-radius, radius]) {
      context.moveTo(x - radius, y - slope);
      context.lineTo(x + radius, y + slope);
    }
  }
  function paint(trials, shape, how, style) {
    context.fillStyle = context.strokeStyle = style;
    context.beginPath();
    for (const place of trials.map(position)) if (place) shape(...place);
    context[how]();
  }
  context.lineWidth = 1.2;
  paint(data.trials.filter(isInfeasible), dot(0.6 * radius), "fill", colour("faint"));
  paint(data.trials.filter(isFailed), cross, "stroke", colour("bad"));
  if (plain) paint(data.trials.filter((trial) => trial.feasible), dot(0.8 * radius), "fill", plain);
  // By rank, or a few huge values would take the whole ramp.
  const worstFirst = plain ? [] : ranked(data).reverse();
  const stops = colour("ramp").split(/\s+/);
  for (let shade = 0; shade < SHADES; shade++) {
    const [from, to] = [shade, shade + 1].map((n) => Math.floor((n * worstFirst.length) / SHADES));
    paint(worstFirst.slice(from, to), dot(radius), "fill", mixed(stops, shade / SHADES));
  }
  paint(data.trials.filter(isPending), dot(4), "stroke", colour("text"));
}

const isInfeasible = (trial) => trial.state === "done" && !trial.feasible;
const isFailed = (trial) => trial.state === "failed";
const isPending = (trial) => trial.state === "pending";

function mixed(stops, share) {
  const at = share * (stops.length - 1);
  const index = Math.floor(at);
  return `color-mix(in srgb, ${stops[index + 1]} ${100 * (at - index)}%, ${stops[index]})`;
}

export const keyEntry = (text, mark) =>
  html("span", { class: "key" }, svg("svg", { viewBox: "-8 -8 16 16" }, mark), text);

const circle = (kind, r) => svg("circle", { class: kind, r });

/** The key to those marks that the session has. */
function markKey({ trials, optima }, hasNiches) {
  const style = { background: `linear-gradient(90deg, ${colour("ramp").split(/\s+/)})` };
  return [
    trials.some((trial) => trial.feasible) &&
      html("span", { class: "key" }, "worse", html("span", { class: "ramp", style }), "better"),
    optima.some((optimum) => optimum.converged) &&
      keyEntry("converged", diamond(0, 0, 6, { class: "optimum" })),
    optima.some((optimum) => !optimum.converged) &&
      keyEntry("provisional", diamond(0, 0, 5, { class: "optimum provisional" })),
    hasNiches && keyEntry("niche", circle("niche", 7)),
    otherMarks(trials),
  ];
}

/** The key to the trials that have no feasible result. */
export function otherMarks(trials) {
  return [
    trials.some(isPending) && keyEntry("pending", circle("mark-pending", 4)),
    trials.some(isInfeasible) && keyEntry("infeasible", circle("mark-infeasible", 2.5)),
    trials.some(isFailed) &&
      keyEntry("failed", svg("path", { class: "mark-failed", d: "M-3-3l6 6m0-6l-6 6" })),
  ];
}
