"""The trials around one optimum, and how far each limit lets its variables move.

There are n variables that have an order, and m trials with the optimum's choices.
"""

import numpy as np

from manypeaks_algorithms.interface import Bools, Floats, Problem
from manypeaks_algorithms.models.composed import Composed
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.models.grain import DEVIATIONS
from manypeaks_algorithms.models.regression import term_count
from manypeaks_algorithms.optima.margins import failures, models
from manypeaks_algorithms.optima.margins.rays import Edges, Rays
from manypeaks_algorithms.optima.optimum import Optimum

MOST_VARIABLES = 100
"""With more, the trials that a model can hold do not show the shape of a basin."""
NEAR, LOW = 4.0, 10.0
"""A trial is beside the optimum within so many widths, and so many times the amount."""


class Surroundings:
    def __init__(
        self,
        problem: Problem,
        optimum: Optimum,
        idle: Bools,
        points: Floats,
        outputs: Floats,
        ceiling: float,
    ) -> None:
        """`points` and `outputs` are those of the trials. Values above `ceiling` are penalties."""
        self.problem, self.optimum, self.idle = problem, optimum, idle
        self.axes = problem.ordered & (problem.levels != 1)
        self.rays = Rays.around(optimum.point, problem).along(self.axes)
        alike = (points == optimum.point)[:, ~self.axes & ~idle].all(axis=1)
        self.offsets = problem.seams.offsets(points[alike], optimum.point)[:, self.axes]
        """(m, n)"""
        self.outputs = outputs[alike]
        self.sound = self.outputs[:, 0] < np.nextafter(ceiling, np.inf)

    @np.errstate(all="ignore")  # an amount far out of scale gives NaN, and so no margin
    def reaches(
        self, worse_by: float, fit: Composed | None, edges: Edges | None
    ) -> tuple[Floats, Floats] | None:
        """A reach (3, 2, n) for the failures, the bounds, the value, each constraint and each
        equality; and the widths (n). None if the trials do not show the value's."""
        matter = ~self.idle[self.axes]
        own = self.outputs[self.sound & ~self.offsets.any(axis=1)]
        if not 0 < matter.sum() <= len(matter) <= MOST_VARIABLES:
            return None
        if self.problem.constraints and not len(own):
            return None
        if not (found := self._of_value(worse_by, matter, fit)) or not (found[1] > 0).all():
            return None
        value, widths = np.full((3, *self.rays.room.shape), np.inf), np.ones(len(matter))
        value[..., matter], widths[matter] = found
        bounds = np.array([self.rays.room] * 3)
        reaches = [failures.reach(self.offsets, ~self.sound, widths), bounds, value]
        exact = self._of_edges(edges, widths) if edges else []
        offsets, outputs = self.offsets[self.sound], self.outputs[self.sound]
        for column in range(1, outputs.shape[1] - len(exact)):
            here = own[0, column]
            changes = outputs[:, column] - here
            reaches.append(models.of_constraint(offsets, changes, -here, widths, self.rays))
        normals = self.problem.normals(self.optimum.point)[:, self.axes]
        tied = [np.broadcast_to(np.where(row, 0, np.inf), value.shape) for row in normals]
        return np.array([*reaches, *exact, *tied]), widths

    def _of_value(
        self, worse_by: float, matter: Bools, fit: Composed | None
    ) -> tuple[Floats, Floats] | None:
        optimum, rays, size = self.optimum, self.rays.along(matter), int(matter.sum())
        rows = self.sound & self.offsets[:, matter].any(axis=1)
        if rows.sum() <= size:
            return None
        if fit:
            return models.of_fit(fit, self.axes & ~self.idle, worse_by, rays)
        offsets = self.offsets[rows][:, matter]
        rises = (self.outputs[rows, 0] - optimum.cost) / worse_by
        wobble = max(optimum.grain / DEVIATIONS, optimum.deviation) / worse_by
        if wobble > 1:
            return None
        reach, widths = models.of_value(offsets, rises, wobble, rays)
        # With no certificate, it may be a lone trial in a basin that the others say nothing of.
        beside = (lengths(offsets / widths) < NEAR) & (np.abs(rises) < LOW)
        is_seen = beside.sum() > size and len(rises) > term_count(size) + 2
        return (reach, widths) if optimum.converged or is_seen else None

    def _of_edges(self, edges: Edges, widths: Floats) -> list[Floats]:
        point, rays = self.optimum.point, self.rays
        stops = point + rays.offsets(widths) @ np.eye(len(point))[self.axes]
        limits = edges(np.vstack([point, self.problem.seams.clip(stops)])).clip(max=1e100)
        return [rays.passing(np.array([one[1:] - one[0]] * 3), widths, -one[0]) for one in limits.T]
