"""What the differential evolutions share."""

import numpy as np

from manypeaks_algorithms.interface import Floats, Ints


def draw_distinct(rng: np.random.Generator, sizes: Ints, count: int) -> Ints:
    """For each size, a row of `count` different numbers below it."""
    drawn = (rng.random((len(sizes), count)) * (sizes[:, None] - np.arange(count))).astype(np.int64)
    # Each number is a place among those not yet drawn, so it steps over the earlier ones.
    for column in reversed(range(count - 1)):
        drawn[:, column + 1 :] += drawn[:, column + 1 :] >= drawn[:, column, None]
    return drawn


def cross(rng: np.random.Generator, parents: Floats, mutants: Floats, rate: float) -> Floats:
    """Binomial crossover: each axis is the mutant's with chance `rate`, and one always is."""
    taken = rng.random(parents.shape) <= rate
    taken[np.arange(len(parents)), rng.integers(parents.shape[1], size=len(parents))] = True
    return np.where(taken, mutants, parents)
