"""Uniform random search: the floor that every other algorithm must beat."""

from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.interface import Algorithm, Floats, Niche, Results


@dataclass(frozen=True)
class Options:
    pass


@dataclass
class State:
    rng: np.random.Generator


class RandomSearch(Algorithm[Options, State]):
    summary = "Uniform random points; a baseline"
    several_goals = True
    options_type = Options

    def start(self, rng: np.random.Generator) -> State:
        return State(rng)

    def ready(self) -> int:
        return 256  # any number would do, since no point depends on a result

    def propose(self, tickets: range, left: int | None) -> Floats:
        rng = self.state.rng
        return self.problem.scatter(rng.random((len(tickets), self.problem.dimension)), rng)

    def absorb(self, results: Results) -> None:
        """Results do not steer this search."""

    def niches(self) -> list[Niche]:
        return []
