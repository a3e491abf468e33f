"""Decides which candidates are optima, and which of those have converged."""

from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.archive.evidence import Evidence
from manypeaks_algorithms.archive.metric import Metric, squared_lengths
from manypeaks_algorithms.archive.pool import APART, DISTINCT, Pool, support_needed
from manypeaks_algorithms.interface import INFEASIBLE, Floats, Ints, Niche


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
    # A guess can land on an optimum at once, and then the algorithm's word is all there is.
    top = pool.costs[0] + 1e-6 * pool.scale()
    claimed_rows = _rows_of(pool, metric, [niche for niche in niches if niche.cost < top])
    vouched_rows = _rows_of(pool, metric, [niche for niche in niches if niche.converged])
    named = np.concatenate([[0], claimed_rows, vouched_rows])
    leaders = pool.leaders()
    if metric.continuous.any():  # on a grid, a few neighbours are proof enough of a lesser optimum
        leaders = leaders[pool.costs[leaders] <= pool.costs[0] + 0.1 * pool.scale()]
    found = pool.candidates(metric, np.concatenate([named, leaders]))
    supported = found.support >= support_needed(pool.points.shape[1])
    found = found.take(supported | np.isin(found.rows, np.concatenate([named, leaders])))
    seen = Evidence(pool, metric, found)

    claimed = np.isin(found.rows, claimed_rows)
    converged = np.isin(found.rows, vouched_rows) | seen.settled
    if metric.has_steps:
        converged[converged] = [seen.surrounded(i) for i in np.flatnonzero(converged).tolist()]
    likely = seen.supported | seen.equal_best
    provisional = (likely | seen.outstanding) & ~seen.in_valley & ~seen.on_slope
    listed = converged | ((provisional | claimed) & (found.reach > APART))
    doubtful = np.where(claimed, seen.ties > 0.75, seen.ties > 0.1)
    doubtful |= ~converged & ~claimed & (seen.stalled | seen.stray | seen.walled | ~likely)
    if metric.stepped.any():  # the best point of one step has many worse ones close around it
        doubtful |= ~converged & ~claimed & ~seen.equal_best
    # One level valley may lead to a second optimum. Many are a curve or sheet of equal optima.
    if (listed & seen.in_trough).sum() >= max(4, (listed & claimed).sum() / 3):
        listed &= ~seen.in_trough & ~seen.in_valley & (converged | ~claimed)
    listed[0] = True

    optima = []
    for index in np.flatnonzero(listed).tolist():
        row = found.rows[index]
        if row and ((doubtful[index] and not seen.enclosed(index)) or seen.outstepped(index)):
            continue
        point, cost = pool.points[row].copy(), float(pool.costs[row])
        optima.append(Optimum(point, cost, bool(converged[index])))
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
    if not niches:
        return np.empty(0, np.int64)
    leaders = np.flatnonzero((pool.reach > DISTINCT) & (pool.costs < INFEASIBLE))
    leaders = leaders[pool.costs[leaders] <= max(niche.cost for niche in niches)]
    places = metric.place(pool.points[leaders])
    homes = metric.place(np.array([niche.point for niche in niches]))
    squares = (-2 * homes) @ places.T + squared_lengths(places)
    near = squares < (DISTINCT**2 - squared_lengths(homes))[:, None]
    found: Ints = leaders[near.argmax(axis=1)[near.any(axis=1)]]
    return found
