"""By how much the value is worse at the end of a margin, where the user does not say."""

import math

from manypeaks_algorithms.optima.entries import Entry
from manypeaks_algorithms.optima.optimum import Optimum
from manypeaks_algorithms.optima.pool import Pool

SHARE = 0.01
"""Of the typical rise. A share of the value itself would mean nothing for a best value of 0."""
GRAINS = 10
"""Nearer to the grain, the trials could not tell where a margin ends."""
RELIEFS = 20
"""A typical trial that is more reliefs above the best only shows that the bounds are wide."""


def typical_rise(pool: Pool, ceiling: float, entries: list[Entry]) -> float:
    """How much worse than the best a typical trial is. The best must be feasible."""
    relief = max((entry.relief for entry in entries if entry.converged), default=0.0)
    return min(pool.scale(ceiling), RELIEFS * relief or math.inf)


def usual_amount(typical: float, best: Optimum, precision: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    amount = max(SHARE * typical, GRAINS * best.grain, GRAINS * best.deviation, precision) or 1.0
    power = math.floor(math.log10(amount))
    rounds = (float(f"{digit}e{power}") for digit in (1, 2, 5, 10))
    return min(rounds, key=lambda round: abs(math.log(round / amount)))
