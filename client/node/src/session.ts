import { randomUUID } from "node:crypto";
import { status } from "@grpc/grpc-js";
import type { Connection } from "./connection.js";
import { type Params, toParams } from "./definition.js";
import { checkKeys, checkNumber, ManypeaksError } from "./errors.js";
import type { AskResponse__Output as Answer } from "./generated/manypeaks/v1/AskResponse.js";
import type { Result } from "./generated/manypeaks/v1/Result.js";
import type { Trial__Output as Held } from "./generated/manypeaks/v1/Trial.js";
import type { Renewer } from "./renewer.js";

const WAIT_SECONDS = 20;
const FAILURE_LENGTH = 4000;
const BRIEFLY = { within: 2 };

/** One point to simulate. */
export interface Trial {
  readonly id: number;
  /** Takes other numbers to store with the value. Each constraint needs its output. */
  outputs: Record<string, number>;
}

/** A trial's value; in a fit its residuals, as many each time; with several goals its outputs. */
export type Outcome = number | readonly number[] | Float64Array | Record<string, number>;

/** Returns a trial's outcome. An exception, NaN or an infinity fails the trial. */
export type Simulator<P = Params> = (params: P, trial: Trial) => Outcome | Promise<Outcome>;

/** The best point of one distinct basin. */
export interface Optimum<P = Params> {
  /** The trial that evaluated it. */
  trialId: number;
  params: P;
  /** In a noisy session, the mean of its repeats. */
  value: number;
  /** There is evidence that nothing better is near. */
  converged: boolean;
  /** False only when no trial is feasible. */
  feasible: boolean;
  outputs: Record<string, number>;
  /** How many runs the value is the mean of. */
  runs: number;
  /** The standard error of that mean, in a noisy session once it is known. */
  standardError?: number;
  /** In a fit, the root of the mean square of its residuals. */
  rms?: number;
  /** In a converged fit by squares, the standard error of each variable that has one. */
  errors: Record<string, number>;
  /** What the data of a fit cannot fix: variables that can move together, by shares of range. */
  undetermined: { moves: Record<string, number> }[];
  /** The variables that sit on a bound, each with "low" or "high". */
  onBounds: Record<string, string>;
  /** The smallest difference in value that means anything here; 0 if none was seen. */
  grain: number;
  /** The grain comes from the last digit of a result, so more digits would help. */
  rounded: boolean;
  /** The variables that do not matter to it. */
  idle: string[];
  /** The variables that can move together, along a level valley, and change nothing. */
  linked: string[];
}

/** A feasible trial on the front, or in a family that comes near it. */
export interface Design<P = Params> {
  /** The trial that evaluated it. */
  trialId: number;
  params: P;
  outputs: Record<string, number>;
  /** In a session with one goal. */
  value?: number;
  /** The connected run of designs that it belongs to, counting from 1. */
  family: number;
  /** Another trial is as good in every goal and better in one, though not by much. */
  beaten: boolean;
}

/** Picks from the front. */
export interface Selection {
  /** Only so many, well spread. */
  count?: number;
  /** Only designs for which this holds, such as "mass <= 2.5 and hz >= 40". */
  where?: string;
  /** A goal's name: only the best design of each family in it, best first. */
  best?: string;
  /** In a session with one goal: an output to set against the value, where lower is better. */
  minimize?: string;
  /** The same, where higher is better. */
  maximize?: string;
}

/** What the sessions of one client have in common. */
export interface Shared {
  connection: Connection;
  renewer: Renewer;
  worker: string;
  failureLimit: number;
}

/** One optimization: the very one that was joined, not a later one of its name. */
export class Session<P = Params> {
  readonly #shared: Shared;
  readonly #connection: Connection;
  readonly #uid: string;

  constructor(
    shared: Shared,
    readonly name: string,
    uid = "",
  ) {
    this.#shared = shared;
    this.#connection = shared.connection;
    this.#uid = uid;
  }

  /**
   * Simulates one trial at a time until the session is finished. Call it several times to simulate
   * several at once. If it rejects, as on `signal`, a trial that has no result is handed back.
   */
  async run(simulate: Simulator<P>, { signal }: { signal?: AbortSignal } = {}): Promise<void> {
    const { renewer, failureLimit } = this.#shared;
    await renewer.start();
    let next: Answer | null = null;
    let failures = 0;
    while (!next?.finished) {
      const held: Held | undefined = next?.trials[0];
      if (!next || !held) {
        next = await this.#connection.call("Ask", this.#newAsk(WAIT_SECONDS), { signal });
        continue;
      }
      const stopRenewing = renewer.hold({
        session: this.name,
        id: held.id,
        ticket: held.ticket,
        seconds: next.leaseSeconds,
      });
      let result: Result;
      try {
        result = await evaluate(held, simulate, signal);
        failures = result.failure ? failures + 1 : 0;
        next = await this.#tell(result, !result.failure || failures !== failureLimit, signal);
      } catch (error) {
        const { id, attempt, ticket } = held;
        const request = { session: this.name, trials: [{ id, attempt, ticket }] };
        // If this fails too, the lease runs out instead.
        await this.#connection.call("Release", request, BRIEFLY).catch(() => {});
        throw error;
      } finally {
        stopRenewing();
      }
      if (result.failure && failures === failureLimit) {
        throw new ManypeaksError(
          status.ABORTED,
          `${failures} trials in a row failed, the last with: ${result.failure}. ` +
            "Mend the simulator; `manypeaks retry` reopens them.",
        );
      }
    }
  }

