// The pictures of a fit: the measured points with each fit's curve, and the residuals.

import { get, sessionPath } from "./api.js";
import { rangeScale } from "./axes.js";
import { card, empty, fill, html, svg } from "./dom.js";

const FITS = 5;
const CURVES = 6;
const POINTS = 1500;
const [LEFT, RIGHT, TOP, BOTTOM] = [64, 16, 22, 38];

export function curves(name, picks) {
  const [key, body] = [html("span", { class: "readout" }), html("div", { class: "curves" })];
  const element = card("Curves and residuals", key, body);
  let known = new Map(); // residuals by trial id and value, which a correction changes
  let turn = 0;

  async function draw({ definition, optima }) {
    element.hidden = definition.goal !== "fit";
    if (element.hidden) return;
    const chosen = optima.filter((optimum) => !picks.any || picks.has(optimum)).slice(0, FITS);
    const own = ++turn;
    let lists;
    try {
      lists = await Promise.all(chosen.map((o) => known.get(keyOf(o)) ?? residualsOf(o)));
    } catch {
      return; // the next regular refresh reports the trouble
    }
    if (own !== turn) return;
    known = new Map(chosen.map((optimum, index) => [keyOf(optimum), lists[index]]));
    const fits = chosen.map((optimum, index) => ({
      rank: optimum.rank,
      residuals: lists[index],
      // Equally good fits often share a curve, so each is thinner than the one before.
      style: { "--pick": `var(--pick-${index})`, ...picks.style(optimum), "--width": 3 / (index + 1) },
    }));
    const swatch = ({ style }) => html("span", { class: "swatch fit", style });
    fill(key, fits.map((fit) => [swatch(fit), `fit ${fit.rank}`]));
    const width = Math.max(body.clientWidth, 300);
    fill(body, fits.length ? charts(definition.curves, fits, width) : empty("No fit yet."));
  }

  async function residualsOf({ trial_id }) {
    const query = { every: trial_id, page_size: 1, residuals: true }; // its first multiple is itself
    return (await get(`${sessionPath(name)}/trials`, query)).trials[0].residuals;
  }

  return { element, draw };
}

const keyOf = (optimum) => `${optimum.trial_id} ${optimum.value}`;

function charts(curves, fits, width) {
  const named = Object.entries(curves);
  if (!named.length) {
    const lines = fits.map(({ residuals, style }) => ({ values: residuals, style }));
    const at = lines[0].values.map((_, index) => index + 1);
    return chart({ title: "residual", axis: "number", at, lines, width, height: 220 });
  }
  let end = 0;
  return named.slice(0, CURVES).map(([title, { axis, at, measured, uncertainty }]) => {
    const start = end;
    end += at.length;
    const misses = fits.map(({ residuals, style }) => ({ values: residuals.slice(start, end), style }));
    const lines = misses.map(({ values, style }) => ({
      values: values.map((residual, index) => measured[index] + residual * (uncertainty[index] ?? 1)),
      style,
    }));
    return [
      chart({ title, axis: "", at, lines, measured, width, height: 260 }),
      chart({ title: "residual", axis, at, lines: misses, width, height: 150 }),
    ];
  });
}

function chart({ title, axis, at, lines, measured, width, height }) {
  const sorted = [...at.keys()].sort((a, b) => at[a] - at[b]);
  const every = Math.ceil(sorted.length / POINTS);
  const rows = sorted.filter((_, index) => index % every === 0);
  const [first, middle, last] = [0, rows.length >> 1, -1].map((index) => at[rows.at(index)]);
  const across = rangeScale(first, last, { log: first > 0 && middle < last / 8 });
  const columns = [...lines.map((line) => line.values), measured ?? []];
  const heights = columns.flatMap((values) => rows.map((row) => values[row] ?? 0));
  const drawn = measured ? heights : [...heights, 0];
  const upwards = rangeScale(Math.min(...drawn), Math.max(...drawn));
  const x = (share) => LEFT + share * (width - LEFT - RIGHT);
  const y = (share) => height - BOTTOM - share * (height - TOP - BOTTOM);
  const place = (values, row) => [x(across.place(at[row])), y(upwards.place(values[row]))];
  const dot = ([cx, cy]) => svg("circle", { class: "measured", cx, cy, r: rows.length > 200 ? 1 : 2.5 });
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
    svg("text", { class: "label", x: LEFT, y: 12 }, title),
    svg("text", { class: "label", x: x(0.5), y: height - 2, "text-anchor": "middle" }, axis),
    upwards.ticks(0, 1, 4).map(({ at, text }) => [
      svg("line", { class: "grid", x1: x(0), x2: x(1), y1: y(at), y2: y(at) }),
      svg("text", { x: LEFT - 8, y: y(at) + 4, "text-anchor": "end" }, text),
    ]),
    across.ticks(0, 1, 8).map(({ at, text }) =>
      svg("text", { x: x(at), y: y(0) + 18, "text-anchor": "middle" }, text),
    ),
    lines.map(({ values, style }) =>
      svg("polyline", { style, points: rows.map((row) => place(values, row)).join(" ") }),
    ),
    measured && rows.map((row) => dot(place(measured, row))),
  );
}
