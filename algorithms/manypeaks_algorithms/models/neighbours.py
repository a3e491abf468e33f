"""How far apart two points are, and which are next to each other."""

import numpy as np

from manypeaks_algorithms.import_lock import IMPORT_LOCK
from manypeaks_algorithms.interface import Floats, Ints, Problem

SLACK = 0.05
"""How far continuous variables may move along with a step, for it still to count as one step."""

FINE = 100_000
"""A stepped variable with more values than this is as good as continuous."""

BLOCK = 64
"""Rows of distances worked out at a time: few enough to stay in the processor's cache."""

TREE_DIMENSION = 6
"""With more variables than this, a k-d tree is slower than comparing all pairs."""


class Metric:
    def __init__(self, problem: Problem) -> None:
        self.seams = problem.seams
        self.levels = np.where(problem.ordered & (problem.levels > FINE), 0, problem.levels)
        self.continuous = self.levels == 0
        self.choice = ~self.continuous & ~problem.ordered
        self.stepped = ~self.continuous & problem.ordered
        self.has_steps = bool(self.stepped.any() or self.choice.all())
        # Other choices lie further off than anything that has the same ones.
        self.stretch = np.where(self.choice, problem.levels * np.sqrt(problem.dimension), 1.0)
        # A little off centre, so that no two points of a grid are equally far from it.
        self.centre = 0.5 + 1e-3 * np.sin(np.arange(problem.dimension) + 1.0)

    def place(self, points: Floats) -> Floats:
        """Give coordinates in which distance is Euclidean, but for the seams."""
        places: Floats = (points - self.centre) * self.stretch
        return places

    def rolled(self, points: Floats) -> Floats:
        """The same with the seams closed, for finding neighbours. It may have more columns."""
        return self.seams.rolled(self.place(points))

    def one_step(self, point: Floats, others: Floats) -> Ints:
        """List the others that are one step of the discrete variables from the point."""
        if self.choice.all():
            return np.flatnonzero(np.count_nonzero(others != point, axis=1) == 1)
        margins = np.where(self.stepped, 1.5, 0.5) / np.maximum(self.levels, 1)
        margins[self.continuous] = SLACK
        near, others = np.arange(len(others)), self.seams.beside(others, point)
        for axis in np.argsort(margins):
            near = near[np.abs(others[near, axis] - point[axis]) <= margins[axis]]
        return near[self._steps(point, others[near]).any(axis=1)]

    def surrounding(self, point: Floats, others: Floats) -> Ints:
        """For each step of one variable away from the point, list the first other that took it."""
        near = self.one_step(point, others)
        steps = self._steps(point, others[near])
        single = np.count_nonzero(steps, axis=1) == 1
        ways = steps[single].sum(axis=1) * len(point) + np.abs(steps[single]).argmax(axis=1)
        nearest: Ints = near[single][np.unique(ways, return_index=True)[1]]
        return nearest

    def surrounded(self, point: Floats, others: Floats) -> bool:
        """Say whether the others have taken every step of one variable away from the point."""
        if self.choice.all():
            ways = (self.levels - 1).sum()
        else:
            level = np.floor(self.seams.centred(point) * self.levels)[self.stepped]
            ways = (level > 0).sum() + (level < self.levels[self.stepped] - 1).sum()
        return not ways or bool(len(self.surrounding(point, others)) >= ways)

    def _steps(self, point: Floats, others: Floats) -> Floats:
        return np.asarray(np.rint(self.seams.offsets(others, point) * self.levels))


def squared_lengths(vectors: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", vectors, vectors))


def distances_between(places: Floats, rows: Ints, others: Ints) -> Floats:
    return np.sqrt(squared_lengths(places.take(rows, axis=0) - places.take(others, axis=0)))


def first_in_cell(places: Floats, size: float) -> Ints:
    """For each row, the first one that lies in the same cell of a grid."""
    weights = np.cumprod(np.full(places.shape[1], 0x5851F42D4C957F2D))  # they wrap around
    cells = np.einsum("ij,j->i", np.floor(places / size).astype(np.int64), weights)
    order = cells.argsort()
    starts = np.flatnonzero(np.append(True, np.diff(cells[order]) != 0))
    first: Ints = np.empty_like(order)
    first[order] = np.repeat(np.minimum.reduceat(order, starts), np.diff(starts, append=len(order)))
    return first


def nearest_earlier(places: Floats, rows: Ints, among: Ints) -> tuple[Ints, Ints]:
    """For each of the rows, find the nearest of `among` that comes before it. Both are sorted.

    Returns the rows that have one, and those that were found. Distances that differ by less than
    about 0.001 may be taken for equal.
    """
    ends = np.searchsorted(among, rows)
    rows, ends = rows[ends > 0], ends[ends > 0]
    # |a - b|² is |b|² - 2a·b plus a term that is the same for every b: one matrix product.
    others = places.take(among, axis=0)
    squares = squared_lengths(others)
    precision = np.float32 if squares.max(initial=0) < 4 else np.float64
    right = np.ascontiguousarray(np.vstack([-2 * others.T, squares]), precision)
    left = np.ones((len(rows), len(right)), precision)
    left[:, :-1] = places.take(rows, axis=0)
    columns, limits = np.arange(len(among), dtype=np.int32), ends.astype(np.int32)[:, None]
    found = np.empty(len(rows), np.int64)
    for start in range(0, len(rows), BLOCK):
        block = slice(start, start + BLOCK)
        first, last = ends[start], ends[block][-1]
        scores = left[block] @ right[:, :last]
        np.copyto(scores[:, first:], np.inf, where=columns[first:last] >= limits[block])
        found[block] = scores.argmin(axis=1)
    return rows, among[found]


def nearest_others(places: Floats, rows: Ints, count: int) -> tuple[Floats, Ints]:
    """For each of the rows, the distances to its nearest `count` others, and their rows."""
    if places.shape[1] <= TREE_DIMENSION:
        with IMPORT_LOCK:
            from scipy.spatial import KDTree  # slow to import, and a server starts without it

        tree = KDTree(places, leafsize=32, balanced_tree=False, compact_nodes=False)
        distances, found = tree.query(places[rows], list(range(1, count + 2)))
        return np.asarray(distances)[:, 1:], np.asarray(found)[:, 1:]
    scores = (-2 * places[rows]) @ places.T
    scores += squared_lengths(places)
    found = scores.argpartition(count, axis=1)[:, : count + 1]
    offsets = places.take(found, axis=0) - places[rows, None]
    distances = np.sqrt(np.einsum("ijk,ijk->ij", offsets, offsets))
    order = np.arange(len(rows))[:, None], distances.argsort(axis=1, kind="stable")[:, 1:]
    return distances[order], found[order]
