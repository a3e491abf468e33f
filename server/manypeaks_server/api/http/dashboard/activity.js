// Who is working on a session, and what has gone wrong.

import { card, empty, fill, html, table } from "./dom.js";
import { count, counted, duration, firstLine, short } from "./format.js";

const WORKER_COLUMNS = [
  ["Worker", "name"],
  ["Holds trials"],
  ["Lease left", "number"],
  ["Done", "number"],
  ["Failed", "number"],
];
const WORKER_ROWS = 100;

export function activity() {
  const [workers, failures] = [0, 1].map(() => html("div", { class: "scroll" }));
  const [workersNote, failuresNote] = [0, 1].map(() => html("span", { class: "readout" }));
  const opened = new Set();

  function failure([line, trials]) {
    const [latest] = trials;
    const params = Object.entries(latest.params).map(([name, v]) => `${name} = ${short(v)}`);
    const by = latest.worker ? `, by ${latest.worker}` : "";
    const ontoggle = ({ target }) => opened[target.open ? "add" : "delete"](line);
    return html(
      "details",
      { open: opened.has(line), ontoggle },
      html(
        "summary",
        { "data-key": line },
        html("span", { class: "pill bad" }, `${trials.length}×`),
        firstLine(latest.failure),
      ),
      html("pre", {}, latest.failure),
      html("p", {}, `Trial ${latest.id}${by}: ${params.join(", ")}`),
      trials.length > 1 && html("p", {}, `Also ${ids(trials.slice(1), 12)}`),
    );
  }

  function draw(data) {
    const rows = workerRows(data);
    const shown = table(WORKER_COLUMNS, rows.slice(0, WORKER_ROWS));
    fill(workers, rows.length ? shown : empty("No worker has asked for a trial yet."));
    fill(
      workersNote,
      rows.length > WORKER_ROWS && `${WORKER_ROWS} of ${count(rows.length)}. `,
      rows.length > 0 && `Results among the last ${counted(data.newest.length, "trial")}`,
    );
    // Messages that differ only in their numbers most likely have one cause.
    const groups = grouped(data.failures, (t) => firstLine(t.failure).replace(/\d[\d.]*/g, "#"));
    fill(failures, groups.size ? [...groups].map(failure) : empty("No trial has failed."));
    const isPart = data.status.failed > data.failures.length;
    fill(failuresNote, isPart && `The last ${data.failures.length} of ${count(data.status.failed)}`);
  }

  const cards = [card("Workers", workersNote, workers), card("Failures", failuresNote, failures)];
  return { element: html("div", { class: "row" }, cards), draw };
}

function workerRows({ leases, newest }) {
  const byWorker = (items) => grouped(items, (item) => item.worker);
  const [held, recent] = [byWorker(leases), byWorker(newest.filter((trial) => !trial.imported))];
  const names = [...new Set([...held.keys(), ...recent.keys()])];
  names.sort((a, b) => held.has(b) - held.has(a) || a.localeCompare(b, "en", { numeric: true }));
  const muted = (text) => html("span", { class: "muted" }, text);
  return names.map((name) => {
    const own = held.get(name) ?? [];
    const seconds = Math.min(...own.map((lease) => lease.seconds_left ?? Infinity));
    const tally = (state) => (recent.get(name) ?? []).filter((t) => t.state === state).length;
    return [
      name ? html("span", { title: name }, name) : muted("unnamed"),
      own.length ? ids(own, 3, (lease) => lease.attempt > 1) : muted("–"),
      seconds < Infinity ? duration(seconds) : muted(own.length ? "no limit" : "–"),
      tally("done"),
      html("span", { class: tally("failed") ? "bad" : "muted" }, tally("failed")),
    ];
  });
}

function ids(items, most, showsAttempt = () => false) {
  const named = (item) => (showsAttempt(item) ? `${item.id} (attempt ${item.attempt})` : item.id);
  const rest = items.length > most ? ` and ${count(items.length - most)} more` : "";
  return items.slice(0, most).map(named).join(", ") + rest;
}

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    if (!groups.has(keyOf(item))) groups.set(keyOf(item), []);
    groups.get(keyOf(item)).push(item);
  }
  return groups;
}
