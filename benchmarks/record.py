"""What is kept of one run, and the tracker that gathers it while the run goes on."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import msgspec
import numpy as np

from benchmarks import verdicts
from benchmarks.objective import Objective
from benchmarks.problem import Floats
from benchmarks.scoring import Judge


class Reported(msgspec.Struct, omit_defaults=True):
    """An optimum that a search reported, on the problem's own axes and scale."""

    x: list[float]
    value: float
    converged: bool = False
    standard_error: float | None = None


class Record(msgspec.Struct):
    options: dict[str, Any]
    evaluations: int
    own_seconds: float
    """CPU time outside the function and the scoring."""
    optima: list[Reported]
    history: list[tuple[int, list[int]]]
    """Whenever they changed: the evaluations so far, and the optima found at each accuracy."""
    busy: float | None = None
    """With simulated workers, the share of their time spent on trials."""
    tally: dict[str, int] = {}
    """The verdicts on the optima, as `verdicts.tally` counts them."""


class AllFound(Exception):
    """Ends a run that has nothing left to find."""


class Tracker:
    """Scores what a search reports as it goes, and keeps the time that this takes apart."""

    def __init__(self, objective: Objective, until_found: bool, history: bool) -> None:
        self.objective = objective
        self.judge = Judge(objective.problem)
        self.until_found = until_found
        self.follows = history or until_found or objective.problem.exact is not None
        """Whether to score along the way, or only at the end."""
        self.history: list[tuple[int, list[int]]] = []
        self.evaluations = 0
        self.optima: Sequence[Any] = []
        self.costs: dict[bytes, float] = {}
        self.busy: float | None = None
        self.scoring_seconds = 0.0
        self.started = time.process_time()

    def see(self, evaluations: int, report: Callable[[], Sequence[Any]]) -> None:
        """`report` lists the optima so far, each with the fields of `Reported`."""
        started = time.process_time()
        self.evaluations, self.optima = evaluations, report()
        points = self.points()
        problem = self.objective.problem
        count = len(problem.optima)
        costs = self.true_costs(points)
        found = self.judge.found(points, costs, problem.accuracies)
        if not self.history or found != self.history[-1][1]:
            self.history.append((evaluations, found))
        self.scoring_seconds += time.process_time() - started
        if self.until_found and min(found) == count:
            raise AllFound
        if problem.exact and self.judge.found(points, costs, (problem.exact,)) == [count]:
            raise AllFound

    def points(self) -> Floats:
        points = np.array([optimum.x for optimum in self.optima], dtype=float)
        return self.objective.true_points(points.reshape(-1, self.objective.problem.dimension))

    def true_costs(self, points: Floats) -> Floats:
        """Evaluate each point afresh, once, rather than trust the value reported for it."""
        keys = [point.tobytes() for point in points]
        new = [row for row, key in enumerate(keys) if key not in self.costs]
        fresh = self.objective.problem.costs(points[new])
        self.costs.update(zip((keys[row] for row in new), fresh.tolist(), strict=True))
        return np.array([self.costs[key] for key in keys])

    def record(self, options: dict[str, Any], is_list: bool = True) -> Record:
        """`is_list` says that the search chose what to report, so that its entries get verdicts."""
        objective = self.objective
        own = time.process_time() - self.started - objective.seconds - self.scoring_seconds
        optima = []
        for point, optimum in zip(self.points(), self.optima, strict=True):
            value, error = objective.true_value(float(optimum.value)), optimum.standard_error
            error = None if error is None else float(error) / objective.value_scale
            optima.append(Reported(point.tolist(), value, bool(optimum.converged), error))
        history = self.history if self.follows else []
        claims = [optimum.converged for optimum in optima]
        judged = verdicts.judge(objective.problem, self.points(), claims) if is_list else []
        tally = dict(verdicts.tally(objective.problem, judged))
        return Record(options, self.evaluations, own, optima, history, self.busy, tally)


def next_look(evaluations: int) -> int:
    """Reports are scored at intervals that grow by 2% of the evaluations."""
    return evaluations + max(1, evaluations // 50)
