"""The archive itself: gathers results, and works them into the pool a batch at a time."""

import numpy as np

from manypeaks_algorithms.archive.metric import Metric
from manypeaks_algorithms.archive.pool import Pool
from manypeaks_algorithms.interface import Floats, Niche, Problem
from manypeaks_algorithms.plain import Plain, from_plain, to_plain


class Archive:
    """Its state depends on the order of the results, but not on how they were batched."""

    def __init__(self, problem: Problem) -> None:
        self.metric = Metric(problem)
        self.pool = Pool.empty(problem.dimension)
        batch = max(128, min(2048, 65_536 // problem.dimension))
        self.points = np.empty((batch, problem.dimension))
        self.costs = np.empty(batch)
        self.waiting = 0

    def add(self, points: Floats, costs: Floats) -> None:
        while len(costs):
            start = self.waiting
            count = min(len(costs), len(self.costs) - start)
            self.points[start : start + count] = points[:count]
            self.costs[start : start + count] = costs[:count]
            self.waiting += count
            if self.waiting == len(self.costs):
                self.pool = self.view([]).thinned(self.metric)
                self.waiting = 0
            points, costs = points[count:], costs[count:]

    def view(self, niches: list[Niche]) -> Pool:
        """The pool with the waiting results and the niches' points in it. Changes nothing."""
        points = np.vstack([self.points[: self.waiting], *(niche.point for niche in niches)])
        costs = np.append(self.costs[: self.waiting], [niche.cost for niche in niches])
        return self.pool.joined(points, costs, self.metric)

    def save(self) -> Plain:
        return to_plain((self.pool, self.points[: self.waiting], self.costs[: self.waiting]))

    def load(self, saved: Plain) -> None:
        self.pool, points, costs = from_plain(tuple[Pool, Floats, Floats], saved)
        self.waiting = 0
        self.add(points, costs)
