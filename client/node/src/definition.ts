import { checkKeys, checkNumber, invalid } from "./errors.js";
import type { Definition as DefinitionMessage } from "./generated/manypeaks/v1/Definition.js";
import type { Scalar, Scalar__Output } from "./generated/manypeaks/v1/Scalar.js";
import type { Variable as VariableMessage } from "./generated/manypeaks/v1/Variable.js";

/** What a variable or an option can hold. */
export type Value = number | string | boolean;

/** A point: a value by variable name. */
export type Params = Record<string, Value>;

/** One thing to choose: `[low, high]`, a range with further settings, or some choices. */
export type Variable =
  | readonly [low: number, high: number]
  | {
      low: number;
      high: number;
      scale?: "linear" | "log";
      step?: number;
      resolution?: number;
      periodic?: boolean;
    }
  | { choices: readonly Value[] };

export type Variables = Record<string, Variable>;

/** The points that these variables give. */
export type ParamsOf<V extends Variables> = {
  [Name in keyof V]: V[Name] extends { choices: readonly (infer Choice)[] } ? Choice : number;
};

/** Measured points. A point's residual is (simulated - measured) / uncertainty. */
export interface Curve {
  axis?: string;
  at: readonly number[];
  measured: readonly number[];
  uncertainty?: readonly number[];
}

/** What a session optimizes, and how. */
export interface Definition<V extends Variables = Variables> {
  variables: V;
  /** Default: "minimize". */
  goal?: "minimize" | "maximize" | "fit";
  /** How a fit's value follows from its residuals. Default: "squares". */
  loss?: "squares" | "absolute" | "max";
  /** A fit's measured points by name, to draw its curves. Each point has one residual, in order. */
  curves?: Record<string, Curve>;
  /** In place of `goal`: two to four outputs to trade off. */
  goals?: Record<string, "minimize" | "maximize">;
  /** With `goals`: a family this close to the front is listed too. Default: 0.01 of each span. */
  near?: number;
  /** How many trials to hand out. Default: no end. */
  budget?: number;
  /** Makes the points repeatable. Default: the server draws one. */
  seed?: number;
  /** Default: "auto". */
  algorithm?: string;
  /** The algorithm's options. */
  options?: Record<string, Value>;
  /** Seconds that a trial is held without a sign of life from its worker. Default: 60. */
  lease?: number;
  /** Bounds on outputs that are told with each value. */
  constraints?: Record<string, { low?: number; high?: number; equal?: number; within?: number }>;
  /** Rules on the variables, such as "a + 1 <= b". No trial that is handed out breaks one. */
  require?: readonly string[];
  /** Repeat promising points, and report their means. */
  noise?: boolean;
  /** Differences in value below this do not matter. Default: 0. */
  precision?: number;
  /** Points to hand out first. */
  guesses?: readonly Params[];
  /** Reasons to finish early: a value, a time, converged optima, or a low chance of more. */
  stop?: { target?: number; seconds?: number; optima?: number; chance?: number };
  /** Text that identifies the simulator, so that workers with another one are refused. */
  fingerprint?: string;
}

const KEYS = [
  "variables",
  "goal",
  "loss",
  "curves",
  "goals",
  "near",
  "budget",
  "seed",
  "algorithm",
  "options",
  "lease",
  "constraints",
  "require",
  "noise",
  "precision",
  "guesses",
  "stop",
  "fingerprint",
] satisfies (keyof Definition)[];
const WAYS = { minimize: "GOAL_MINIMIZE", maximize: "GOAL_MAXIMIZE" } as const;
const GOALS = { ...WAYS, fit: "GOAL_FIT" } as const;
const LOSSES = { squares: "LOSS_SQUARES", absolute: "LOSS_ABSOLUTE", max: "LOSS_MAX" } as const;
const SCALES = { linear: "SCALE_LINEAR", log: "SCALE_LOG" } as const;

