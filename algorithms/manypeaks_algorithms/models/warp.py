"""Rescales the values around a point so that a quadratic fits them.

A root mean square has a cone where its square has a bowl, and a steep wall is a bowl to its
logarithm. Neither the power nor the floor to raise from is known, so both are chosen by
likelihood, as Box and Cox (1964) do for regression.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from manypeaks_algorithms.interface import Floats, Ints
from manypeaks_algorithms.models.frame import lengths

_CONVEX = [(power, depth) for power in (2.0, 4.0) for depth in (0.03, 0.1, 0.3, 1.0, 3.0, 10.0)]
_CONCAVE = [(power, depth) for power in (0.5, 0.01) for depth in (0.03, 0.3, 3.0)]
POWERS, DEPTHS = np.array([(1.0, 1.0), *_CONVEX, *_CONCAVE]).T
"""The warps to choose from, the first of which changes nothing. Depths are in typical rises."""

EVIDENCE = 3.0
"""The log-likelihood by which a warp must beat leaving the values alone."""
MOST_VARIABLES = 10
"""With more, a descent does not keep enough points to tell warps apart."""
SPARE = 3
"""How many more points than terms it takes to tell them apart."""


@dataclass(frozen=True)
class Warp:
    power: float
    depth: float
    """How far below the best point the floor is."""
    rises: Floats
    """The warped rises. Small ones are as they were."""
    hessian: Floats

    def true_fall(self, fall: float) -> float:
        left = max(1 - self.power * fall / self.depth, 0.0)
        return float(self.depth * (1 - left ** (1 / self.power)))


def choose(offsets: Floats, rises: Floats) -> Warp | None:
    """Find the warp under which the points, nearest first, are most like a quadratic."""
    count, size = offsets.shape
    terms = size * (size + 3) // 2
    if count < terms + SPARE or size > MOST_VARIABLES:
        return None
    typical = float(np.sort(rises)[count // 4])
    if rises.min() < 0 or typical <= 1e-30 * rises.max():
        return None
    first, second = _pairs(size)
    distances = lengths(offsets)
    middle = distances[count // 2]
    offsets = offsets / middle
    weights = np.maximum(distances / middle, 0.5)[:, None] ** -3
    design = np.concatenate([offsets, offsets[:, first] * offsets[:, second]], axis=1)
    logs = np.log1p(rises[:, None] / (typical * DEPTHS))
    warped = np.expm1(POWERS * logs) * (DEPTHS / POWERS)
    _, solved, failed = lapack.dgels(design * weights, warped * weights)
    if failed:
        return None
    misfits = np.maximum(lengths(solved[terms:].T), 1e-9)
    # The second term stops a warp from winning by merely shrinking the values.
    scores = -(count - terms) * (np.log(misfits) - (POWERS - 1) * logs.sum(axis=0) / count)
    best = int(scores.argmax())
    if scores[best] < scores[0] + EVIDENCE:
        return None
    half = np.zeros((size, size))
    half[first, second] = solved[size:terms, best] * typical / middle**2
    depth = typical * float(DEPTHS[best])
    return Warp(float(POWERS[best]), depth, typical * warped[:, best], half + half.T)


@lru_cache
def _pairs(size: int) -> tuple[Ints, Ints]:
    return np.triu_indices(size)
