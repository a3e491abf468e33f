"""An algorithm together with the archive of its optima: all that a session drives."""

from collections.abc import Mapping

import numpy as np

from manypeaks_algorithms import registry
from manypeaks_algorithms.archive.basins import Optimum, find_optima, merge_same
from manypeaks_algorithms.archive.store import Archive
from manypeaks_algorithms.interface import Floats, Niche, Problem, Results
from manypeaks_algorithms.noise.repeats import Repeats
from manypeaks_algorithms.plain import Plain, from_plain, to_plain

__all__ = ["Optimum", "Search"]

VERSION = 4
"""Raise it when the saved shape of the archive or the repeats changes, or the points repeated."""


class Search:
    """Has the methods of `Algorithm`, under the same rules, and reports the optima too."""

    def __init__(
        self,
        problem: Problem,
        algorithm: str,
        options: Mapping[str, object],
        seed: int,
        resolution: Floats | None = None,
    ) -> None:
        """Points within `resolution` of each other on every axis are the same to the user."""
        self.algorithm = registry.create(algorithm, problem, options, seed)
        self.archive = Archive(problem)
        self.repeats = Repeats() if problem.noisy else None
        self.resolution = resolution
        self._optima: list[Optimum] | None = None

    @property
    def version(self) -> str:
        """Saved state can be loaded only under the version that saved it."""
        return f"{VERSION}.{self.algorithm.version}"

    def ready(self) -> int:
        return self.algorithm.ready()

    def propose(self, tickets: range, left: int | None) -> Floats:
        self._optima = None  # proposing may move the niches
        if self.repeats is None:
            return self.algorithm.propose(tickets, left)
        points = self.repeats.propose(tickets)
        rest = tickets[len(points) :]
        if rest or not points:
            points.append(self.algorithm.propose(rest, left and left - len(points)))
        proposed = np.vstack(points)
        self.repeats.handed_out(len(proposed), left)
        return proposed

    def absorb(self, results: Results) -> None:
        self._optima = None
        if self.repeats is not None:
            results = results.take(self.repeats.absorb(results))
        if len(results):
            self.archive.add(results.points, results.costs)
            self.algorithm.absorb(results)
        if self.repeats is not None and self.repeats.results >= self.repeats.next_review:
            self.repeats.review(self.archive.view([]), self.archive.metric)

    def niches(self) -> list[Niche]:
        return self.algorithm.niches()

    def optima(self) -> list[Optimum]:
        """One entry a basin, best first. Infeasible only if nothing is feasible, and then one."""
        if self._optima is None:
            self._optima = self._find_optima()
            if self.resolution is not None:
                self._optima = merge_same(self._optima, self.resolution, self.archive.metric)
        return list(self._optima)

    def save(self) -> Plain:
        return {
            "algorithm": self.algorithm.save(),
            "archive": self.archive.save(),
            "repeats": to_plain(self.repeats),
        }

    def load(self, saved: Plain) -> None:
        self.algorithm.load(saved["algorithm"])
        self.archive.load(saved["archive"])
        self.repeats = from_plain(Repeats, saved["repeats"])
        self._optima = None

    def _find_optima(self) -> list[Optimum]:
        if self.repeats is not None:
            return self.repeats.optima() or self._best_draw()
        niches = self.niches()
        return find_optima(self.archive.view(niches), self.archive.metric, niches)

    def _best_draw(self) -> list[Optimum]:
        best = find_optima(self.archive.view([]), self.archive.metric, [])[:1]
        return [Optimum(optimum.point, optimum.cost, converged=False) for optimum in best]