/** The encoder turns whatever it is given into a number, so types are checked here. */
export function toMessage(definition: Definition): DefinitionMessage {
  checkKeys(definition, KEYS, "a definition");
  const { variables, goal, budget, seed, options, lease, constraints, guesses, stop } = definition;
  return {
    variables: Object.entries(variables ?? {}).map(([name, given]) => toVariable(name, given)),
    goal: oneOf(GOALS, goal ?? "minimize", "goal"),
    loss: oneOf(LOSSES, definition.loss ?? "squares", "loss"),
    curves: Object.entries(definition.curves ?? {}).map(([name, given]) => toCurve(name, given)),
    goals: Object.entries(definition.goals ?? {}).map(([name, way]) => ({
      name,
      goal: oneOf(WAYS, way, `the goal '${name}'`),
    })),
    near: optional(definition.near, "near"),
    budget: whole(budget, "budget"),
    seed: whole(seed, "seed"),
    algorithm: definition.algorithm,
    options: toScalars(options ?? {}),
    leaseSeconds: optional(lease, "lease"),
    constraints: Object.entries(constraints ?? {}).map(([name, bounds]) => ({
      name,
      ...numbers(bounds, ["low", "high", "equal", "within"], `the constraint '${name}'`),
    })),
    require: toRules(definition.require ?? []),
    noise: definition.noise,
    precision: optional(definition.precision, "precision"),
    guesses: guesses?.map((guess) => ({ params: toScalars(guess) })),
    stop: stop && {
      ...numbers(stop, ["target", "seconds", "optima", "chance"], "stop"),
      optima: whole(stop.optima, "optima in stop"),
    },
    fingerprint: definition.fingerprint,
  };
}

export function toParams(scalars: Record<string, Scalar__Output>): Params {
  return mapValues(scalars, (scalar) => scalar[scalar.kind ?? "number"] as Value);
}

function toVariable(name: string, given: Variable): VariableMessage {
  const where = `the variable '${name}'`;
  if (typeof given !== "object" || given === null || ("length" in given && given.length !== 2)) {
    throw invalid(`${where} must be [low, high], { low, high } or { choices }; got ${given}`);
  }
  if ("length" in given) return toVariable(name, { low: given[0], high: given[1] });
  if ("choices" in given) {
    checkKeys(given, ["choices"], where);
    return {
      name,
      choices: given.choices.map((choice) => toScalar(choice, `a choice of ${where}`)),
    };
  }
  const keys = ["low", "high", "step", "resolution"];
  checkKeys(given, [...keys, "scale", "periodic", "choices"], where);
  const { scale = "linear", periodic = false, ...range } = given;
  if (typeof periodic !== "boolean") {
    throw invalid(`periodic in ${where} must be true or false; got ${periodic}`);
  }
  return {
    name,
    ...numbers(range, keys, where),
    scale: oneOf(SCALES, scale, `scale in ${where}`),
    periodic,
  };
}

function toCurve(name: string, given: Curve) {
  const where = `the curve '${name}'`;
  checkKeys(given, ["axis", "at", "measured", "uncertainty"], where);
  const column = (key: Exclude<keyof Curve, "axis">) => {
    const listed = given[key] ?? [];
    if (!Array.isArray(listed)) throw invalid(`${key} in ${where} must be an array; got ${listed}`);
    return Array.from(listed, (one) => checkNumber(one, `each ${key} in ${where}`));
  };
  const [at, measured, uncertainty] = [column("at"), column("measured"), column("uncertainty")];
  return { name, axis: given.axis, at, measured, uncertainty };
}

function toRules(given: readonly string[]): string[] {
  if (!Array.isArray(given) || given.some((rule) => typeof rule !== "string")) {
    throw invalid(`require must be an array of texts, such as ["a + 1 <= b"]; got ${given}`);
  }
  return [...given];
}

function toScalars(values: Params): Record<string, Scalar> {
  return mapValues(values, (value, name) => toScalar(value, `'${name}'`));
}

function toScalar(value: Value, what: string): Scalar {
  if (typeof value === "string") return { text: value };
  if (typeof value === "boolean") return { flag: value };
  return Number.isSafeInteger(value) ? { integer: value } : { number: checkNumber(value, what) };
}

function numbers<T extends object>(given: T, keys: string[], where: string): T {
  checkKeys(given, keys, where);
  for (const [key, value] of Object.entries(given)) {
    if (value !== undefined) checkNumber(value, `${key} in ${where}`);
  }
  return given;
}

function optional(given: number | undefined, what: string): number | undefined {
  return given === undefined ? undefined : checkNumber(given, what);
}

function whole(given: number | undefined, what: string): number | undefined {
  if (given !== undefined && !Number.isSafeInteger(given)) {
    throw invalid(`${what} must be a whole number; got ${given}`);
  }
  return given;
}

function oneOf<T>(known: Record<string, T>, given: string, what: string): T {
  if (!Object.hasOwn(known, given)) {
    throw invalid(`${what} must be ${Object.keys(known).join(" or ")}; got '${given}'`);
  }
  return known[given] as T;
}

function mapValues<A, B>(record: Record<string, A>, change: (value: A, key: string) => B) {
  return Object.fromEntries(
    Object.entries(record).map(([key, value]) => [key, change(value, key)]),
  );
}
