"""The mutation and the archive that `dsde` and `dsde-c` share. See `dsde` for the paper."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.spatial.distance import cdist

from manypeaks_algorithms.interface import Floats, Ints, Niche
from manypeaks_algorithms.options import BadOption, option
from manypeaks_algorithms.papers.evolution import cross, draw_distinct
from manypeaks_algorithms.papers.generational import (
    Generational,
    GenerationalOptions,
    Population,
    population_option,
)
from manypeaks_algorithms.papers.neighbours import nearest_others

MAX_ARCHIVE = 500

SAME_PLACE = 1e-3
"""Archived points closer than this on the unit cube are kept as one."""


def stagnation_option(default: int) -> int:
    return option(default, "T: generations without improvement before a member is archived", low=1)


@dataclass(frozen=True)
class DualOptions(GenerationalOptions):
    population: int = population_option(100, low=4)
    scale: float = option(0.5, "F: the weight of a difference between members", low=0, high=2)
    crossover: float = option(0.9, "CR: the chance that an axis is the mutant's", low=0, high=1)
    min_species: int = option(4, "The smallest species size M that a generation draws", low=4)
    max_species: int = option(20, "The largest species size M that a generation draws", low=4)
    mutation: str = option(
        "dual",
        "lbest for the better half of a species and rand for the worse, or one of them for all",
        choices=("dual", "lbest", "rand"),
    )
    stagnation: int = stagnation_option(40)

    def __post_init__(self) -> None:
        if self.min_species > self.max_species:
            raise BadOption(
                f"option 'min_species' ({self.min_species}) must not be above "
                f"'max_species' ({self.max_species})"
            )


@dataclass
class DualState(Population):
    ages: Floats
    """sc: generations since each member was last improved."""
    species_size: int
    archived_points: Floats
    archived_costs: Floats
    archived_sizes: Ints
    """How many members retired with each archived point."""


OptionsT = TypeVar("OptionsT", bound=DualOptions)
StateT = TypeVar("StateT", bound=DualState)


class DualStrategy(Generational[OptionsT, StateT]):
    @abstractmethod
    def survive(self, members: Ints, points: Floats, costs: Floats) -> None:
        """Let these offspring of `members` compete for places in the population."""

    def first_state(self, rng: np.random.Generator) -> DualState:
        population = self.first_population(rng)
        return DualState(
            **vars(population),
            ages=np.zeros(self.options.population),
            species_size=self.options.min_species,
            archived_points=np.empty((0, self.problem.dimension)),
            archived_costs=np.empty(0),
            archived_sizes=np.empty(0, np.int64),
        )

    def place(self, members: Ints, points: Floats, costs: Floats) -> None:
        super().place(members, points, costs)
        self.state.ages[members] = 0

    def breed(self, members: Ints, progress: float) -> Floats:
        state, options, rng = self.state, self.options, self.state.rng
        size = int(rng.integers(options.min_species, options.max_species + 1))
        state.species_size = size = min(size, options.population)
        lineup = line_up_species(state.points, state.costs, size)
        places = np.argsort(lineup)[members]
        last = (options.population // size - 1) * size
        starts = np.minimum(places // size * size, last)
        sizes = np.where(starts == last, options.population - last, size)
        standing = places - starts

        others = draw_distinct(rng, sizes - 1, 3)
        others += others >= standing[:, None]
        first, second, third = state.points[lineup[starts + others.T]]
        own, best = state.points[members], state.points[lineup[starts]]
        lbest = cross(rng, own, best + options.scale * (first - second), options.crossover)  # 3, 6
        towards = rng.random((len(members), 1))
        rand = own + towards * (first - own) + options.scale * (second - third)  # eq. 5
        if options.mutation == "dual":
            return np.where((standing < sizes // 2)[:, None], lbest, rand)
        return lbest if options.mutation == "lbest" else rand

    def select(self, members: Ints, points: Floats, costs: Floats) -> None:
        # With several workers, a selection takes only part of a generation.
        self.state.ages += len(members) / self.options.population
        self.survive(members, points, costs)
        self._retire_stagnant()

    def archived_niches(self) -> list[Niche]:
        state = self.state
        archived = zip(
            state.archived_points, state.archived_costs, state.archived_sizes, strict=True
        )
        return [Niche(point.copy(), float(cost), SAME_PLACE, int(n)) for point, cost, n in archived]

    def _retire_stagnant(self) -> None:
        """Section III-C: archive and restart each stagnant member and its worse neighbours."""
        state = self.state
        stagnant = np.flatnonzero((state.ages >= self.options.stagnation) & (state.costs < np.inf))
        if not len(stagnant):
            return
        stagnant = stagnant[np.argsort(state.costs[stagnant], kind="stable")]
        retired = np.zeros(len(state.costs), np.bool_)
        circles = nearest_others(state.points, stagnant, state.species_size)
        for member, neighbours in zip(stagnant, circles, strict=True):
            if not retired[member]:
                # Equal values count as worse, or a group that has fully converged would stay.
                worse = neighbours[state.costs[neighbours] >= state.costs[member]]
                self._archive(state.points[member], state.costs[member], 1 + len(worse))
                retired[member] = retired[worse] = True
        self.restart(np.flatnonzero(retired & (state.costs < np.inf)))

    def _archive(self, point: Floats, cost: float, size: int) -> None:
        """Keep one point for each place, and when full, the best."""
        state = self.state
        points, costs, sizes = state.archived_points, state.archived_costs, state.archived_sizes
        distances = cdist(point[None], points)[0]
        if distances.min(initial=np.inf) < SAME_PLACE:
            rival = distances.argmin()
        elif len(costs) >= MAX_ARCHIVE:
            rival = costs.argmax()
        else:
            state.archived_points = np.vstack([points, point])
            state.archived_costs = np.append(costs, cost)
            state.archived_sizes = np.append(sizes, size)
            return
        if cost < costs[rival]:
            points[rival], costs[rival], sizes[rival] = point, cost, size


def line_up_species(points: Floats, costs: Floats, size: int) -> Ints:
    """Algorithm 1: list the members species by species, each from its best to its worst.

    A species is the best member left and the `size` − 1 nearest to it. The last takes the rest.
    """
    order = np.argsort(costs, kind="stable")
    points = points[order]
    species = np.full(len(order), len(order))
    taken = np.zeros(len(order))  # infinity once in a species
    for number in range(len(order) // size - 1):
        seed = int(taken.argmin())
        distances = cdist(points[seed : seed + 1], points, "sqeuclidean")[0] + taken
        distances[seed] = -1.0
        group = distances.argpartition(size - 1)[:size]
        species[group], taken[group] = number, np.inf
    return order[np.argsort(species, kind="stable")]
