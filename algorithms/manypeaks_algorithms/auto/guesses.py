"""Guesses at new optima from known ones, since real problems have symmetries and separable parts.

Each kind takes the basin to start from and returns candidates, most of which will be no good.
"""

from collections.abc import Callable

import numpy as np

from manypeaks_algorithms.auto.frame import lengths
from manypeaks_algorithms.auto.local import Context
from manypeaks_algorithms.interface import Floats

COUNT = 16


def mix(context: Context, row: int) -> Floats:
    """Take some coordinates from another good optimum."""
    basins, rng = context.basins, context.rng
    good = max(4, int((basins.costs <= basins.top).sum()))
    others = basins.points[rng.choice(basins.costs.argsort(kind="stable")[:good], COUNT)]
    return np.where(rng.random(others.shape) < 0.5, others, basins.points[row])


def swap(context: Context, row: int) -> Floats:
    """Exchange pairs of like variables, as when two parts of a design can trade places."""
    problem, rng, point = context.problem, context.rng, context.basins.points[row]
    alike = np.isclose(problem.widths, problem.widths[:, None], rtol=0.2, atol=0)
    alike &= problem.levels == problem.levels[:, None]
    guesses = np.tile(point, (COUNT // 2, 1))
    for guess in guesses:
        axes = rng.permutation(len(point)).tolist()
        for _ in range(min(rng.geometric(0.5), len(point) // 2)):
            one = axes.pop()
            other = next((axis for axis in axes if alike[one, axis]), None)
            if other is not None:
                axes.remove(other)
                pair = point[[other, one]]
                guess[[one, other]] = pair if rng.random() < 0.6 else 1 - pair
    return guesses


def mirror(context: Context, row: int) -> Floats:
    """Reflect some variables about the middle of their range."""
    rng, point = context.rng, context.basins.points[row]
    flipped = rng.random((COUNT, len(point))) < rng.random((COUNT, 1))
    return np.where(flipped, 1 - point, point)


def shift(context: Context, row: int) -> Floats:
    """Move by the difference of two optima nearby: a + b − c, which follows any lattice."""
    basins, rng = context.basins, context.rng
    near = lengths(basins.points - basins.points[row]).argsort(kind="stable")
    near = near[: 3 + rng.geometric(0.3 / context.problem.dimension)]
    first, second = rng.choice(near, (2, COUNT))
    return basins.points[row] + basins.points[first] - basins.points[second]


def redraw(context: Context, row: int) -> Floats:
    """Draw one variable afresh, and keep the rest."""
    rng, point = context.rng, context.basins.points[row]
    guesses = np.tile(point, (COUNT // 2, 1))
    guesses[:, rng.integers(len(point))] = (rng.permutation(len(guesses)) + rng.random()) / len(guesses)
    return guesses


GUESSES: dict[str, Callable[[Context, int], Floats]] = {
    "mix": mix,
    "swap": swap,
    "mirror": mirror,
    "shift": shift,
    "redraw": redraw,
}
