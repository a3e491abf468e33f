// The best values, and the number of optima or designs, against evaluations, drawn by uPlot.
//
// uPlot gets values already placed between 0 and 1: its own scales do not reach 1e-30, where a
// converged search often ends.

import { rangeScale } from "./axes.js";
import { button, card, colour, empty, fill, html } from "./dom.js";
import { count, counted, short } from "./format.js";

export function bestChart() {
  let wantsLog = null; // until the user says, a wide range gets it
  let last;
  const toggle = button("Log", () => {
    wantsLog = toggle.getAttribute("aria-pressed") !== "true";
    draw(last);
  });
  const chart = stepChart("Best value", toggle, [{ field: "best", colour: "accent" }], (at) => [
    html("b", {}, short(at.best)),
    ` after ${counted(at.results, "evaluation")}`,
  ]);

  function draw(data) {
    last = data;
    const valued = data.milestones.filter((milestone) => milestone.best !== null);
    const values = valued.map((milestone) => milestone.best);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    // A search that has reached exactly 0 still needs the log scale: 0 is drawn at its foot.
    const least = Math.min(...values.filter((value) => value > 0)) / (low === 0 ? 10 : 1);
    toggle.hidden = !(low >= 0 && high > least);
    const suitsLog = data.definition.goal !== "maximize" && high > 100 * least;
    const log = !toggle.hidden && (wantsLog ?? suitsLog);
    toggle.setAttribute("aria-pressed", log);
    const scale = rangeScale(log ? least : low, high, { log });
    const place = (value) => scale.place(log ? Math.max(value, least) : value);
    chart.draw(valued, { ...scale, place }, "No feasible value yet");
  }

  return { ...chart, draw };
}

/** With several goals: the best value so far of the one that the user chooses. */
export function goalChart() {
  let last;
  const select = html("select", { "aria-label": "Goal", onchange: () => draw(last) });
  const chart = stepChart("Best of a goal", select, [{ field: "best", colour: "accent" }], (at) => [
    html("b", {}, short(at.best)),
    ` after ${counted(at.results, "evaluation")}`,
  ]);

  function draw(data) {
    last = data;
    const [names, chosen] = [Object.keys(data.definition.goals), select.value];
    fill(select, names.map((name) => html("option", { value: name }, name)));
    select.value = names.includes(chosen) ? chosen : names[0];
    const valued = data.milestones.filter(({ bests }) => Object.hasOwn(bests, select.value));
    const values = valued.map(({ bests }) => bests[select.value]);
    const scale = rangeScale(Math.min(...values), Math.max(...values));
    chart.draw(valued.map((at, index) => ({ ...at, best: values[index] })), scale, "No design yet");
  }

  return { ...chart, draw };
}

export const optimaChart = () =>
  countChart("Optima found", "No optimum yet", [
    { field: "optima", colour: "faint", text: "in all" },
    { field: "converged", colour: "optimum", text: "converged" },
  ]);

export const designsChart = () =>
  countChart("Designs found", "No design yet", [
    { field: "designs", colour: "accent", text: "on the front" },
    { field: "families", colour: "optimum", text: "families", one: "family" },
  ]);

function countChart(title, whyBlank, series) {
  const key = ({ field, colour: shade, text, one = text }, at) => {
    const swatch = html("span", { class: "swatch", style: { background: `var(--${shade})` } });
    return [swatch, html("b", {}, count(at[field])), ` ${at[field] === 1 ? one : text}`];
  };
  const chart = stepChart(title, null, series, (at) => [
    series.map((one) => key(one, at)),
    ` after ${count(at.results)}`,
  ]);

  function draw({ milestones }) {
    const most = Math.max(...milestones.flatMap((at) => series.map(({ field }) => at[field])));
    chart.draw(most ? milestones : [], rangeScale(0, most, { whole: true }), whyBlank);
  }

  return { ...chart, draw };
}

function stepChart(title, control, series, describe) {
  const readout = html("span", { class: "readout" });
  const blank = empty();
  const box = html("div", {
    class: "plot history",
    tabindex: 0,
    role: "application",
    "aria-label": `${title} against evaluations. The left and right keys move along it.`,
    onkeydown: step,
    onfocus: () => readout.setAttribute("aria-live", "polite"),
    onblur: () => readout.removeAttribute("aria-live"),
  });
  let plot = null;
  let [milestones, ticks, index] = [[], [], null];

  const read = () => fill(readout, plot && describe(milestones[index] ?? milestones.at(-1)));

  function step(event) {
    const move = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
    if (!move || !plot) return;
    event.preventDefault();
    const last = milestones.length - 1;
    const next = Math.max(0, Math.min((index ?? last) + move, last));
    plot.setCursor({ left: plot.valToPos(milestones[next].results, "x"), top: 0 });
    index = next;
    read();
  }

  function create() {
    const axis = {
      stroke: () => colour("muted"),
      font: `12px ${getComputedStyle(box).fontFamily}`,
      ticks: { show: false },
    };
    const options = {
      ...size(),
      padding: [4, 22, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false }, points: { size: 7 } },
      scales: {
        x: { time: false, range: (_, __, most) => [0, Math.max(milestones.at(-1).results, most)] },
        y: { range: () => [-0.05, 1.05] },
      },
      axes: [
        {
          ...axis,
          size: 24,
          space: 70,
          grid: { show: false },
          filter: (_, splits) => splits.map((at) => (Number.isInteger(at) ? at : null)),
          values: (_, splits) => splits.map((at) => (at === null ? "" : count(at))),
        },
        {
          ...axis,
          size: () => 14 + 7 * Math.max(5, ...ticks.map((tick) => tick.text.length)),
          grid: { stroke: () => colour("grid"), width: 1 },
          splits: () => ticks.map((tick) => tick.at),
          values: () => ticks.map((tick) => tick.text),
        },
      ],
      series: [{}, ...series.map(line)],
      hooks: { setCursor: [({ cursor }) => ((index = cursor.idx), read())] },
    };
    return new uPlot(options, [[], ...series.map(() => [])], box);
  }

  const line = (one) => ({
    stroke: () => colour(one.colour),
    fill: () => `${colour(one.colour)}1a`,
    fillTo: -0.05,
    width: 2,
    paths: uPlot.paths.stepped({ align: 1 }),
    points: { show: () => milestones.length === 1 },
  });

  const size = () => ({ width: box.clientWidth, height: box.clientHeight });

  function draw(given, scale, whyBlank) {
    milestones = given;
    if (milestones.length) {
      ticks = scale.ticks(0, 1, 4);
      blank.remove();
      plot ??= create();
      plot.setSize(size());
      const placed = series.map(({ field }) => milestones.map((at) => scale.place(at[field])));
      plot.setData([milestones.map((at) => at.results), ...placed]);
    } else {
      close();
      blank.textContent = whyBlank;
      box.append(blank);
    }
    read();
  }

  function close() {
    plot?.destroy();
    plot = null;
  }

  return { element: card(title, [readout, control], box), draw, close };
}
