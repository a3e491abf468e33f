"""Sampling, and the choice of the points that searches start from."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from manypeaks_algorithms.auto.frame import lengths
from manypeaks_algorithms.auto.local import join, nothing
from manypeaks_algorithms.interface import Bools, Floats, Problem, Results

BLOCK = 256
RANK = 1.5


@dataclass
class Sobol:
    """A scrambled Sobol sequence whose state is plain data."""

    seed: int
    upcoming: Floats
    blocks: int = 0

    def draw(self, count: int) -> Floats:
        while len(self.upcoming) < count:
            # Scrambling anew now and then keeps the skip ahead short.
            scramble, block = divmod(self.blocks, 64)
            engine = qmc.Sobol(self.upcoming.shape[1], rng=self.seed + scramble)
            if block:
                engine.fast_forward(block * BLOCK)
            self.upcoming = np.concatenate([self.upcoming, engine.random(BLOCK)])
            self.blocks += 1
        points, self.upcoming = self.upcoming[:count], self.upcoming[count:]
        return points


@dataclass
class Starts:
    """Evaluated points. A good start has a low cost and no better point near it."""

    results: Results
    isolation: Floats
    """The distance to the nearest better point."""
    used: Bools
    tested: Bools
    """Whether the way to that better point has been tested for a hill."""

    @classmethod
    def none(cls, problem: Problem) -> Self:
        return cls(nothing(problem), np.empty(0), np.empty(0, np.bool_), np.empty(0, np.bool_))

    def add(self, results: Results, used: bool = False, tested: bool = False) -> None:
        size = results.points.shape[1]
        limit = min(1500, 50_000 // size + 100)
        results = results.take(results.costs < np.inf)
        if len(results) > limit:
            results = thin(results, limit // 2)
        if not len(results):
            return
        old = len(self.results)
        self.results = join(self.results, results)
        costs = self.results.costs
        distances = cdist(results.points, self.results.points)
        # Of two points with the same cost, the earlier counts as better.
        better = costs <= results.costs[:, None]
        better[:, old:] &= (costs[old:] < results.costs[:, None]) | np.tri(len(results), k=-1, dtype=bool)
        farthest = math.sqrt(size) / 2
        theirs = distances[:, :old].min(axis=0, where=~better[:, :old], initial=farthest)
        ours = distances.min(axis=1, where=better, initial=farthest)
        self.isolation = np.concatenate([np.minimum(self.isolation, theirs), ours])
        self.used = np.append(self.used, np.full(len(results), used))
        self.tested = np.append(self.tested, np.full(len(results), tested))
        if len(costs) > limit:
            kept = np.arange(len(costs)) >= len(costs) - limit // 2
            kept[np.argsort(-self.scores(RANK), kind="stable")[: limit // 3]] = True
            self.results, self.isolation = self.results.take(kept), self.isolation[kept]
            self.used, self.tested = self.used[kept], self.tested[kept]

    def scores(self, greed: float) -> Floats:
        ranks = np.empty(len(self.results))
        ranks[self.results.costs.argsort(kind="stable")] = np.arange(len(ranks)) / len(ranks)
        return self.isolation * np.exp(-greed * ranks)

    def choose(self, greed: float) -> int | None:
        if self.used.all():
            return None
        return int(np.where(self.used, -1.0, self.scores(greed)).argmax())

    def around(self, point: Floats, radius: float, fixed: Bools) -> Results:
        """The points within a radius that agree with `point` on the fixed axes."""
        offsets = self.results.points - point
        return self.results.take((lengths(offsets) < radius) & ~offsets[:, fixed].any(axis=1))


def thin(results: Results, count: int) -> Results:
    """Keep the best point of each cell of a grid, and of those the best `count`."""
    results = results.take(results.costs.argsort(kind="stable"))
    cells = np.floor(results.points * 32) @ np.sqrt(np.arange(results.points.shape[1]) + np.pi)
    return results.take(np.sort(np.unique(cells, return_index=True)[1])[:count])
