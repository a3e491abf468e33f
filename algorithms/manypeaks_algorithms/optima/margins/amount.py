"""By how much the value is worse at the end of a margin, where the user does not say."""

import math

import numpy as np

from manypeaks_algorithms.interface import INFEASIBLE
from manypeaks_algorithms.models.neighbours import Metric
from manypeaks_algorithms.optima.optimum import Optimum
from manypeaks_algorithms.optima.pool import Pool

SHARE = 0.01
"""Of the typical rise. A share of the value itself would mean nothing for a best value of 0."""
GRAINS = 10
"""Nearer to the grain, the trials could not tell where a margin ends."""
SPECK = 0.01
"""Where several optima lie within this share of each range, the bounds are just too wide."""


def typical_rise(pool: Pool, ceiling: float, optima: list[Optimum], metric: Metric) -> float:
    """How much worse than the best a typical trial is, within the bounds or around a speck."""
    offsets = metric.seams.offsets(np.array([optimum.point for optimum in optima]), optima[0].point)
    if 0 < (span := float(np.abs(offsets).max())) < SPECK:
        near = pool.zoomed(optima[0].point, 2 * span, metric)[0]
        pool = near if len(near) and near.costs[0] < INFEASIBLE else pool
    return pool.scale(ceiling)


def usual_amount(typical: float, best: Optimum, precision: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    amount = max(SHARE * typical, GRAINS * best.grain, GRAINS * best.deviation, precision) or 1.0
    power = math.floor(math.log10(amount))
    rounds = (float(f"{digit}e{power}") for digit in (1, 2, 5, 10))
    return min(rounds, key=lambda round: abs(math.log(round / amount)))
