"""A flat bottom has nothing to model. It is an optimum if its rim is worse all round."""

import numpy as np

from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.models.grain import reach_of_ties
from manypeaks_algorithms.optima.certificate import Certificate
from manypeaks_algorithms.optima.ground import Kind
from manypeaks_algorithms.optima.site import Site

WIDE = 0.015
"""Ties that reach less far are taken for one step of a staircase, which a model can see past."""
REACH = 3.0
"""The rim is looked for up to this many times as far off as the farthest tie."""
CONE = 0.75
"""A trial speaks for a direction if the cosine between them is at least this."""


def on_a_plateau(site: Site) -> Certificate | None:
    """None if the ties are narrow, or if the ground beside them falls."""
    if not site.has_ties:
        return None
    centre, offsets = site.centre, site.offsets
    feasible = (site.outputs[:, 1:] <= 0).all(axis=1)
    rises = np.where(feasible, site.rises, np.abs(site.rises).max())
    distances, ties = lengths(offsets), rises == 0
    radius = float(distances[reach_of_ties(ties, offsets) - 1])
    if radius < WIDE or (rises[distances < 1.5 * radius] < 0).any():
        return None
    ways = np.vstack([np.eye(len(centre)), -np.eye(len(centre))])
    along = offsets @ ways.T
    towards = along >= CONE * distances[:, None]
    rim = np.where(towards & (rises[:, None] > 0), along, np.inf).min(axis=0)
    lower = np.where(towards & (rises[:, None] < 0), along, np.inf).min(axis=0)
    level = np.where(towards & ties[:, None] & (along < rim), along, 0.0).max(axis=0)
    reaches = np.maximum(level, radius)
    if ((lower < rim) & (lower < REACH * reaches)).any():
        return None
    seen = rim < REACH * reaches
    unseen = ~seen & (np.concatenate([1 - centre, centre]) > level + WIDE)
    worse = rises[(distances < REACH * radius) & (rises > 0)]
    rise = float(np.median(worse)) if len(worse) else 0.0
    # Along a variable that does nothing, the ties reach much further than the rim is wide.
    radius = min(radius, 3 * float(distances[rises > 0].min(initial=np.inf)))
    return Certificate(
        converged=not unseen.any() and rise > 0,
        kind=Kind.FLAT,
        on_slope=False,
        doubt=0.0,
        grain=0.0,
        rounded=False,
        relief=rise,
        radius=radius,
        hessian=np.eye(len(centre)) * rise / (2 * radius**2),
        level=np.empty((0, len(centre))),
        lowest=centre,
        gain=0.0,
        wanted=np.clip(centre + (ways * 2.5 * reaches[:, None])[unseen], 0, 1),
    )
