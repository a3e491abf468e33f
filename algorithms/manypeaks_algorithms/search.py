"""An algorithm together with the archive of its optima: all that a session drives."""

from collections.abc import Mapping

from manypeaks_algorithms import registry
from manypeaks_algorithms.archive.basins import Optimum, find_optima, merge_same
from manypeaks_algorithms.archive.store import Archive
from manypeaks_algorithms.interface import Floats, Niche, Problem, Results
from manypeaks_algorithms.plain import Plain

__all__ = ["Optimum", "Search"]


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
        self.resolution = resolution
        self._optima: list[Optimum] | None = None

    @property
    def version(self) -> str:
        """Saved state can be loaded only under the version that saved it."""
        return f"2.{self.algorithm.version}"

    def ready(self) -> int:
        return self.algorithm.ready()

    def propose(self, tickets: range, left: int | None) -> Floats:
        self._optima = None
        return self.algorithm.propose(tickets, left)

    def absorb(self, results: Results) -> None:
        self.algorithm.absorb(results)
        self.archive.add(results.points, results.costs)
        self._optima = None

    def niches(self) -> list[Niche]:
        return self.algorithm.niches()

    def optima(self) -> list[Optimum]:
        """One entry a basin, best first. Infeasible only if nothing is feasible, and then one."""
        if self._optima is None:
            niches = self.niches()
            optima = find_optima(self.archive.view(niches), self.archive.metric, niches)
            if self.resolution is not None:
                optima = merge_same(optima, self.resolution, self.archive.metric)
            self._optima = optima
        return list(self._optima)

    def save(self) -> Plain:
        return {"algorithm": self.algorithm.save(), "archive": self.archive.save()}

    def load(self, saved: Plain) -> None:
        self.algorithm.load(saved["algorithm"])
        self.archive.load(saved["archive"])
        self._optima = None
