// A session's status in words and as a bar, for the list and for its own page.

import { html } from "./dom.js";

export const REASONS = {
  budget: "the budget is spent",
  exhausted: "every point was tried",
  target: "the target is reached",
  time: "the time is up",
  optima: "enough optima were found",
  chance: "more optima are unlikely",
};

export const results = (status) => status.done + status.failed;
export const lastId = (status) => results(status) + status.pending + status.imported;

const QUIET_MS = 15_000;
const seen = new Map();

/** A quick worker holds no trial for much of the time, so a recent result counts too. */
export function isRunning(name, status, holdsTrials) {
  const before = seen.get(name) ?? { results: results(status), at: -Infinity };
  const now = { results: results(status), at: performance.now() };
  seen.set(name, now.results === before.results ? before : now);
  return !status.finished && (holdsTrials || now.at - seen.get(name).at < QUIET_MS);
}

export function statePill(status, running) {
  const pill = (kind, text) => html("span", { class: `pill ${kind}` }, text);
  if (status.finished) return pill(status.failed && !status.done ? "bad" : "good", "Finished");
  return running ? pill("active", "Running") : pill("muted", "Waiting for workers");
}

export function meter(status) {
  if (status.budget === null) return null;
  const part = (kind) =>
    html("span", { class: kind, style: { width: `${(100 * status[kind]) / status.budget}%` } });
  const attributes = {
    class: "meter",
    role: "progressbar",
    "aria-label": "Budget spent",
    "aria-valuenow": results(status),
    "aria-valuemax": status.budget,
  };
  return html("div", attributes, ["done", "failed", "pending"].map(part));
}
