"""Fits the ground around a trial, and tells what kind it is: smooth, wobbly or kinked."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.models.grain import DEVIATIONS, FLOAT
from manypeaks_algorithms.models.regression import Misfit, Regression, regress, term_count
from manypeaks_algorithms.optima.cloud import MOST_CROSSED, SPARE, Cloud

KINK = 0.4
"""The power of the height by which the misfit grows at a kink (0.5) or at a cusp (less)."""
EVIDENCE = 2.0
"""The log-likelihood by which one kind of ground must beat another."""
HIGHEST = 0.4
"""Trials above this share of the largest rise are left out, if there are enough others."""
ABOVE_GRAIN = 300.0
"""Nor are those needed that are more than this many grains above the centre."""
FINE, COARSEST = 0.02, 0.15
"""A wobble is a small share of the largest rise; a larger share takes `PROOF` to be believed.
So does one that shows no jump."""
PROOF = 8.0
NEGLIGIBLE = 3e-13
"""A misfit below this share of the largest rise is the rounding of a long computation."""
CLEAR_SLOPE = 5.0
"""A slope is clear if it is this many times its standard errors."""
KNEES = 7
"""How many knees are tried."""


class Kind(Enum):
    SMOOTH = auto()
    WOBBLY = auto()
    """The misfit does not shrink towards the centre, or the nearest trials tie with it."""
    KINKED = auto()
    """It shrinks, but more slowly than a quadratic's rise."""
    FLAT = auto()
    """The nearest trials tie, far and wide."""
    UNCLEAR = auto()
    """Wobbly or kinked; nearer trials would tell."""


@dataclass(frozen=True)
class Ground:
    cloud: Cloud
    model: Regression
    heights: Floats
    kind: Kind

    @property
    def wobble(self) -> float:
        """The grain, if the misfit at the centre is all wobble."""
        return DEVIATIONS * self.model.scatter

    @property
    def relief(self) -> float:
        """How high the basin is known to keep its shape."""
        return min(self.model.relief, 1.0)


def survey(cloud: Cloud, expected_wobble: float) -> Ground:
    """Fit all scales at once. Each trial counts by how small its misfit can be expected to be."""
    lowest = np.sort(np.abs(cloud.rises[cloud.rises != 0]))[:3]
    # Ties hide what is finer, so the fit may not take them for exact.
    least_knee = 3 * max(cloud.grain, float(np.median(lowest)) if cloud.ties else 0.0)
    cloud, heights = _near_the_bottom(
        cloud, least_knee, max(least_knee / 3, cloud.jump, expected_wobble)
    )

    def fits(misfits: list[Misfit]) -> list[Regression]:
        least = cloud.grain / DEVIATIONS
        return regress(cloud.offsets, cloud.rises, heights, misfits, cloud.crossed, least)

    ladder = fits(_knees(heights, least_knee, KNEES))
    model = _likeliest(ladder)
    # Where most trials lie within the wobble, the knee is above them all.
    knees = [factor * DEVIATIONS * model.scatter for factor in (10, 100, 1000)]
    top = float(heights.max())
    if ladder[-1].misfit.knee < knees[0] < top:
        model = _likeliest([model, *fits([Misfit(knee) for knee in knees if knee < top])])
    wobble = DEVIATIONS * model.scatter
    if wobble <= max(
        (100 if cloud.is_exact else 1.5) * cloud.grain, 1e3 * FLOAT * model.misfit.knee, NEGLIGIBLE
    ):
        return Ground(cloud, model, heights, Kind.SMOOTH)
    if cloud.ties and wobble < COARSEST:
        return Ground(cloud, model, heights, Kind.WOBBLY)
    knee = model.misfit.knee
    # Significant digits, and terms that the model lacks, leave a misfit in step with the height.
    smooth = _likeliest([ladder[0], *fits([Misfit(knee, 1.0), Misfit(top, 1.0)])])
    kinked = _likeliest(fits([Misfit(factor * knee, KINK) for factor in (1, 10, 1e3)]))
    lead = model.likelihood - max(kinked.likelihood, smooth.likelihood)
    needed = EVIDENCE if wobble < FINE else PROOF if wobble < COARSEST else np.inf
    as_expected = expected_wobble / 3 < wobble < 2 * expected_wobble and lead > -EVIDENCE
    if cloud.jump / 2 < wobble < min(3 * cloud.jump, FINE):
        needed = 0.0
    elif cloud.jump <= model.scatter:
        # The misfit may be that of other basins, so even the nearest trials must differ by it.
        # With many variables, it may be that of the terms that the model lacks.
        is_here = np.ptp(cloud.rises[: cloud.size + 3]) > model.scatter
        needed = max(needed, PROOF) if is_here and cloud.size <= MOST_CROSSED else np.inf
    if np.count_nonzero(heights < wobble) > 2 and (as_expected or lead > needed):
        return Ground(cloud, model, heights, Kind.WOBBLY)
    if smooth.likelihood + EVIDENCE > max(model.likelihood, kinked.likelihood):
        return Ground(cloud, smooth, heights, Kind.SMOOTH)
    return Ground(
        cloud, model, heights, Kind.UNCLEAR if lead > -EVIDENCE and wobble < FINE else Kind.KINKED
    )


