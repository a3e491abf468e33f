"""A covariance-adapting evolution strategy, for ground too rough for a model.

The rates are those of Hansen's CMA-ES tutorial (2016), applied to the frame as an exponential
update. Known optima repel it, after Ahrari, Deb and Preuss's RS-CMSA-ES (2017).
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from manypeaks_algorithms.auto.basins import Basin
from manypeaks_algorithms.auto.frame import Frame, lengths
from manypeaks_algorithms.auto.local import Context, End, outputs
from manypeaks_algorithms.interface import INFEASIBLE, Bools, Floats, Results

TABOO = 0.4
HOPE = 3.0
HAND = 3e-4
CMU = 1.0

@dataclass(frozen=True)
class Rates:
    parents: Floats
    """The weights of the better half in the new mean."""
    shape: Floats
    """Each rank's weight in the new frame; negative for the worse half."""
    mass: float
    path: float
    rank_one: float
    damping: float


@lru_cache(maxsize=256)
def rates(size: int, population: int) -> Rates:
    raw = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))
    parents = raw[raw > 0] / raw[raw > 0].sum()
    mass = 1 / float(parents @ parents)
    path = (mass + 2) / (size + mass + 5)
    rank_mu = CMU * min(0.8, 2 * (mass - 1.75 + 1 / mass) / ((size + 2) ** 2 + mass))
    shape = rank_mu * np.concatenate([parents, -0.5 * raw[raw <= 0] / raw[raw <= 0].sum()])
    damping = 1 + path + 2 * max(0.0, math.sqrt((mass - 1) / (size + 1)) - 1)
    return Rates(parents, shape, mass, path, 2 / ((size + 1.3) ** 2 + mass), damping)


@dataclass
class Strategy:
    mean: Floats
    sigma: float
    frame: Frame
    population: int
    path: Floats
    taboo: Floats
    """Known optima to keep away from."""
    taboo_radii: Floats
    rough: bool
    """Whether a descent has already failed here, so that this must finish the job itself."""
    point: Floats
    """The best point so far."""
    output: Floats
    points: Floats
    """The generation that is coming in."""
    costs: Floats
    queue: Floats
    cost: float = np.inf
    medians: list[float] = field(default_factory=list)
    generation: int = 0
    spent: int = 0
    end: End | None = None

    @classmethod
    def begin(
        cls, context: Context, mean: Floats, sigma: float, free: Bools, growth: float, rough: bool
    ) -> Self:
        """`growth` is the population, as a multiple of the usual one."""
        basins, frame = context.basins, Frame.along(free)
        population = int(growth * (4 + 3 * math.log(frame.size)))
        tops = basins.points[basins.costs <= basins.top]
        distances = lengths(tops - mean)
        near = distances.argsort(kind="stable")[: 0 if rough else 10]
        none = np.empty((0, len(mean)))
        strategy = cls(
            mean.copy(), sigma, frame, population, np.zeros(frame.size), tops[near],
            TABOO * distances[near], rough, mean.copy(), np.empty(0), none, np.empty(0), none,
        )  # fmt: skip
        strategy.queue = strategy.spare(context, population)
        return strategy

    @property
    def radius(self) -> float:
        return self.sigma * float(np.linalg.norm(self.frame.to_cube))

    def basin(self) -> Basin:
        hessian = np.zeros((len(self.mean), len(self.mean)))
        return Basin(self.point, self.cost, self.radius, hessian, self.end is End.CONVERGED)

    def result(self) -> Results:
        return Results.of(
            np.zeros(1, np.int64), self.point[None], self.output[:1], self.output[None, 1:]
        )

    def spare(self, context: Context, count: int) -> Floats:
        """Draw points, passing over those that are taboo as long as there are others."""
        steps = context.rng.standard_normal((2 * count, self.frame.size))
        points = context.problem.snap(self.mean + self.sigma * steps @ self.frame.to_cube)
        if len(self.taboo):
            barred = (cdist(points, self.taboo) < self.taboo_radii).any(axis=1)
            points = points[barred.argsort(kind="stable")]
        return points[:count]

    def absorb(self, context: Context, results: Results, idle: bool) -> None:
        """Take results; `idle` says that no more are on their way."""
        self.spent += len(results)
        if len(results) and results.costs.min() < self.cost:
            row = results.costs.argmin()
            self.point, self.cost = results.points[row].copy(), float(results.costs[row])
            self.output = outputs(results)[row].copy()
        self.points = np.concatenate([self.points, results.points])
        self.costs = np.concatenate([self.costs, results.costs])
        if len(self.costs) >= self.population:
            order = self.costs.argsort(kind="stable")
            self._adapt(self.points[order])
            self.end = self._verdict(context, self.costs[order])
            self.points, self.costs = self.points[:0], self.costs[:0]
            self.queue = self.spare(context, self.population)
        elif idle and not len(self.queue):
            self.queue = self.spare(context, self.population - len(self.costs))

    def _adapt(self, ranked: Floats) -> None:
        size = self.frame.size
        rate = rates(size, len(ranked))
        steps = (ranked - self.mean) @ self.frame.to_local / self.sigma
        # A point drawn some generations ago may lie far out by now.
        longest = math.sqrt(size) + 2
        steps *= (longest / np.maximum(lengths(steps), longest))[:, None]
        shift = rate.parents @ steps[: len(rate.parents)]
        self.mean = self.mean + self.sigma * shift @ self.frame.to_cube
        self.path *= 1 - rate.path
        self.path += math.sqrt(rate.path * (2 - rate.path) * rate.mass) * shift
        change = (steps.T * rate.shape) @ steps + rate.rank_one * self.path * self.path[:, None]
        logs, directions = np.linalg.eigh(change)
        self.sigma *= self.frame.stretch(directions, (logs - rate.shape.sum() - rate.rank_one) / 2)
        expected = math.sqrt(size) * (1 - 1 / (4 * size) + 1 / (21 * size**2))
        excess = math.sqrt(self.path @ self.path) / expected - 1
        self.sigma = min(0.5, self.sigma * math.exp(min(1.0, rate.path / rate.damping * excess)))
        self.generation += 1

    def _verdict(self, context: Context, costs: Floats) -> End | None:
        basins, size = context.basins, self.frame.size
        window = 5 + 10 * size // self.population
        median = min(float(costs[len(costs) // 2]), 1e300)
        self.medians = [*self.medians[-6 * window :], median]
        radius = self.radius
        if len(self.taboo) and (lengths(self.taboo - self.mean) < 1.1 * self.taboo_radii).any():
            return End.KNOWN
        if self.cost == np.inf:
            return End.STUCK
        spread = median - self.cost
        if spread <= basins.tolerance(self.cost) or radius < 1e-14:
            return End.CONVERGED if radius < 0.01 and self.cost < INFEASIBLE else End.STUCK
        recent = self.medians[-window:]
        if len(recent) == window and self.cost - HOPE * (max(recent) - self.cost) > basins.top:
            return End.OUTCLASSED
        if len(self.medians) > 6 * window and min(self.medians[-3 * window :]) >= min(self.medians[: -3 * window]):
            return End.STUCK
        if not self.rough and radius < HAND * math.sqrt(size):
            return End.NARROW
        return None
