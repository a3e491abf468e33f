"""A bounded set of evaluated points that still shows where the basins are.

Each point knows its *reach*: the distance to the nearest better point that it has met (Preuss's
nearest-better distance). On a slope a better point is always close by. A *candidate* is a point
with worse ones well inside its reach, and its *support* is how many of its nearest neighbours are.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from manypeaks_algorithms.interface import INFEASIBLE, Bools, Floats, Ints
from manypeaks_algorithms.models.neighbours import (
    Metric,
    distances_between,
    first_in_cell,
    nearest_earlier,
    nearest_others,
    squared_lengths,
)

CROWD = 1e-3
"""A point with less reach serves only as a neighbour. `zoomed` looks inside such crowds."""

SPREAD = 1e-2
"""A point with more reach stands for a part of the space, and not for a search that closed in."""

FULL_MODEL = 10
"""Up to this many variables, a candidate keeps enough neighbours to fit a full quadratic."""


def support_needed(dimension: int) -> int:
    """On a slope, each neighbour is worse by the toss of a coin: so many in a row are no chance."""
    return 12 + min(dimension, 12)


def neighbour_count(dimension: int) -> int:
    terms = dimension * (dimension + 3) // 2 if dimension <= FULL_MODEL else 2 * dimension
    return max(support_needed(dimension), terms + terms // 3 + 6)


def capacity(dimension: int) -> int:
    """How many points a thinned pool holds: less than a megabyte."""
    return max(256, min(7168, 120_000 // (dimension + 4)))


@dataclass(frozen=True)
class Candidates:
    """Rows of a pool that may be optima, best first, each with its neighbours, nearest first."""

    rows: Ints
    neighbours: Ints
    distances: Floats
    reach: Floats
    support: Ints

    def take(self, chosen: Bools) -> Self:
        return type(self)(*(column[chosen] for column in vars(self).values()))


@dataclass(frozen=True)
class Pool:
    """Points in order of cost."""

    points: Floats
    costs: Floats
    outputs: Floats
    """The value, and then each constraint."""
    reach: Floats
    follower: Floats
    """The distance to the nearest point that had this one as its nearest better."""

    @classmethod
    def empty(cls, dimension: int, outputs: int) -> Self:
        none = np.empty(0)
        return cls(np.empty((0, dimension)), none, np.empty((0, outputs)), none, none)

    def __len__(self) -> int:
        return len(self.costs)

    def take(self, rows: Ints) -> Self:
        return type(self)(*(column.take(rows, axis=0) for column in vars(self).values()))

    def joined(self, points: Floats, costs: Floats, outputs: Floats, metric: Metric) -> "Pool":
        if not len(costs):
            return self
        unknown = np.full(len(costs), np.inf)
        pool = Pool(
            np.concatenate([self.points, points]),
            np.concatenate([self.costs, costs]),
            np.concatenate([self.outputs, outputs]),
            np.concatenate([self.reach, unknown]),
            np.concatenate([self.follower, unknown]),
        )
        order = pool._ranking(metric)
        pool, is_new = pool.take(order), order >= len(self)
        places = metric.rolled(pool.points)

        def meet(rows: Ints, better: Ints) -> None:
            distances = distances_between(places, rows, better)
            pool.reach[rows] = np.minimum(pool.reach[rows], distances)
            np.minimum.at(pool.follower, better, distances)

        # A grid deals with the crowds that a converging search leaves, at next to no cost.
        first = first_in_cell(places, CROWD / 2)
        crowded = np.flatnonzero(first != np.arange(len(first)))
        meet(crowded, first[crowded])
        active = pool.reach > CROWD
        new, old = np.flatnonzero(active & is_new), np.flatnonzero(active & ~is_new)
        meet(*nearest_earlier(places, new, np.flatnonzero(active)))
        meet(*nearest_earlier(places, old, np.flatnonzero(is_new & (pool.reach > CROWD / 1000))))
        return pool

    def zoomed(self, point: Floats, radius: float, metric: Metric) -> tuple["Pool", Ints]:
        """The points near one, blown up to fill the cube; and the row that each has here."""
        offsets = metric.seams.offsets(self.points, point)
        near = (np.abs(offsets) < radius).all(axis=1) & ~offsets[:, ~metric.continuous].any(axis=1)
        rows = np.flatnonzero(near)
        points = np.where(metric.continuous, 0.5 + offsets[rows] / (2 * radius), point)
        # The row number rides along as an output, since joining sorts the rows.
        numbers = rows[:, None].astype(np.float64)
        pool = Pool.empty(len(point), 1).joined(points, self.costs[rows], numbers, metric)
        return pool, pool.outputs[:, 0].astype(np.int64)

    def _ranking(self, metric: Metric) -> Ints:
        """The rows by cost, with one row for a point that came twice."""
        order = np.argsort(self.costs, kind="stable")
        costs = self.costs[order]
        level = np.flatnonzero(costs[1:] == costs[:-1])
        tied = np.union1d(level, level + 1)
        # Equal costs rank by distance from the centre, which makes a plateau one gentle basin.
        rows = order[tied]
        off_centre = squared_lengths(metric.rolled(self.points.take(rows, axis=0)))
        order[tied] = rows[np.lexsort((self.reach[rows] <= CROWD, off_centre, costs[tied]))]
        repeated = distances_between(self.points, order[level], order[level + 1]) == 0
        return np.delete(order, level[repeated] + 1)

    def scale(self, ceiling: float) -> float:
        """How much worse than the best point a typical one is. The best must be feasible."""

        def beyond(reach: float) -> Floats:
            costs = self.costs[(self.reach > reach) & (self.costs < INFEASIBLE)]
            return np.asarray(costs[: max(int(np.searchsorted(costs, ceiling, "right")), 1)])

        apart, loose = beyond(SPREAD), beyond(CROWD)
        if len(apart) < 3:  # all the points lie close together
            apart = self.costs[
                : max(int(np.searchsorted(self.costs, min(ceiling, INFEASIBLE))), 1)
            ][-1:]
        # Where the points are dense everywhere, only the optima stand apart, and may all be equal.
        least = 0.1 * (loose[len(loose) // 2] - self.costs[0]) if len(loose) else 0.0
        return float(max(apart[len(apart) // 2] - self.costs[0], least))

    def leaders(self) -> Ints:
        """The best points that stand apart. A lucky guess is one, though it has no neighbours."""
        apart = (self.reach > SPREAD) & (self.costs < INFEASIBLE)
        return np.flatnonzero(apart)[: max(32, 1536 // self.points.shape[1])]

    def candidates(self, metric: Metric, also: Ints | None = None) -> Candidates:
        """The best point is always the first of them."""
        dimension = self.points.shape[1]
        rows = self._likeliest(metric)[: capacity(dimension) // neighbour_count(dimension)]
        rows = np.union1d(rows, [0] if also is None else np.append(also, 0))
        count = min(neighbour_count(dimension), len(self) - 1)
        distances, neighbours = nearest_others(metric.rolled(self.points), rows, count)
        to_better = np.where(neighbours < rows[:, None], distances, np.inf)
        reach = np.minimum(self.reach[rows], to_better.min(axis=1, initial=np.inf))
        support = (distances < reach[:, None] * (1 - 1e-9)).sum(axis=1)
        return Candidates(rows, neighbours, distances, reach, support)

    def _likeliest(self, metric: Metric) -> Ints:
        """A cheap sieve, since finding neighbours is costly. Of the clear cases, best first."""
        lead = self.follower / np.minimum(self.reach, 1e9)
        sieve = 0.6 if metric.continuous.any() else 1.0
        rows = np.flatnonzero((lead < sieve) & (self.reach > CROWD) & (self.costs < INFEASIBLE))
        return rows[np.argsort(np.maximum(lead[rows], 0.05), kind="stable")]

    def _steps_from(self, rows: Ints, metric: Metric) -> Ints:
        """The points that show what a step of a discrete variable from each of the rows costs."""
        rows = rows[: 128 if metric.has_steps else 0]
        around = [metric.surrounding(self.points[row], self.points) for row in rows]
        return np.concatenate([rows, *around])

    def thinned(self, metric: Metric, found: Candidates) -> Self:
        """Keep the likeliest candidates with their neighbours, and an even spread of the rest."""
        dimension = self.points.shape[1]
        most = capacity(dimension)
        needed = support_needed(dimension)
        reach = self.reach.copy()
        reach[found.rows] = found.reach
        groups = np.column_stack([found.rows, found.neighbours])
        strong = (found.support >= needed) | (found.rows == 0)
        weak = (found.support >= 3) & ~strong
        far = np.sort(reach)[-min(most // 8, len(reach))]
        spread = np.union1d(np.flatnonzero(reach >= far)[: most // 8], self.leaders())
        by_claim = [
            groups[0],
            spread,
            groups[strong, : needed + 1].ravel(),
            self._steps_from(found.rows[strong], metric),
            groups[strong].ravel(),
            groups[weak, : needed + 1].ravel(),
        ]
        claims = np.concatenate(by_claim)
        first_claim = np.full(len(self), len(claims))
        np.minimum.at(first_claim, claims, np.arange(len(claims)))
        kept = claims[first_claim[claims] == np.arange(len(claims))][:most]
        # The rest are spared the comparison with every new point.
        active = np.zeros(len(self), np.bool_)
        active[spread] = active[found.rows[strong | weak]] = True
        reach[~active] = np.minimum(reach[~active], CROWD)
        return replace(self, reach=reach).take(np.sort(kept))
