// The page of one session: its parts, and their places.

import { activity } from "./activity.js";
import { hasGoals, variableAxes } from "./axes.js";
import { curves } from "./curves.js";
import { html } from "./dom.js";
import { Feed } from "./feed.js";
import { bestChart, designsChart, goalChart, optimaChart } from "./history.js";
import { margins } from "./margins.js";
import { optimaLayer } from "./marks.js";
import { optimumRows } from "./optima.js";
import { optimumLines, parallel } from "./parallel.js";
import { Picks } from "./picks.js";
import { scatter } from "./scatter.js";
import { summary } from "./summary.js";
import { pickTable } from "./table.js";
import { tradeOff } from "./tradeoff.js";

export function sessionPage(name) {
  const feed = new Feed(name);
  const picks = new Picks(() => draw([trials, optima, designs, room, fits]));
  const [head, work] = [summary(name), activity()];
  const trials = scatter(picks, resample, optimaLayer(picks));
  const [best, number] = [bestChart(), optimaChart()];
  const optima = pickTable(picks, optimumRows(picks));
  const designs = parallel(picks, optimumLines(picks));
  const room = margins(name, picks, refreshNow);
  const fits = curves(name, picks);
  const charts = html("div", { class: "stack" }, best.element, number.element);
  const comparison = html("div", { class: "stack" }, optima.element, designs.element);
  const front = tradeOff(name, resample, refreshNow);
  const [goal, found] = [goalChart(), designsChart()];
  const top = html("div", { class: "row wide-left" }, trials.element, charts);
  const oneGoal = {
    parts: [head, trials, best, number, optima, designs, room, fits, front, work],
    elements: [top, comparison, room.element, fits.element, front.element, work.element],
  };
  const severalGoals = {
    parts: [head, front, goal, found, work],
    elements: [front.element, html("div", { class: "row" }, goal.element, found.element), work.element],
  };
  const body = html("div", { class: "stack", hidden: true });
  let data = null;
  let reading = Promise.resolve();

  function draw(parts) {
    if (!data || !body.isConnected) return;
    const layout = hasGoals(data.definition) ? severalGoals : oneGoal;
    if (body.firstChild !== layout.elements[0]) body.replaceChildren(...layout.elements);
    body.hidden = false;
    const columns = data.variables.length + Object.keys(data.optima[0]?.outputs ?? {}).length;
    comparison.className = columns <= 2 && !data.definition.noise && data.definition.goal !== "fit" ? "row" : "stack";
    for (const part of parts ?? layout.parts) part.draw(data);
  }

  async function read() {
    const fresh = await feed.read();
    data = { ...fresh, variables: variableAxes(fresh.definition) };
    picks.follow(data.optima, data.variables);
    const frontChanged = await front.read(data);
    draw(data.changed ? undefined : [head, work, ...(frontChanged ? [front] : [])]);
    if (await room.read(data)) draw([room]);
  }

  const refresh = () => (reading = reading.then(read, read)); // one at a time

  function refreshNow() {
    refresh().catch(() => {}); // the next regular refresh reports the trouble
  }

  function resample(size) {
    feed.sampleSize = size;
    refreshNow();
  }

  const close = () => [best, number, goal, found].forEach((chart) => chart.close());
  return { title: name, elements: [head.element, body], refresh, draw, close };
}
