"""Gives a trial its certificate, by whichever view of the ground around it fits."""

from dataclasses import dataclass, replace

import numpy as np

from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.models.frame import Frame, lengths
from manypeaks_algorithms.models.grain import FLOAT, jump, rounding
from manypeaks_algorithms.optima.bottom import SMOOTH_DOUBT
from manypeaks_algorithms.optima.certificate import GRAINS, Certificate
from manypeaks_algorithms.optima.cloud import MOST_CROSSED, SPARE, Cloud
from manypeaks_algorithms.optima.ground import NEGLIGIBLE, Ground, Kind, survey
from manypeaks_algorithms.optima.plateau import on_a_plateau
from manypeaks_algorithms.optima.site import CELL, Site
from manypeaks_algorithms.optima.tips import at_a_tip
from manypeaks_algorithms.optima.walls import Walls, lean_on_constraints

SLIGHT = 1e-7
"""A misfit below this share of the relief is slight."""
SPECK = 1e-5
"""A smooth function misses its quadratic by a share like the radius, not by this much of it."""


@dataclass(frozen=True)
class Hunch:
    """What is thought before the trials are read. It may save trials, but they must bear it out."""

    hessian: Floats
    """(n, n); all zeros if unknown."""
    wobble: float
    """The grain at other optima."""
    final: bool
    """No search is there to run nearer trials, so a slight misfit is not held against it."""


def certify(whole: Site, precision: float, hunch: Hunch) -> Certificate | None:
    """Judge a feasible trial; None if too few trials differ from it."""
    site = whole.surroundings()
    if not len(site.offsets):
        return None
    flat = on_a_plateau(site)
    if flat and not rounding(site.outputs[:, 0]):
        return flat
    sudden = jump(site.offsets, site.rises, strict=len(site.centre) > MOST_CROSSED)
    grainy = sudden or hunch.wobble or site.has_ties
    found = _judge(site, precision, hunch, sudden, kinks=True)
    if (grainy or not (found and found.converged)) and (lengths(site.offsets[:2]) < CELL).all():
        far = _judge(whole.coarse(), precision, hunch, sudden, kinks=False)
        if far and (far.kind is Kind.WOBBLY or (far.converged and far.rounded)):
            return far
    # Rounding makes ties too. If it cannot explain these, the bottom is flat and does not wobble.
    return flat if flat and found and found.kind is Kind.WOBBLY and not found.rounded else found


def _judge(
    site: Site, precision: float, hunch: Hunch, sudden: float, kinks: bool
) -> Certificate | None:
    if len(site.offsets) < 2 * len(site.centre) + SPARE or not site.rises.any():
        return None
    cloud, walls = _prepare(site, precision, hunch, sudden)
    ground = survey(cloud, hunch.wobble / cloud.unit)
    grain = max(cloud.grain, ground.wobble if ground.kind is Kind.WOBBLY else 0.0)
    tolerance = max(GRAINS * grain, cloud.precision, SMOOTH_DOUBT * ground.relief)
    found = Certificate.of(ground, walls, grain, tolerance)
    # The errors in the constraints' prices leave a slight misfit, which looks like a kink.
    is_walled = len(walls.gaps) > 0 or found.radius == 0  # or it is in a corner of the bounds
    slight = SLIGHT * ground.relief if hunch.final or is_walled else 0.0
    if ground.kind in (Kind.KINKED, Kind.UNCLEAR) and ground.wobble > max(
        cloud.precision, 3 * cloud.grain, slight
    ):
        found = replace(found, converged=False)  # something finer may be there
    # Against a wall it is the slope that holds the point, and on a bound the bounds are not wide.
    is_bowl = not is_walled and not np.isin(site.centre, (0, 1)).any()
    if (
        found.converged
        and is_bowl
        and cloud.is_exact
        and not precision
        and _is_too_good(ground, found, site, hunch)
    ):
        return replace(found, converged=False, wanted=found.wanted[:0])
    if kinks and not found.converged and ground.kind is not Kind.WOBBLY:
        tip = at_a_tip(cloud, walls)
        is_a_bowl = ground.kind is Kind.UNCLEAR and tip.kind is Kind.SMOOTH and not sudden
        if tip.converged or ground.kind is Kind.KINKED or is_a_bowl:
            found = tip
    if found.converged and found.kind in (Kind.SMOOTH, Kind.WOBBLY):
        found = replace(found, relief=max(found.relief, _relief_seen(site, found)))
    if found.grain <= 1e3 * FLOAT * abs(site.output[0]) or (
        cloud.is_exact and found.kind is not Kind.WOBBLY
    ):
        return replace(found, grain=0.0)
    return replace(found, rounded=not cloud.is_exact and grain < 2 * cloud.grain)


def _is_too_good(ground: Ground, found: Certificate, site: Site, hunch: Hunch) -> bool:
    """A wide bowl that is exact but for a speck of misfit may hide whole basins at its bottom."""
    cloud, model = ground.cloud, ground.model
    radius = float(np.median(lengths(cloud.offsets @ cloud.frame.to_cube)))
    is_rounding = model.scatter < max(100 * cloud.grain, FLOAT / 4)
    # So may one whose value is not 0, yet is lost beside the height of its sides.
    is_lost = 10 * found.doubt < abs(site.output[0]) < SLIGHT * found.relief / 100
    is_speck = model.at_knee < SPECK * radius * model.misfit.knee
    is_speck &= not hunch.final or model.scatter > NEGLIGIBLE
    return not is_rounding and radius > SPECK and (is_lost or is_speck)


def _relief_seen(site: Site, found: Certificate) -> float:
    """How high the trials bear the bowl out. A fit to the very nearest cannot tell."""
    heights = np.vecdot(site.offsets @ found.hessian, site.offsets) / 2
    order = np.flatnonzero(heights > 100 * found.doubt)
    order = order[heights[order].argsort(kind="stable")]
    agree = np.abs(site.rises[order] - heights[order]) < 0.3 * heights[order]
    balance = np.cumsum(np.where(agree, 1, -1))
    return float(heights[order[balance.argmax()]]) / 2 if balance.max(initial=0) > 2 else 0.0


def _prepare(site: Site, precision: float, hunch: Hunch, sudden: float) -> tuple[Cloud, Walls]:
    size, unit, ties = len(site.centre), float(np.abs(site.rises).max()), site.has_ties
    frame = Frame.of_cloud(site.offsets, site.terms + 2 * size + 4)
    site = site.take(lengths(site.offsets @ frame.to_local).argsort(kind="stable"))
    outputs = np.vstack([site.output, site.outputs])
    steps = np.array([rounding(column) for column in outputs.T])
    grains = np.maximum(steps, FLOAT * np.abs(site.output))
    cloud = Cloud(
        centre=site.centre,
        unit=unit,
        offsets=np.vstack([np.zeros(size), site.offsets @ frame.to_local]),
        frame=frame,
        rises=np.append(0.0, site.rises / unit),
        slants=np.zeros(len(outputs)),
        grain=float(grains[0] / unit),
        precision=precision / unit,
        is_exact=not steps.any(),
        ties=ties,
        jump=sudden / unit,
        hessian=frame.to_cube @ (hunch.hessian / unit) @ frame.to_cube.T
        if hunch.hessian.any()
        else None,
    )
    if len(site.output) == 1:
        return cloud, Walls.none(size)
    cloud, walls = lean_on_constraints(cloud, outputs[:, 1:], grains[1:])
    if not cloud.rises.any():  # all is linear, and the constraints alone hold the point
        cloud = replace(cloud, rises=FLOAT * cloud.slants)
    return cloud, walls
