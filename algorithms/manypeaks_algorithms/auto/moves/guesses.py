"""Guesses at new optima from known ones, since real problems have symmetries and separable parts.

Most are no good, but each costs one evaluation where a descent costs dozens.
"""

import numpy as np

from manypeaks_algorithms.auto.moves.guessing import Guess
from manypeaks_algorithms.auto.moves.strategies import appeal
from manypeaks_algorithms.interface import Bools, Floats, Ints, Problem
from manypeaks_algorithms.models.frame import lengths


class Mix(Guess):
    """Take some coordinates from another optimum."""

    name = "mix"

    def make(self, parents: Floats, others: Floats) -> Floats:
        rng = self.context.rng
        donors = others[rng.integers(len(others), size=len(parents))]
        return np.where(rng.random(parents.shape) < 0.5, donors, parents)


class Shift(Guess):
    """Move by the difference of two optima: a + b − c, which follows any lattice."""

    name = "shift"

    def make(self, parents: Floats, others: Floats) -> Floats:
        first, second = others[self.context.rng.integers(len(others), size=(2, len(parents)))]
        moved: Floats = parents + first - second
        return moved


class Lattice(Shift):
    """The same among the lesser optima around one of them, to find a better one."""

    name, growth, lenience = "lattice", 0.01, 0.05

    def choose(self) -> tuple[int, Ints, Ints, int]:
        entries, rng = self.context.entries, self.context.rng
        row = int((appeal(self.context) * rng.random(len(entries))).argmax())
        count = 3 + rng.geometric(0.5 / self.context.problem.dimension)
        return row, np.full(32, row), entries.nearest(entries[row].point, count), self.at_once


class Swap(Guess):
    """Exchange like variables, as when two parts of a design can trade places."""

    name = "swap"

    def make(self, parents: Floats, others: Floats) -> Floats:
        problem, rng = self.context.problem, self.context.rng
        guesses = parents[:24].copy()
        for guess in guesses:
            in_order = rng.random() < 0.5
            one, other = (_parts if in_order else _pairs)(problem, rng)
            if _alike(problem, one, other).all():
                # A variable may run the other way from its counterpart.
                flipped = rng.random(len(one)) < (0.0 if in_order else 0.3)
                guess[one], guess[other] = (
                    np.abs(flipped - guess[other]),
                    np.abs(flipped - guess[one]),
                )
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


class Mirror(Guess):
    """Reflect some variables about the middle of their range."""

    name = "mirror"

    def make(self, parents: Floats, others: Floats) -> Floats:
        rng = self.context.rng
        return np.where(
            rng.random(parents.shape) < rng.random((len(parents), 1)), 1 - parents, parents
        )


class Redraw(Guess):
    """Draw one variable afresh, anywhere or nearby, and keep the rest."""

    name = "redraw"

    def make(self, parents: Floats, others: Floats) -> Floats:
        rng, (count, size) = self.context.rng, parents.shape
        guesses = parents.copy()
        cells = np.arange(count), rng.integers(size, size=count)
        nearby = guesses[cells] + rng.choice([-0.3, 0.3], count) * 20 ** -rng.random(count)
        guesses[cells] = np.where(rng.random(count) < 0.7, nearby, rng.random(count))
        return guesses


class Borrow(Guess):
    """Take one coordinate from any optimum, however poor."""

    name = "borrow"

    def make(self, parents: Floats, others: Floats) -> Floats:
        rng, (count, size) = self.context.rng, parents.shape
        entries = self.context.entries
        guesses = parents.copy()
        axes = rng.integers(size, size=count)
        places = np.asarray(len(entries) * rng.random(count) ** 2, np.int64)
        donors = entries.costs.argsort(kind="stable")[places]
        guesses[np.arange(count), axes] = entries.points[donors, axes]
        return guesses


class Slide(Guess):
    """Go the way that a bowl is flattest, where a low pass to the next one is likeliest."""

    name = "slide"

    def make(self, parents: Floats, others: Floats) -> Floats:
        rng, entries, (count, size) = self.context.rng, self.context.entries, parents.shape
        [row] = entries.nearest(parents[0], 1)
        curvatures, directions = np.linalg.eigh(entries[row].hessian)
        softness = 1 / (np.abs(curvatures) / (np.abs(curvatures).max() + 1e-300) + 1e-6)
        ways = (rng.standard_normal((count, size)) * np.sqrt(softness)) @ directions.T
        ways *= self.context.problem.levels == 0
        reach = 0.3 * size**0.5 * 8 ** -rng.random(count) / (lengths(ways) + 1e-300)
        moved: Floats = parents[0] + reach[:, None] * ways
        return moved


class Step(Guess):
    """Move one discrete variable to the next level, or to another choice."""

    name = "step"
    first_share, growth, lenience = 0.3, 0.01, np.inf

    def is_needed(self) -> bool:
        return self.context.discrete

    def choose(self) -> tuple[int, Ints, Ints, int]:
        order = self.ranking()
        row = int(order[int(len(order) * self.context.rng.random() ** 4)])
        return row, np.full(16, row), order[:1], 1

    def make(self, parents: Floats, others: Floats) -> Floats:
        rng, problem, rows = self.context.rng, self.context.problem, np.arange(len(parents))
        axes = rng.choice(np.flatnonzero(problem.levels > 1), len(parents))
        next_level = parents[rows, axes] + rng.choice([-1, 1], len(rows)) / problem.levels[axes]
        guesses = parents.copy()
        guesses[rows, axes] = np.where(problem.ordered[axes], next_level, rng.random(len(rows)))
        return guesses
