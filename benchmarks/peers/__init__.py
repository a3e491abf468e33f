"""Other libraries' methods, run on the unit cube.

A searching peer is scored on every point that it evaluates. Its module has
`search(f, seed, **options)`, which goes on until `f` raises an exception. A reporting peer keeps
a list of optima, and its module has `report(tracker, budget, seed, **options)`.
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np
from scipy.stats import qmc

from benchmarks.problem import BadRequest, Floats
from benchmarks.record import Reported, Tracker, next_look
from manypeaks_proto.suggestions import suggest

SEARCHING = {"bobyqa": "bobyqa", "cma-es": "cma_es", "aposmm": "aposmm", "niche-ga": "niche_ga"}
REPORTING = {"cobyqa": "cobyqa"}
PEERS = SEARCHING | REPORTING


class BudgetSpent(Exception):
    pass


class Evaluator:
    """What a peer minimizes. For each true optimum it keeps the best point nearest to that one.

    No real search could pick its report so well, so this errs on the peer's side.
    """

    def __init__(self, tracker: Tracker, budget: int) -> None:
        self.tracker = tracker
        self.budget = budget
        self.dimension = tracker.objective.problem.dimension
        self.count = 0
        self.look_at = 1
        self.unsorted: list[tuple[Floats, Floats]] = []
        self.kept: dict[int, Reported] = {}
        self.sign = -1.0 if tracker.objective.problem.maximize else 1.0

    def __call__(self, points: Floats) -> Floats:
        objective = self.tracker.objective
        low, high = objective.box.T
        placed = low + points[: self.budget - self.count] * (high - low)
        costs = self.sign * objective(placed)
        if not np.isfinite(costs).all():
            raise BadRequest(f"points fail on {objective.problem.name}; of the peers, use cobyqa")
        self.unsorted.append((placed, costs))
        self.count += len(costs)
        if self.count >= min(self.look_at, self.budget):
            self.look_at = next_look(self.count)
            self.tracker.see(self.count, self.report)
        if self.count == self.budget:
            raise BudgetSpent
        return costs

    def one(self, point: Floats) -> float:
        return float(self(point[None])[0])

    def report(self) -> list[Reported]:
        points, costs = map(np.concatenate, zip(*self.unsorted, strict=True))
        self.unsorted.clear()
        true_points = self.tracker.objective.true_points(points)
        owners, _ = self.tracker.judge.nearest(true_points, self.tracker.judge.problem.optima)
        for owner, point, cost in zip(owners.tolist(), points, costs.tolist(), strict=True):
            if owner not in self.kept or cost < self.sign * self.kept[owner].value:
                self.kept[owner] = Reported(point.tolist(), self.sign * cost)
        return list(self.kept.values())


def starts(dimension: int, seed: int) -> Iterator[Floats]:
    """Points to restart from: a scrambled Sobol sequence."""
    sobol = qmc.Sobol(dimension, rng=np.random.default_rng(seed))
    while True:
        yield from sobol.random(64)


def find(name: str) -> Callable[[Tracker, dict[str, Any], int, int], None]:
    module = import_module(f"{__name__}.{PEERS[name]}")
    method = module.report if name in REPORTING else module.search
    known = [p.name for p in inspect.signature(method).parameters.values() if p.default != p.empty]

    def drive(tracker: Tracker, options: dict[str, Any], budget: int, seed: int) -> None:
        for option in options.keys() - known:
            raise BadRequest(f"peer '{name}' has no option '{option}'. {suggest(option, known)}")
        if name in REPORTING:
            method(tracker, budget, seed, **options)
            return
        problem = tracker.objective.problem
        if problem.constraints or problem.kinds or problem.noise or problem.basins:
            raise BadRequest(f"'{name}' takes plain functions only; on {problem.name}, use cobyqa")
        with suppress(BudgetSpent):
            method(Evaluator(tracker, budget), seed, **options)

    return drive
