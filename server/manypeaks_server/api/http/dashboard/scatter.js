// The trials on any two axes, with the optima or the designs of a front marked.

import { outputAxes, trialAxis, valueAxis } from "./axes.js";
import { button, card, empty, fill, html, svg } from "./dom.js";
import { LARGE_SAMPLE, SAMPLE } from "./feed.js";
import { clipped, count, firstLine, short } from "./format.js";
import { rankLabels } from "./marks.js";
import { lastId } from "./status.js";

const WHOLE = { x: [-0.03, 1.03], y: [-0.04, 1.04] };
const WHOLE_TURN = [-0.1, 1.1]; // so that a basin on the seam is seen whole
const REACH = 14; // pixels within which the pointer finds a point

/** `layer` says what is marked above the trials: see `optimaLayer`. */
export function scatter(picks, resample, layer) {
  const chosen = { x: null, y: null };
  const selects = { x: select("x"), y: select("y") };
  const [under, over] = [0, 1].map(() => svg("svg", { "aria-hidden": "true" }));
  const canvas = html("canvas");
  const blank = empty("No trials yet. They appear here once a worker asks for one.");
  const tip = html("div", { class: "tip", role: "status", hidden: true });
  const zoomBox = svg("rect", { class: "zoom-box" });
  const box = html(
    "div",
    {
      class: "plot scatter",
      tabindex: 0,
      role: "application",
      "aria-label": layer.help,
      onpointerdown,
      onpointermove,
      onpointerup,
      onpointercancel: () => (dragFrom = null),
      onpointerleave: () => point(null),
      onblur: () => point(null),
      ondblclick: () => zoom(WHOLE),
      onkeydown,
    },
    [under, canvas, over, blank, tip],
  );
  const reset = button("Reset zoom", () => (zoom(WHOLE), box.focus()), { hidden: true });
  const footer = html("footer");
  let data, axes, frame;
  let [view, pointed, dragFrom, isLarge] = [WHOLE, null, null, false];

  const items = () => layer.items(data);

  function select(side) {
    function onchange(event) {
      chosen[side] = event.target.value;
      zoom(WHOLE);
    }
    return html("select", { onchange });
  }

  function chooseAxes() {
    const points = [...data.trials, ...items()];
    const first = layer.firstAxes(data, points);
    const others = [...data.variables, ...outputAxes(points), trialAxis(points)];
    const all = [...first, ...others.filter(({ key }) => !first.some((axis) => axis.key === key))];
    const find = (side, usual) => all.find((axis) => axis.key === chosen[side]) ?? usual;
    axes = { x: find("x", all[0]), y: find("y", all[1]) };
    for (const side of ["x", "y"]) {
      fill(selects[side], all.map((axis) => html("option", { value: axis.key }, axis.label)));
      selects[side].value = axes[side].key;
    }
  }

  const seen = (side) => (view === WHOLE && axes[side].isPeriodic ? WHOLE_TURN : view[side]);
  const share = (side, at) => (at - seen(side)[0]) / (seen(side)[1] - seen(side)[0]);
  const pixel = {
    x: (at) => frame.left + share("x", at) * frame.width,
    y: (at) => frame.top + (1 - share("y", at)) * frame.height,
  };

  /** Where an item is drawn; or with `turns`, where it shows again beyond a seam. */
  function position(item, turns = { x: 0, y: 0 }) {
    const [x, y] = [axes.x.of(item), axes.y.of(item)];
    // A trial without a value lies along the edge of an axis of values.
    if ((x == null && y == null) || ((x == null || y == null) && !item.state)) return null;
    return [
      x == null ? frame.left + 5 : pixel.x(axes.x.place(x) + turns.x),
      y == null ? frame.top + frame.height - 5 : pixel.y(axes.y.place(y) + turns.y),
    ];
  }

  function draw(given = data) {
    data = given;
    chooseAxes();
    const [width, height] = [box.clientWidth, box.clientHeight];
    const ticksUp = axes.y.ticks(...seen("y"), 6);
    const left = 32 + 7 * Math.max(2, ...ticksUp.map((tick) => tick.text.length));
    frame = { left, top: 4, width: Math.max(width - left - 10, 1), height: height - 48 };
    fill(under, grid(axes.x.ticks(...seen("x"), Math.ceil(frame.width / 100)), ticksUp));

    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    context.rect(frame.left, frame.top, frame.width, frame.height);
    context.clip();
    const turnsOf = (side) => (axes[side].isPeriodic ? [-1, 0, 1] : [0]);
    for (const turns of turnsOf("x").flatMap((x) => turnsOf("y").map((y) => ({ x, y })))) {
      layer.paint(context, data, (trial) => position(trial, turns));
    }

    // A nested svg clips what it holds.
    const area = { x: frame.left, y: frame.top, width: frame.width, height: frame.height };
    const viewBox = Object.values(area).join(" ");
    const niches = layer.niches(data).map(niche).filter(Boolean);
    const marks = items().map(mark).reverse();
    fill(over, svg("svg", { ...area, viewBox }, seams(), niches, marks, numbers()));
    blank.hidden = data.trials.length > 0;
    reset.hidden = view === WHOLE;
    fill(footer, layer.key(data, niches.length > 0), sampleNote());
    if (pointed) point(pointed.rank ? items()[pointed.rank - 1] : pointed);
  }

  function grid(ticksAcross, ticksUp) {
    const [right, bottom] = [frame.left + frame.width, frame.top + frame.height];
    const text = (x, y, anchor, words, more) =>
      svg("text", { x, y, "text-anchor": anchor, ...more }, clipped(words, 50));
    const rule = (d, kind = "grid") => svg("path", { class: kind, d, fill: "none" });
    const title = ({ label, isPeriodic, way }) =>
      isPeriodic ? `${label} (periodic)` : way ? `${label}, to ${way}` : label;
    const turned = { class: "label", transform: "rotate(-90)" };
    return [
      ticksAcross.map(({ at, text: words }) => [
        rule(`M${pixel.x(at)} ${frame.top}V${bottom}`),
        text(pixel.x(at), bottom + 17, "middle", words),
      ]),
      ticksUp.map(({ at, text: words }) => [
        rule(`M${frame.left} ${pixel.y(at)}H${right}`),
        text(frame.left - 7, pixel.y(at) + 4, "end", words),
      ]),
      rule(`M${frame.left} ${frame.top}V${bottom}H${right}`, "spine"),
      text((frame.left + right) / 2, bottom + 38, "middle", title(axes.x), { class: "label" }),
      text(-(frame.top + bottom) / 2, 12, "middle", title(axes.y), turned),
    ];
  }

  function seams() {
    const line = (d) => svg("path", { class: "seam", d });
    return [0, 1].flatMap((at) => [
      axes.x.isPeriodic && line(`M${pixel.x(at)} ${frame.top}v${frame.height}`),
      axes.y.isPeriodic && line(`M${frame.left} ${pixel.y(at)}h${frame.width}`),
    ]);
  }

  /** A niche reaches only along ranges. One that is too small to see gets the least size. */
  function niche(item) {
    const place = position(item);
    if (!place || !(axes.x.isVariable || axes.y.isVariable)) return null;
    const reach = (side) =>
      Math.max(axes[side].isRange ? Math.abs(pixel[side](item.radius) - pixel[side](0)) : 0, 11);
    const [cx, cy] = place;
    return svg("ellipse", { class: "niche", cx, cy, rx: reach("x"), ry: reach("y") });
  }

  function mark(item) {
    const place = position(item);
    return place && layer.mark(item, place);
  }

  function numbers() {
    const labelled = layer.labels(data, position).filter(([, item]) => position(item));
    return rankLabels(labelled.map(([text, item]) => [text, ...position(item)])).map(({ x, y, text }) => {
      const isLeft = x > frame.left + frame.width - 20 - 7 * text.length;
      const attributes = {
        class: "label halo",
        x: x + (isLeft ? -11 : 11),
        y: y + (y < frame.top + 24 ? 20 : -10),
        "text-anchor": isLeft && "end",
      };
      return svg("text", attributes, text);
    });
  }

  function sampleNote() {
    const total = lastId(data.status);
    if (total <= SAMPLE) return null;
    function toggle() {
      isLarge = !isLarge;
      resample(isLarge ? LARGE_SAMPLE : SAMPLE);
    }
    const more = total <= LARGE_SAMPLE ? "Show all" : "Show more";
    return html(
      "span",
      { class: "key aside" },
      data.every > 1 && `${count(data.trials.length)} of ${count(total)} trials`,
      button(isLarge ? "Show fewer" : more, toggle, { "data-key": "sample" }),
    );
  }

  /** Show a trial's or an optimum's numbers beside it. */
  function point(item) {
    const place = item && position(item);
    pointed = item;
    tip.hidden = !place;
    layer.onPoint?.(item, box);
    if (!place) return;
    fill(tip, described(item, layer, [axes.x, axes.y, ...layer.firstAxes(data, [item]), ...data.variables]));
    const [x, y] = place;
    const left = x + 16 + tip.offsetWidth > box.clientWidth ? x - 16 - tip.offsetWidth : x + 16;
    const within = (at, most) => `${Math.max(0, Math.min(at, most))}px`;
    tip.style.left = within(left, box.clientWidth - tip.offsetWidth);
    tip.style.top = within(y + 12, box.clientHeight - tip.offsetHeight);
  }

  function nearest(among, [x, y]) {
    let [found, least] = [null, REACH];
    for (const item of among) {
      const place = position(item);
      const distance = place ? Math.hypot(place[0] - x, place[1] - y) : Infinity;
      if (distance < least) [found, least] = [item, distance];
    }
    return found;
  }

  function zoom(next) {
    const isTooFine = Object.values(next).some(([from, to]) => to - from < 1e-11);
    const isAll = Object.values(next).every(([from, to]) => to - from > 1);
    if (!isTooFine) view = isAll ? WHOLE : next;
    draw();
  }

  function pointer(event) {
    const { left, top } = box.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  function onpointerdown(event) {
    if (event.button !== 0) return;
    dragFrom = pointer(event);
    box.setPointerCapture(event.pointerId);
  }

  function onpointermove(event) {
    const at = pointer(event);
    if (!dragFrom) return point(nearest(items(), at) ?? nearest(data.trials, at));
    point(null);
    const [x, y] = at.map((end, index) => Math.min(end, dragFrom[index]));
    const [width, height] = at.map((end, index) => Math.abs(end - dragFrom[index]));
    for (const entry of Object.entries({ x, y, width, height })) zoomBox.setAttribute(...entry);
    over.append(zoomBox);
  }

  function onpointerup(event) {
    const [from, to] = [dragFrom, pointer(event)];
    dragFrom = null;
    zoomBox.remove();
    if (!from) return;
    if (to.every((end, index) => Math.abs(end - from[index]) > 6)) {
      const span = (side, index) =>
        [from[index], to[index]]
          .map((at) => (at - pixel[side](0)) / (pixel[side](1) - pixel[side](0)))
          .sort((a, b) => a - b);
      zoom({ x: span("x", 0), y: span("y", 1) });
    } else if (nearest(items(), to)) {
      picks.toggle(nearest(items(), to));
    }
  }

  function onkeydown(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const move = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
    const factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
    if (move) {
      const index = pointed?.rank ? pointed.rank - 1 + move : 0;
      pointed = items().at(index % items().length);
      zoom(view === WHOLE ? view : around(pointed, 1));
    } else if (factor) {
      zoom(around(pointed, factor));
    } else if (event.key === "Escape") {
      zoom(WHOLE);
    } else if (["Enter", " "].includes(event.key) && pointed?.rank) {
      picks.toggle(pointed);
    } else {
      return;
    }
    event.preventDefault();
  }

  /** The view, grown by a factor, with this point in its middle. */
  function around(item, factor) {
    function span(side) {
      const [from, to] = seen(side);
      const value = item && axes[side].of(item);
      const middle = value == null ? (from + to) / 2 : axes[side].place(value);
      return [-0.5, 0.5].map((half) => middle + half * factor * (to - from));
    }
    return { x: span("x"), y: span("y") };
  }

  const label = (text, side) => html("label", { class: "muted" }, text, selects[side]);
  const controls = [reset, label("Across", "x"), label("Up", "y")];
  return { element: card(layer.title, controls, box, footer), draw };
}

function described(item, layer, axes) {
  const distinct = [...new Map(axes.map((axis) => [axis.key, axis])).values()];
  const shown = distinct.filter((axis) => !["value", "trial"].includes(axis.key));
  const lines = [valueAxis([]), ...shown.slice(0, 12)];
  const state = item.state === "done" && !item.feasible ? "infeasible" : item.state;
  const heading = item.rank ? layer.heading(item) : `Trial ${item.id}, ${state}`;
  const entry = ({ label, of, written = short }) =>
    of(item) != null && [html("dt", {}, label), html("dd", {}, written(of(item)))];
  return [
    html("b", {}, heading),
    html("dl", {}, lines.map(entry)),
    item.failure ? html("p", { class: "bad" }, clipped(firstLine(item.failure), 160)) : null,
  ];
}
