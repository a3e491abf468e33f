"""Finds the basins among single noisy draws, and the lowest ground in each."""

from dataclasses import dataclass
from math import hypot

import numpy as np

from manypeaks_algorithms.interface import INFEASIBLE, Floats, Ints, Problem
from manypeaks_algorithms.models.neighbours import Metric, squared_lengths
from manypeaks_algorithms.models.regression import design, hessian_of, term_count
from manypeaks_algorithms.models.surface import across, along, is_this_side
from manypeaks_algorithms.optima.pool import FULL_MODEL, SPREAD, Pool, support_needed

MAX_BASINS = 64
SAMPLE = 5
"""How many draws are taken together to judge the height of the ground."""


@dataclass(frozen=True)
class Bowl:
    """A quadratic fitted to the draws around a point."""

    centre: Floats
    ways: Floats
    """Its coordinates: the continuous axes, or what equalities leave of them."""
    radius: float
    rows: Ints
    terms: Floats
    """A weight for each column of `design`."""
    error: float
    """How far it misses the draws, in standard deviations of the noise."""
    lowest: Floats | None
    """Where its minimum is, if that is among the draws and within the cube."""
    bottom: float
    """Its value there, or minus infinity."""


class Survey:
    def __init__(self, pool: Pool, problem: Problem, metric: Metric, noise: float) -> None:
        """`noise` is the standard deviation of a draw. The pool has a feasible point."""
        self.pool, self.problem, self.metric, self.noise = pool, problem, metric, noise
        self.places, self.seams = metric.place(pool.points), metric.seams
        self.crossed = bool(metric.continuous.sum() <= FULL_MODEL)

    def distances(self, place: Floats, rows: list[int] | None = None) -> Floats:
        """To some rows of the pool, or to all."""
        places = self.places if rows is None else self.places[rows]
        return np.sqrt(squared_lengths(self.seams.offsets(places, place)))

    def basins(self) -> list[int]:
        """List the row of the best draw in each basin. Hills lower than the noise part nothing."""
        found = self.pool.candidates(self.metric)
        needed = support_needed(self.places.shape[1])
        listed = [0]
        for row in found.rows[(found.support >= needed) & (found.reach > SPREAD)][: 4 * MAX_BASINS]:
            if (
                row == 0
                or self.metric.one_step(self.pool.points[row], self.pool.points[listed]).size
            ):
                continue
            nearest = np.argsort(self.distances(self.places[row], listed))[:3]
            if all(self._parted(row, listed[index]) for index in nearest):
                listed.append(int(row))
        return listed[:MAX_BASINS]

    def bowl(self, row: int, reach: float) -> Bowl | None:
        """Fit a neighbourhood that is wide enough to be sure, and narrow enough to be quadratic."""
        centre = self.pool.points[row]
        bowl = self._fit(centre, reach)
        while bowl and bowl.error > 1.3:
            bowl = self._fit(centre, 0.75 * bowl.radius)
        if bowl and bowl.lowest is not None:
            # A misfit that is lost in the noise still shifts the minimum, so close in once more.
            closer = self._fit(bowl.lowest, 0.6 * bowl.radius)
            if closer and closer.lowest is not None and closer.error < 1.3:
                return closer
        return bowl

    def _fit(self, centre: Floats, reach: float) -> Bowl | None:
        pool, axes = self.pool, self.metric.continuous
        distances = self.distances(self.metric.place(centre))
        rows = np.flatnonzero((distances < reach) & (pool.costs < INFEASIBLE))
        rows = rows[(pool.points[rows][:, ~axes] == centre[~axes]).all(axis=1)]
        normals = self.problem.normals(centre)
        ways, offsets = along(normals, axes), self.seams.offsets(pool.points[rows], centre)
        rows = rows[is_this_side(offsets, across(normals, axes))]
        rows = rows[np.argsort(distances[rows], kind="stable")[:1024]]
        fewest = 3 * term_count(len(ways), self.crossed)
        if len(rows) < fewest or not self.noise or not distances[rows[-1]]:
            return None
        radius, base = float(distances[rows[-1]]), pool.costs[rows[0]]
        columns, rises = (
            self._design(pool.points[rows], centre, ways, radius),
            pool.costs[rows] - base,
        )
        terms, _, rank, _ = np.linalg.lstsq(columns, rises)
        error = hypot(*(columns @ terms - rises)) / np.sqrt(len(rows) - rank) / self.noise
        terms[0] += base
        return Bowl(
            centre, ways, radius, rows, terms, error, *self._minimum(terms, centre, ways, radius)
        )

    def predict(self, bowl: Bowl, points: Floats) -> Floats:
        """The model's values; infinity where it does not hold."""
        offsets = self.seams.offsets(points, bowl.centre)
        inside = squared_lengths(offsets) <= bowl.radius**2 * (1 + 1e-9)
        inside &= ~offsets[:, ~self.metric.continuous].any(axis=1)
        columns = self._design(points, bowl.centre, bowl.ways, bowl.radius)
        return np.where(inside, columns @ bowl.terms, np.inf)

    def _design(self, points: Floats, centre: Floats, ways: Floats, radius: float) -> Floats:
        offsets = self.seams.offsets(points, centre) @ ways.T / radius
        return design(offsets, self.crossed)

    def _minimum(
        self, terms: Floats, centre: Floats, ways: Floats, radius: float
    ) -> tuple[Floats | None, float]:
        dimension = len(ways)
        slope = terms[1 : dimension + 1]
        hessian = hessian_of(terms[dimension + 1 :], dimension, self.crossed)
        if dimension and np.linalg.eigvalsh(hessian)[0] > 2 * self.noise:
            step = np.linalg.solve(hessian, -slope)
            lowest = self.seams.wrap(centre + radius * step @ ways)
            if step @ step < 1 and lowest.min() >= 0 and lowest.max() <= 1:
                if dimension < self.metric.continuous.sum():  # the step was along a tangent
                    lowest = self.problem.snap(lowest)
                return lowest, float(terms[0] + slope @ step / 2)
        return None, -np.inf

    def _parted(self, row: int, other: int) -> bool:
        start, way = self.places[row], self.seams.offsets(self.places[other], self.places[row])
        gap, costs = np.linalg.norm(way), self.pool.costs
        # The draw itself was picked for being low, so its neighbours have a say too.
        distances = self.distances(start)
        around = costs[np.argsort(distances, kind="stable")[1 : SAMPLE + 1]]
        floor = min(np.median(around), costs[row] + 3 * self.noise)
        if (costs[distances < gap] > floor + 4.5 * self.noise).sum() < 3:
            return False
        sampled = False
        for share in (0.5, 0.25, 0.75, 0.12):
            distances = self.distances(start + share * way)
            near = np.flatnonzero(distances < 0.9 * min(share, 1 - share) * gap)
            near = near[np.argsort(distances[near], kind="stable")[:SAMPLE]]
            if len(near) >= 3:
                if np.sort(costs[near])[1] > floor + 2 * self.noise:
                    return True
                sampled = True
        return bool(not sampled and gap > 0.1)
