"""The locally informed particle swarm.

B. Y. Qu, P. N. Suganthan and S. Das, "A distance-based locally informed particle swarm model for
multimodal optimization", IEEE Transactions on Evolutionary Computation 17(3), 2013. Equation
numbers are those of the DNPSO paper (see `dnpso`), which restates it.
"""

from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.interface import Floats, Ints, Niche
from manypeaks_algorithms.options import BadOption, option
from manypeaks_algorithms.papers.neighbours import nearest_others, niches_of_neighbours
from manypeaks_algorithms.papers.swarm import ConstrictedOptions, ParticleSwarm, Swarm

FIRST_SPEED = 0.5


@dataclass(frozen=True)
class Options(ConstrictedOptions):
    min_neighbours: int = option(
        2, "nsize at the start: personal bests that pull a particle", low=1
    )
    max_neighbours: int = option(5, "nsize at the end of the budget", low=1)

    def __post_init__(self) -> None:
        if self.min_neighbours > self.max_neighbours:
            raise BadOption(
                f"option 'min_neighbours' ({self.min_neighbours}) must not be above "
                f"'max_neighbours' ({self.max_neighbours})"
            )


class Lips(ParticleSwarm[Options, Swarm]):
    summary = "Particle swarm led by the nearest personal bests; a baseline with no radius"
    options_type = Options

    def start(self, rng: np.random.Generator) -> Swarm:
        return self.first_swarm(rng, FIRST_SPEED)

    def breed(self, members: Ints, progress: float) -> Floats:
        state, options = self.state, self.options
        others = nearest_others(state.points, members, self.neighbourhood_size(progress))
        informers = np.column_stack([members, others[:, :-1]])  # its own best is the nearest
        rows, columns = np.nonzero(state.costs[informers] < np.inf)
        phi = 2 * options.acceleration
        pull = self.informed_pull(members, rows, informers[rows, columns], phi)  # eq. 4
        return self.fly(members, options.constriction * (state.velocities[members] + pull))  # eq. 3

    def neighbourhood_size(self, progress: float) -> int:
        """Each size has an equal share of the budget."""
        low, high = self.options.min_neighbours, self.options.max_neighbours
        return min(low + int(progress * (high - low + 1)), high)

    def niches(self) -> list[Niche]:
        return niches_of_neighbours(
            self.state.points, self.state.costs, self.options.max_neighbours
        )
