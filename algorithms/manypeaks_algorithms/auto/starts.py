"""The evaluated points that searches may start from."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from manypeaks_algorithms.auto.tuning import GREED
from manypeaks_algorithms.interface import Bools, Floats, Problem, Results
from manypeaks_algorithms.models.frame import lengths, ranks
from manypeaks_algorithms.seams import Seams


@dataclass(frozen=True)
class Focus:
    """A small cube within the space."""

    centre: Floats
    size: float


@dataclass
class Starts:
    """A good start has a low cost and no better point near it (Preuss's nearest-better rule)."""

    results: Results
    isolation: Floats
    """The distance to the nearest better point."""
    used: Bools
    tested: Bools
    """Whether the way to a known optimum has been tested for a hill."""
    seams: Seams = field(default_factory=Seams)

    @classmethod
    def none(cls, problem: Problem) -> Self:
        none = np.empty(0, np.bool_)
        return cls(Results.none(problem), np.empty(0), none, none.copy(), problem.seams)

    def add(self, results: Results, used: bool = False, tested: bool = False) -> None:
        size = results.points.shape[1]
        limit = min(1500, 20_000 // size + 200)
        results = results.take(results.costs < np.inf)
        if len(results) > limit:
            results = _thin(results, limit // 2)
        if not len(results):
            return
        old = len(self.results)
        self.results = self.results.joined(results)
        costs = self.results.costs
        places = self.seams.rolled(self.results.points)
        distances = cdist(places[old:], places)
        # Of two points with the same cost, the earlier counts as better.
        better = costs <= results.costs[:, None]
        earlier = np.tri(len(results), k=-1, dtype=bool)
        better[:, old:] &= (costs[old:] < results.costs[:, None]) | earlier
        farthest = math.sqrt(size) / 2
        theirs = np.where(better, farthest, distances).min(axis=0)[:old]
        ours = np.where(better, distances, farthest).min(axis=1, initial=farthest)
        self.isolation = np.concatenate([np.minimum(self.isolation, theirs), ours])
        self.used = np.append(self.used, np.full(len(results), used))
        self.tested = np.append(self.tested, np.full(len(results), tested))
        if len(costs) > limit:
            kept = np.arange(len(costs)) >= len(costs) - limit // 2
            kept[np.argsort(-self._scores(GREED), kind="stable")[: limit // 3]] = True
            self.results, self.isolation = self.results.take(kept), self.isolation[kept]
            self.used, self.tested = self.used[kept], self.tested[kept]

    def take(self, greed: float, ceiling: float, focus: Focus | None) -> int | None:
        """Mark the best start that is left as used, and return its row. No penalty is one."""
        self.used |= self.results.values > ceiling
        if self.used.all():
            return None
        scores = self._scores(greed)
        if focus:  # each start is judged on the scale of its own distance from there
            distances = lengths(self.seams.offsets(self.results.points, focus.centre))
            scores /= np.maximum(focus.size / 3, distances) * np.where(
                distances > 10 * focus.size, 10, 1
            )
        row = int(np.where(self.used, -1.0, scores).argmax())
        self.used[row] = True
        return row

    def put_back(self, point: Floats) -> None:
        """Keep a start for later that seems to be in a known basin: the test is not sure."""
        rows = (self.results.points == point).all(axis=1)
        self.used[rows], self.tested[rows] = False, True

    def around(self, point: Floats, radius: float, fixed: Bools) -> Results:
        """The points within a radius that agree with `point` on the fixed axes."""
        offsets = self.seams.offsets(self.results.points, point)
        return self.results.take((lengths(offsets) < radius) & ~offsets[:, fixed].any(axis=1))

    def _scores(self, greed: float) -> Floats:
        return self.isolation * np.exp(-greed * ranks(self.results.costs))


def _thin(results: Results, count: int) -> Results:
    """Keep the best point of each cell of a grid, and of those the best `count`."""
    results = results.take(results.costs.argsort(kind="stable"))
    cells = np.floor(results.points * 32) @ np.sqrt(np.arange(results.points.shape[1]) + np.pi)
    return results.take(np.sort(np.unique(cells, return_index=True)[1])[:count])
