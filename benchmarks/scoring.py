"""Counts the true optima among the points that a search reports."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from benchmarks.problem import Floats, Problem

NEAR_BEST = 0.1
"""Reported optima this near to the best value are expected to be distinct true optima."""


class Judge:
    """Takes points with their true costs, as `Problem.costs` gives them."""

    def __init__(self, problem: Problem, by_distance: bool = False) -> None:
        """With `by_distance`, an accuracy is a distance, in the problem's own units."""
        self.problem = problem
        self.by_distance = by_distance
        # An optimum on a constraint may be on the wrong side of it by a rounding error.
        self.goals = problem.function(problem.optima) * (-1 if problem.maximize else 1)
        self.best = float(self.goals.min())

    def found(self, points: Floats, costs: Floats, accuracies: tuple[float, ...]) -> list[int]:
        """How many of the optima are found, at each accuracy."""
        close = costs <= self.goals.max() + max(accuracies)
        if self.by_distance:
            errors = cdist(self.problem.optima, points).min(axis=1, initial=np.inf)
        elif self.problem.radius is None:
            errors = self.errors(points[close], costs[close])
        else:
            errors = self.errors_of_seeds(points[close], costs[close], self.problem.radius)
        return [min(int((errors <= accuracy).sum()), len(self.goals)) for accuracy in accuracies]

    def errors(self, points: Floats, costs: Floats) -> Floats:
        """For each optimum, the smallest error in value among the points nearest to it."""
        owners, distances = self.nearest(points, self.problem.optima)
        near = distances <= self.problem.reach
        errors = np.full(len(self.goals), np.inf)
        np.minimum.at(errors, owners[near], np.abs(costs - self.goals[owners])[near])
        return errors

    def errors_of_seeds(self, points: Floats, costs: Floats, radius: float) -> Floats:
        """The CEC 2013 rule: best first, pass over any point within `radius` of one kept."""
        order = np.argsort(costs, kind="stable")
        crowded = np.triu(cdist(points[order], points[order]) <= radius, 1)
        kept = np.ones(len(order), np.bool_)
        for row in np.flatnonzero(crowded.any(axis=1)):
            if kept[row]:
                kept &= ~crowded[row]
        return np.abs(costs[order][kept] - self.best)

    def distinct(self, points: Floats, costs: Floats) -> tuple[int, int]:
        """Of the points near the best value: how many true optima they are, and how many points."""
        known = self.problem.optima
        if self.problem.runners_up is not None:
            known = np.vstack([known, self.problem.runners_up])
        owners, _ = self.nearest(points[costs <= self.best + NEAR_BEST], known)
        return len(set(owners)), len(owners)

    def nearest(self, points: Floats, known: Floats) -> tuple[NDArray[np.intp], Floats]:
        """Each point's nearest row of `known`, and the distance to it on the unit cube."""
        distances = cdist(points / self.problem.widths, known / self.problem.widths)
        return distances.argmin(axis=1), distances.min(axis=1)
