"""Species within a radius of their seeds, as `spso`, `aspso` and `espso` form them."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from manypeaks_algorithms.interface import Floats, Ints, Problem
from manypeaks_algorithms.options import BadOption, option
from manypeaks_algorithms.papers.swarm import ConstrictedOptions

BLOCK = 256
"""Rows of distances held at once, which bounds the memory for a large swarm."""

MEMBERS_PER_SPECIES = 5


@dataclass(frozen=True)
class RadiusOptions(ConstrictedOptions):
    radius: float | None = option(
        None,
        "How far a species reaches from its seed, in the variables' own units (decades on a log "
        "scale). By default, a share of each range that shrinks as the population grows",
        low=0,
    )

    def __post_init__(self) -> None:
        if self.radius == 0:
            raise BadOption("option 'radius' must be above 0; leave it out for the default")


def in_radii(problem: Problem, options: RadiusOptions, points: Floats) -> Floats:
    """Stretch points of the unit cube so that the species radius is 1."""
    if options.radius is not None:
        return points * (problem.widths / options.radius)
    return points / default_radius(problem.dimension, options.population)


def default_radius(dimension: int, population: int) -> float:
    """Half the diagonal of a cell, if the cube is cut into a cell for each species (Deb, 1989)."""
    cells = max(population / MEMBERS_PER_SPECIES, 1)
    return float(np.sqrt(dimension) / 2 / cells ** (1 / dimension))


def find_seeds(points: Floats, costs: Floats, radius: float = 1.0) -> Ints:
    """Each member's seed: the best seed within `radius`, or else itself (Algorithm 1 of ASPSO)."""
    seeds = np.empty(len(points), np.int64)
    left = np.argsort(costs, kind="stable")
    while len(left):
        within = cdist(points[left[:BLOCK]], points[left], "sqeuclidean") <= radius * radius
        free = np.ones(len(left), np.bool_)
        rows = []
        for row, reached in enumerate(within):
            if free[row]:
                rows.append(row)
                free[reached] = False
        seeds[left[~free]] = left[rows][within[rows].argmax(axis=0)[~free]]
        left = left[free]
    return seeds
