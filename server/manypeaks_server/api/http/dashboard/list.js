// The page that lists the sessions.

import { get, getAll, sessionPath } from "./api.js";
import { empty, fill, html, table } from "./dom.js";
import { count, duration } from "./format.js";
import { isRunning, meter, results, statePill } from "./status.js";

// Leases and the time left take a call for each session, which keeps it in the server's memory.
const WATCHED_SESSIONS = 20;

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
    const watched = sessions.filter(({ status }) => status.pending).slice(0, WATCHED_SESSIONS);
    const progress = new Map(await Promise.all(watched.map(progressOf)));
    sessions.sort((a, b) => a.status.finished - b.status.finished);
    const rows = sessions.map((session) => row(session, progress.get(session.name)));
    const none = empty("No sessions yet. Start one with ", html("code", {}, "manypeaks worker FILE"));
    fill(list, rows.length ? table(COLUMNS, rows) : none);
  }

  return { title: "Sessions", elements: [html("h1", { tabindex: -1 }, "Sessions"), list], refresh };
}

async function progressOf({ name }) {
  // One session in trouble must not hide the others.
  return [name, await get(`${sessionPath(name)}/progress`).catch(() => null)];
}

function row({ name, definition, status }, progress) {
  const running = isRunning(name, status, (progress?.leases.length ?? status.pending) > 0);
  const seconds = running ? progress?.seconds_left : null;
  const budget = status.budget === null ? "" : ` / ${count(status.budget)}`;
  return [
    html("a", { href: `#/${encodeURIComponent(name)}`, "data-key": name, title: name }, name),
    statePill(status, running),
    meter(status) ?? html("span", { class: "muted" }, "no budget"),
    [count(results(status)), html("span", { class: "muted" }, budget)],
    html("span", { class: status.failed ? "bad" : "muted" }, count(status.failed)),
    seconds == null ? html("span", { class: "muted" }, "–") : duration(seconds),
    count(Object.keys(definition.variables).length),
    definition.algorithm,
  ];
}
