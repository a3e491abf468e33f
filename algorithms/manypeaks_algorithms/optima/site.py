"""A trial with the others around it, and the choice of those that a certificate reads."""

from dataclasses import dataclass, replace

import numpy as np

from manypeaks_algorithms.interface import Floats, Ints
from manypeaks_algorithms.models.frame import distances_among, lengths
from manypeaks_algorithms.models.grain import is_level_nearby
from manypeaks_algorithms.models.regression import term_count
from manypeaks_algorithms.optima.cloud import MOST_CROSSED

CELL = 2e-3
"""A simulator that remeshes is smooth within cells. Trials this near may share one."""


@dataclass(frozen=True)
class Site:
    """There are m other trials, n continuous variables and k outputs."""

    centre: Floats
    """(n), in its chart, so that 0 and 1 are bounds on every axis."""
    offsets: Floats
    """(m, n), none of them 0."""
    output: Floats
    """(k): the value, and then each constraint."""
    outputs: Floats
    """(m, k)"""

    @property
    def rises(self) -> Floats:
        return np.asarray(self.outputs[:, 0] - self.output[0])

    @property
    def terms(self) -> int:
        return term_count(len(self.centre), len(self.centre) <= MOST_CROSSED)

    @property
    def has_ties(self) -> bool:
        return is_level_nearby(self.centre, self.offsets, self.rises)

    def take(self, rows: Ints) -> "Site":
        return replace(self, offsets=self.offsets[rows], outputs=self.outputs[rows])

    def surroundings(self) -> "Site":
        """The nearest trials, and some of every distance and height beyond; nearest first."""
        distances, most = lengths(self.offsets), 3 * self.terms + 30
        order = distances.argsort(kind="stable")
        if len(order) <= most:
            return self.take(order)
        decades = np.log10(np.abs(self.rises[order]) + 1e-300) // 1
        cells = np.log(distances[order] + 1e-300) // 1 * 1000 + decades
        # The cells take turns to give up their nearest trial.
        by_cell = cells.argsort(kind="stable")
        turns = np.empty(len(order), np.int64)
        turns[by_cell] = np.arange(len(order)) - np.searchsorted(cells[by_cell], cells[by_cell])
        turns[: self.terms * 3 // 2 + 6] = -1
        return self.take(order[np.sort(turns.argsort(kind="stable")[:most])])

    def coarse(self) -> "Site":
        """The surroundings, with one trial to a cell."""
        apart = self.take(np.flatnonzero(lengths(self.offsets) >= CELL)).surroundings()
        shared = np.tril(distances_among(apart.offsets) < CELL, -1).any(axis=1)
        return apart.take(np.flatnonzero(~shared))
