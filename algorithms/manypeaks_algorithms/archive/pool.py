"""A bounded set of evaluated points that still shows where the basins are.

Each point knows its *reach*: the distance to the nearest better point that it has met (Preuss's
nearest-better distance). On a slope a better point is always close by. A *candidate* is a point
with worse ones well inside its reach, and its *support* is how many of its nearest neighbours are.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from manypeaks_algorithms.archive.metric import Metric, nearest_earlier
from manypeaks_algorithms.interface import INFEASIBLE, Bools, Floats, Ints

COPY = 1e-6
"""A point this near a better one adds nothing, and is dropped."""

DISTINCT = 1e-4
"""Two optima are never nearer than this."""

MAX_CANDIDATES = 1024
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
        order = np.lexsort((np.einsum("ij,ij->i", places, places), pool.costs))
        pool, places = pool.take(order), places[order]
        is_new = order >= len(self)
        new = np.flatnonzero(is_new)
        old = np.flatnonzero(~is_new & (pool.reach > DISTINCT))
        for seekers, among in ((new, np.arange(len(pool))), (old, new)):
            rows, better = nearest_earlier(places, seekers, among)
            distances = np.linalg.norm(places[rows] - places[better], axis=1)
            pool.reach[rows] = np.minimum(pool.reach[rows], distances)
            np.minimum.at(pool.follower, better, distances)
        return pool.take(pool.reach > COPY)

    def candidates(self, metric: Metric, also: Ints | None = None) -> Candidates:
        # A cheap sieve first, since finding neighbours is the costly part.
        lead = self.follower / np.minimum(self.reach, 1e9)
        sieve = 0.6 if metric.continuous.any() else 1.0
        rows = np.flatnonzero((lead < sieve) & (self.reach > DISTINCT) & (self.costs < INFEASIBLE))
        rows = rows[np.argsort(lead[rows], kind="stable")[:MAX_CANDIDATES]]
        rows = np.union1d(rows, [0] if also is None else np.append(also, 0))
        places = metric.place(self.points)
        count = min(neighbour_count(places.shape[1]), len(self) - 1)
        tree = KDTree(places, leafsize=32, balanced_tree=False, compact_nodes=False)
        found = tree.query(places[rows], list(range(1, count + 2)))
        distances, neighbours = (np.asarray(part)[:, 1:] for part in found)
        worse = (distances < self.reach[rows, None] * (1 - 1e-9)) & (neighbours > rows[:, None])
        return Candidates(rows, neighbours, distances, worse.sum(axis=1))

    def thinned(self, metric: Metric) -> Self:
        """Keep the likeliest candidates with their neighbours, and an even spread of the rest."""
        dimension = self.points.shape[1]
        capacity = max(256, min(8192, 150_000 // (dimension + 3)))
        spread = min(1024, capacity // 4)
        found = self.candidates(metric)
        support = np.minimum(found.support, support_needed(dimension))
        support[0] = support_needed(dimension)
        order = np.argsort(-support, kind="stable")[: np.count_nonzero(support >= 3)]
        groups = np.column_stack([found.rows, found.neighbours])[order].ravel()
        _, first = np.unique(groups, return_index=True)
        keep = np.zeros(len(self), np.bool_)
        keep[groups[np.sort(first)[: capacity - spread]]] = True
        keep[np.argsort(-self.reach, kind="stable")[:spread]] = True
        return self.take(keep)
