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

from manypeaks_algorithms.auto import surface
from manypeaks_algorithms.auto.ends import End
from manypeaks_algorithms.auto.knowledge import Context
from manypeaks_algorithms.auto.tuning import HAND_OVER, HOPE, POLISH, TABOO
from manypeaks_algorithms.interface import INFEASIBLE, Bools, Floats, Results
from manypeaks_algorithms.models.frame import Frame, lengths
from manypeaks_algorithms.models.grain import FLOAT
from manypeaks_algorithms.optima.entries import Entry, Standing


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
    rank_mu = min(0.8, 2 * (mass - 1.75 + 1 / mass) / ((size + 2) ** 2 + mass))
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
    """Known optima to keep away from. Like the mean, they may lie beyond a seam."""
    taboo_radii: Floats
    rough: bool
    """Whether a descent has already failed here, so that this must finish the job itself."""
    goal: float
    """The radius at which to stop."""
    point: Floats
    """The best point so far."""
    output: Floats
    points: Floats
    """The generation that is coming in."""
    costs: Floats
    queue: Floats
    cost: float = np.inf
    medians: list[float] = field(default_factory=list)
    """The median cost of each recent generation."""
    relief: float = 0.0
    """How far the first generation's median was above its best."""
    blurred: int = 0
    """How many generations have differed by little more than noise."""
    end: End | None = None

    @classmethod
    def begin(
        cls, context: Context, mean: Floats, sigma: float, free: Bools, growth: float, rough: bool
    ) -> Self:
        """`growth` is the population, as a multiple of the usual one."""
        frame, tops = Frame.along(free), context.entries.points[context.contenders()]
        tops = context.seams.beside(tops, mean)
        frame = surface.frame_at(frame, mean, context.problem)
        distances = lengths(tops - mean)
        near = distances.argsort(kind="stable")[: 0 if rough else 10]
        near = near[distances[near] > 0]
        goal = 1e-3 * sigma if rough else min(HAND_OVER, 0.1 * sigma)
        none = np.empty((0, len(mean)))
        strategy = cls(
            mean=mean.copy(),
            sigma=min(sigma, 0.5),
            frame=frame,
            population=int(growth * (4 + 3 * math.log(frame.size))),
            path=np.zeros(frame.size),
            taboo=tops[near],
            taboo_radii=TABOO * distances[near],
            rough=rough,
            goal=goal * math.sqrt(frame.size),
            point=mean.copy(),
            output=np.empty(0),
            points=none,
            costs=np.empty(0),
            queue=none,
        )
        strategy.queue = strategy.spare(context, strategy.population)
        return strategy

    def shape_after(self, context: Context, hessian: Floats) -> None:
        """Begin with the shape that a descent has learnt: long along a kink, and thin across it."""
        curvatures, directions = np.linalg.eigh(self.frame.to_cube @ hessian @ self.frame.to_local)
        if largest := np.abs(curvatures).max():
            self.frame.stretch(directions, -0.5 * np.log(np.abs(curvatures) / largest + 0.003))
            self.queue = self.spare(context, self.population)

    @property
    def radius(self) -> float:
        return self.sigma * math.sqrt(np.vdot(self.frame.to_cube, self.frame.to_cube))

    def entry(self, context: Context) -> Entry:
        """Where it ended. The best point must be feasible."""
        doubt = HOPE * (self.medians[-1] - self.cost)
        notes = {"rough": self.rough, "pending": self.end is not End.STUCK}
        return Entry.bare(
            self.point, self.output, Standing.LEAD, radius=self.radius, doubt=doubt, **notes
        )

    def spare(self, context: Context, count: int) -> Floats:
        """Draw points, passing over those that are taboo as long as there are others."""
        repelled = len(self.taboo) and self._clearance() < 3 * self.radius
        steps = context.rng.standard_normal((2 * count if repelled else count, self.frame.size))
        points = context.problem.snap(self.mean + steps @ (self.sigma * self.frame.to_cube))
        if repelled:
            beside = context.seams.beside(points, self.mean)
            barred = (cdist(beside, self.taboo) < self.taboo_radii).any(axis=1)
            points = points[barred.argsort(kind="stable")[:count]]
        return points

    def absorb(self, context: Context, results: Results, idle: bool) -> None:
        """Take results; `idle` says that no more are on their way."""
        if len(results) and results.costs[row := results.costs.argmin()] < self.cost:
            self.point, self.cost = results.points[row].copy(), float(results.costs[row])
            self.output = results.outputs[row].copy()
        self.points = np.concatenate([self.points, results.points])
        self.costs = np.concatenate([self.costs, results.costs])
        if len(self.costs) >= self.population:
            order = self.costs.argsort(kind="stable")
            self._adapt(context.seams.beside(self.points[order], self.mean))
            self.mean, self.frame = surface.carried(self.mean, self.frame, context.problem)
            self.end = self._verdict(context, self.costs[order].tolist())
            self.points, self.costs = self.points[:0], self.costs[:0]
            self.queue = self.spare(context, self.population)
        elif idle and not len(self.queue):
            self.queue = self.spare(context, self.population - len(self.costs))

    def _clearance(self) -> float:
        """How far the mean is from the nearest taboo region, with a margin."""
        return float((lengths(self.taboo - self.mean) - 1.1 * self.taboo_radii).min())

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

    def _verdict(self, context: Context, ranked: list[float]) -> End | None:
        window = 5 + 10 * self.frame.size // self.population
        median, radius = min(ranked[len(ranked) // 2], 1e300), self.radius
        self.medians = [*self.medians[-6 * window :], median]
        if len(self.taboo) and self._clearance() < 0:
            return End.KNOWN
        if self.cost == np.inf:
            return End.STUCK
        self.relief = self.relief or (median - self.cost if median < INFEASIBLE else 0.0)
        least = max(POLISH * self.relief, FLOAT * abs(self.cost), context.catalogue.precision)
        if median - self.cost <= least or radius < 1e-14:
            return End.STUCK if self.rough or self.cost >= INFEASIBLE else End.NARROW
        if median < INFEASIBLE and median - ranked[len(ranked) // 6] < 1.5 * context.known.noise:
            # Closer in, the draws would say nothing about where the bottom is.
            self.sigma, self.blurred = min(1.3 * self.sigma, 0.5), self.blurred + 1
            if self.blurred > window:
                return End.ROUGH
        if not self.rough and len(self.medians) >= window:
            hope = HOPE * (max(self.medians[-window:]) - self.cost)
            if self.cost - hope > context.top:
                return End.OUTCLASSED
        earlier, later = self.medians[: -3 * window], self.medians[-3 * window :]
        if len(earlier) > 3 * window and min(later) >= min(earlier):
            return End.STUCK
        return End.NARROW if radius < self.goal else None