def _near_the_bottom(cloud: Cloud, least_knee: float, grain: float) -> tuple[Cloud, Floats]:
    """Keep the nearest trials, and more as far as it takes for the basin to show above `grain`.

    Those far up the sides and beyond say nothing of the bottom. Returns the rest with their
    heights, which come from a first fit.
    """
    fewest, rises = term_count(cloud.size, crossed=False) + SPARE, np.abs(cloud.rises)
    highest = min(HIGHEST, max(ABOVE_GRAIN * grain, float(rises[: cloud.enough].max())))
    high = np.flatnonzero(rises > highest)
    count = max(int(high[: cloud.size + 1][-1]) if len(high) else len(rises), fewest)
    near = cloud.take(slice(count)).turned()
    heights, least = first_heights(near), cloud.grain / DEVIATIONS
    misfits = _knees(heights, least_knee, KNEES // 2 + 1)
    model = _likeliest(regress(near.offsets, near.rises, heights, misfits, near.crossed, least))
    offsets = cloud.offsets @ cloud.frame.to_cube @ near.frame.to_local
    cloud = replace(cloud, offsets=offsets, frame=near.frame, hessian=near.hessian)
    heights = heights_by(cloud, model)
    # Further off, the model is a guess. It must be borne out, as along an idle variable.
    borne_out = np.abs(cloud.rises[count:]) < 2 * heights[count:] + 4 * model.scatter
    heights[count:] += np.where(borne_out & (heights[count:] < highest / 4), 0, 1e3)
    held = np.flatnonzero(heights <= max(min(10 * highest, HIGHEST), np.sort(heights)[fewest - 1]))
    if near.crossed:
        cloud = replace(cloud, hessian=model.hessian)
    return cloud.take(held).turned(), heights[held]


def slope(cloud: Cloud) -> tuple[Floats, Floats]:
    """The gradient (n) and its standard errors (n), in the frame."""
    count = cloud.enough * (1 if cloud.is_exact and not cloud.jump else 3)
    gradient, errors = _slope_of(cloud.take(slice(count)))
    if np.linalg.norm(gradient) < CLEAR_SLOPE * np.median(errors):  # they may reach other basins
        steeper, own_errors = _slope_of(cloud.take(slice(cloud.enough * 2 // 3)))
        if np.linalg.norm(steeper) > 2 * CLEAR_SLOPE * np.median(own_errors):
            return steeper, own_errors
    return gradient, errors


def _slope_of(cloud: Cloud) -> tuple[Floats, Floats]:
    heights = np.vecdot(cloud.offsets, cloud.offsets)
    heights = np.maximum(heights, heights[1])
    least, misfits = cloud.grain / DEVIATIONS, _knees(heights, 0.0, KNEES // 2 + 1)
    model = _likeliest(regress(cloud.offsets, cloud.rises, heights, misfits, cloud.crossed, least))
    return model.gradient, model.errors(np.eye(cloud.size))[0]


def _likeliest(models: list[Regression]) -> Regression:
    return max(models, key=lambda model: model.likelihood)


def _knees(heights: Floats, least: float, count: int) -> list[Misfit]:
    low = max(float(heights.min()), least)
    high = max(float(np.sort(heights)[len(heights) * 3 // 4]), low)
    count = min(count, 1 + int(np.ceil(np.log(high / low) / np.log(4))))
    return [Misfit(knee) for knee in np.geomspace(low, high, count).tolist()]


def first_heights(cloud: Cloud) -> Floats:
    """Before any fit, take the bowl to be round."""
    squares = lengths(cloud.offsets) ** 2
    curvatures = np.abs(cloud.rises[1:]) / squares[1:]
    curvatures = curvatures[curvatures > 0]
    return floored(squares * (float(np.median(curvatures)) if len(curvatures) else 1.0))


def heights_by(cloud: Cloud, model: Regression) -> Floats:
    """By the model; but a trial that lies far above it is no nearer for that."""
    curvatures, axes = np.linalg.eigh(model.hessian)
    linear = cloud.offsets @ model.gradient
    bowl = (cloud.offsets @ axes) ** 2 @ np.abs(curvatures) / 2 + linear**2 + cloud.slants
    return floored(np.maximum(bowl, np.abs(cloud.rises - linear) / 2 - 4 * model.scatter))


def floored(heights: Floats) -> Floats:
    """The centre counts as no nearer than the two nearest others."""
    return np.maximum(heights, max(float(np.sort(heights)[2]), 1e-60))
