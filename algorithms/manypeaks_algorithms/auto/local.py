"""What the local searches have in common."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from manypeaks_algorithms.auto.basins import Basins
from manypeaks_algorithms.interface import Floats, Problem, Results


class End(Enum):
    """Why a local search stopped."""

    CONVERGED = auto()
    KNOWN = auto()
    """It was running into a known optimum."""
    OUTCLASSED = auto()
    """It cannot come near the best value."""
    ROUGH = auto()
    """Kinks, ripples or noise stand between it and the bottom."""
    NARROW = auto()
    """It has closed in far enough for a descent on a finer scale to take over."""
    STUCK = auto()
    """Nothing leads on: the ground is flat, fails or is infeasible."""


@dataclass(frozen=True)
class Context:
    """What a local search may know of the whole."""

    problem: Problem
    basins: Basins
    rng: np.random.Generator


def outputs(results: Results) -> Floats:
    """The objective and then the constraints, one row a point."""
    if results.constraints.shape[1] == 0:
        return results.values[:, None]
    return np.column_stack([results.values, results.constraints])


def as_result(point: Floats, output: Floats) -> Results:
    """Undo `outputs`, for one point."""
    return Results.of(np.zeros(1, np.int64), point[None].copy(), output[:1], output[None, 1:])


def join(first: Results, second: Results) -> Results:
    names = Results.__slots__
    return Results(*(np.concatenate([getattr(first, n), getattr(second, n)]) for n in names))


def nothing(problem: Problem) -> Results:
    none = np.empty(0)
    points, constraints = np.empty((0, problem.dimension)), np.empty((0, problem.constraints))
    return Results(np.empty(0, np.int64), points, none, none, constraints)


class Question(Enum):
    """What a probe is to find out."""

    HILL = auto()
    """Is there a hill between a start and the nearest optimum?"""
    GUESS = auto()
    """Is any of these points in a new basin?"""
    RESUME = auto()
    """What are the outputs at a provisional optimum? A session answers this from memory."""
    NEIGHBOURS = auto()
    """Does a step of one discrete variable lead further down?"""
    NOISE = auto()
    """How much do results at one point differ?"""


@dataclass
class Probe:
    """A few points to evaluate before deciding anything."""

    question: Question
    queue: Floats
    results: Results
    end: End | None = None

    def absorb(self, context: Context, results: Results, idle: bool) -> None:
        self.results = join(self.results, results)
        if idle and not len(self.queue):
            self.end = End.STUCK
