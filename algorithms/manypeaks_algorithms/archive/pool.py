"""A bounded set of evaluated points that still shows where the basins are.

Each point knows its *reach*: the distance to the nearest better point that it has met (Preuss's
nearest-better distance). On a slope a better point is always close by. A *candidate* is a point
with worse ones well inside its reach, and its *support* is how many of its nearest neighbours are.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from manypeaks_algorithms.archive.metric import Metric, nearest_earlier, squared_lengths
from manypeaks_algorithms.interface import INFEASIBLE, Bools, Floats, Ints

COPY = 1e-6
"""A point this near a better one adds nothing, and is dropped."""

DISTINCT = 1e-3
"""Two optima are never nearer than this. A point with less reach serves only as a neighbour."""

APART = 1e-2
"""A provisional optimum is at least this far from every better point."""

FULL_MODEL = 10
"""Up to this many variables, a candidate has enough neighbours to fit a full quadratic."""


def support_needed(dimension: int) -> int:
    """On a slope, each neighbour is worse by the toss of a coin: so many in a row are no chance."""
    return 12 + min(dimension, 12)


def neighbour_count(dimension: int) -> int:
    terms = dimension * (dimension + 3) // 2 if dimension <= FULL_MODEL else 2 * dimension
    return max(support_needed(dimension), terms + terms // 3 + 6)


@dataclass(frozen=True)
class Candidates:
    """Rows of a pool that may be optima, best first, each with its neighbours, nearest first."""

    rows: Ints
    neighbours: Ints
    distances: Floats
    reach: Floats
    support: Ints


@dataclass(frozen=True)
class Pool:
    """Points in order of cost."""

    points: Floats
    costs: Floats
    reach: Floats
    follower: Floats
    """The distance to the nearest point that had this one as its nearest better."""

    @classmethod
    def empty(cls, dimension: int) -> Self:
        return cls(np.empty((0, dimension)), np.empty(0), np.empty(0), np.empty(0))

    def __len__(self) -> int:
        return len(self.costs)

    def take(self, rows: Ints | Bools) -> Self:
        return type(self)(
            self.points[rows], self.costs[rows], self.reach[rows], self.follower[rows]
        )

    def joined(self, points: Floats, costs: Floats, metric: Metric) -> "Pool":
        unknown = np.full(len(costs), np.inf)
        pool = Pool(
            np.concatenate([self.points, points]),
            np.concatenate([self.costs, costs]),
            np.concatenate([self.reach, unknown]),
            np.concatenate([self.follower, unknown]),
        )
        # Equal costs rank by distance from the centre, which makes a plateau one gentle basin.
        places = metric.place(pool.points)
        ties = squared_lengths(places)
        order = np.lexsort((pool.reach <= DISTINCT, ties, pool.costs))
        ranked = np.column_stack([pool.costs, ties])[order]
        repeated = np.flatnonzero((ranked[1:] == ranked[:-1]).all(axis=1)) + 1
        repeated = repeated[(places[order[repeated]] == places[order[repeated - 1]]).all(axis=1)]
        order = np.delete(order, repeated)
        pool, places = pool.take(order), places[order]

        is_new, active = order >= len(self), pool.reach > DISTINCT
        new, old = np.flatnonzero(is_new), np.flatnonzero(active & ~is_new)
        for seekers, among in ((new, np.flatnonzero(active)), (old, new)):
            rows, better = nearest_earlier(places, seekers, among)
            distances = np.sqrt(squared_lengths(places[rows] - places[better]))
            pool.reach[rows] = np.minimum(pool.reach[rows], distances)
            np.minimum.at(pool.follower, better, distances)
        return pool.take(pool.reach > COPY)

    def scale(self) -> float:
        """How much worse than the best point a typical one is. The best must be feasible."""
        apart = self.costs[(self.reach > APART) & (self.costs < INFEASIBLE)]
        return float(apart[len(apart) // 2] - self.costs[0])

    def leaders(self) -> Ints:
        """The best points that stand apart. A lucky guess is one, though it has no neighbours."""
        apart = (self.reach > APART) & (self.costs < INFEASIBLE)
        return np.flatnonzero(apart)[: max(32, 1536 // self.points.shape[1])]

    def candidates(self, metric: Metric, also: Ints | None = None) -> Candidates:
        """The best point is always the first of them."""
        from scipy.spatial import KDTree  # slow to import, and a server starts without it

        dimension = self.points.shape[1]
        # A cheap sieve first, since finding neighbours is the costly part.
        lead = self.follower / np.minimum(self.reach, 1e9)
        sieve = 0.6 if metric.continuous.any() else 1.0
        rows = np.flatnonzero((lead < sieve) & (self.reach > DISTINCT) & (self.costs < INFEASIBLE))
        rows = rows[np.argsort(lead[rows], kind="stable")[: max(128, 3072 // dimension)]]
        rows = np.union1d(rows, [0] if also is None else np.append(also, 0))

        places = metric.place(self.points)
        count = min(neighbour_count(dimension), len(self) - 1)
        tree = KDTree(places, leafsize=32, balanced_tree=False, compact_nodes=False)
        found = tree.query(places[rows], list(range(1, count + 2)))
        distances, neighbours = (np.asarray(part)[:, 1:] for part in found)
        to_better = np.where(neighbours < rows[:, None], distances, np.inf)
        reach = np.minimum(self.reach[rows], to_better.min(axis=1, initial=np.inf))
        support = (distances < reach[:, None] * (1 - 1e-9)).sum(axis=1)
        return Candidates(rows, neighbours, distances, reach, support)

    def thinned(self, metric: Metric) -> Self:
        """Keep the likeliest candidates with their neighbours, and an even spread of the rest."""
        dimension = self.points.shape[1]
        capacity = max(256, min(7168, 120_000 // (dimension + 3)))
        needed = support_needed(dimension)
        found = self.candidates(metric)
        reach = self.reach.copy()
        reach[found.rows] = found.reach
        groups = np.column_stack([found.rows, found.neighbours])
        strong = (found.support >= needed) | (found.rows == 0)
        weak = (found.support >= 3) & ~strong
        spread = np.union1d(np.argsort(-reach, kind="stable")[: capacity // 8], self.leaders())
        by_claim = [
            groups[0],
            spread,
            groups[strong, : needed + 1].ravel(),
            groups[strong].ravel(),
            groups[weak, : needed + 1].ravel(),
        ]
        claims = np.concatenate(by_claim)
        first_claim = np.full(len(self), len(claims))
        np.minimum.at(first_claim, claims, np.arange(len(claims)))
        kept = claims[first_claim[claims] == np.arange(len(claims))][:capacity]
        # The rest are spared the comparison with every new point.
        active = np.zeros(len(self), np.bool_)
        active[spread] = active[found.rows[strong | weak]] = True
        reach[~active] = np.minimum(reach[~active], DISTINCT)
        return replace(self, reach=reach).take(np.sort(kept))
