"""What the evaluated points show about each candidate.

Every test compares costs, or ratios of their differences, so units do not matter.
"""

import numpy as np

from manypeaks_algorithms.archive import shape
from manypeaks_algorithms.archive.metric import Metric, nearest_earlier, squared_lengths
from manypeaks_algorithms.archive.pool import (
    APART,
    DISTINCT,
    Candidates,
    Pool,
    neighbour_count,
    support_needed,
)
from manypeaks_algorithms.interface import INFEASIBLE, Bools, Floats

TIGHT = 1e-4
"""A converged optimum is at most this far from the bottom, by all that can be seen."""


class Evidence:
    """Each array has an entry for each candidate."""

    supported: Bools
    """Too many of its nearest neighbours are worse for it to be on a slope."""
    equal_best: Bools
    """It is as good as the best point, compared with how much worse its neighbours are."""
    outstanding: Bools
    """It is nearly that good, on ground that is too uneven for a model."""
    settled: Bools
    """Its neighbours close in on it from every side."""
    stalled: Bools
    """The search stopped short: the ground still falls away, or some way was not tried."""
    on_slope: Bools
    """The ground falls away, by a model that holds most of the way to a better point."""
    in_valley: Bools
    """It lies in a narrow valley that runs towards a better point."""
    in_trough: Bools
    """That valley is level, and the better point is no better to speak of."""
    stray: Bools
    """It is far behind the best point, and no search has gathered points around it."""
    walled: Bools
    """Some of its neighbours fail or break a constraint."""
    ties: Floats
    """The share of its neighbours that have the very same cost, though they are not close."""

    def __init__(self, pool: Pool, metric: Metric, found: Candidates) -> None:
        self.pool, self.metric, self.found = pool, metric, found
        self.places = metric.place(pool.points)
        self.squares = squared_lengths(self.places)
        _, better = nearest_earlier(self.places, found.rows, np.arange(len(pool)))
        self.to_better = self.places[np.append(0, better)] - self.places[found.rows]
        self.gap = np.sqrt(squared_lengths(self.to_better))

        needed = support_needed(pool.points.shape[1])
        self.supported = found.support >= needed
        costs, own = pool.costs[found.neighbours[:, :needed]], pool.costs[found.rows, None]
        self.ties = ((costs == own) & (found.distances[:, :needed] > DISTINCT)).sum(axis=1) / needed
        self.walled = costs.max(axis=1, initial=-np.inf) >= INFEASIBLE
        rises = np.where(costs < INFEASIBLE, costs - own, 0.0)
        self.rise = np.median(rises, axis=1) if rises.size else np.zeros(len(rises))
        self.behind = own[:, 0] - pool.costs[0]
        self.equal_best = self.behind < np.maximum(1e-4 * self.rise, 1e-8 * pool.scale())
        nearest = found.distances[:, :3].max(axis=1, initial=0.0)
        self.stray = (self.behind > 0.2 * pool.scale()) & (nearest > 0.15 * found.reach)

        unknown = np.zeros((6, len(found.rows)), np.bool_)
        self.outstanding, self.settled, self.stalled = unknown[:3]
        self.on_slope, self.in_valley, self.in_trough = unknown[3:]
        if metric.continuous.any():
            self._read_shapes()
        else:
            self._read_grid()

    def enclosed(self, index: int) -> bool:
        """Say whether worse points bar the way to the nearest better one, and the emptiest way."""
        row, gap = self.found.rows[index], self.gap[index]
        worse = np.searchsorted(self.pool.costs, self.pool.costs[row], "right")
        place = self.places[row]
        squares = self.squares[worse:] + self.places[worse:] @ (-2 * place) + self.squares[row]
        around = np.flatnonzero((squares > 0.01 * gap**2) & (squares < gap**2))
        if self.walled[index] and not self.equal_best[index]:
            # Along a wall the better ground is a thin wedge, which a few points easily miss.
            inner = around[squares[around] < 0.5 * gap**2]
            feasible = np.count_nonzero(self.pool.costs[worse + inner] < INFEASIBLE)
            if feasible < 4 * support_needed(len(place)):
                return False
        offsets = self.places.take(worse + around, axis=0) - place
        bearings = offsets / np.sqrt(squares[around, None])
        # With more variables, hardly any point is close to a given line.
        cosine = min(0.85, 1.5 / np.sqrt(offsets.shape[1]))

        def barred(way: Floats) -> bool:
            return bool(np.count_nonzero(bearings @ way >= cosine * np.sqrt(way @ way)) >= 2)

        if not barred(self.to_better[index]):
            return False
        if self.outstanding[index]:
            return True
        emptiest, point = -bearings.mean(axis=0), self.pool.points[row]
        emptiest[np.where(emptiest < 0, point, 1 - point) < 0.2 * gap] *= -1  # turn off a bound
        return barred(emptiest)

    def outstepped(self, index: int) -> bool:
        """Say whether one step of the discrete variables leads to a better point."""
        if not self.metric.has_steps:
            return False
        row, points = self.found.rows[index], self.pool.points
        return bool(self.metric.one_step(points[row], points[:row]).size)

    def surrounded(self, index: int) -> bool:
        """Say whether each step of a discrete variable has been tried from it."""
        points = self.pool.points
        return self.metric.surrounded(points[self.found.rows[index]], points)

    def _read_grid(self) -> None:
        """On a grid, settled means only that it is worth asking `surrounded`."""
        found, metric = self.found, self.metric
        if not found.neighbours.size:
            return
        own = self.pool.points[found.rows]
        nearest = self.pool.points[found.neighbours[:, 0]]
        touched = (np.abs(nearest - own) * metric.levels < 1.5).all(axis=1)
        beaten = (np.abs(self.to_better / metric.stretch) * metric.levels < 1.5).all(axis=1)
        beaten &= ~self.to_better[:, metric.choice].any(axis=1) & metric.stepped.any()
        self.settled = (touched & (found.support > 0) & ~beaten) | (found.rows == 0)

    def _read_shapes(self) -> None:
        pool, found, axes = self.pool, self.found, self.metric.continuous
        count = neighbour_count(int(axes.sum()))
        if found.neighbours.shape[1] < count:
            return
        neighbours = found.neighbours[:, :count]
        # A model says nothing across a constraint, a failure or a step.
        levels = pool.points[:, ~axes]
        fitted = (levels[neighbours] == levels[found.rows, None]).all(axis=(1, 2))
        fitted &= (pool.costs[neighbours] < INFEASIBLE).all(axis=1) & (found.reach > DISTINCT)
        fitted &= (found.support >= 3) | self.equal_best
        rows, neighbours = found.rows[fitted], neighbours[fitted]
        rises = pool.costs[neighbours] - pool.costs[rows, None]
        points = pool.points[:, axes]
        shapes = shape.fit(points[rows], points[neighbours], rises)

        reach, gap, behind = found.reach[fitted], self.gap[fitted], self.behind[fitted]
        smooth, wide = shapes.error < 0.01, shapes.radius > TIGHT

        # A cusp fits no quadratic, so there the neighbours must be very close.
        bottom = np.where(smooth, shapes.most_step, np.maximum(shapes.least_step, shapes.radius))
        bottom_seen = (bottom < TIGHT) & (shapes.radius < APART) & ~shapes.blind
        self.settled[fitted] = bottom_seen & self.supported[fitted] & rises.any(axis=1)
        self.outstanding[fitted] = (behind < 0.2 * self.rise[fitted]) & (shapes.error > 0.1)

        falling = smooth & (shapes.least_step > 0.3 * reach)
        self.on_slope[fitted] = falling & (shapes.radius > 0.2 * gap)
        falling |= (shapes.error < 0.05) & (shapes.least_step > 3 * shapes.radius)
        bottomless = (shapes.error < 0.1) & (shapes.most_step > reach) & wide
        bottomless &= behind > 0.05 * pool.scale()
        on_bound = (np.abs(points[rows] - 0.5) > 0.5 - TIGHT).any(axis=1)
        self.stalled[fitted] = falling | bottomless | (shapes.blind & (on_bound | wide))

        towards = (shapes.directions @ self.to_better[fitted][:, axes, None])[..., 0] ** 2

        def valley(flatness: float) -> Bools:
            along = (towards * (shapes.flatness < flatness)).sum(axis=1)
            return np.asarray((along > 0.5 * gap**2) & (shapes.error < 0.1))

        # A long basin may point at a better one too, but its floor climbs on the way.
        climb = (towards * shapes.least_curvature * (shapes.flatness < 0.1)).sum(axis=1) / 2
        self.in_valley[fitted] = valley(1e-3) | (valley(0.1) & (climb < 20 * behind))
        self.in_valley[fitted] &= ~shapes.blind
        self.in_trough[fitted] = valley(1e-3) & (behind < 1e-6 * pool.scale())
