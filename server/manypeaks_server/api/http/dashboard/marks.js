// The marks of the scatter plot, and their key. Trials go on a canvas, as there can be many.

import { ranked } from "./axes.js";
import { colour, html, svg } from "./dom.js";

const SHADES = 24;

export function diamond(x, y, size, attributes) {
  const d = `M${x} ${y - size}l${size} ${size}l${-size} ${size}l${-size} ${-size}z`;
  return svg("path", { d, ...attributes });
}

export const optimumClass = (optimum) => `optimum${optimum.converged ? "" : " provisional"}`;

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

/** Paint the trials, the best on top. `position` gives a trial's [x, y], or null. */
export function paintTrials(context, data, position) {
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
  // By rank, or a few huge values would take the whole ramp.
  const worstFirst = ranked(data).reverse();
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

/** The key to those marks that the session has. */
export function markKey({ trials, optima }, hasNiches) {
  const entry = (text, mark) =>
    html("span", { class: "key" }, svg("svg", { viewBox: "-8 -8 16 16" }, mark), text);
  const circle = (kind, r) => svg("circle", { class: kind, r });
  const style = { background: `linear-gradient(90deg, ${colour("ramp").split(/\s+/)})` };
  return [
    trials.some((trial) => trial.feasible) &&
      html("span", { class: "key" }, "worse", html("span", { class: "ramp", style }), "better"),
    optima.some((optimum) => optimum.converged) &&
      entry("converged", diamond(0, 0, 6, { class: "optimum" })),
    optima.some((optimum) => !optimum.converged) &&
      entry("provisional", diamond(0, 0, 5, { class: "optimum provisional" })),
    hasNiches && entry("niche", circle("niche", 7)),
    trials.some(isPending) && entry("pending", circle("mark-pending", 4)),
    trials.some(isInfeasible) && entry("infeasible", circle("mark-infeasible", 2.5)),
    trials.some(isFailed) &&
      entry("failed", svg("path", { class: "mark-failed", d: "M-3-3l6 6m0-6l-6 6" })),
  ];
}
