// The optima that the user has picked to compare. Each keeps one colour in every picture.

const COLOURS = 5;
// How far an optimum can move between two refreshes, where each variable's range counts as 1.
const NEAR = 0.1;

export class Picks {
  #picked = new Map(); // by trial id: { optimum, slot }
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
  }

  get any() {
    return this.#picked.size > 0;
  }

  has(optimum) {
    return this.#picked.has(optimum.trial_id);
  }

  style(optimum) {
    const pick = this.#picked.get(optimum.trial_id);
    return pick && { "--pick": `var(--pick-${pick.slot % COLOURS})` };
  }

  toggle(optimum) {
    if (!this.#picked.delete(optimum.trial_id)) {
      const taken = new Set([...this.#picked.values()].map((pick) => pick.slot));
      let slot = 0;
      while (taken.has(slot)) slot++;
      this.#picked.set(optimum.trial_id, { optimum, slot });
    }
    this.#onChange();
  }

  clear() {
    this.#picked.clear();
    this.#onChange();
  }

  /** An optimum becomes another trial whenever its basin improves. The pick goes with it. */
  follow(optima, axes) {
    const before = [...this.#picked.values()];
    this.#picked.clear();
    for (const { optimum: old, slot } of before) {
      const gap = (a, axis) => Math.abs(axis.place(axis.of(a)) - axis.place(axis.of(old)));
      const distances = optima.map((other) => Math.max(...axes.map((axis) => gap(other, axis))));
      const least = Math.min(...distances);
      const optimum = optima[distances.indexOf(least)];
      if (least <= NEAR) this.#picked.set(optimum.trial_id, { optimum, slot });
    }
  }
}
