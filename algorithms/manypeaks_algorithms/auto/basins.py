"""The optima found so far, and what they say about a point."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from manypeaks_algorithms.auto.frame import lengths
from manypeaks_algorithms.interface import INFEASIBLE, Bools, Floats, Ints

NEAR = 1e-6
"""Optima that differ by less than this share of the scale are equally good."""


@dataclass
class Basin:
    """Where a search ended."""

    point: Floats
    cost: float
    radius: float
    """How far the true optimum may be from `point`."""
    hessian: Floats
    """All zeros if unknown."""
    doubt: float = 0.0
    """How much lower the true optimum may be."""
    rough: bool = False
    """Whether it takes a strategy to get further."""
    converged: bool = False
    pending: bool = False
    """Whether it is provisional, and no search has yet been sent to finish it."""
    digs: int = 0
    """How many strategies have looked for lower ground around it."""


COLUMNS = {
    "point": "points",
    "cost": "costs",
    "radius": "radii",
    "hessian": "hessians",
    "doubt": "doubts",
    "rough": "rough",
    "converged": "converged",
    "pending": "pending",
    "digs": "digs",
}


@dataclass
class Basins:
    """A column for each field of `Basin`. Past a limit, the worst rows are forgotten."""

    points: Floats
    costs: Floats
    radii: Floats
    hessians: Floats
    doubts: Floats
    rough: Bools
    converged: Bools
    pending: Bools
    digs: Ints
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
        counts = np.empty(0, np.int64)
        return cls(points, floats, floats, hessians, floats, flags, flags, flags, counts, floats)

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, row: int) -> Basin:
        entries = {field: getattr(self, column)[row] for field, column in COLUMNS.items()}
        return Basin(**{name: e.copy() if e.ndim else e.item() for name, e in entries.items()})

    @property
    def scale(self) -> float:
        return max(self.typical - self.best, 0.0) if self.typical < INFEASIBLE else 0.0

    def tolerance(self, cost: float) -> float:
        """The gain that is no longer worth an evaluation."""
        return max(1e-13 * self.scale, 1e-15 * abs(cost))

    @property
    def top(self) -> float:
        """Costs up to this are as good as the best."""
        return self.best + NEAR * self.scale + 1e-14 * abs(self.best) + 3 * self.noise

    def contenders(self) -> Bools:
        """Mark the basins that are as good as the best, or may turn out so."""
        return self.costs - self.doubts <= self.top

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

    def explains(self, point: Floats, cost: float) -> bool:
        """Whether a result is what the nearest basin's bowl would lead one to expect."""
        row, _ = self.nearest(point)
        above, rise = cost - self.costs[row], self.rise(row, point)
        return self.same(point, cost) is not None or bool(0.3 * rise < above < 3 * rise)

    def foretells(self, points: Floats, costs: Floats, margin: float) -> bool:
        """Whether one nearby bowl gives all these costs, to within a share of their height."""
        near = lengths(self.points - points[0]).argsort(kind="stable")[:8]
        offsets = points - self.points[near, None]
        rises = 0.5 * np.vecdot(offsets @ self.hessians[near], offsets)
        misses = np.abs(costs - self.costs[near, None] - rises)
        return bool((misses < margin * rises).all(axis=1).any())

    def draws_in(self, point: Floats, cost: float, target: Floats, promise: float) -> bool:
        """Whether a search that expects to gain `promise` at `target` runs into a known optimum."""
        if not len(self):
            return False
        row, miss = self.nearest(target)
        above = cost - self.costs[row]
        if above <= 0:
            return False
        distance = float(np.linalg.norm(point - self.points[row]))
        if distance < self.radii[row]:
            return True
        if miss < 0.2 * distance and 0.7 * promise < above < 1.5 * promise:
            return True
        rise = self.rise(row, point)
        return miss < 0.5 * distance and bool(0.5 * rise < above < 2 * rise)

    def record(self, basin: Basin) -> bool:
        """Add a basin, or improve the entry that it already has. Return whether it is new."""
        row = self.same(basin.point, basin.cost, basin.radius)
        if row is not None:
            if basin.cost >= self.costs[row] - self.tolerance(basin.cost):
                if self.converged[row] or not basin.converged:
                    return False
                if basin.cost > self.costs[row] + 1e3 * self.tolerance(basin.cost):
                    return False
            basin.digs = max(basin.digs, int(self.digs[row]))
            self.forget(row)
        elif len(self) >= min(max(100_000 // basin.hessian.size, 30), 1000):
            worst = int(self.costs.argmax())
            if basin.cost >= self.costs[worst]:
                return False
            self.forget(worst)
        distances = lengths(self.points - basin.point)
        worse = self.costs > basin.cost
        isolation = distances[~worse].min(initial=len(basin.point) ** 0.5 / 2)
        others = np.where(worse, np.minimum(self.isolation, distances), self.isolation)
        self.isolation = np.append(others, isolation)
        for field, column in COLUMNS.items():
            setattr(self, column, np.concatenate([getattr(self, column), [getattr(basin, field)]]))
        return row is None

    def forget(self, row: int) -> None:
        kept = np.arange(len(self)) != row
        for column in (*COLUMNS.values(), "isolation"):
            setattr(self, column, getattr(self, column)[kept])
