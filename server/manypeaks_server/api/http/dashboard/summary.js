// The top of a session's page: what it is, and the five figures that say how it is going.

import { download, sessionPath } from "./api.js";
import { hasGoals } from "./axes.js";
import { button, fill, html } from "./dom.js";
import { clipped, count, counted, duration, firstLine, short } from "./format.js";
import { REASONS, isRunning, meter, results, statePill } from "./status.js";

const FAILURES_IN_A_ROW = 5;

export function summary(name) {
  const state = html("span");
  const about = html("p", { class: "muted" });
  const alerts = html("div", { class: "stack", role: "alert", hidden: true });
  const tiles = html("dl", { class: "tiles" });
  const outlook = html("p", { class: "card outlook", hidden: true });
  const save = button("Download CSV", saveTrials, { hidden: true });
  const title = html("div", { class: "title" }, html("h1", { tabindex: -1 }, name), state, save, about);
  let secondsLeft = null;

  async function saveTrials() {
    save.textContent = "Downloading…";
    try {
      await download(`${sessionPath(name)}/trials.csv`, `${name}.csv`);
      save.textContent = "Download CSV";
    } catch {
      save.textContent = "The download failed: try again";
    }
  }

  function draw(data) {
    const { status } = data;
    const running = isRunning(name, status, data.leases.length > 0);
    // The server has no estimate at a moment when no trial is held.
    secondsLeft = running ? (data.seconds_left ?? secondsLeft) : null;
    save.hidden = false;
    fill(state, statePill(status, running));
    fill(about, described(data.definition));
    fill(alerts, warnings(data).map((text) => html("p", { class: "alert" }, text)));
    alerts.hidden = !alerts.firstChild;
    outlook.hidden = !data.outlook || !data.optima[0]?.feasible;
    if (data.outlook) fill(outlook, html("b", {}, "Whether to go on. "), data.outlook.message);
    const found = hasGoals(data.definition) ? front(data) : [best(data), optima(data)];
    fill(tiles, progress(status), time(status, secondsLeft), found, workers(data));
  }

  return { element: html("div", { class: "stack" }, title, alerts, tiles, outlook), draw };
}

function described({ goal, goals, loss, variables, constraints, algorithm, noise, seed }) {
  const limits = Object.entries(constraints).map(([name, { low, high, equal, within }]) =>
    within != null
      ? `${name} = ${short(equal ?? low)} ± ${short(within)}`
      : [low, name, high].filter((part) => part != null).map((part) => short(part)).join(" ≤ "),
  );
  const several = Object.entries(goals).map(([name, way]) => `${way} ${name}`).join(", ");
  const aim = several || (goal === "fit" ? `fit (${loss})` : goal);
  return [
    `${aim[0].toUpperCase()}${aim.slice(1)}${noise ? " a noisy value" : ""} over ` +
      counted(Object.keys(variables).length, "variable"),
    ...(limits.length > 4 ? [counted(limits.length, "constraint")] : limits),
    `algorithm ${algorithm}`,
    `seed ${seed}`,
  ].join(" · ");
}

function warnings({ newest, optima }) {
  const found = [];
  const ended = newest.filter((trial) => trial.state !== "pending");
  const good = ended.findIndex((trial) => trial.state === "done");
  const streak = good < 0 ? ended.length : good;
  if (streak >= FAILURES_IN_A_ROW) {
    const lead = html("b", {}, `The last ${count(streak)} trials failed. `);
    found.push([lead, clipped(firstLine(ended[0].failure), 300)]);
  }
  if (optima.length && !optima[0].feasible) {
    found.push([html("b", {}, "No trial meets the constraints. "), "The table has the nearest."]);
  }
  return found;
}

const tile = (label, figure, ...notes) =>
  html(
    "div",
    { class: "card" },
    html("dt", {}, label),
    html("dd", { class: "figure" }, figure),
    html("dd", {}, notes),
  );

function progress(status) {
  const budget = status.budget !== null && html("small", {}, ` of ${count(status.budget)}`);
  const others = ["pending", "imported"].filter((kind) => status[kind]);
  return tile(
    "Trials",
    [count(results(status)), budget],
    meter(status),
    `${count(status.done)} done`,
    status.failed > 0 && [" · ", html("span", { class: "bad" }, `${count(status.failed)} failed`)],
    others.map((kind) => ` · ${count(status[kind])} ${kind}`),
  );
}

function time(status, seconds) {
  if (status.finished) return tile("Time left", "Done", REASONS[status.reason] ?? status.reason);
  if (status.budget === null) return tile("Time left", "–", "there is no budget");
  if (seconds === null) return tile("Time left", "–", "no recent pace to go by");
  return tile("Time left", duration(seconds), "at the recent pace");
}

function best({ optima: [first] }) {
  if (!first) return tile("Best value", "–", "no value yet");
  if (!first.feasible) return tile("Best value", "–", "nothing feasible yet");
  const note =
    first.standard_error === null
      ? `from trial ${first.trial_id}`
      : `± ${short(first.standard_error, 2)} over ${counted(first.runs, "run")}`;
  return tile("Best value", html("span", { title: first.value }, short(first.value)), note);
}

function optima({ milestones }) {
  const now = milestones.at(-1);
  return tile("Optima", count(now.optima), `${count(now.converged)} converged`);
}

function front({ milestones, status }) {
  const { designs, families } = milestones.at(-1);
  const none = status.done + status.imported ? "nothing feasible yet" : "no result yet";
  return [
    tile("Front", count(designs), designs ? "designs that none beats" : none),
    tile("Families", count(families), "on the front or near it"),
  ];
}

function workers({ leases }) {
  const names = new Set(leases.map((lease) => lease.worker));
  const held = leases.length ? counted(leases.length, "trial") : "no trial";
  return tile("Workers", count(names.size), `${held} held`);
}
