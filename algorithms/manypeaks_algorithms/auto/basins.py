"""The optima found so far, and what they say about a point."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from manypeaks_algorithms.auto.frame import lengths
from manypeaks_algorithms.interface import INFEASIBLE, Bools, Floats, Ints

NEAR = 1e-6


@dataclass
class Basin:
    """Where a search ended."""

    point: Floats
    cost: float
    radius: float
    """How far the true optimum may be from `point`."""
    hessian: Floats
    """All zeros if unknown."""
    converged: bool = False


@dataclass
class Basins:
    """One row a basin, in the order found. Past a limit, the worst are forgotten."""

    points: Floats
    costs: Floats
    radii: Floats
    hessians: Floats
    converged: Bools
    pending: Bools
    """True for a provisional optimum that no search has yet been sent to finish."""
    digs: Ints
    """How many strategies have looked for lower ground around it."""
    isolation: Floats
    """The distance to the nearest better basin."""
    best: float = INFEASIBLE
    """The lowest cost of any result."""
    typical: float = INFEASIBLE
    """The cost of a fairly good random point. With `best`, it sets the scale of all tolerances."""
    noise: float = 0.0
    """The standard deviation of repeated results."""

    @classmethod
    def none(cls, size: int) -> Self:
        floats, flags = np.empty(0), np.empty(0, np.bool_)
        points, hessians = np.empty((0, size)), np.empty((0, size, size))
        return cls(points, floats, floats, hessians, flags, flags, np.empty(0, np.int64), floats)

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, row: int) -> Basin:
        point, hessian = self.points[row].copy(), self.hessians[row].copy()
        cost, radius = float(self.costs[row]), float(self.radii[row])
        return Basin(point, cost, radius, hessian, bool(self.converged[row]))

    @property
    def scale(self) -> float:
        return max(self.typical - self.best, 0.0) if self.typical < INFEASIBLE else 0.0

    def tolerance(self, cost: float) -> float:
        """The gain that is no longer worth an evaluation."""
        return max(1e-11 * self.scale, 1e-15 * abs(cost))

    @property
    def top(self) -> float:
        """Costs up to this are as good as the best."""
        return self.best + NEAR * self.scale + 1e-14 * abs(self.best) + 3 * self.noise

    def nearest(self, point: Floats) -> tuple[int, float]:
        distances = lengths(self.points - point)
        row = int(distances.argmin())
        return row, float(distances[row])

    def rise(self, row: int, point: Floats) -> float:
        """How far above its floor a basin's bowl is at a point."""
        offset = point - self.points[row]
        return 0.5 * float(offset @ self.hessians[row] @ offset)

    def same(self, point: Floats, cost: float, radius: float = 0.0) -> int | None:
        """Find the basin whose optimum cannot be told from this point."""
        if not len(self):
            return None
        row, distance = self.nearest(point)
        if distance <= max(self.radii[row] + radius, 1e-5):
            return row
        blur = 1e3 * self.tolerance(cost)
        level = abs(cost - self.costs[row]) <= blur
        return row if level and distance < 0.05 and 0 < abs(self.rise(row, point)) <= blur else None

    def draws_in(self, point: Floats, cost: float, target: Floats) -> bool:
        """Whether a search at `point` that heads for `target` is running into a known optimum."""
        if not len(self):
            return False
        row, miss = self.nearest(target)
        above = cost - self.costs[row]
        if above <= 0:
            return False
        distance = float(np.linalg.norm(point - self.points[row]))
        if distance < self.radii[row]:
            return True
        rise = self.rise(row, point)
        return miss < 0.5 * distance and 0.5 * rise < above < 2 * rise

    def record(self, basin: Basin, pending: bool, digs: int) -> bool:
        """Add a basin, or improve the entry that it already has. Return whether it is new."""
        row = self.same(basin.point, basin.cost, basin.radius)
        if row is not None:
            if basin.cost >= self.costs[row] - self.tolerance(basin.cost):
                if self.converged[row] or not basin.converged:
                    return False
                if basin.cost > self.costs[row] + 1e3 * self.tolerance(basin.cost):
                    return False
            digs = max(digs, int(self.digs[row]))
            self.forget(row)
        elif len(self) >= np.clip(150_000 // basin.hessian.size, 30, 1000):
            worst = int(self.costs.argmax())
            if basin.cost >= self.costs[worst]:
                return False
            self.forget(worst)
        distances = lengths(self.points - basin.point)
        worse = self.costs > basin.cost
        isolation = distances[~worse].min(initial=len(basin.point) ** 0.5 / 2)
        others = np.where(worse, np.minimum(self.isolation, distances), self.isolation)
        self.isolation = np.append(others, isolation)
        self.points = np.concatenate([self.points, basin.point[None]])
        self.hessians = np.concatenate([self.hessians, basin.hessian[None]])
        self.costs = np.append(self.costs, basin.cost)
        self.radii = np.append(self.radii, basin.radius)
        self.converged = np.append(self.converged, basin.converged)
        self.pending = np.append(self.pending, pending)
        self.digs = np.append(self.digs, digs)
        return row is None

    def forget(self, row: int) -> None:
        kept = np.arange(len(self)) != row
        for name, column in list(vars(self).items()):
            if isinstance(column, np.ndarray):
                setattr(self, name, column[kept])
