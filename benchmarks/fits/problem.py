"""A fit, its solutions, and one seed's view of it."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares
from scipy.stats import qmc

from benchmarks.problem import Floats

Residuals = Callable[[Floats], Floats]
"""Takes one point, and returns its residuals."""

NEAR = 0.01
"""A solution is found by a point within this share of each range, and of its value."""
EXACT = 1e-6
"""Values that differ by less than this share of a typical one count as equal."""


@dataclass(frozen=True, eq=False)
class Fit:
    name: str
    residuals: Residuals
    box: list[tuple[float, float]]
    count: int
    """How many solutions there are: minima whose sum of squares is within 5% of the least."""

    @property
    def size(self) -> int:
        return len(self.box)

    def on_cube(self, point: Floats) -> Floats:
        low, high = self._corners
        return self.residuals(low + point * (high - low))

    def value(self, point: Floats) -> float:
        return float(np.sum(self.on_cube(point) ** 2))

    @cached_property
    def typical(self) -> float:
        points = np.random.default_rng(0).random((51, self.size))
        return float(np.median([self.value(point) for point in points]))

    @cached_property
    def solutions(self) -> Floats:
        """On the unit cube. They come from restarts of SciPy's solver, with no limit on runs."""
        ends = np.empty((0, self.size + 1))
        for number, start in enumerate(qmc.Sobol(self.size, rng=0).random(1024)):
            end = least_squares(self.on_cube, start, bounds=(0, 1), ftol=1e-12, max_nfev=60)
            if end.success and (np.abs(ends[:, 1:] - end.x).max(axis=1) > NEAR).all():
                ends = np.vstack([ends, [2 * end.cost, *end.x]])
            best = ends[ends[:, 0] <= 1.05 * ends[:, 0].min(initial=np.inf) + 1e-12 * self.typical]
            if len(best) == self.count and number >= 40 // self.size + 8 * (self.size < 10):
                return np.asarray(best[:, 1:])
        raise AssertionError(f"{self.name} has {len(best)} solutions, and not {self.count}")

    @cached_property
    def _corners(self) -> Floats:
        return np.array(self.box, float).T


def measured(name: str, exact: Floats, deviation: ArrayLike) -> Floats:
    """Data with normal noise, the same each time."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    return np.asarray(exact + np.asarray(deviation) * rng.standard_normal(len(exact)))


class View:
    """A fit on the unit cube with its axes cropped, mirrored and shuffled. It logs each run."""

    def __init__(self, fit: Fit, seed: int) -> None:
        self.fit, self.rng = fit, np.random.default_rng([seed, zlib.crc32(fit.name.encode())])
        room = np.minimum([fit.solutions.min(axis=0), 1 - fit.solutions.max(axis=0)], 0.1) / 2
        low, high = room * self.rng.random(room.shape)
        mirrored = self.rng.random(fit.size) < 0.5
        self._origin = np.where(mirrored, 1 - high, low)
        self._widths = (1 - high - low) * np.where(mirrored, -1, 1)
        self._order = self.rng.permutation(fit.size)
        self.points: list[Floats] = []
        self.values: list[float] = []

    def __call__(self, point: Floats) -> Floats:
        residuals = self.fit.on_cube(self.true(point))
        self.points.append(point.copy())
        self.values.append(float(residuals @ residuals))
        return residuals

    def true(self, points: Floats) -> Floats:
        return self._origin + points[..., self._order] * self._widths

    def seen(self, points: Floats) -> Floats:
        """Undo `true`."""
        return ((points - self._origin) / self._widths)[..., self._order.argsort()]

    def share_found(self, points: ArrayLike, values: ArrayLike) -> float:
        fit, found = self.fit, 0
        true = self.true(np.reshape(points, (-1, fit.size)))
        for solution in fit.solutions:
            low = np.less_equal(values, (1 + NEAR) * fit.value(solution) + EXACT * fit.typical)
            found += bool((np.abs(true[low] - solution).max(axis=1) <= NEAR).any())
        return found / fit.count
