"""SciPy's COBYQA, restarted from Sobol points, with a three-point hill test between its ends.

It is the script that a careful user would write, and it is scored on the list that it reports.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, minimize

from benchmarks.peers import BudgetSpent, starts
from benchmarks.problem import Floats
from benchmarks.record import Reported, Tracker

PENALTIES = {float(f"1e{power}") for power in range(6, 31)}
"""Values that a user would know for the simulator's way to say that it failed."""


@dataclass
class Sample:
    point: Floats
    """On the unit cube."""
    placed: Floats
    cost: float
    """NaN if the run failed."""
    excesses: Floats
    """By how much each constraint is broken; met at or below 0."""

    @property
    def good(self) -> bool:
        return bool(np.isfinite(self.cost) and (self.excesses <= 0).all())


class Simulator:
    """Runs each point of the unit cube once, until the budget is spent."""

    def __init__(self, tracker: Tracker, budget: int) -> None:
        self.objective, self.budget = tracker.objective, budget
        self.sign = -1.0 if self.objective.problem.maximize else 1.0
        self.samples: dict[bytes, Sample] = {}
        self.is_choice = np.zeros(self.objective.problem.dimension, np.bool_)
        for axis, kind in self.objective.kinds.items():
            self.is_choice[axis] = "choices" in kind

    def place(self, point: Floats) -> Floats:
        low, high = self.objective.box.T
        placed: Floats = low + point * (high - low)
        for axis, kind in self.objective.kinds.items():
            if choices := kind.get("choices"):
                placed[axis] = choices[min(int(point[axis] * len(choices)), len(choices) - 1)]
            elif kind.get("scale") == "log":
                placed[axis] = low[axis] * (high[axis] / low[axis]) ** point[axis]
            if step := kind.get("step"):
                placed[axis] = low[axis] + step * round((placed[axis] - low[axis]) / step)
        return placed

    def __call__(self, point: Floats) -> Sample:
        if point.tobytes() not in self.samples:
            if len(self.samples) == self.budget:
                raise BudgetSpent
            placed = self.place(point)
            value = float(self.objective(placed[None])[0])
            cost = np.nan if value in PENALTIES else self.sign * value
            excesses = self.objective.constraints(placed[None])[0] - self.objective.problem.limit
            self.samples[point.tobytes()] = Sample(point, placed, cost, excesses)
        return self.samples[point.tobytes()]


def descend(f: Simulator, first: Sample, step: float, tolerance: float, path: list[Sample]) -> bool:
    """Keep the choices of `first`, and add each run to `path`. Say whether COBYQA converged."""
    free = ~f.is_choice

    def run(x: Floats) -> Sample:
        point = first.point.copy()
        point[free] = np.clip(x, 0, 1)
        path.append(f(point))
        return path[-1]

    def cost(x: Floats) -> float:
        # A failure gets the worst value so far, which bends the model less than a huge one.
        value = run(x).cost
        return value if np.isfinite(value) else float(np.nanmax([s.cost for s in path]))

    path.append(first)
    constraints = []
    if len(first.excesses):
        # COBYQA may end just outside a constraint, so it is aimed just inside.
        sizes = np.median([np.abs(s.excesses) for s in f.samples.values()], axis=0) + 1e-12
        constraints.append(NonlinearConstraint(lambda x: run(x).excesses / sizes, -np.inf, -1e-5))
    end = minimize(
        cost,
        first.point[free],
        method="COBYQA",
        bounds=Bounds(np.zeros(free.sum()), np.ones(free.sum())),
        constraints=constraints,
        options={"initial_tr_radius": step, "final_tr_radius": tolerance},
    )
    return bool(end.status == 0)


def hill_between(f: Simulator, one: Sample, other: Sample, height: float) -> bool:
    if (one.placed != other.placed)[f.is_choice].any():
        return True
    if np.abs(one.point - other.point)[~f.is_choice].max() < 0.02:
        return False
    failures = 0
    for share in (0.5, 0.25, 0.75):
        between = f(one.point + share * (other.point - one.point))
        if np.isnan(between.cost):
            failures += 1
        elif not between.good or between.cost > max(one.cost, other.cost) + height:
            return True
    return failures > 1


def report(
    tracker: Tracker,
    budget: int,
    seed: int,
    step: float = 0.1,
    tolerance: float = 1e-3,
    hill: float = 0.03,
) -> None:
    """`step` and `tolerance` are the first and last radius of the trust region.

    A hill counts if its height is the share `hill` of the way from the best value to the median.
    """
    f = Simulator(tracker, budget)
    ends: list[tuple[Sample, bool]] = []

    def entries() -> list[Reported]:
        ends.sort(key=lambda end: end[0].cost)
        return [Reported(s.placed.tolist(), f.sign * s.cost, converged) for s, converged in ends]

    def keep(end: Sample, converged: bool) -> None:
        costs = [sample.cost for sample in f.samples.values()]
        height = hill * float(np.nanmedian(costs) - np.nanmin(costs))
        for known in sorted(ends, key=lambda known: abs(known[0].cost - end.cost)):
            if not hill_between(f, end, known[0], height):
                if end.cost >= known[0].cost:
                    return
                ends[:] = [other for other in ends if other is not known]
                break
        ends.append((end, converged))

    def best_of(samples: list[Sample]) -> Sample | None:
        return min((s for s in samples if s.good), key=lambda s: s.cost, default=None)

    with suppress(BudgetSpent):
        for start in starts(len(f.is_choice), seed):
            if np.isnan((first := f(start)).cost):
                continue
            path: list[Sample] = []
            converged = descend(f, first, step, tolerance, path)
            if end := best_of(path):
                keep(end, converged)
            if tracker.follows:
                tracker.see(len(f.samples), entries)
    # The descent that was cut short has had no hill test, so it is listed only if none ended.
    if not ends and (best := best_of(list(f.samples.values()))):
        ends.append((best, False))
    tracker.see(len(f.samples), entries)
