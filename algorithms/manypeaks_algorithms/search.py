"""An algorithm together with the catalogue of its optima: all that a session drives."""

from collections.abc import Mapping

import numpy as np

from manypeaks_algorithms import registry
from manypeaks_algorithms.interface import Floats, Niche, Problem, Results
from manypeaks_algorithms.optima.catalogue import Catalogue, Reader
from manypeaks_algorithms.optima.listing import merge_same
from manypeaks_algorithms.optima.optimum import Optimum
from manypeaks_algorithms.plain import Plain

__all__ = ["Optimum", "Search"]

VERSION = 5
"""Raise it when the saved shape around the algorithm's state and the catalogue changes."""


class Search:
    """Has the methods of `Algorithm`, under the same rules, and reports the optima too."""

    def __init__(
        self,
        problem: Problem,
        algorithm: str,
        options: Mapping[str, object],
        seed: int,
        resolution: Floats | None = None,
        precision: float = 0.0,
        loss: str | None = None,
    ) -> None:
        """To the user, points within `resolution` on every axis are the same, and so are values
        within `precision`. A fit has a `loss`."""
        self.algorithm = registry.create(algorithm, problem, options, seed)
        self.catalogue = Catalogue(problem, precision, loss)
        self.resolution = resolution
        self._optima: list[Optimum] | None = None
        self._share_catalogue()

    @property
    def version(self) -> str:
        """The algorithm's state can be loaded only under the version that saved it."""
        return f"{VERSION}.{self.algorithm.version}"

    def ready(self) -> int:
        return self.algorithm.ready()

    def propose(self, tickets: range, left: int | None) -> Floats:
        self._optima = None  # proposing may add entries
        repeats = self.catalogue.repeats
        if repeats is None:
            return self.algorithm.propose(tickets, left)
        points = repeats.propose(tickets)
        rest = tickets[len(points) :]
        if rest or not points:
            points.append(self.algorithm.propose(rest, left and left - len(points)))
        proposed = np.vstack(points)
        repeats.handed_out(len(proposed), left)
        return proposed

    def absorb(self, results: Results, residuals: Floats | None = None) -> None:
        """In a fit, each result has a row of `residuals`, from `losses.summary`."""
        self._optima = None
        if len(results := self.catalogue.absorb(results, residuals)):
            self.algorithm.absorb(results)

    def niches(self) -> list[Niche]:
        return self.algorithm.niches()

    def optima(self) -> list[Optimum]:
        """One entry a basin, best first. Infeasible only if nothing is feasible, and then one."""
        if self._optima is None:
            self._optima = self.catalogue.optima()
            if self.resolution is not None:
                self._optima = merge_same(self._optima, self.resolution, self.catalogue.metric)
        return list(self._optima)

    def adjust(self, resolution: Floats | None, precision: float) -> None:
        """Go on with another resolution or precision."""
        self.resolution, self._optima = resolution, None
        if precision != self.catalogue.precision:
            self.catalogue.set_precision(precision)

    def save(self) -> Plain:
        return {"algorithm": self.algorithm.save(), "catalogue": self.catalogue.save()}

    def load(self, saved: Plain) -> None:
        self.algorithm.load(saved["algorithm"])
        self.catalogue.load(saved["catalogue"])
        self._optima = None
        self._share_catalogue()

    def _share_catalogue(self) -> None:
        if isinstance(self.algorithm, Reader):
            self.algorithm.read(self.catalogue)
