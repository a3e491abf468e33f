"""Distinct means that a hill was seen: worse ground lies between two points."""

from enum import Enum, auto

import numpy as np

from manypeaks_algorithms.interface import INFEASIBLE, Floats
from manypeaks_algorithms.models.frame import lengths

SHARES = (0.5, 0.25, 0.75)
"""Where on the way a hill test looks, in this order."""
ON_THE_WAY = 1e-3
"""A trial this near to the straight way, as a share of its length, was put there as a test."""


CREASE = 0.05
"""Two points this near, in each variable, may lie on one crease. Only a test would tell."""
ACROSS = 0.25
"""The same for two points that may lie on one flat bottom."""


class Footing(Enum):
    """What is known of the start. It says how much a trial beside the straight way can show."""

    CERTIFIED = auto()
    """It is a bottom, so any worse trial between is its rim."""
    PLAIN = auto()
    CREASED = auto()
    """There are kinks or constraints about."""
    LEVEL = auto()
    """It is about as low as a flat bottom, whose rim is beside every way across it."""


def hill(
    start: Floats, end: Floats, cost: float, places: Floats, costs: Floats, ground: Footing
) -> float:
    """How far the ground between two places is seen to rise above `cost`.

    `places` (m, n) and `costs` (m) are the trials. Infinite if those that fail or break a
    constraint are all that lies between; 0 if nothing does.
    """
    way = end - start
    length = float(way @ way)
    offsets = places - start
    along = offsets @ way
    # Between means within the ball that has the two places at its poles.
    between = np.flatnonzero(np.vecdot(offsets, offsets) < along * (1 - 1e-9))
    if not length or not len(between):
        return 0.0
    shares, rises = along[between] / length, costs[between] - cost
    asides = lengths(offsets[between] - shares[:, None] * way) / length**0.5
    tests = (asides < ON_THE_WAY) & (np.abs(shares - 0.5) < 0.4)
    # One low trial on the way may be a third optimum. A test that finds no hill goes on to the end.
    if np.count_nonzero(tests) >= len(SHARES) or (rises[tests] > 0).any():
        seen = rises[tests]
    elif ground is Footing.CERTIFIED:
        seen = rises
    elif length < {Footing.CREASED: CREASE, Footing.LEVEL: ACROSS}.get(ground, 0) ** 2 * len(way):
        return 0.0
    else:
        # In each part of the way, believe the trial that is most in line.
        parts = np.minimum((shares * 3).astype(int), 2)
        order = np.lexsort((asides / np.minimum(shares, 1 - shares + 1e-12), parts))
        seen = rises[order[np.unique(parts[order], return_index=True)[1]]]
    # One failure may be a stray one, and the way along a curved wall leads through the wall.
    sound = seen[seen < INFEASIBLE / 2]
    return max(float(sound.max()), 0.0) if len(sound) else np.inf
