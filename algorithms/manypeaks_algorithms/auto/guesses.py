"""Guesses at new optima from known ones, since real problems have symmetries and separable parts.

Each kind makes a candidate from each row of `parents`, and may draw on `others`. Most candidates
are no good, but each costs one evaluation where a descent costs dozens.
"""

from collections.abc import Callable

import numpy as np

from manypeaks_algorithms.auto.frame import lengths
from manypeaks_algorithms.auto.local import Context
from manypeaks_algorithms.interface import Bools, Floats, Ints, Problem


def mix(context: Context, parents: Floats, others: Floats) -> Floats:
    """Take some coordinates from another optimum."""
    rng = context.rng
    donors = others[rng.integers(len(others), size=len(parents))]
    return np.where(rng.random(parents.shape) < 0.5, donors, parents)


def shift(context: Context, parents: Floats, others: Floats) -> Floats:
    """Move by the difference of two optima: a + b − c, which follows any lattice."""
    first, second = others[context.rng.integers(len(others), size=(2, len(parents)))]
    moved: Floats = parents + first - second
    return moved


def swap(context: Context, parents: Floats, others: Floats) -> Floats:
    """Exchange like variables, as when two parts of a design can trade places."""
    problem, rng = context.problem, context.rng
    guesses = parents[:24].copy()
    for guess in guesses:
        in_order = rng.random() < 0.5
        one, other = (_parts if in_order else _pairs)(problem, rng)
        if _alike(problem, one, other).all():
            # A variable may run the other way from its counterpart.
            flipped = rng.random(len(one)) < (0.0 if in_order else 0.3)
            guess[one], guess[other] = np.abs(flipped - guess[other]), np.abs(flipped - guess[one])
    return guesses


def _alike(problem: Problem, one: Ints, other: Ints) -> Bools:
    widths, levels = problem.widths, problem.levels
    as_wide = np.abs(widths[one] - widths[other]) <= 0.2 * widths[one]
    alike: Bools = as_wide & (levels[one] == levels[other])
    return alike


def _parts(problem: Problem, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Two parts, if the variables are listed as a1 b1 a2 b2 ... or as a1 a2 ... b1 b2 ..."""
    size = problem.dimension
    each = int(rng.integers(1, max(1, min(size // 2, 4)) + 1))
    parts = size // each
    axes = np.arange(parts * each) + rng.integers(2) * (size % each)
    table = axes.reshape(parts, each) if rng.random() < 0.6 else axes.reshape(each, parts).T
    order = rng.permutation(parts)
    return table[order[0]], table[order[-1]]


def _pairs(problem: Problem, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """A few pairs of like variables, wherever they stand."""
    axes = rng.permutation(problem.dimension)
    pairs = []
    for _ in range(min(rng.geometric(0.4), len(axes) // 2)):
        partner = 1 + int(_alike(problem, axes[:1], axes[1:]).argmax())
        pairs.append((axes[0], axes[partner]))
        axes = np.delete(axes, [0, partner])
    one, other = np.array(pairs, np.int64).reshape(-1, 2).T
    return one, other


def mirror(context: Context, parents: Floats, others: Floats) -> Floats:
    """Reflect some variables about the middle of their range."""
    rng = context.rng
    return np.where(rng.random(parents.shape) < rng.random((len(parents), 1)), 1 - parents, parents)


def redraw(context: Context, parents: Floats, others: Floats) -> Floats:
    """Draw one variable afresh, anywhere or nearby, and keep the rest."""
    rng, (count, size) = context.rng, parents.shape
    guesses = parents.copy()
    cells = np.arange(count), rng.integers(size, size=count)
    nearby = guesses[cells] + rng.choice([-0.3, 0.3], count) * 20 ** -rng.random(count)
    guesses[cells] = np.where(rng.random(count) < 0.7, nearby, rng.random(count))
    return guesses


def borrow(context: Context, parents: Floats, others: Floats) -> Floats:
    """Take one coordinate from any optimum, however poor."""
    rng, (count, size) = context.rng, parents.shape
    basins = context.basins
    guesses = parents.copy()
    axes = rng.integers(size, size=count)
    places = np.asarray(len(basins) * rng.random(count) ** 2, np.int64)
    donors = basins.costs.argsort(kind="stable")[places]
    guesses[np.arange(count), axes] = basins.points[donors, axes]
    return guesses


def slide(context: Context, parents: Floats, others: Floats) -> Floats:
    """Go the way that a bowl is flattest, where a low pass to the next one is likeliest."""
    rng, basins, (count, size) = context.rng, context.basins, parents.shape
    row, _ = basins.nearest(parents[0])
    curvatures, directions = np.linalg.eigh(basins.hessians[row])
    softness = 1 / (np.abs(curvatures) / (np.abs(curvatures).max() + 1e-300) + 1e-6)
    ways = (rng.standard_normal((count, size)) * np.sqrt(softness)) @ directions.T
    ways *= context.problem.levels == 0
    reach = 0.3 * size**0.5 * 8 ** -rng.random(count) / (lengths(ways) + 1e-300)
    moved: Floats = parents[0] + reach[:, None] * ways
    return moved


def step(context: Context, parents: Floats, others: Floats) -> Floats:
    """Move one discrete variable to the next level, or to another choice."""
    rng, problem, rows = context.rng, context.problem, np.arange(len(parents))
    axes = rng.choice(np.flatnonzero(problem.levels > 1), len(parents))
    next_level = parents[rows, axes] + rng.choice([-1, 1], len(rows)) / problem.levels[axes]
    guesses = parents.copy()
    guesses[rows, axes] = np.where(problem.ordered[axes], next_level, rng.random(len(rows)))
    return guesses


def neighbours(context: Context, point: Floats) -> Floats:
    """The points that differ by one level or one choice; a random few if there are very many."""
    problem, found = context.problem, []
    for axis in np.flatnonzero(problem.levels > 1):
        levels, here = int(problem.levels[axis]), int(point[axis] * problem.levels[axis])
        for level in (here - 1, here + 1) if problem.ordered[axis] else range(levels):
            if 0 <= level < levels and level != here:
                found.append(point.copy())
                found[-1][axis] = (level + 0.5) / levels
    return context.rng.permutation(np.array(found))[: 2 * problem.dimension + 20]


GUESSES: dict[str, Callable[[Context, Floats, Floats], Floats]] = {
    "mix": mix,
    "shift": shift,
    "swap": swap,
    "mirror": mirror,
    "redraw": redraw,
    "borrow": borrow,
    "slide": slide,
    "step": step,
    "lattice": shift,  # among the lesser optima around one of them, to find a better one
}
