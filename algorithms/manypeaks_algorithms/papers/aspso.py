"""Species-based particle swarm optimization with an adaptive radius (Algorithm 2).

Z.-H. Zhan, Z.-J. Wang, Y. Lin and J. Zhang, "Adaptive radius species based particle swarm
optimization for multimodal optimization problems".
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist

from manypeaks_algorithms.interface import Floats, Ints, Niche
from manypeaks_algorithms.options import BadOption, option
from manypeaks_algorithms.papers.generational import population_option
from manypeaks_algorithms.papers.neighbours import niches_of_groups
from manypeaks_algorithms.papers.species import MEMBERS_PER_SPECIES, find_seeds
from manypeaks_algorithms.papers.spso import MAX_SPEED
from manypeaks_algorithms.papers.swarm import ConstrictedOptions, ParticleSwarm, Swarm

SPARE_SPECIES = 2
"""The paper has none. A species may be a stray particle at rest, while two optima share another."""


@dataclass(frozen=True)
class Options(ConstrictedOptions):
    population: int = population_option(50)
    optima: int | None = option(
        None,
        "How many optima there are, local ones included: the radius shrinks until there are more "
        "species. By default a fifth of the population",
        low=1,
    )

    def __post_init__(self) -> None:
        if self.optima is not None and self.optima >= self.population:
            raise BadOption(
                f"option 'optima' ({self.optima}) must be below 'population' ({self.population}); "
                f"give each optimum about {MEMBERS_PER_SPECIES} particles"
            )


@dataclass
class State(Swarm):
    radius: float


class Aspso(ParticleSwarm[Options, State]):
    summary = "spso that finds its own radius, from the number of optima to look for"
    options_type = Options
    version = 3

    def start(self, rng: np.random.Generator) -> State:
        swarm = self.first_swarm(rng, MAX_SPEED)
        return State(**vars(swarm), radius=float(pdist(swarm.points[:1000]).mean()))  # eq. 7

    def breed(self, members: Ints, progress: float) -> Floats:
        state, options = self.state, self.options
        species = (options.optima or options.population // MEMBERS_PER_SPECIES) + SPARE_SPECIES
        state.radius, seeds = fit_radius(state.points, state.costs, state.radius, species)
        own = self.pull(members, state.points[members], options.acceleration)
        social = self.pull(members, state.points[seeds[members]], options.acceleration)
        velocities = options.constriction * (state.velocities[members] + own + social)  # eq. 5
        return self.fly(members, velocities, MAX_SPEED)  # eq. 6

    def niches(self) -> list[Niche]:
        state = self.state
        seeds = find_seeds(state.points, state.costs, state.radius)
        return niches_of_groups(state.points, state.costs, seeds)


def fit_radius(points: Floats, costs: Floats, radius: float, species: int) -> tuple[float, Ints]:
    """Steps 4, 9 and 10: shrink the radius until there are enough species. Return their seeds too.

    The paper shrinks it once a generation, by when a small basin may have lost its particles.
    """
    while True:
        seeds = find_seeds(points, costs, radius)
        followers = seeds != np.arange(len(seeds))
        if (~followers).sum() >= species or not followers.any():
            return radius, seeds
        smaller = float(np.linalg.norm(points - points[seeds], axis=1)[followers].mean())  # eq. 8
        if not 0 < smaller < radius:
            return radius, seeds
        radius = smaller
