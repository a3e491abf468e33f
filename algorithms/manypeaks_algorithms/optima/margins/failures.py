"""Where runs begin to fail. A failure has no slope, so all that is known is on which side it lies.

Failures mark an edge if one plane parts them from the other trials nearby. Stray ones do not.
"""

import numpy as np
from scipy.optimize import linprog

from manypeaks_algorithms.interface import Bools, Floats
from manypeaks_algorithms.models.frame import lengths

RADII = (3.0, 1.0)
"""In widths. An edge that bends may still be straight within the second."""
FEWEST = 3
STRAY = 0.3
"""More failures than this share are not stray, whatever their pattern."""
MOST_TRIALS = 300
STEEPEST = 1e4
"""An edge that is nearer than a width over this is right beside the optimum."""


def reach(offsets: Floats, failed: Bools, widths: Floats) -> Floats:
    """(3, 2, n), as from `Rays.reach`. The trials are at `offsets` (m, n)."""
    places, found = offsets / widths, np.full((3, 2, len(widths)), np.inf)
    distances = lengths(places)
    for radius in RADII:
        rows = np.flatnonzero(distances <= radius)
        rows = rows[np.argsort(-distances[rows], kind="stable")[:MOST_TRIALS]]
        if failed[rows].sum() < FEWEST:
            return found
        if (tilts := _tilts(places[rows], failed[rows])) is not None:
            least, most = tilts
            # A plane with the tilt t is met after 1 / t, on the side to which t points.
            ends = widths / np.maximum([[-least, most], [-most, least]], 1 / STEEPEST)
            return np.array([ends[0], np.sqrt(ends[0] * ends[1]), ends[1]])
    if failed[rows].mean() > STRAY:
        found[0] = 0
    return found


def _tilts(places: Floats, failed: Bools) -> Floats | None:
    """(2, n): the range of each t in the planes `t @ place = 1` that have the failures beyond."""
    # Each trial gets a little slack, since a search comes nearer to an edge than a solver can tell.
    signs = np.where(failed, -1.0, 1.0)
    apart = lengths(places) > 10 / STEEPEST
    sides, limits = (places * signs[:, None])[apart], (signs + 0.01)[apart]
    tilts = np.empty((2, places.shape[1]))
    for end, axis in np.ndindex(tilts.shape):
        aim = np.eye(places.shape[1])[axis] * (1 - 2 * end)
        solved = linprog(aim, sides, limits, bounds=(-STEEPEST, STEEPEST))
        if solved.x is None:
            return None
        tilts[end, axis] = solved.x[axis]
    return tilts
