"""Particle swarm optimization with dynamic ε-neighbourhoods (Algorithm 2).

X.-T. Zhang, B. Xu, W. Zhang, J. Zhang and X.-F. Ji, "Dynamic neighborhood-based particle swarm
optimization for multimodal problems", 2020.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from manypeaks_algorithms.interface import Bools, Floats, Ints, Niche
from manypeaks_algorithms.options import BadOption, option
from manypeaks_algorithms.papers.generational import population_option
from manypeaks_algorithms.papers.neighbours import niches_of_neighbours
from manypeaks_algorithms.papers.swarm import ConstrictedOptions, ParticleSwarm, Swarm

FIRST_SPEED = 0.5
DEFAULT_SIGMA = 0.01  # the paper's 0.1 on its ranges of about 10


@dataclass(frozen=True)
class Options(ConstrictedOptions):
    population: int = population_option(100, high=2000)  # neighbourhoods need 10 N² bytes
    neighbours: int = option(3, "MinPts: how many close neighbours a particle has", low=1, high=50)
    sigma: float | None = option(
        None,
        "σ: the step of a particle that leads its neighbourhood, in the variables' own units "
        "(decades on a log scale). By default a hundredth of each range",
        low=0,
    )

    def __post_init__(self) -> None:
        if self.sigma == 0:
            raise BadOption("option 'sigma' must be above 0; leave it out for the default")


class Dnpso(ParticleSwarm[Options, Swarm]):
    summary = "Particle swarm in which each moves by its rank among close and far neighbours"
    options_type = Options
    version = 2

    def start(self, rng: np.random.Generator) -> Swarm:
        shape = self.options.population, self.problem.dimension
        strata = rng.random(shape).argsort(axis=0)
        latin_hypercube = (strata + rng.random(shape)) / self.options.population
        return self.first_swarm(rng, FIRST_SPEED, latin_hypercube)

    def breed(self, members: Ints, progress: float) -> Floats:
        state, options = self.state, self.options
        close, far = neighbourhoods(state.points, members, options.neighbours)
        better = state.costs < state.costs[members, None]
        cases = classify(close, far, better)

        # Cases 2 and 3, eq. 3 and 4: informed by the better of the far or of the close neighbours.
        informing = better & close
        informing[cases == 2] = better[cases == 2] & far[cases == 2]
        rows, informers = np.divmod(np.flatnonzero(informing), options.population)
        pulls = self.informed_pull(members, rows, informers, 2 * options.acceleration)
        velocities = options.constriction * (state.velocities[members] + pulls)
        low = cases == 4  # eq. 6, whose pulls are not damped: the overshoot explores
        velocities[low] = options.constriction * state.velocities[members[low]] + sum(
            self.pull(members[low], self._best_of(group[low]), options.acceleration)
            for group in (close, far)
        )
        top = cases == 1  # eq. 5
        points = np.empty_like(velocities)
        points[~top] = self.fly(members[~top], velocities[~top])
        points[top] = self._disturb(members[top])
        return points

    def niches(self) -> list[Niche]:
        return niches_of_neighbours(
            self.state.points, self.state.costs, 2 * self.options.neighbours
        )

    def _best_of(self, groups: Bools) -> Floats:
        order = np.argsort(self.state.costs, kind="stable")
        best: Floats = self.state.points[order[groups[:, order].argmax(axis=1)]]
        return best

    def _disturb(self, members: Ints) -> Floats:
        state, given = self.state, self.options.sigma
        sigma = DEFAULT_SIGMA if given is None else given / self.problem.widths
        steps = sigma * state.rng.standard_normal((len(members), self.problem.dimension))
        state.positions[members] = self.problem.seams.clip(state.points[members] + steps)
        return state.positions[members]


def neighbourhoods(points: Floats, members: Ints, count: int) -> tuple[Bools, Bools]:
    """Algorithm 1: for each member, a mask of its close neighbours (Ndr) and its far ones (Nr).

    The close ones are the `count` nearest, and ε is the distance to the last of them. The far ones
    are the others within ε of a close one.
    """
    distances = cdist(points, points, "sqeuclidean")
    np.fill_diagonal(distances, np.inf)
    rows, remaining = np.arange(len(members)), distances[members]
    close, far = np.zeros((2, *remaining.shape), np.bool_)
    steps = []
    for _ in range(min(count, len(points) - 1)):
        steps.append(remaining.argmin(axis=1))
        remaining[rows, steps[-1]] = np.inf
        close[rows, steps[-1]] = True
    epsilon = distances[members, steps[-1], None]
    for neighbour in steps:
        far |= distances[neighbour] < epsilon
    far[rows, members] = False
    return close, far & ~close


def classify(close: Bools, far: Bools, better: Bools) -> Ints:
    """Each member's case in section 3.2, given which members are better than it."""
    beaten_close, beaten_far = (close & better).any(axis=1), (far & better).any(axis=1)
    worst = far.any(axis=1) & ~((close | far) & ~better).any(axis=1)
    return np.where(beaten_close, np.where(worst, 4, 3), np.where(beaten_far, 2, 1))
