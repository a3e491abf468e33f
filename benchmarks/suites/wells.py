"""Smooth wells on the unit cube, whose minima are all known: the ground of the suite `flaws`."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist, pdist

from benchmarks.problem import Floats, Function
from benchmarks.suites.parts import offsets, stretch

RIM = 62.0
"""The value far from every well."""
DEPTHS = (20.0, 17.5, 15.0, 13.0)
CONDITION = 9.0
SKEW = 0.3
"""How much steeper one side of a well is. Each well's sublevel sets stay convex."""
BLEND = 4
"""The wells add up in this norm, which rounds the ridges between them."""
LEAST_HILL = 3.0
"""Between any two minima, the ground rises this far above the poorer."""
MARGIN = 0.13
"""No centre is nearer to a side of the cube."""
SURVEY_STARTS = 60


@dataclass(frozen=True)
class Wells:
    centres: Floats
    """By well and axis."""
    matrices: Floats
    """For each well, what turns an offset from its centre into widths along its own axes."""
    depths: Floats
    tails: Floats
    """The power by which each well levels off."""

    @classmethod
    def around(cls, centres: Floats, rng: np.random.Generator) -> Self:
        count, dimension = centres.shape
        # Distances grow as the root of the dimension, and so do the wells.
        widths = 0.13 * np.sqrt(dimension) * rng.uniform(0.85, 1.15, count)
        shapes = np.array([stretch(rng, dimension, CONDITION) for _ in centres]) / CONDITION**0.25
        depths = rng.permutation(DEPTHS[:count]) + rng.uniform(-0.5, 0.5, count)
        return cls(centres, shapes / widths[:, None, None], depths, rng.uniform(1, 3, count))

    def take(self, wells: slice) -> Self:
        return replace(self, **{name: array[wells] for name, array in vars(self).items()})

    def own_axes(self, points: Floats) -> Floats:
        """By point, well and axis."""
        return offsets(points, self.centres, self.matrices)

    def dips_at(self, remoteness: Floats) -> Floats:
        """How far each well alone sinks below the rim, by point and well."""
        return np.asarray(self.depths * (1 + remoteness / self.tails) ** -self.tails)

    def dips(self, points: Floats) -> Floats:
        z = self.own_axes(points)
        return self.dips_at((z * z * (1 + SKEW * z / np.sqrt(1 + z * z))).sum(axis=2))

    def __call__(self, points: Floats) -> Floats:
        return np.asarray(RIM - (self.dips(points) ** BLEND).sum(axis=1) ** (1 / BLEND))

    def owners(self, points: Floats) -> NDArray[np.intp]:
        """The well that each point is in."""
        return np.asarray(self.dips(points).argmax(axis=1))


def are_apart(centres: Floats) -> bool:
    inside = np.abs(centres - 0.5).max() <= 0.5 - MARGIN
    return bool(inside and pdist(centres).min() >= 0.28 * np.sqrt(centres.shape[1]))


def in_cube(points: Floats) -> Floats:
    return np.clip(points, 0, 1)


def descend(function: Function, starts: Floats, allow: Function) -> Floats:
    """Steepest descent from all starts at once, in steps too short to cross a ridge.

    `allow` moves points to the nearest that are allowed.
    """
    longest, shortest, nudge = 0.05, 1e-6, 1e-8
    points, dimension = allow(starts), starts.shape[1]
    values, steps = function(points), np.full(len(points), longest)
    for _ in range(400):
        going = np.flatnonzero(steps > shortest)
        if len(going) == 0:
            break
        nudged = (points[going, None] + nudge * np.eye(dimension)).reshape(-1, dimension)
        slopes = function(nudged).reshape(-1, dimension) - values[going, None]
        slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
        tried = allow(points[going] - steps[going, None] * slopes)
        reached = function(tried)
        better = reached < values[going] - 1e-11
        points[going[better]], values[going[better]] = tried[better], reached[better]
        steps[going] = np.minimum(steps[going] * np.where(better, 1.3, 0.4), longest)
    return points


def minima_of(wells: Wells, rng: np.random.Generator, allow: Function = in_cube) -> Floats | None:
    """Each well's lowest allowed point. None if one has no clear basin, or there are others."""
    count, dimension = wells.centres.shape
    minima = descend(wells, wells.centres, allow)
    if (wells.owners(minima) != np.arange(count)).any() or np.abs(minima - 0.5).max() > 0.4:
        return None
    shares = np.linspace(0, 1, 21)[:, None]
    for one, other in combinations(minima, 2):
        path = wells(allow(one + shares * (other - one)))
        if path.max() < max(path[0], path[-1]) + LEAST_HILL:
            return None
    ends = descend(wells, rng.random((SURVEY_STARTS, dimension)), allow)
    return minima if cdist(ends, minima).min(axis=1).max() < 0.01 else None
