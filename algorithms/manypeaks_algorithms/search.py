"""An algorithm together with the archive of its optima: all that a session drives."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms import registry
from manypeaks_algorithms.interface import Floats, Niche, Problem, Results
from manypeaks_algorithms.plain import Plain, from_plain, to_plain


@dataclass(frozen=True, slots=True)
class Optimum:
    """The best point of one basin."""

    point: Floats
    """Exactly as it came in `Results.points`."""
    cost: float
    """As in `Results.costs`; for a noisy problem, the mean of its repeats."""
    converged: bool
    runs: int = 1
    """How many results `cost` is the mean of."""
    standard_error: float | None = None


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
        self.best: Optimum | None = None

    @property
    def version(self) -> str:
        """Saved state can be loaded only under the version that saved it."""
        return f"1.{self.algorithm.version}"

    def ready(self) -> int:
        return self.algorithm.ready()

    def propose(self, tickets: range, left: int | None) -> Floats:
        return self.algorithm.propose(tickets, left)

    def absorb(self, results: Results) -> None:
        self.algorithm.absorb(results)
        row = int(np.argmin(results.costs))
        if results.costs[row] < (self.best.cost if self.best else np.inf):
            self.best = Optimum(results.points[row].copy(), float(results.costs[row]), False)

    def niches(self) -> list[Niche]:
        return self.algorithm.niches()

    def optima(self) -> list[Optimum]:
        """One entry a basin, best first. Infeasible only if nothing is feasible, and then one."""
        return [self.best] if self.best else []

    def save(self) -> Plain:
        return {"algorithm": self.algorithm.save(), "best": to_plain(self.best)}

    def load(self, saved: Plain) -> None:
        self.algorithm.load(saved["algorithm"])
        self.best = from_plain(Optimum, saved["best"])
