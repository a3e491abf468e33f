"""How far apart two points are, and which are next to each other."""

import numpy as np

from manypeaks_algorithms.interface import Bools, Floats, Ints, Problem

SLACK = 0.05
"""How far continuous variables may move along with a step, for it still to count as one step."""

BLOCK = 32
"""Rows of distances worked out at a time: few enough to stay in the processor's cache."""


class Metric:
    def __init__(self, problem: Problem) -> None:
        self.levels = problem.levels
        self.continuous = problem.levels == 0
        self.choice = ~self.continuous & ~problem.ordered
        self.stepped = ~self.continuous & problem.ordered
        # Other choices lie further off than anything that has the same ones.
        self.stretch = np.where(self.choice, problem.levels * np.sqrt(problem.dimension), 1.0)
        # A little off centre, so that no two points of a grid are equally far from it.
        self.centre = 0.5 + 1e-3 * np.sin(np.arange(problem.dimension) + 1.0)

    def place(self, points: Floats) -> Floats:
        """Give coordinates in which distance is Euclidean."""
        return (points - self.centre) * self.stretch

    def one_step(self, point: Floats, others: Floats) -> Bools:
        """Mark the others that are one step of the discrete variables from the point."""
        gaps = np.abs(others - point)
        steps = np.rint(gaps * self.levels)
        if self.choice.all():
            return np.asarray(np.count_nonzero(steps, axis=1) == 1)
        most = steps.max(axis=1)
        near = (gaps[:, self.continuous] <= SLACK).all(axis=1)
        return np.asarray((most == 1) & near & ~steps[:, self.choice].any(axis=1))

    def surrounded(self, point: Floats, others: Floats) -> bool:
        """Say whether the others hold every point that differs by one step in one variable."""
        steps = np.rint((others - point) * self.levels)
        single = steps[np.count_nonzero(steps, axis=1) == 1]
        if self.choice.all():
            return len(single) >= int((self.levels - 1).sum())
        level = np.floor(point * self.levels)[self.stepped]
        wanted = (level > 0).sum() + (level < self.levels[self.stepped] - 1).sum()
        return bool((np.abs(single[:, self.stepped]) == 1).sum() >= wanted)


def squared_lengths(vectors: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", vectors, vectors))


def nearest_earlier(places: Floats, rows: Ints, among: Ints) -> tuple[Ints, Ints]:
    """For each of the rows, find the nearest of `among` that comes before it. Both are sorted.

    Returns the rows that have one, and those that were found.
    """
    ends = np.searchsorted(among, rows)
    rows, ends = rows[ends > 0], ends[ends > 0]
    # |a - b|² is |b|² - 2a·b plus a term that is the same for every b: one matrix product.
    others = places[among]
    right = np.column_stack([-2 * others, squared_lengths(others)])
    left = np.column_stack([places[rows], np.ones(len(rows))])
    found = np.empty(len(rows), np.int64)
    for start in range(0, len(rows), BLOCK):
        block = slice(start, start + BLOCK)
        first, last = ends[block][[0, -1]]
        scores = left[block] @ right[:last].T
        np.putmask(scores[:, first:], np.arange(first, last) >= ends[block, None], np.inf)
        found[block] = scores.argmin(axis=1)
    return rows, among[found]
