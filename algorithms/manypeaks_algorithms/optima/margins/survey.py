"""The margins of optima, from a copy of the catalogue's trials. So it never holds up a search.

There are n variables. An axis of length 2 stands for down and up.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from manypeaks_algorithms.import_lock import IMPORT_LOCK
from manypeaks_algorithms.interface import Bools, Floats, Ints
from manypeaks_algorithms.models.grain import DEVIATIONS
from manypeaks_algorithms.models.regression import term_count
from manypeaks_algorithms.optima.catalogue import Catalogue
from manypeaks_algorithms.optima.margins import amount
from manypeaks_algorithms.optima.margins.rays import Rays
from manypeaks_algorithms.optima.optimum import Optimum

FACTOR = 1.5
"""A margin is given if its error bars are within this factor of it."""
NOTHING = 0.02
"""Below this share of what the value allows, a margin is next to nothing, and need not be exact."""
ZERO = 0.002
"""Below this share, it is given as 0."""
MOST_VARIABLES = 100
"""With more, the trials that a model can hold do not show the shape of a basin."""

VALUE, BOUND, FAILURE = -1, -2, -3
"""What may end a margin, besides a constraint."""

Edges = Callable[[Floats], Floats]
"""Takes points (p, n), and gives the constraints (p, e) that the rules' inequalities make."""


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
        self.sound = self.outputs[:, 0] < np.nextafter(self.ceiling, np.inf)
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
        point, problem = optimum.point, self.problem
        distances, limits = np.full((2, len(point)), np.nan), np.full((2, len(point)), VALUE)
        idle = np.isin(np.arange(len(point)), optimum.idle)
        axes, held = problem.ordered & (problem.levels != 1), np.empty(0, np.int64)
        if 0 < axes.sum() <= MOST_VARIABLES and (
            found := self._reaches(optimum, worse_by, axes, idle)
        ):
            reaches, widths, rays = found
            least, expected, most = rays.in_whole_steps(reaches.min(axis=0))
            floor = np.where(rays.levels, 0, NOTHING * widths)
            is_sure = expected <= FACTOR * np.maximum(least, floor)
            is_sure &= most <= FACTOR * np.maximum(expected, floor)
            expected[(expected < ZERO * widths) & (rays.levels == 0)] = 0
            distances[:, axes] = np.where(is_sure, expected, np.nan)
            limits[:, axes] = reaches[:, 1].argmin(axis=0) + FAILURE
            walls = rays.in_whole_steps(reaches[-FAILURE:, 2]) <= floor
            held = np.flatnonzero((walls & (reaches[-FAILURE:, 2] < rays.room)).any(axis=(1, 2)))
        choices = self._choices(optimum, worse_by, idle)
        return Margins(distances, limits, tuple(held.tolist()), choices)

    def _reaches(
        self, optimum: Optimum, worse_by: float, axes: Bools, idle: Bools
    ) -> tuple[Floats, Floats, Rays] | None:
        """For each limit from FAILURE upwards, its reach (3, 2, n); and the widths (n)."""
        with IMPORT_LOCK:  # they need SciPy, and a server starts without that
            from manypeaks_algorithms.optima.margins import failures, models
        point, matter = optimum.point, ~idle[axes]
        same = self.points == point
        alike = same[:, ~axes & ~idle].all(axis=1)
        offsets = self.problem.seams.offsets(self.points[alike], point)[:, axes]
        sound = self.sound[alike]
        own, outputs = np.flatnonzero(same.all(axis=1) & self.sound), self.outputs[alike][sound]
        # Only trials to spare can show that a quadratic is wrong, unless a certificate vouches.
        size = int(matter.sum())
        needed = size + 1 if optimum.converged or self.residuals else term_count(size) + 3
        if not size or offsets[sound][:, matter].any(axis=1).sum() < needed:
            return None
        if not len(own) and self.problem.constraints:
            return None
        rays = Rays.around(point, self.problem).along(axes)
        value, widths = np.full((3, *rays.room.shape), np.inf), np.ones(len(matter))
        if self.residuals and (fit := self.residuals.near(point, self.ceiling)):
            found = models.of_fit(fit, axes & ~idle, worse_by, rays.along(matter))
        else:
            rises = (outputs[:, 0] - optimum.cost) / worse_by
            wobble = max(optimum.grain / DEVIATIONS, optimum.deviation) / worse_by
            found = models.of_value(offsets[sound][:, matter], rises, wobble, rays.along(matter))
        value[..., matter], widths[matter] = found
        reaches = [failures.reach(offsets, ~sound, widths), np.array([rays.room] * 3), value]
        exact = self._of_edges(point, axes, widths, rays)
        for column in range(1, outputs.shape[1] - len(exact)):
            here = self.outputs[own[0], column]
            changes = outputs[:, column] - here
            reaches.append(models.of_constraint(offsets[sound], changes, -here, widths, rays))
        normals = self.problem.normals(point)[:, axes]
        tied = [np.broadcast_to(np.where(row, 0, np.inf), value.shape) for row in normals]
        return np.array([*reaches, *exact, *tied]), widths, rays

    def _of_edges(self, point: Floats, axes: Bools, widths: Floats, rays: Rays) -> list[Floats]:
        if self._edges is None:
            return []
        points = self.problem.seams.clip(point + rays.offsets(widths) @ np.eye(len(point))[axes])
        edges = self._edges(np.vstack([point, points])).clip(max=1e100)
        return [
            rays.passing(np.array([each[1:] - each[0]] * 3), widths, -each[0]) for each in edges.T
        ]

    def _choices(self, optimum: Optimum, worse_by: float, idle: Bools) -> dict[int, list[float]]:
        differs, found = self.points != optimum.point, {}
        others = (differs & ~idle).sum(axis=1)
        good = self.costs <= optimum.cost + worse_by
        for axis in np.flatnonzero(~self.problem.ordered).tolist():
            if (alone := differs[:, axis] & (others == int(not idle[axis]))).any():
                found[axis] = np.unique(self.points[alone & good, axis]).tolist()
        return found
