"""The margins of optima, from a copy of the catalogue's trials. So it never holds up a search.

There are n variables. An axis of length 2 stands for down and up.
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from manypeaks_algorithms.import_lock import IMPORT_LOCK
from manypeaks_algorithms.interface import Bools, Floats, Ints
from manypeaks_algorithms.optima.catalogue import Catalogue
from manypeaks_algorithms.optima.margins import amount
from manypeaks_algorithms.optima.margins.rays import Edges
from manypeaks_algorithms.optima.optimum import Optimum

FACTOR = 1.5
"""A margin is given if its error bars are within this factor of it."""
NOTHING = 0.02
"""Below this share of what the value allows, a margin is next to nothing, and need not be exact."""
ZERO = 0.002
"""Below this share, it is given as 0."""

VALUE, BOUND, FAILURE = -1, -2, -3
"""What may end a margin, besides a constraint."""


@dataclass(frozen=True)
class Margins:
    distances: Floats
    """(2, n), on the cube; NaN where the trials support none."""
    limits: Ints
    """(2, n): what ends each. A constraint is given by its column; after those come the
    rules' equalities."""
    held: tuple[int, ...]
    """The constraints that leave some variable next to no room."""
    choices: dict[int, list[float]]
    """For each choice that was changed alone, the places on its axis that were good enough."""


class Survey:
    def __init__(
        self, catalogue: Catalogue, optima: list[Optimum], edges: Edges | None = None
    ) -> None:
        """The rules among the constraints need no model, if their `edges` are given."""
        self._edges = edges
        self.problem, self.residuals = catalogue.problem, copy(catalogue.residuals)
        self.ceiling = catalogue.notes.penalties.ceiling
        self.points, self.costs, self.outputs = (each.copy() for each in catalogue.trials.all())
        self._pool, self._optima = catalogue.trials.pool, optima
        self._metric, self._precision = catalogue.metric, catalogue.precision

    @cached_property
    def typical_rise(self) -> float:
        new = slice(len(self._pool), None)
        pool = self._pool.joined(self.points[new], self.costs[new], self.outputs[new], self._metric)
        return amount.typical_rise(pool, self.ceiling, self._optima, self._metric)

    @property
    def usual_amount(self) -> float:
        return amount.usual_amount(self.typical_rise, self._optima[0], self._precision)

    def margins(self, optimum: Optimum, worse_by: float) -> Margins:
        """Of a feasible optimum."""
        with IMPORT_LOCK:  # it needs SciPy, and a server starts without that
            from manypeaks_algorithms.optima.margins.surroundings import Surroundings
        size = len(optimum.point)
        distances, limits = np.full((2, size), np.nan), np.full((2, size), VALUE)
        idle, held = np.isin(np.arange(size), optimum.idle), np.empty(0, np.int64)
        rows = slice(None) if optimum.converged else self._nearest_to(optimum, idle)
        trials = self.points[rows], self.outputs[rows]
        around = Surroundings(self.problem, optimum, idle, *trials, self.ceiling)
        fit = self.residuals.near(optimum.point, self.ceiling) if self.residuals else None
        if found := around.reaches(worse_by, fit, self._edges):
            (reaches, widths), rays = found, around.rays
            least, expected, most = rays.in_whole_steps(reaches.min(axis=0))
            floor = np.where(rays.levels, 0, NOTHING * widths)
            is_sure = expected <= FACTOR * np.maximum(least, floor)
            is_sure &= most <= FACTOR * np.maximum(expected, floor)
            expected[(expected < ZERO * widths) & (rays.levels == 0)] = 0
            distances[:, around.axes] = np.where(is_sure, expected, np.nan)
            limits[:, around.axes] = reaches[:, 1].argmin(axis=0) + FAILURE
            walls = reaches[-FAILURE:, 2]
            is_tight = (rays.in_whole_steps(walls) <= floor) & (walls < rays.room)
            held = np.flatnonzero(is_tight.any(axis=(1, 2)))
        choices = self._choices(optimum, worse_by, idle)
        return Margins(distances, limits, tuple(held.tolist()), choices)

    def _nearest_to(self, optimum: Optimum, idle: Bools) -> Bools:
        """The trials that are no nearer to another optimum, whose equal value would look level."""
        points = np.array([other.point for other in self._optima])
        ways, offsets = (
            self.problem.seams.offsets(each, optimum.point) * ~idle
            for each in (points, self.points)
        )
        return np.asarray((offsets @ ways.T <= np.vecdot(ways, ways) / 2).all(axis=1))

    def _choices(self, optimum: Optimum, worse_by: float, idle: Bools) -> dict[int, list[float]]:
        differs, found = self.points != optimum.point, {}
        others = (differs & ~idle).sum(axis=1)
        good = self.costs <= optimum.cost + worse_by
        for axis in np.flatnonzero(~self.problem.ordered).tolist():
            if (alone := differs[:, axis] & (others == int(not idle[axis]))).any():
                found[axis] = np.unique(self.points[alone & good, axis]).tolist()
        return found
