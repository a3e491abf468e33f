"""Species-based particle swarm optimization with an equilibrium factor (Algorithm 1).

Y. Li, Y. Chen, J. Zhong and Z. Huang, "Niching particle swarm optimization with equilibrium factor
for multi-modal optimization", Information Sciences, 2019. The local search is that of B. Y. Qu,
J. J. Liang and P. N. Suganthan, "Niching particle swarm optimization with local search for
multi-modal optimization", Information Sciences 197, 2012.
"""

from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.interface import Bools, Floats, Ints, Niche
from manypeaks_algorithms.options import option
from manypeaks_algorithms.papers.neighbours import nearest_others, niches_of_groups
from manypeaks_algorithms.papers.species import RadiusOptions, find_seeds, in_radii
from manypeaks_algorithms.papers.swarm import ParticleSwarm, Swarm

FIRST_SPEED = 0.5  # eq. 5


@dataclass(frozen=True)
class Options(RadiusOptions):
    equilibrium: bool = option(True, "Send particles from the largest species to the smallest")
    local_search: bool = option(True, "After each move, try a point beside each personal best")


@dataclass
class State(Swarm):
    searching: Bools
    """The particles whose next point is a local search. It alternates with their moves."""


class Espso(ParticleSwarm[Options, State]):
    summary = "spso that evens out the sizes of its species, with a local search"
    options_type = Options

    def start(self, rng: np.random.Generator) -> State:
        swarm = self.first_swarm(rng, FIRST_SPEED)
        return State(**vars(swarm), searching=np.zeros(self.options.population, np.bool_))

    def breed(self, members: Ints, progress: float) -> Floats:
        searching = self.state.searching[members]
        points = np.empty((len(members), self.problem.dimension))
        if searching.any():
            points[searching] = self._search_locally(members[searching])
        if not searching.all():
            points[~searching] = self._move(members[~searching])
        self.state.searching[members] = ~searching & self.options.local_search
        return points

    def niches(self) -> list[Niche]:
        return niches_of_groups(self.state.points, self.state.costs, self._seeds())

    def _seeds(self) -> Ints:
        return find_seeds(in_radii(self.problem, self.options, self.state.points), self.state.costs)

    def _move(self, members: Ints) -> Floats:
        state, options, seeds = self.state, self.options, self._seeds()
        own = self.pull(members, state.points[members], options.acceleration)
        social = self.pull(members, state.points[seeds[members]], options.acceleration)
        velocities = options.constriction * (state.velocities[members] + own + social)  # eq. 8
        if options.equilibrium:
            velocities += deviations(state.points, state.costs, seeds)[members]  # eq. 9
        return self.fly(members, velocities)  # eq. 10

    def _search_locally(self, members: Ints) -> Floats:
        """Step 4: towards the nearest other personal best if that is better, or else away."""
        state = self.state
        others = nearest_others(state.points, members, 1)[:, 0]
        gaps = state.points[others] - state.points[members]
        gaps[state.costs[others] > state.costs[members]] *= -1
        steps: Floats = self.options.acceleration * state.rng.random(gaps.shape) * gaps
        return state.points[members] + steps


def deviations(points: Floats, costs: Floats, seeds: Ints) -> Floats:
    """The equilibrium factor: DV for the worst DS members of the largest species, else zero."""
    leaders, sizes = np.unique(seeds[costs < np.inf], return_counts=True)
    by_size = np.lexsort((costs[leaders], sizes))
    smallest, largest = by_size[0], by_size[-1]
    crowd = np.flatnonzero(seeds == leaders[largest])
    leaving = (sizes[largest] - sizes[smallest]) // 2  # line 25
    worst_first = crowd[np.argsort(costs[crowd], kind="stable")[::-1]]
    pushes = np.zeros_like(points)
    pushes[worst_first[:leaving]] = points[leaders[smallest]] - points[leaders[largest]]  # eq. 6
    return pushes
