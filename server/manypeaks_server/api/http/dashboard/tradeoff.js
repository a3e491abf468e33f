// The front: of a session's goals, or of its value against an output that the user chooses.

import { CallError, download, get, getAll, sessionPath } from "./api.js";
import { hasGoals, outputAxes } from "./axes.js";
import { designLines, designRows } from "./designs.js";
import { button, card, fill, html } from "./dom.js";
import { goalsLayer, showPointed, variablesLayer } from "./families.js";
import { parallel } from "./parallel.js";
import { Picks } from "./picks.js";
import { scatter } from "./scatter.js";
import { FEW_ROWS, pickTable } from "./table.js";

const NO_FRONT = { designs: [], goals: [], spread: new Set() };

/** `refresh` makes the page call `read` and `draw` again. */
export function tradeOff(name, resample, refresh) {
  const path = `${sessionPath(name)}/front`;
  const picks = new Picks(() => draw());
  const input = html("input", { type: "text", size: 28, "aria-label": "Limits" });
  const refusal = html("span", { class: "bad", role: "alert" });
  const save = button("Download designs", saveDesigns);
  const apply = html("button", {}, "Apply");
  const limits = html("form", { class: "limits", onsubmit }, input, apply, save, refusal);
  const layers = [goalsLayer(picks), variablesLayer(picks)];
  const pictures = layers.map((layer) => scatter(picks, resample, layer));
  const table = pickTable(picks, designRows(limits));
  const lines = parallel(picks, designLines(picks));
  const views = html(
    "div",
    { class: "stack trade-off", onpointerover },
    html("div", { class: "row" }, pictures.map((picture) => picture.element)),
    table.element,
    lines.element,
  );
  const select = html("select", { onchange });
  const label = html("label", { class: "muted" }, "Set the value against", select);
  const chooser = card("Trade-off", label);
  const element = html("div", { class: "stack", hidden: true });
  let data;
  let [against, where, isStale, asks] = [null, "", false, 0];
  let front = NO_FRONT;

  function onchange() {
    against = select.value ? JSON.parse(select.value) : null;
    [where, input.value] = ["", ""];
    ask();
  }

  function onsubmit(event) {
    event.preventDefault();
    where = input.value.trim();
    ask();
  }

  function ask() {
    isStale = true;
    asks++;
    refresh();
  }

  function onpointerover({ target }) {
    if (!target.closest(".plot")) showPointed(views, target.closest("[data-trial]")?.dataset.trial);
  }

  async function saveDesigns() {
    const query = new URLSearchParams({ ...against, where: refusal.textContent ? "" : where });
    const failed = () => (save.textContent = "The download failed: try again");
    save.textContent = "Download designs";
    await download(`${path}.csv?${query}`, `${name}-front.csv`).catch(failed);
  }

  /** Returns whether there is something new to draw. */
  async function read(fresh) {
    if (!fresh.changed && !isStale) return false;
    isStale = true; // until it has worked
    if (hasGoals(fresh.definition)) against = null; // the session may have been made anew
    const [query, goals, asked] = [{ ...against }, goalsOf(fresh.definition, against), asks];
    if (!goals.length) {
      [front, isStale] = [NO_FRONT, false];
      return true;
    }
    const whole = await getAll(path, "designs", query);
    const inside = where ? await within(query) : null;
    if (!where) refusal.textContent = "";
    const few = await get(path, { ...query, where: inside ? where : "", count: FEW_ROWS });
    const isOutside = (design) => Boolean(inside) && !inside.has(design.trial_id);
    const designs = whole.map((one, at) => ({ ...one, rank: at + 1, isOutside: isOutside(one) }));
    front = { designs, goals, spread: new Set(few.designs.map((design) => design.trial_id)) };
    picks.follow(designs, fresh.variables);
    isStale = asked !== asks;
    return true;
  }

  /** The ids of the designs that meet the limits; null if those make no sense. */
  async function within(query) {
    try {
      const designs = await getAll(path, "designs", { ...query, where });
      refusal.textContent = "";
      return new Set(designs.map((design) => design.trial_id));
    } catch (error) {
      if (!(error instanceof CallError && error.status === 400)) throw error;
      refusal.textContent = error.message.replace(/^where: /, "");
      return null;
    }
  }

  function draw(given = data) {
    data = given;
    const outputs = hasGoals(data.definition) || data.definition.noise ? [] : outputAxes(data.trials);
    const isOffered = outputs.length > 0 || against !== null;
    const parts = [isOffered && chooser, front.goals.length > 0 && views].filter(Boolean);
    if (parts.length !== element.children.length) element.replaceChildren(...parts);
    element.hidden = !parts.length;
    if (isOffered) offer(outputs);
    if (!front.goals.length) return;
    const [first] = front.goals;
    input.placeholder = `Limits, such as ${first.name} ${first.way === "minimize" ? "<=" : ">="} 2.5`;
    for (const part of [...pictures, table, lines]) part.draw({ ...data, ...front });
  }

  function offer(outputs) {
    const option = (way, words, name) =>
      html("option", { value: JSON.stringify({ [way]: name }) }, `${words} ${name}`);
    const both = ({ label }) => [option("minimize", "lower", label), option("maximize", "higher", label)];
    fill(select, html("option", { value: "" }, "nothing"), outputs.map(both));
    select.value = against ? JSON.stringify(against) : "";
  }

  return { element, read, draw };
}

function goalsOf({ goal, goals }, against) {
  const output = (name, way) => ({ key: `outputs.${name}`, name, way });
  if (!against) return Object.entries(goals).map(([name, way]) => output(name, way));
  const value = { key: "value", name: "value", way: goal === "maximize" ? goal : "minimize" };
  return [...Object.entries(against).map(([way, name]) => output(name, way)), value];
}
