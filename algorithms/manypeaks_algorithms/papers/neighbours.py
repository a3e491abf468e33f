"""Who is near whom in a population, and the niches that follow from it."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from manypeaks_algorithms.interface import Floats, Ints, Niche

MAX_PAIRS = 50_000
"""Up to this many pairs, measuring all of them is quicker than building a tree."""

MAX_TREE_DIMENSION = 3
"""In so few dimensions a tree is the quicker way to several neighbours, however few the pairs."""


def nearest(points: Floats, targets: Floats) -> Ints:
    """The row of `points` that is nearest to each target."""
    if len(points) * len(targets) <= MAX_PAIRS:
        return np.asarray(cdist(targets, points, "sqeuclidean").argmin(axis=1), np.int64)
    return np.asarray(KDTree(points).query(targets)[1], np.int64)


def nearest_others(points: Floats, members: Ints, count: int) -> Ints:
    """For each member, a row of the `count` other members nearest to it, nearest first."""
    count = min(count, len(points) - 1)
    if points.shape[1] > MAX_TREE_DIMENSION and len(points) * len(members) <= MAX_PAIRS:
        distances = cdist(points[members], points, "sqeuclidean")
        rows = np.arange(len(members))
        distances[rows, members] = np.inf
        found = np.empty((len(members), count), np.int64)
        for column in range(count):
            found[:, column] = distances.argmin(axis=1)
            distances[rows, found[:, column]] = np.inf
        return found
    found = np.asarray(KDTree(points).query(points[members], count + 1)[1], np.int64)
    # Among copies of one point, a member need not come first in its own list, or be in it.
    own = found == members[:, None]
    own[~own.any(axis=1), -1] = True
    others: Ints = found[~own].reshape(len(members), count)
    return others


def ranks(costs: Floats) -> Ints:
    """Each member's place, 0 for the best; the earlier of two equals comes first."""
    places = np.empty(len(costs), np.int64)
    places[np.argsort(costs, kind="stable")] = np.arange(len(costs))
    return places


def niches_of_groups(points: Floats, costs: Floats, groups: Ints) -> list[Niche]:
    """One niche for the members that share a number in `groups`, best niche first."""
    order = np.argsort(costs, kind="stable")
    order = order[costs[order] < np.inf]
    _, first, group, sizes = np.unique(
        groups[order], return_index=True, return_inverse=True, return_counts=True
    )
    best = order[first]
    radii = np.zeros(len(best))
    np.maximum.at(radii, group, np.linalg.norm(points[order] - points[best[group]], axis=1))
    return [
        Niche(points[best[k]].copy(), float(costs[best[k]]), float(radii[k]), int(sizes[k]))
        for k in np.argsort(first)
    ]


def niches_of_neighbours(points: Floats, costs: Floats, count: int) -> list[Niche]:
    """Group members by where they end up if each follows the best of its `count` neighbours."""
    members = np.arange(len(points))
    circle = np.column_stack([members, nearest_others(points, members, count)])
    leaders = circle[members, ranks(costs)[circle].argmin(axis=1)]
    while not np.array_equal(leaders[leaders], leaders):
        leaders = leaders[leaders]
    return niches_of_groups(points, costs, leaders)
