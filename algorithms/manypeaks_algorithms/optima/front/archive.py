"""The trials of a session with several goals that are kept at hand."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from manypeaks_algorithms.interface import INFEASIBLE, Floats, Problem, Results
from manypeaks_algorithms.optima.front.design import MOST_DESIGNS, Design


@dataclass
class Archive:
    points: Floats
    goals: Floats

    @classmethod
    def none(cls, problem: Problem, goals: int) -> Self:
        return cls(np.empty((0, problem.dimension)), np.empty((0, goals)))

    def add(self, results: Results, goals: Floats) -> None:
        for row in np.flatnonzero(results.costs < INFEASIBLE):
            if not (self.goals <= goals[row]).all(axis=1).any():
                kept = ~(goals[row] <= self.goals).all(axis=1)
                self.points = np.vstack([self.points[kept], results.points[row]])[-MOST_DESIGNS:]
                self.goals = np.vstack([self.goals[kept], goals[row]])[-MOST_DESIGNS:]

    def designs(self, near: float) -> list[Design]:
        order = self.goals[:, 0].argsort(kind="stable")
        return [Design(self.points[row], self.goals[row], 1, False) for row in order]
