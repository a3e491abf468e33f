"""Makes the list of optima: of the claims, those that are distinct from every better one."""

from dataclasses import replace

import numpy as np

from manypeaks_algorithms.interface import INFEASIBLE, Floats
from manypeaks_algorithms.models.grain import rounding
from manypeaks_algorithms.models.neighbours import Metric
from manypeaks_algorithms.optima.entries import Entries, Entry
from manypeaks_algorithms.optima.examiner import Examiner
from manypeaks_algorithms.optima.optimum import Optimum
from manypeaks_algorithms.optima.review import Claim, Review

RIVALS = 3
"""To how many of the nearest better optima a hill must be seen."""
LOW_HILL = 0.02
"""A provisional optimum needs a hill of this share of the scale. A lower one may be no more than
the side of a valley, a crease or a wall that bends away from the straight way."""
OUTSTANDING = 10.0
"""A lone trial needs twice that, and this many times what it lags behind the best."""
OUT_OF_SCALE = 1e7
"""This many times the best optimum's relief above it, the bounds are just too wide."""
SAME_VALUE = 1e-5
"""Values that agree to this share of the relief do not agree by chance."""


def list_optima(review: Review) -> list[Optimum]:
    """One entry a basin, best first."""
    claims = review.claims()
    model = next((claim.entry for claim in claims if claim.entry.converged), None)
    listed = Entries(review.entries.problem, review.entries.discrete)
    for claim in claims:
        entry = claim.entry
        if len(listed) and (
            review.examiner.is_outstepped(entry) or _is_on_a_floor(entry, listed, review.examiner)
        ):
            continue
        if (
            not len(listed)
            or _is_a_copy(entry, model, listed)
            or _is_distinct(claim, model, listed, review)
        ):
            listed.append(entry)
        elif entry is model:  # its certificate was wrong, so its copies are no optima either
            model = None
    step = rounding(review.pool.costs[review.pool.costs < INFEASIBLE])
    return [_as_optimum(entry, step) for entry in listed]


def merge_same(optima: list[Optimum], resolution: Floats, metric: Metric) -> list[Optimum]:
    """Of optima that are within the resolution on every axis, keep the best."""
    margin = np.where((resolution == 0) & metric.continuous, 0.01, resolution + 1e-12)
    points = np.array([optimum.point for optimum in optima])
    kept: list[int] = []
    for index, point in enumerate(points):
        if not (np.abs(metric.seams.offsets(points[kept], point)) <= margin).all(axis=1).any():
            kept.append(index)
    return [optima[index] for index in kept]


def _is_on_a_floor(entry: Entry, listed: Entries, examiner: Examiner) -> bool:
    """Whether it shares the flat bottom of a fit with an optimum that is listed."""
    if not (residuals := examiner.residuals):
        return False
    return any(
        entry.cost - rival.cost <= max(entry.blur, rival.blur)
        and residuals.share_a_floor(entry.point, rival.point, examiner.ceiling)
        for rival in (listed[row] for row in listed.nearest(entry.point, RIVALS))
    )


def _is_a_copy(entry: Entry, model: Entry | None, listed: Entries) -> bool:
    """A symmetry repeats the best optimum's value elsewhere, and its bowl with it."""
    if entry.converged or not model or not model.is_a_point:
        return False
    if len(entry.output) > 1:  # a mass is often symmetric where its constraints are not
        return False
    if abs(entry.cost - model.cost) > SAME_VALUE * model.relief:
        return False
    twin = replace(model, point=entry.point, cost=entry.cost, relief=100 * model.relief)
    return not len(listed.same(twin))


def _is_distinct(claim: Claim, model: Entry | None, listed: Entries, review: Review) -> bool:
    entry, examiner, seams = claim.entry, review.examiner, listed.seams
    rivals = [listed[row] for row in listed.nearest(entry.point, RIVALS)]
    if entry.converged:
        if not entry.rough and not examiner.precision:
            # The bowl in its certificate is the hill, unless a less sure rival is inside it.
            rivals = [rival for rival in rivals if rival.grain or not rival.converged]
            rivals = [rival for rival in rivals if entry.heights(rival.point, seams) < entry.relief]
        return all(examiner.hill(entry, rival) for rival in rivals)
    if any(rival.converged and rival.explains(entry.point, entry.cost, seams) for rival in rivals):
        return False
    if model and not model.rough and entry.cost - model.cost > OUT_OF_SCALE * model.relief:
        return False
    least = LOW_HILL * review.scale
    if not claim.supported:
        least = max(2 * least, OUTSTANDING * (entry.cost - listed[0].cost))
    hills = (examiner.hill(entry, rival) for rival in rivals)
    parted = all(hill > least and (hill < np.inf or claim.supported) for hill in hills)
    if not parted or len(listed.same(entry)):
        return False
    # The straight way to a far optimum leaves a bent valley. That to the next lower trial does not.
    lower = review.nearest_better(entry)
    return lower is None or examiner.hill(entry, lower) > least / 2


def _as_optimum(entry: Entry, step: float) -> Optimum:
    """`step` is what the best values are rounded to. It shows even without a certificate."""
    if not entry.converged and step >= entry.grain:
        entry = replace(entry, grain=step, rounded=step > 0)
    return Optimum(
        entry.point.copy(),
        entry.cost,
        entry.converged,
        grain=entry.grain,
        rounded=entry.rounded,
        idle=tuple(np.flatnonzero(entry.idle).tolist()),
        linked=tuple(np.flatnonzero(entry.linked).tolist()),
    )
