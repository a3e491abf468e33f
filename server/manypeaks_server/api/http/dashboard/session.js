// The page of one session: its parts, and their places.

import { activity } from "./activity.js";
import { variableAxes } from "./axes.js";
import { curves } from "./curves.js";
import { html } from "./dom.js";
import { Feed } from "./feed.js";
import { bestChart, optimaChart } from "./history.js";
import { optimaTable } from "./optima.js";
import { parallel } from "./parallel.js";
import { Picks } from "./picks.js";
import { scatter } from "./scatter.js";
import { summary } from "./summary.js";

export function sessionPage(name) {
  const feed = new Feed(name);
  const picks = new Picks(() => draw([trials, optima, designs, fits]));
  const [head, work] = [summary(name), activity()];
  const trials = scatter(picks, resample);
  const [best, number] = [bestChart(), optimaChart()];
  const [optima, designs] = [optimaTable(picks), parallel(picks)];
  const fits = curves(name, picks);
  const charts = html("div", { class: "stack" }, best.element, number.element);
  const comparison = html("div", { class: "stack" }, optima.element, designs.element);
  const body = html(
    "div",
    { class: "stack", hidden: true },
    html("div", { class: "row wide-left" }, trials.element, charts),
    comparison,
    fits.element,
    work.element,
  );
  let data = null;
  let reading = Promise.resolve();

  function draw(parts = [head, trials, best, number, optima, designs, fits, work]) {
    if (!data || !body.isConnected) return;
    body.hidden = false;
    const columns = data.variables.length + Object.keys(data.optima[0]?.outputs ?? {}).length;
    comparison.className = columns <= 2 && !data.definition.noise && data.definition.goal !== "fit" ? "row" : "stack";
    for (const part of parts) part.draw(data);
  }

  async function read() {
    const fresh = await feed.read();
    data = { ...fresh, variables: variableAxes(fresh.definition) };
    picks.follow(data.optima, data.variables);
    draw(data.changed ? undefined : [head, work]);
  }

  const refresh = () => (reading = reading.then(read, read)); // one at a time

  function resample(size) {
    feed.sampleSize = size;
    refresh().catch(() => {}); // the next regular refresh reports the trouble
  }

  const close = () => [best, number].forEach((chart) => chart.close());
  return { title: name, elements: [head.element, body], refresh, draw, close };
}
