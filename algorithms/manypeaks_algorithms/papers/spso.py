"""Species-based particle swarm optimization.

X. Li, "Adaptively choosing neighbourhood bests using species in a particle swarm optimizer for
multimodal function optimization", GECCO 2004. Equation numbers are those of the ASPSO paper (see
`aspso`), which restates it.
"""

from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.interface import Floats, Ints, Niche
from manypeaks_algorithms.papers.generational import population_option
from manypeaks_algorithms.papers.neighbours import niches_of_groups
from manypeaks_algorithms.papers.species import RadiusOptions, find_seeds, in_radii
from manypeaks_algorithms.papers.swarm import ParticleSwarm, Swarm

MAX_SPEED = 0.2  # of the range, section II.A


@dataclass(frozen=True)
class Options(RadiusOptions):
    population: int = population_option(50)


class Spso(ParticleSwarm[Options, Swarm]):
    summary = "Particle swarm split into species of a fixed radius"
    options_type = Options

    def start(self, rng: np.random.Generator) -> Swarm:
        return self.first_swarm(rng, MAX_SPEED)

    def breed(self, members: Ints, progress: float) -> Floats:
        state, options = self.state, self.options
        own = self.pull(members, state.points[members], options.acceleration)
        social = self.pull(members, state.points[self._seeds()[members]], options.acceleration)
        velocities = options.constriction * (state.velocities[members] + own + social)  # eq. 5
        return self.fly(members, velocities, MAX_SPEED)  # eq. 6

    def niches(self) -> list[Niche]:
        return niches_of_groups(self.state.points, self.state.costs, self._seeds())

    def _seeds(self) -> Ints:
        return find_seeds(in_radii(self.problem, self.options, self.state.points), self.state.costs)
