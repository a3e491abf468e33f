"""What the particle swarms share: positions, velocities and the rules that move them."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from manypeaks_algorithms.interface import Floats, Ints
from manypeaks_algorithms.options import option
from manypeaks_algorithms.papers.generational import Generational, GenerationalOptions, Population


@dataclass(frozen=True)
class ConstrictedOptions(GenerationalOptions):
    constriction: float = option(
        0.729843788, "The factor that damps each new velocity: χ, or w", low=0, high=1
    )
    acceleration: float = option(2.05, "The strength of each pull: c1 and c2", low=0, high=4)


@dataclass
class Swarm(Population):
    """`points` and `costs` are the personal bests."""

    positions: Floats
    velocities: Floats


OptionsT = TypeVar("OptionsT", bound=GenerationalOptions)
StateT = TypeVar("StateT", bound=Swarm)


class ParticleSwarm(Generational[OptionsT, StateT]):
    def first_swarm(
        self, rng: np.random.Generator, speed: float, points: Floats | None = None
    ) -> Swarm:
        """Each velocity starts uniform within ±`speed` of the range."""
        population = self.first_population(rng, points)
        velocities = rng.uniform(-speed, speed, population.points.shape)
        return Swarm(**vars(population), positions=population.points.copy(), velocities=velocities)

    def place(self, members: Ints, points: Floats, costs: Floats) -> None:
        super().place(members, points, costs)
        self.state.positions[members] = points

    def pull(self, members: Ints, targets: Floats, strength: float | Floats) -> Floats:
        """c · r · (target − x), with a new random r on each axis."""
        gaps = self.problem.seams.offsets(targets, self.state.positions[members])
        return strength * self.state.rng.random(gaps.shape) * gaps

    def informed_pull(self, members: Ints, rows: Ints, informers: Ints, strength: float) -> Floats:
        """φ · (P − x) of LIPS, where P is a random mean of some personal bests.

        `members[rows[k]]` is informed by `informers[k]`. A member with no informer gets no pull.
        """
        pulls = self.pull(members[rows], self.state.points[informers], strength)
        dimension = self.problem.dimension
        cells = rows[:, None] * dimension + np.arange(dimension)
        sums = np.bincount(cells.ravel(), pulls.ravel(), len(members) * dimension)
        counts = np.bincount(rows, minlength=len(members))
        return np.asarray(sums.reshape(-1, dimension) / np.maximum(counts, 1)[:, None])

    def fly(self, members: Ints, velocities: Floats, max_speed: float = 1.0) -> Floats:
        """Move particles, and return where they are. One that meets a bound stops on that axis."""
        velocities = np.minimum(np.maximum(velocities, -max_speed), max_speed)
        aims = self.problem.seams.wrap(self.state.positions[members] + velocities)
        positions: Floats = np.minimum(np.maximum(aims, 0.0), 1.0)
        velocities[positions != aims] = 0.0
        self.state.positions[members] = positions
        self.state.velocities[members] = velocities
        return positions
