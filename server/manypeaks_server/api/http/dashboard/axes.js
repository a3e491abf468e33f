// Axes. Each has a `label`; `of`, which reads a point's value; `place`, which maps a value to the
// span from 0 to 1; and `ticks`, which gives about so many marks for a part of that span. A
// variable's also has `written`, which gives a value as text.

import { clipped, short } from "./format.js";

export function rangeScale(low, high, { log = false, whole = false } = {}) {
  const [forth, back] = log ? [Math.log10, (power) => 10 ** power] : [Number, Number];
  // Halves, because the difference of two finite numbers need not be finite.
  const [start, width] = [forth(low) / 2, forth(high) / 2 - forth(low) / 2];
  const place = (value) => (width ? (forth(value) / 2 - start) / width : 0.5);
  function ticks(from, to, wanted) {
    if (!width) return [{ at: 0.5, text: short(low) }];
    const [a, b] = [from, to].map((at) => back(2 * (start + at * width)));
    const isWide = log && b / a > 10;
    const values = isWide ? decades(a, b, wanted) : roundNumbers(a, b, wanted, whole);
    return values.map((value) => ({ at: place(value), text: short(value, 14) }));
  }
  return { place, ticks };
}

/** A periodic range. Seen whole, it has a mark at each quarter of a turn. */
function turnScale(low, high, options) {
  const { place, ticks } = rangeScale(low, high, options);
  const quarters = [0, 0.25, 0.5, 0.75, 1].map((at) => ({
    at,
    text: short(low + at * (high - low), 4),
  }));
  return { place, ticks: (from, to, wanted) => (to - from < 1 ? ticks(from, to, wanted) : quarters) };
}

function roundNumbers(low, high, wanted, whole) {
  const rough = Math.max(high / wanted - low / wanted, whole ? 1 : 0);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= 0.75 * rough);
  const [first, last] = [Math.ceil(low / step - 1e-9), Math.floor(high / step + 1e-9)];
  const length = Math.min(last - first + 1, 4 * wanted) || 0;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(14)));
}

function decades(low, high, wanted) {
  const [from, to] = [Math.log10(low), Math.log10(high)];
  if (to - from > wanted / 2) {
    return roundNumbers(from, to, wanted, true).map((power) => Number(`1e${power}`));
  }
  const values = [];
  for (let power = Math.floor(from); power <= to; power++) {
    values.push(...[1, 2, 5].map((digit) => Number(`${digit}e${power}`)));
  }
  return values.filter((value) => low <= value && value <= high);
}

function choiceScale(choices) {
  const place = (value) => (choices.indexOf(value) + 0.5) / choices.length;
  function ticks(from, to, wanted) {
    const seen = choices.filter((choice) => from <= place(choice) && place(choice) <= to);
    const every = Math.ceil(seen.length / (1.5 * wanted));
    return seen
      .filter((_, index) => index % every === 0)
      .map((choice) => ({ at: place(choice), text: clipped(short(choice), 12) }));
  }
  return { place, ticks };
}

/** The digits that place a value to about a millionth of its range, be that wide or narrow. */
function digitsWithin({ low, high, step, scale, choices }, value) {
  if (choices || step || low === high) return 15;
  const width = scale === "log" ? value * Math.min(Math.log(high / low), 1) : high - low;
  const power = (number) => Math.floor(Math.log10(Math.abs(number)));
  return Math.min(Math.max(6 + power(value) - power(width), 2), 15);
}

export function variableAxes(definition) {
  return Object.entries(definition.variables).map(([name, spec]) => ({
    key: `params.${name}`,
    label: name,
    isVariable: true,
    isRange: !spec.choices,
    isPeriodic: Boolean(spec.periodic),
    of: (point) => point.params[name],
    written: (value) => short(value, digitsWithin(spec, value)),
    ...(spec.choices
      ? choiceScale(spec.choices)
      : (spec.periodic ? turnScale : rangeScale)(spec.low, spec.high, {
          log: spec.scale === "log",
          whole: Number.isInteger(spec.step) && Number.isInteger(spec.low),
        })),
  }));
}

/** An axis that just holds these points. */
function fittedAxis(key, label, of, points, options) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of points.map(of)) {
    if (value != null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return { key, label, of, ...(low <= high ? rangeScale(low, high, options) : rangeScale(0, 1)) };
}

export const valueAxis = (points) => fittedAxis("value", "value", (point) => point.value, points);

export const trialAxis = (points) =>
  fittedAxis("trial", "trial", (point) => point.id ?? point.trial_id, points, { whole: true });

export function outputAxis(name, points) {
  const of = ({ outputs = {} }) => (Object.hasOwn(outputs, name) ? outputs[name] : null);
  return fittedAxis(`outputs.${name}`, name, of, points);
}

export function outputAxes(points) {
  const names = new Set(points.flatMap((point) => Object.keys(point.outputs)));
  return [...names].sort().map((name) => outputAxis(name, points));
}

export const hasGoals = (definition) => Object.keys(definition.goals).length > 0;

/** The trials with a feasible value, best first. */
export function ranked({ trials, definition }) {
  const sign = definition.goal === "maximize" ? -1 : 1;
  return trials.filter((trial) => trial.feasible).sort((a, b) => sign * (a.value - b.value));
}
