"""How a fit's value follows from its residuals, and how very many of them are summed up."""

from functools import lru_cache

import numpy as np

from manypeaks_algorithms.interface import Floats, Ints

MOST = 512
"""Up to this many residuals are modelled one by one."""


def value(loss: str, residuals: Floats) -> Floats:
    """Of each row."""
    if loss == "squares":
        return np.asarray(np.vecdot(residuals, residuals))
    sizes = np.abs(residuals)
    return np.asarray(sizes.max(axis=-1) if loss == "max" else sizes.sum(axis=-1))


def summary(loss: str, residuals: Floats) -> Floats:
    """At most `MOST` numbers that stand in for the residuals, with about the same value.

    The search models what is left of the value as one more output, so this does not move the fit.
    """
    count = len(residuals)
    if count <= MOST:
        return residuals
    if loss == "absolute":
        return residuals[(np.arange(MOST) * 2 + 1) * count // (2 * MOST)] * (count / MOST)
    firsts = np.arange(MOST // 2) * count // (MOST // 2)
    if loss == "max":
        return np.append(*(edge.reduceat(residuals, firsts) for edge in (np.maximum, np.minimum)))
    # The means of blocks hold nearly all of a smooth curve. The rest is added up with random signs,
    # which keeps its sum of squares on average (Charikar, Chen and Farach-Colton, 2002).
    sizes = np.diff(firsts, append=count)
    means = np.add.reduceat(residuals, firsts) / sizes
    bins, signs = _scatter(count)
    rest = np.bincount(bins, signs * (residuals - np.repeat(means, sizes)), MOST // 2)
    return np.append(means * np.sqrt(sizes), rest)


@lru_cache(4)
def _scatter(count: int) -> tuple[Ints, Floats]:
    rng = np.random.default_rng(0)
    return rng.permutation(count) % (MOST // 2), rng.choice([-1.0, 1.0], count)
