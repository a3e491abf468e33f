"""Decides which candidates are optima, and which of those have converged."""

from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.archive import shape
from manypeaks_algorithms.archive.metric import Metric
from manypeaks_algorithms.archive.pool import (
    DISTINCT,
    Candidates,
    Pool,
    neighbour_count,
    support_needed,
)
from manypeaks_algorithms.interface import INFEASIBLE, Bools, Floats, Ints, Niche

APART = 1e-2
"""A provisional optimum is at least this far from every better point."""

CLOSE = 1e-3
"""A converged niche vouches for a better point that is this near."""


@dataclass(frozen=True, slots=True)
class Optimum:
    """The best point of one basin."""

    point: Floats
    """Exactly as it came in `Results.points`."""
    cost: float
    """As in `Results.costs`; for a noisy problem, the mean of its repeats."""
    converged: bool
    runs: int = 1
    """How many results `cost` is the mean of."""
    standard_error: float | None = None


def find_optima(pool: Pool, metric: Metric, niches: list[Niche]) -> list[Optimum]:
    """List one point a basin, best first. The niches' points are in the pool."""
    if not len(pool) or pool.costs[0] == np.inf:
        return []
    if pool.costs[0] >= INFEASIBLE:
        return [Optimum(pool.points[0].copy(), float(pool.costs[0]), False)]
    vouched_rows = _rows_of(pool, metric, [niche for niche in niches if niche.converged])
    found = pool.candidates(metric, vouched_rows)
    vouched = np.isin(found.rows, vouched_rows)
    reach = pool.reach[found.rows]
    supported = found.support >= support_needed(pool.points.shape[1])
    sloping, settled = _judge_shapes(pool, metric, found, supported & ~vouched)
    converged = vouched | settled
    listed = (supported & ~sloping & (reach > APART)) | (settled & (reach > CLOSE)) | vouched
    if not metric.continuous.any():
        listed |= found.support > 0
    listed[0] = True

    optima = []
    for index in np.flatnonzero(listed):
        row = found.rows[index]
        point = pool.points[row]
        if row and not _has_rim(pool, metric, row, found.neighbours[index]):
            continue
        if not metric.continuous.all() and metric.one_step(point, pool.points[:row]).any():
            continue
        if not metric.continuous.any():
            converged[index] |= metric.surrounded(point, pool.points)
            if row and not (converged[index] or supported[index]):
                continue
        optima.append(Optimum(point.copy(), float(pool.costs[row]), bool(converged[index])))
    return optima


def merge_same(optima: list[Optimum], resolution: Floats, metric: Metric) -> list[Optimum]:
    """Of optima that are within the resolution on every axis, keep the best."""
    margin = np.where((resolution == 0) & metric.continuous, APART, resolution + 1e-12)
    points = np.array([optimum.point for optimum in optima])
    kept: list[int] = []
    for index, point in enumerate(points):
        if not (np.abs(points[kept] - point) <= margin).all(axis=1).any():
            kept.append(index)
    return [optima[index] for index in kept]


def _rows_of(pool: Pool, metric: Metric, niches: list[Niche]) -> Ints:
    """Find the row that stands for each niche: the best one that is close to it."""
    leaders = np.flatnonzero((pool.reach > DISTINCT) & (pool.costs < INFEASIBLE))
    places = metric.place(pool.points[leaders])
    by_first_axis = np.argsort(places[:, 0])
    first_axis = places[by_first_axis, 0]
    rows = []
    for niche in niches:
        place = metric.place(niche.point)
        low, high = np.searchsorted(first_axis, [place[0] - CLOSE, place[0] + CLOSE])
        near = by_first_axis[low:high]
        near = near[np.linalg.norm(places[near] - place, axis=1) < CLOSE]
        if len(near):
            rows.append(leaders[near.min()])
    return np.array(rows, np.int64)


def _judge_shapes(
    pool: Pool, metric: Metric, found: Candidates, wanted: Bools
) -> tuple[Bools, Bools]:
    """Mark the candidates that are stalled on a slope, and those that are at the bottom."""
    sloping, settled = np.zeros((2, len(found.rows)), np.bool_)
    axes = metric.continuous
    count = neighbour_count(int(axes.sum()))
    if not axes.any() or found.neighbours.shape[1] < count:
        return sloping, settled
    neighbours = found.neighbours[:, :count]
    # A model says nothing across a constraint, a failure or a step.
    alike = pool.points[:, ~axes][neighbours] == pool.points[:, ~axes][found.rows, None]
    wanted = wanted & (pool.costs[neighbours] < INFEASIBLE).all(axis=1) & alike.all(axis=(1, 2))
    rows, neighbours = found.rows[wanted], neighbours[wanted]
    rises = pool.costs[neighbours] - pool.costs[rows, None]
    points = pool.points[:, axes]
    shapes = shape.fit(points[rows], points[neighbours], rises)
    radius = np.median(found.distances[wanted, :count], axis=1)
    sloping[wanted] = (shapes.error < 0.05) & (shapes.step > 0.3 * pool.reach[rows])
    smooth = (shapes.error < 1e-2) & (radius < APART)
    settled[wanted] = (shapes.step < DISTINCT) & (smooth | (radius < DISTINCT)) & rises.any(axis=1)
    return sloping, settled


def _has_rim(pool: Pool, metric: Metric, row: int, neighbours: Ints) -> bool:
    """Say whether anything within reach is higher. If not, it is on a flat that leads down."""
    cost = pool.costs[row]
    if not len(neighbours) or pool.costs[neighbours[0]] > cost:
        return True
    higher = pool.points[np.searchsorted(pool.costs, cost, "right") :]
    distances = np.linalg.norm(metric.place(higher) - metric.place(pool.points[row]), axis=1)
    return bool((distances < pool.reach[row]).any())
