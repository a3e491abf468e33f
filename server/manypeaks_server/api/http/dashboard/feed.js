// What the page knows of one session. However long the session, it fetches and holds a bounded
// amount: an even sample of the trials, the newest ones, and the best optima and niches.

import { get, getAll, sessionPath } from "./api.js";
import { hasGoals } from "./axes.js";
import { lastId } from "./status.js";

export const SAMPLE = 1200;
export const LARGE_SAMPLE = 30_000;
const NEWEST = 100;
const FAILURES = 50;
const OPTIMA = 500;
const NICHES = 100;
// A correction changes old trials, and no count shows it.
const REREAD_MS = 60_000;

export class Feed {
  sampleSize = SAMPLE;
  #path;
  #sample = [];
  #readAt = -Infinity;
  #data = null;

  constructor(name) {
    this.#path = sessionPath(name);
  }

  async read() {
    const [session, progress] = await Promise.all([get(this.#path), this.#get("progress")]);
    const { status } = session;
    const before = this.#data;
    const every = stride(lastId(status) / this.sampleSize);
    const anew =
      performance.now() - this.#readAt > REREAD_MS ||
      !same(before.definition, session.definition) ||
      lastId(status) < lastId(before.status);
    const data = { ...before, ...session, ...progress, every };
    data.changed = anew || every !== before.every || !same(before.status, status);
    if (data.changed) {
      const hasFront = hasGoals(session.definition);
      const hasNewFailures = anew || status.failed !== before.status.failed;
      const [optima, { niches }, pending, newest, failures] = await Promise.all([
        hasFront ? { optima: [], total: 0 } : this.#get("optima", { page_size: OPTIMA }),
        hasFront ? { niches: [] } : this.#get("niches", { page_size: NICHES }),
        this.#latest(NEWEST, { state: "pending" }),
        this.#latest(NEWEST),
        hasNewFailures ? this.#latest(FAILURES, { state: "failed" }) : before.failures,
      ]);
      const kept = anew || every !== before.every ? [] : this.#sample;
      this.#sample = await this.#extended(kept, every, pending);
      if (anew) this.#readAt = performance.now();
      const trials = new Map([...this.#sample, ...pending, ...newest].map((t) => [t.id, t]));
      Object.assign(data, { niches, newest, failures, trials: [...trials.values()] });
      data.optima = optima.optima.map((optimum, index) => ({ ...optimum, rank: index + 1 }));
      data.optimaTotal = optima.total;
    }
    return (this.#data = data);
  }

  #get(route, query) {
    return get(`${this.#path}/${route}`, query);
  }

  async #latest(page_size, query = {}) {
    return (await this.#get("trials", { newest_first: true, page_size, ...query })).trials;
  }

  /** Fetch the sample again from its first trial that may have got a result since. */
  async #extended(sample, every, pending) {
    const stillPending = new Set(pending.map((trial) => trial.id));
    const stale = sample.findIndex((t) => t.state === "pending" && !stillPending.has(t.id));
    const kept = stale < 0 ? sample : sample.slice(0, stale);
    const page_token = kept.at(-1)?.id ?? ""; // a token is the last id that was seen
    return [...kept, ...(await getAll(`${this.#path}/trials`, "trials", { every, page_token }))];
  }
}

const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

/**
 * A stride of at least `least`, from a series that grows by a quarter, so that it seldom changes.
 * One with a small factor would keep meeting the same members of a population.
 */
function stride(least) {
  let every = 1;
  while (every < least) {
    every = Math.ceil(every * 1.25);
    while (every > 5 && [2, 3, 5].some((factor) => every % factor === 0)) every++;
  }
  return every;
}
