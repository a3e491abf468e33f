"""Certifies a bottom that no quadratic fits: the tip of a cone, a cusp, or where creases meet."""

from dataclasses import replace

import numpy as np

from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.models.regression import Misfit, regress, term_count
from manypeaks_algorithms.optima.certificate import Certificate
from manypeaks_algorithms.optima.cloud import SPARE, Cloud
from manypeaks_algorithms.optima.ground import (
    HIGHEST,
    Ground,
    Kind,
    first_heights,
    floored,
    heights_by,
)
from manypeaks_algorithms.optima.walls import Walls

KINKED_DOUBT = 2e-5
"""The gain that may be left, as a share of the height of the sides. Each digit costs many runs."""
CONE = 100.0
"""From afar any bottom looks like a tip. A true one has straight sides, this many times as high
as the nearest trials are."""
TINY, TINY_IF_MANY = 1e-8, 1e-4
"""Any bottom counts if trials this near enclose it; the second is for a model that lacks terms."""
SHARPEST, BLUNTEST = 0.2, 1.6
"""The powers of the distance by which the sides of a tip may rise."""


def at_a_tip(cloud: Cloud, walls: Walls) -> Certificate:
    nearest, sides = _smooth_over(cloud), _cone_height(cloud)
    is_tip = sides > CONE * np.abs(cloud.rises[: 2 * cloud.size + 3]).max()
    tolerance = max(cloud.grain, cloud.precision, KINKED_DOUBT * sides * is_tip)
    radius = float(np.median(lengths(nearest.cloud.offsets @ nearest.cloud.frame.to_cube)))
    tiny = radius < (TINY if nearest.cloud.crossed else TINY_IF_MANY)
    found = Certificate.of(nearest, walls, cloud.grain, np.inf if tiny else tolerance)
    if not is_tip and sides < HIGHEST:  # a bowl, with something finer at its bottom
        wanted = found.wanted[:0] if nearest.cloud.crossed else found.wanted
        return replace(found, kind=Kind.SMOOTH, wanted=wanted)
    power = _growth(cloud, tolerance)
    if not SHARPEST < power < BLUNTEST or not (bowl := _as_a_bowl(cloud, 2 / power, tolerance)):
        return found
    raised_walls = replace(walls, gain=walls.gain ** (2 / power))
    raised = Certificate.of(bowl, raised_walls, 0.0, tolerance ** (2 / power))
    if not raised.converged:
        return found
    doubt = max((raised.doubt / cloud.unit) ** (power / 2), cloud.grain)
    return replace(
        raised,
        doubt=doubt * cloud.unit,
        relief=sides / 10 * cloud.unit,
        hessian=raised.hessian * doubt ** (1 - 2 / power),
        power=power,
        gain=0.0,
        grain=found.grain,
    )


def _cone_height(cloud: Cloud) -> float:
    """How high the ground rises before it gets far steeper than at the nearest trials."""
    distances, rises = lengths(cloud.offsets[1:] @ cloud.frame.to_cube), np.abs(cloud.rises[1:])
    steepness = rises / distances
    steeper = distances[steepness > 4 * steepness[: 2 * cloud.size + 2].max()].min(initial=np.inf)
    return float(rises[distances < steeper].max(initial=0))


def _growth(cloud: Cloud, least: float) -> float:
    """The power of the distance by which the rise grows: 2 in a bowl, and 1 in a cone."""
    cloud = _lower_sides(cloud)
    rows = np.flatnonzero(cloud.rises > least / 10)
    logs = np.log(lengths(cloud.offsets[rows]))
    if len(rows) < 5 or np.ptp(logs) < 2:
        return np.inf
    return float(np.polyfit(logs, np.log(cloud.rises[rows]), 1)[0])


def _as_a_bowl(cloud: Cloud, power: float, least: float) -> Ground | None:
    """Raise the rises of a cone or a cusp until they grow as a bowl's do, and fit all scales."""
    cloud = _lower_sides(cloud)
    if len(cloud.rises) < term_count(cloud.size) + SPARE or not cloud.crossed:
        return None
    cloud = replace(cloud, rises=cloud.rises**power, slants=0 * cloud.slants, grain=0.0)
    heights = floored(cloud.rises)
    for _ in range(2):
        # The misfit is the same share at every scale, except at the tip itself.
        coarse = np.maximum(heights, max(np.sort(heights)[cloud.size + 1], least**power))
        [model] = regress(cloud.offsets, cloud.rises, coarse, [Misfit(1.0, 1.0)])
        heights = heights_by(cloud, model)
    return Ground(cloud, model, coarse, Kind.KINKED)


def _smooth_over(cloud: Cloud) -> Ground:
    """Fit only the nearest trials, all alike. At a kink, each scale has a bowl of its own."""
    terms = term_count(cloud.size, cloud.crossed)
    cloud = cloud.take(slice(terms + SPARE + max(terms // 3, 4))).turned()
    heights = first_heights(cloud)
    misfit = Misfit(float(np.median(heights)))
    [model] = regress(cloud.offsets, cloud.rises, heights, [misfit], cloud.crossed)
    return Ground(cloud, model, heights, Kind.KINKED)


def _lower_sides(cloud: Cloud) -> Cloud:
    """The trials that are nearer than any that is high up, or lower than the centre."""
    beyond = (cloud.rises < 0) | (cloud.rises > HIGHEST / 4)
    return cloud.take(slice(int(beyond.argmax()) if beyond.any() else None))