  /** One entry a basin, best first. */
  async optima(): Promise<Optimum<P>[]> {
    const optima = new Map<number, Optimum<P>>(); // the list can shift between pages
    const request = { session: this.name, pageToken: "" };
    do {
      const page = await this.#connection.call("ListOptima", request);
      for (const { _standardError, _rms, residuals: _, ...listed } of page.optima) {
        const { margins: _margins, heldBy: _heldBy, ...one } = listed; // empty unless asked for
        optima.set(one.trialId, { ...one, params: toParams(one.params) as P });
      }
      request.pageToken = page.nextPageToken;
    } while (request.pageToken);
    return [...optima.values()];
  }

  /** Designs on the trade-off, from the best in the first goal to the worst. */
  async front(wanted: Selection = {}): Promise<Design<P>[]> {
    checkKeys(wanted, ["count", "where", "best", "minimize", "maximize"], "a selection");
    const designs = new Map<number, Design<P>>(); // the list can shift between pages
    const request = { ...wanted, session: this.name, pageToken: "" };
    do {
      const page = await this.#connection.call("ListFront", request);
      for (const { _value, ...one } of page.designs) {
        designs.set(one.trialId, { ...one, params: toParams(one.params) as P });
      }
      request.pageToken = page.nextPageToken;
    } while (request.pageToken);
    return [...designs.values()];
  }

  /** The next trial comes back with the tell, which saves a round trip. */
  async #tell(result: Result, ask: boolean, signal?: AbortSignal): Promise<Answer | null> {
    const request = { session: this.name, results: [result] };
    try {
      const asking = { ...request, ask: ask ? this.#newAsk(0) : null };
      return (await this.#connection.call("Tell", asking, { signal })).ask;
    } catch (error) {
      if (error instanceof ManypeaksError && error.code === status.ABORTED) {
        console.warn(`manypeaks: ${error.message}`); // this trial is gone, but the next may not be
        return null;
      }
      // The result is worth a last try.
      if (signal?.aborted) await this.#connection.call("Tell", request, BRIEFLY).catch(() => {});
      throw error;
    }
  }

  #newAsk(waitSeconds: number) {
    return {
      session: this.name,
      sessionUid: this.#uid,
      requestId: randomUUID(),
      waitSeconds,
      worker: this.#shared.worker,
    };
  }
}

async function evaluate<P>(
  held: Held,
  simulate: Simulator<P>,
  signal?: AbortSignal,
): Promise<Result> {
  signal?.throwIfAborted();
  const { id, attempt, ticket } = held;
  const trial: Trial = { id, outputs: {} };
  const failed = (cause: unknown) => {
    // Going through bytes mends a character that was cut in half.
    const failure = Buffer.from(String(cause).slice(0, FAILURE_LENGTH)).toString() || "failed";
    console.warn(`manypeaks: trial ${id} failed: ${failure}`);
    return { id, attempt, ticket, failure };
  };
  let value: Outcome;
  try {
    value = await simulate(toParams(held.params) as P, trial);
  } catch (error) {
    signal?.throwIfAborted(); // a run that was cut short says nothing of the point
    return failed(error);
  }
  if (value?.constructor === Object) {
    return { id, attempt, ticket, outputs: checked({ ...trial.outputs, ...(value as object) }) };
  }
  // The encoder would read null or "" as 0.
  const residuals = Array.isArray(value) || value instanceof Float64Array ? [...value] : undefined;
  const numbers = (residuals ?? [value]).map((n) => checkNumber(n, "what the simulator returns"));
  const bad = numbers.find((number) => !Number.isFinite(number));
  if (bad !== undefined) return failed(`${residuals ? "a residual" : "the value"} was ${bad}`);
  const outcome = residuals ? { residuals } : { value: numbers[0] };
  return { id, attempt, ticket, ...outcome, outputs: checked(trial.outputs) };
}

function checked(outputs: Record<string, number>): Record<string, number> {
  for (const [name, output] of Object.entries(outputs)) checkNumber(output, `the output '${name}'`);
  return outputs;
}
