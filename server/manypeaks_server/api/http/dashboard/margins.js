// How far each variable of the best optima can move. Longer bars show the more forgiving design.

import { get, sessionPath } from "./api.js";
import { card, fill, html, table } from "./dom.js";
import { short } from "./format.js";
import { FEW_ROWS } from "./table.js";

// Margins cost the server more than the rest, so a running session's are read less often.
const REREAD_MS = 10_000;
const EXPLANATION =
  "Estimates of how far each variable can move alone, before the value is worse by this amount " +
  "or it meets the limit that is named. The trials support none where there is a question mark.";

export function margins(name, picks, refresh) {
  const amount = html("input", { type: "text", size: 8, inputmode: "decimal", onchange: restate });
  const trouble = html("span", { class: "bad", role: "status" });
  const controls = html("div", { class: "limits" }, html("label", {}, "Worse by ", amount), trouble);
  const body = html("div", { class: "scroll margins" });
  const element = card("Margins", controls, body, html("footer", {}, EXPLANATION));
  let [optima, worseBy, isStale, readAt] = [[], null, true, -Infinity];

  function restate() {
    const number = amount.value.trim() ? Number(amount.value) : null;
    const isWrong = number !== null && !(number > 0 && number < Infinity);
    trouble.textContent = isWrong ? "Give a number above 0, or nothing for the usual amount." : "";
    if (isWrong) return;
    [worseBy, isStale, readAt] = [number, true, -Infinity];
    refresh();
  }

  /** Return whether there is something new to draw. */
  async function read(data) {
    isStale ||= data.changed;
    const isDue = data.status.finished || !optima.length || performance.now() - readAt > REREAD_MS;
    if (!isStale || !isDue) return false;
    [isStale, readAt] = [false, performance.now()];
    const query = { margins: true, page_size: FEW_ROWS, ...(worseBy && { worse_by: worseBy }) };
    optima = data.optima[0]?.feasible ? (await get(`${sessionPath(name)}/optima`, query)).optima : [];
    return true;
  }

  function draw() {
    const names = Object.keys(optima[0]?.params ?? {}).filter((key) => optima.some((o) => marginOf(o, key)));
    element.hidden = !names.length && worseBy === null;
    amount.placeholder = short(optima[0]?.worse_by);
    const isHeld = optima.some((optimum) => optimum.held_by.length);
    const columns = [["Rank"], ["Value", "number"], ...names.map((key) => [key, "middle"])];
    const rows = optima.map((optimum, index) => [
      index + 1,
      short(optimum.value),
      ...names.map((key) => cell(marginOf(optimum, key), widest(key))),
      ...(isHeld ? [optimum.held_by.join(", ")] : []),
    ]);
    const drawn = table([...columns, ...(isHeld ? [["Held by", "name"]] : [])], rows);
    optima.forEach((optimum, index) => {
      const pick = picks.style(optimum);
      if (pick) drawn.tBodies[0].rows[index].style.setProperty("--pick", pick["--pick"]);
    });
    fill(body, drawn);
  }

  const widest = (key) =>
    Math.max(...optima.flatMap((o) => [marginOf(o, key)?.down ?? 0, marginOf(o, key)?.up ?? 0]));

  return { element, read, draw };
}

const marginOf = ({ margins }, key) => (Object.hasOwn(margins, key) ? margins[key] : null);

function cell(margin, widest) {
  if (!margin) return "?";
  const { down, up, down_limit, up_limit, choices } = margin;
  if (down === null && up === null) return choices.join(" or ") || "no other";
  const bar = (size) => html("i", { style: { "--share": widest ? (size ?? 0) / widest : 0 } });
  return html(
    "span",
    { class: "margin" },
    html("span", {}, limit(down_limit), ` −${short(down ?? "?", 4)}`),
    bar(down),
    bar(up),
    html("span", {}, `+${short(up ?? "?", 4)} `, limit(up_limit)),
  );
}

const limit = (text) =>
  !["", "value"].includes(text) &&
  html("small", { title: text }, text.replace(/^constraint /, "").replace(/^rule .*/, "rule"));
