// The page that lists the sessions.

import { get, getAll, sessionPath } from "./api.js";
import { empty, fill, html, table } from "./dom.js";
import { count, duration } from "./format.js";
import { meter, results, statePill } from "./status.js";

// The time left takes a call for each session, and keeps that session in the server's memory.
const TIMED_SESSIONS = 20;

const COLUMNS = [
  ["Session", "name"],
  ["State"],
  ["Progress"],
  ["Trials", "number"],
  ["Failed", "number"],
  ["Time left", "number"],
  ["Variables", "number"],
  ["Algorithm"],
];

export function listPage() {
  const list = html("div", { class: "card scroll tall sessions" }, empty("Loading…"));

  async function refresh() {
    const sessions = await getAll("v1/sessions", "sessions");
    const timed = sessions.filter(({ status }) => status.pending && status.budget !== null);
    const times = new Map(await Promise.all(timed.slice(0, TIMED_SESSIONS).map(secondsLeft)));
    sessions.sort((a, b) => a.status.finished - b.status.finished);
    const rows = sessions.map((session) => row(session, times.get(session.name)));
    const none = empty("No sessions yet. Start one with ", html("code", {}, "manypeaks worker FILE"));
    fill(list, rows.length ? table(COLUMNS, rows) : none);
  }

  return { title: "Sessions", elements: [html("h1", { tabindex: -1 }, "Sessions"), list], refresh };
}

async function secondsLeft({ name }) {
  // One session in trouble must not hide the others.
  const progress = await get(`${sessionPath(name)}/progress`).catch(() => null);
  return [name, progress?.seconds_left];
}

function row({ name, definition, status }, seconds) {
  const budget = status.budget === null ? "" : ` / ${count(status.budget)}`;
  return [
    html("a", { href: `#/${encodeURIComponent(name)}`, "data-key": name, title: name }, name),
    statePill(name, status),
    meter(status) ?? html("span", { class: "muted" }, "no budget"),
    [count(results(status)), html("span", { class: "muted" }, budget)],
    html("span", { class: status.failed ? "bad" : "muted" }, count(status.failed)),
    seconds == null ? html("span", { class: "muted" }, "–") : duration(seconds),
    count(Object.keys(definition.variables).length),
    definition.algorithm,
  ];
}
