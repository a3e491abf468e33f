"""The best value on a small budget, on the 24 functions of BBOB (Hansen and others, 2009)."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from scipy.optimize import minimize

import manypeaks
from benchmarks.peers import BudgetSpent, starts
from benchmarks.problem import Floats

SIZES = (2, 5, 10)
INSTANCES = (1, 2)
RUNS = 20
"""A variable."""
TARGETS = np.geomspace(100, 0.01, 21)
"""Above the minimum."""


def shares(entrant: str, size: int, seed: int) -> Iterator[float]:
    """The share of the targets that is reached, on each function and instance."""
    import ioh

    for function in range(1, 25):
        for instance in INSTANCES:
            problem = ioh.get_problem(function, instance, size)
            if entrant == "cobyqa":
                _cobyqa(problem, size, seed)
            else:
                box = [(-5, 5)] * size
                manypeaks.minimize(
                    problem, box, RUNS * size, seed=seed, algorithm=entrant, progress=False
                )
            yield float(np.mean(problem.state.current_best.y - problem.optimum.y <= TARGETS))


def _cobyqa(problem: Callable[[Floats], float], size: int, seed: int) -> None:
    """From the centre, and then restarted."""
    left, start = iter(range(RUNS * size)), np.zeros(size)

    def limited(point: Floats) -> float:
        if next(left, None) is None:
            raise BudgetSpent
        return problem(point)

    with suppress(BudgetSpent):
        for following in starts(size, seed):
            minimize(limited, start, method="COBYQA", bounds=[(-5, 5)] * size)
            start = 10 * following - 5
