"""An algorithm together with the catalogue of its optima: all that a session drives."""

from collections.abc import Mapping
from copy import copy, deepcopy

import numpy as np

from manypeaks_algorithms import registry
from manypeaks_algorithms.interface import Floats, Niche, Problem, Results
from manypeaks_algorithms.optima.catalogue import Catalogue, Reader
from manypeaks_algorithms.optima.front.design import NEAR, Design
from manypeaks_algorithms.optima.listing import merge_same
from manypeaks_algorithms.optima.optimum import Optimum
from manypeaks_algorithms.optima.searches import Recent
from manypeaks_algorithms.plain import Plain
from manypeaks_proto.errors import InvalidInput

__all__ = ["Design", "Optimum", "Search", "check_several_goals"]

VERSION = 5
"""Raise it when the saved shape around the algorithm's state and the catalogue changes."""


def check_several_goals(algorithm: str, noisy: bool) -> None:
    """Refuse what cannot give a true front."""
    if not registry.find(algorithm).several_goals:
        raise InvalidInput(
            f"the algorithm '{algorithm}' ranks points by one value, as in its paper, so it cannot "
            "search for several goals. Use 'auto' or 'random'"
        )
    if noisy:
        raise InvalidInput(
            "a noisy session cannot have several goals: its front would show the luckiest runs, "
            "not the best designs. Average some runs in each trial, and leave out 'noise'"
        )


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
        goals: int = 1,
        near: float = NEAR,
    ) -> None:
        """To the user, points within `resolution` on every axis are the same, and so are values
        within `precision`. A fit has a `loss`. With several `goals`, there is a front in place of
        optima, and `near` says how near to it a family must come."""
        if goals > 1:
            check_several_goals(algorithm, problem.noisy)
        self.algorithm = registry.create(algorithm, problem, options, seed)
        self.catalogue = Catalogue(problem, precision, loss, goals, near)
        self.resolution = resolution
        self._optima: list[Optimum] | None = None
        self._front: list[Design] | None = None
        self._frozen: Search | None = None
        self._share_catalogue()

    @property
    def version(self) -> str:
        """The algorithm's state can be loaded only under the version that saved it."""
        return f"{VERSION}.{self.algorithm.version}"

    def ready(self) -> int:
        return self.algorithm.ready()

    def propose(self, tickets: range, left: int | None) -> Floats:
        self._optima = self._frozen = None  # proposing may add entries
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

    def absorb(self, results: Results, rows: Floats | None = None) -> None:
        """Each result has one of the `rows` in a fit, from `losses.summary`, and with several
        goals: those, each to be minimized. The row of a failed result is not read."""
        self._optima = self._front = self._frozen = None
        if len(results := self.catalogue.absorb(results, rows)):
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

    def recent_searches(self) -> Recent | None:
        """How the latest local searches ended; None if the algorithm does not count them."""
        if not self.algorithm.counts_searches or not (optima := self.optima()):
            return None
        return self.catalogue.notes.searches.recent(optima, self.catalogue.problem.seams)

    def front(self) -> list[Design]:
        """By family, and then in the order of the first goal. Empty if no trial is feasible."""
        if self._front is None:
            self._front = self.catalogue.front()
        return list(self._front)

    def frozen(self) -> "Search":
        """A copy of what has been found, which can be listed while this search goes on.

        It shares the algorithm, so it must only be read.
        """
        if self._frozen is None:
            catalogue, frozen = self.catalogue, copy(self)
            unchanging = catalogue.problem, catalogue.metric, *catalogue.entries
            frozen.catalogue = deepcopy(catalogue, {id(part): part for part in unchanging})
            self._frozen = frozen
        return self._frozen

    def set_near(self, near: float) -> None:
        self.catalogue.near, self._front, self._frozen = near, None, None

    def adjust(self, resolution: Floats | None, precision: float) -> None:
        """Go on with another resolution or precision."""
        self.resolution, self._optima, self._frozen = resolution, None, None
        if precision != self.catalogue.precision:
            self.catalogue.set_precision(precision)

    def save(self) -> Plain:
        return {"algorithm": self.algorithm.save(), "catalogue": self.catalogue.save()}

    def load(self, saved: Plain) -> None:
        self.algorithm.load(saved["algorithm"])
        self.catalogue.load(saved["catalogue"])
        self._optima = self._front = self._frozen = None
        self._share_catalogue()

    def _share_catalogue(self) -> None:
        if isinstance(self.algorithm, Reader):
            self.algorithm.read(self.catalogue)
