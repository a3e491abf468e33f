"""A problem as one run meets it: timed, with its noise, and perhaps disguised."""

import time
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from benchmarks.problem import Floats, Problem


class Objective:
    """In disguise the axes are shifted, mirrored and shuffled, and the value offset and scaled.

    To shift the landscape within its box, each side is cropped by up to 5% of the width, and by
    at most half the way to the nearest optimum. So no optimum leaves and no new one comes in.
    """

    def __init__(self, problem: Problem, seed: int, disguise: bool = False) -> None:
        self.problem = problem
        self.rng = np.random.default_rng([seed, zlib.crc32(problem.name.encode())])
        self.seconds = 0.0
        """CPU time spent inside the function."""
        self.disguised = disguise
        self.box = problem.box
        self.kinds = problem.kinds
        self.value_offset, self.value_scale = 0.0, 1.0
        if disguise:
            self.put_on_disguise()

    def put_on_disguise(self) -> None:
        problem, rng, count = self.problem, self.rng, self.problem.dimension
        plain = np.array([axis not in problem.kinds for axis in range(count)])
        outermost = np.column_stack([problem.optima.min(axis=0), problem.optima.max(axis=0)])
        room = np.minimum(np.abs(outermost - problem.box) / 2, 0.05 * problem.widths[:, None])
        cropped = problem.box + room * rng.random((count, 2)) * [1, -1] * plain[:, None]
        self.signs = np.where(plain, rng.choice([-1.0, 1.0], count), 1.0)
        self.shifts = plain * rng.uniform(-2, 2, count) * problem.widths
        order = rng.permutation(count)
        self.places = np.argsort(order)
        self.box = np.sort(cropped * self.signs[:, None] + self.shifts[:, None])[order]
        self.kinds = {int(self.places[axis]): kind for axis, kind in problem.kinds.items()}
        self.value_offset = rng.uniform(-1000, 1000)
        self.value_scale = 10 ** rng.uniform(-6, 6)

    @property
    def variables(self) -> list[tuple[float, float] | Mapping[str, Any]]:
        pairs = enumerate(self.box.tolist())
        return [self.kinds.get(axis, (low, high)) for axis, (low, high) in pairs]

    def true_points(self, points: Floats) -> Floats:
        """Where the searcher's points are on the problem's own axes."""
        if not self.disguised:
            return points
        points = (points[:, self.places] - self.shifts) * self.signs
        return np.minimum(np.maximum(points, self.problem.box[:, 0]), self.problem.box[:, 1])

    def true_value(self, value: float) -> float:
        return value / self.value_scale - self.value_offset

    def __call__(self, points: Floats) -> Floats:
        started = time.process_time()
        values = self.problem.function(self.true_points(points))
        if self.problem.noise:
            values = values + self.rng.normal(0, self.problem.noise, len(values))
        if self.disguised:
            values = (values + self.value_offset) * self.value_scale
        self.seconds += time.process_time() - started
        return values

    def constraints(self, points: Floats) -> Floats:
        """A column for each constraint; none if the problem has none."""
        if self.problem.constraints is None:
            return np.empty((len(points), 0))
        return self.problem.constraints(self.true_points(points))
