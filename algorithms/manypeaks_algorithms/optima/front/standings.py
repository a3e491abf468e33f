"""How trials stand against the front, with each goal in units of its span."""

from functools import cached_property

import numpy as np

from manypeaks_algorithms.interface import Bools, Floats, Ints
from manypeaks_algorithms.models import dominance

STEEP = 0.002
"""A design that pays a whole span for less than this much of another does not widen the spans."""


class Standings:
    """There are m trials and g goals. It holds only until the next result."""

    def __init__(self, goals: Floats, feasible: Bools, unbeaten: Bools, sound: Bools) -> None:
        self.goals, self.feasible, self.rows = goals, feasible, np.flatnonzero(unbeaten)
        self.best = goals[self.rows].min(axis=0)
        self.spans = _spans(goals[self.rows] - self.best, goals[sound | unbeaten] - self.best)
        self.front = self.scaled(goals[self.rows])

    def scaled(self, outputs: Floats) -> Floats:
        return np.asarray(
            np.minimum((outputs[..., : len(self.best)] - self.best) / self.spans, 1e9)
        )

    def lags_of(self, outputs: Floats, tilt: float = dominance.TILT) -> Floats:
        return dominance.lags(self.scaled(outputs), self.front, tilt)

    @cached_property
    def lags(self) -> Floats:
        """(m); infinite for a trial that is not feasible."""
        return np.where(self.feasible, self.lags_of(self.goals), np.inf)

    def within(self, near: float) -> Bools:
        """Mark the feasible trials that are within `near` of an unbeaten one, in every goal."""
        return self.feasible & (self._distances <= near)

    def evenly(self, rows: Ints, places: Floats, count: int) -> Ints:
        """Thin some rows: half for an even front with its ends, and half by their places (m, n)
        too, so that each family stays whole."""
        if len(rows) <= count:
            return rows
        goals = self.scaled(self.goals[rows])
        first = dominance.evenly(goals, count // 2, goals.argmin(axis=0))
        return rows[dominance.evenly(np.hstack([goals, places[rows]]), count, first)]

    @cached_property
    def _distances(self) -> Floats:
        return np.asarray(dominance.excess(self.scaled(self.goals), self.front).min(axis=1))


def _spans(front: Floats, others: Floats) -> Floats:
    """Both are above each goal's best. Where the front has no span, the others give the unit."""
    usual = np.median(np.abs(others), axis=0)
    usual = np.where(usual > 0, usual, np.abs(others).max(axis=0))
    spans = np.where(usual > 0, usual, 1.0)
    for _ in range(2):
        widest = front.max(axis=0)
        spans = np.where(widest > 1e-9 * spans, widest, spans)
        tilted = dominance.tilted(front / spans, STEEP)
        outer = front.argsort(axis=0)[-5:].ravel()
        front = np.delete(front, outer[dominance.beaten(tilted[outer], tilted)], axis=0)
    widest = front.max(axis=0)
    return np.where(widest > 1e-9 * spans, widest, spans)
