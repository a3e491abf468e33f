"""The trials that the catalogue keeps at hand: the pool, and the latest ones in their order."""

import numpy as np

from manypeaks_algorithms.interface import Floats, Problem
from manypeaks_algorithms.models.neighbours import Metric
from manypeaks_algorithms.optima.pool import Pool
from manypeaks_algorithms.plain import Plain, from_plain, to_plain


class Trials:
    """Its state depends on the order of the results, but not on how they were batched."""

    def __init__(self, problem: Problem, metric: Metric) -> None:
        self.metric, self.size = metric, problem.dimension
        self.pool = Pool.empty(problem.dimension, 1 + problem.constraints)
        self.batch = max(128, min(2048, 49_152 // problem.dimension))
        # A search that is under way still needs its own trials, so the latest always stay.
        spare = max(self.batch // 4, min(5 * problem.dimension, 1000))
        self._latest = np.empty((self.batch + spare, self.size + 2 + problem.constraints))
        """A row holds a point, its cost and its outputs."""
        self._count = 0

    @property
    def room(self) -> int:
        return len(self._latest) - self._count

    def add(self, points: Floats, costs: Floats, outputs: Floats) -> None:
        """Take as many as there is room for, or fewer."""
        rows = self._latest[self._count : self._count + len(costs)]
        rows[:, : self.size], rows[:, self.size], rows[:, self.size + 1 :] = points, costs, outputs
        self._count += len(costs)

    def all(self) -> tuple[Floats, Floats, Floats]:
        """The points, costs and outputs, in no order."""
        pool, latest = self.pool, self._split(self._latest[: self._count])
        if not len(pool):
            return latest
        pooled = pool.points, pool.costs, pool.outputs
        points, costs, outputs = map(np.concatenate, zip(pooled, latest, strict=True))
        return points, costs, outputs

    def view(self) -> Pool:
        """The pool with the latest trials in it. Changes nothing."""
        return self.pool.joined(*self._split(self._latest[: self._count]), self.metric)

    def make_room(self, thinned: Pool) -> None:
        """Go on with a pool that was made from `view`."""
        self.pool, self._count = thinned, self._count - self.batch
        self._latest[: self._count] = self._latest[self.batch :][: self._count].copy()

    def save(self) -> Plain:
        return to_plain((self.pool, self._latest[: self._count]))

    def load(self, saved: Plain) -> None:
        self.pool, latest = from_plain(tuple[Pool, Floats], saved)
        self._count = len(latest)
        self._latest[: self._count] = latest

    def _split(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        return rows[:, : self.size], rows[:, self.size], rows[:, self.size + 1 :]
