"""Crowding differential evolution with neighbourhood mutation.

B. Y. Qu, P. N. Suganthan and J. J. Liang, "Differential evolution with neighborhood mutation for
multimodal optimization", IEEE Transactions on Evolutionary Computation 16(5), 2012.
"""

from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.interface import Floats, Ints, Niche
from manypeaks_algorithms.options import option
from manypeaks_algorithms.papers.evolution import cross, draw_distinct
from manypeaks_algorithms.papers.generational import (
    Generational,
    GenerationalOptions,
    Population,
    population_option,
)
from manypeaks_algorithms.papers.neighbours import nearest_others, niches_of_neighbours


@dataclass(frozen=True)
class Options(GenerationalOptions):
    population: int = population_option(100, low=4)
    scale: float = option(0.9, "F: the weight of a difference between members", low=0, high=2)
    crossover: float = option(0.1, "CR: the chance that an axis is the mutant's", low=0, high=1)
    neighbours: int | None = option(
        None,
        "m: how many of the nearest members a mutant is made from. By default a tenth of the "
        "population, and at least 5",
        low=3,
    )


class Ncde(Generational[Options, Population]):
    summary = "Differential evolution among near neighbours, with crowding; a baseline"
    options_type = Options

    def start(self, rng: np.random.Generator) -> Population:
        return self.first_population(rng)

    def breed(self, members: Ints, progress: float) -> Floats:
        state, options = self.state, self.options
        neighbours = nearest_others(state.points, members, self._neighbours)
        drawn = draw_distinct(state.rng, np.full(len(members), neighbours.shape[1]), 3)
        base, plus, minus = state.points[np.take_along_axis(neighbours, drawn, axis=1).T]
        mutants = base + options.scale * (plus - minus)  # DE/rand/1
        return cross(state.rng, state.points[members], mutants, options.crossover)

    def select(self, members: Ints, points: Floats, costs: Floats) -> None:
        self.crowd(points, costs)

    def niches(self) -> list[Niche]:
        return niches_of_neighbours(self.state.points, self.state.costs, self._neighbours)

    @property
    def _neighbours(self) -> int:
        return self.options.neighbours or max(self.options.population // 10, 5)
