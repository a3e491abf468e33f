"""Switching particle swarm optimization with dynamic neighbourhoods. It seeks one optimum.

N. Zeng, Z. Wang, W. Liu, H. Zhang, K. Hone and X. Liu, "A dynamic-neighborhood-based switching
particle swarm optimization algorithm".
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from manypeaks_algorithms.interface import Bools, Floats, Ints, Niche
from manypeaks_algorithms.options import option
from manypeaks_algorithms.papers.evolution import draw_distinct
from manypeaks_algorithms.papers.generational import GenerationalOptions, population_option
from manypeaks_algorithms.papers.neighbours import niches_of_groups
from manypeaks_algorithms.papers.swarm import ParticleSwarm, Swarm

MAX_SPEED = 0.2

# Table I, for the modes convergence, exploitation, exploration and jumping out.
C1 = np.array([2.0, 2.1, 2.2, 1.8])
C2 = np.array([2.0, 1.9, 1.8, 2.2])
BORROWS_PBEST = np.array([False, True, False, True])
BORROWS_GBEST = np.array([False, False, True, True])


@dataclass(frozen=True)
class Options(GenerationalOptions):
    population: int = population_option(30, high=2000)  # neighbourhoods need 16 N² bytes
    neighbours: int = option(5, "k: the size of each personal best's neighbourhood", low=1)
    stay: float = option(0.9, "π: the chance that the Markov chain keeps its mode", low=0, high=1)
    evolution: bool = option(True, "After each move, try a DE step from each personal best")
    first_scale: float = option(0.5, "F at the start", low=0, high=2)
    last_scale: float = option(1.0, "F at the end of the budget", low=0, high=2)
    first_crossover: float = option(0.9, "CR at the start", low=0, high=1)
    last_crossover: float = option(0.4, "CR at the end of the budget", low=0, high=1)


@dataclass
class State(Swarm):
    evolving: Bools
    """The particles whose next point is a DE step. It alternates with their moves."""


class Dnspso(ParticleSwarm[Options, State]):
    summary = "Particle swarm with mode switching and a DE step; seeks one optimum, not many"
    options_type = Options
    version = 2

    def start(self, rng: np.random.Generator) -> State:
        swarm = self.first_swarm(rng, MAX_SPEED)
        return State(**vars(swarm), evolving=np.zeros(self.options.population, np.bool_))

    def breed(self, members: Ints, progress: float) -> Floats:
        evolving = self.state.evolving[members]
        points = np.empty((len(members), self.problem.dimension))
        if evolving.any():
            points[evolving] = self._evolve(members[evolving], progress)
        if not evolving.all():
            points[~evolving] = self._move(members[~evolving])
        self.state.evolving[members] = ~evolving & self.options.evolution
        return points

    def niches(self) -> list[Niche]:
        one_group = np.zeros(self.options.population, np.int64)
        return niches_of_groups(self.state.points, self.state.costs, one_group)

    def _move(self, members: Ints) -> Floats:
        state, rng = self.state, self.state.rng
        leader = int(state.costs.argmin())
        factors = evolutionary_factors(state.positions)[members]
        classified = np.minimum(4 * factors, 3).astype(np.int64)
        modes = switch(rng, classified, self.options.stay)[:, None]  # eq. 5

        # Section III-B: on each axis, a neighbour of a random other particle and one of the leader.
        distances = cdist(state.points, state.points, "sqeuclidean")
        np.fill_diagonal(distances, np.inf)
        size, dimension = state.points.shape
        neighbours = distances.argsort(axis=1)[:, : min(self.options.neighbours, size - 1)]
        draws = rng.random((3, len(members), dimension))
        others = (draws[0] * (size - 1)).astype(np.int64)
        others += others >= members[:, None]
        m, n = (draws[1:] * neighbours.shape[1]).astype(np.int64)
        pbest = np.where(BORROWS_PBEST[modes], neighbours[others, m], members[:, None])
        gbest = np.where(BORROWS_GBEST[modes], neighbours[leader, n], leader)

        axes = np.arange(dimension)
        inertia = 0.5 * factors[:, None] + 0.4  # eq. 6
        own = self.pull(members, state.points[pbest, axes], C1[modes])
        social = self.pull(members, state.points[gbest, axes], C2[modes])
        velocities = inertia * state.velocities[members] + own + social  # eq. 2
        return self.fly(members, velocities, MAX_SPEED)

    def _evolve(self, members: Ints, progress: float) -> Floats:
        state, options = self.state, self.options
        scale = options.first_scale + progress * (options.last_scale - options.first_scale)
        rate = options.first_crossover + progress * (
            options.last_crossover - options.first_crossover
        )
        pairs = draw_distinct(state.rng, np.full(len(members), options.population), 2)
        plus, minus = state.points[pairs.T]
        own = state.points[members]
        mutants = own + scale * (plus - minus)  # eq. 7
        return np.where(state.rng.random(own.shape) <= rate, mutants, own)  # eq. 8


def evolutionary_factors(positions: Floats) -> Floats:
    """Eq. 3 and 4: from 0 for the particle nearest to the others to 1 for the farthest."""
    distances = cdist(positions, positions).sum(axis=1)
    distances -= distances.min()
    factors: Floats = distances / (distances.max() or 1.0)
    return factors


def switch(rng: np.random.Generator, modes: Ints, stay: float) -> Ints:
    """One step of the Markov chain of eq. 5: stay, or go to a mode next door."""
    draws = rng.random(len(modes))
    steps = np.where(draws < stay, 0, np.where(draws < (1 + stay) / 2, -1, 1))
    reflected: Ints = 3 - np.abs(3 - np.abs(modes + steps))  # at both ends
    return reflected
