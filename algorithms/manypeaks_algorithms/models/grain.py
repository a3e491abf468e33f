"""The grain of an output: the smallest difference in it that means anything.

This module reads the grain that rounding leaves. `regression` measures a wobble.
"""

import numpy as np

from manypeaks_algorithms.interface import Bools, Floats
from manypeaks_algorithms.models.frame import distances_among, lengths

DEVIATIONS = 3.5
"""A grain in standard deviations. Both a rounding step and an even wobble's swing are √12."""
FLOAT = 4 * float(np.finfo(float).eps)
"""The grain of any computed number, as a share of it."""
LEVELS = 6
"""With fewer different values, their gaps could share a divisor by chance."""
MOST_LEVELS = 40
SUDDEN = 3.0
"""A jump is this many times as steep as the ground around it."""
LEAP = 0.05
"""Ties end at a gap that is this wide, and wider than their reach, if other values lie in it."""
FINEST = 1e-7
"""A step is looked for down to this share of the values: about seven printed digits."""


def rounding(values: Floats) -> float:
    """The step that the lowest of these values are rounded to, or 0 if none shows.

    It is the greatest common divisor of their gaps, so it survives a change of units or an offset.
    """
    levels = np.unique(values[np.isfinite(values)])[:MOST_LEVELS]
    if len(levels) < LEVELS:
        return 0.0
    gaps = np.diff(levels)
    size = float(np.abs(levels[:LEVELS]).max())
    finest = FINEST * max(size, float(levels[LEVELS - 1] - levels[0]))
    step, blur = float(gaps.min()), FLOAT * max(size, abs(float(levels[gaps.argmin() + 1])))
    for _ in range(MOST_LEVELS):
        if step <= finest or blur > 1e-3 * step:
            return 0.0
        # A gap of very many steps says nothing: the blur of the step adds up over it.
        counts = np.rint(gaps / step)
        blurs = (counts + 1) * blur + FLOAT * np.abs(levels[1:])
        telling = blurs < 0.01 * step
        rests = np.abs(gaps - counts * step)
        off = np.flatnonzero(telling & (rests > blurs))
        if not len(off):
            return step if telling.sum() >= LEVELS - 1 else 0.0
        row = off[counts[off].argmin()]
        step, blur = float(rests[row]), float(blurs[row])
    return 0.0


def is_level_nearby(centre: Floats, offsets: Floats, rises: Floats) -> bool:
    """Whether the nearest points tie with the centre, so that nothing finer is there to be seen.

    `offsets` (m, n) are in order of length. An idle variable makes ties too, but only along itself.
    """
    count = int(np.argmax(rises != 0)) if rises.any() else len(rises)
    on_bound = (centre == 0) | (centre == 1)
    return count >= 2 and bool((offsets[:count].any(axis=0) | on_bound).all())


def jump(offsets: Floats, rises: Floats, strict: bool = False) -> float:
    """The largest difference between two points that is far steeper than the ground around them.

    A kink is never steeper than its sides, so only a wobble or a cusp has one. The centre is at
    the origin, and `offsets` (m, n) are the others. A step across a narrow valley can pass for
    one. So if no model can tell them apart, be `strict`: it must be steeper than all the ground.
    """
    points, values = np.vstack([0 * offsets[:1], offsets]), np.append(0.0, rises)
    pairs = np.tri(len(values), k=-1, dtype=np.bool_)
    differences = np.abs(values - values[:, None])[pairs]
    steepness = differences / np.maximum(distances_among(points)[pairs], 1e-100)
    # The ground around a difference is that which rises 5 to 50 times as much.
    order = rises.argsort(kind="stable")
    sides = (np.abs(rises) / lengths(offsets))[order]
    steepest = np.sort(np.argpartition(-steepness, min(20, len(steepness) - 1))[:20])
    for pair in steepest[np.argsort(-differences[steepest], kind="stable")]:
        first, stop = np.searchsorted(rises[order], np.array([5, 50]) * differences[pair])
        around = sides[first : None if strict else max(stop, first + 3)]
        if len(around) and steepness[pair] > SUDDEN * around.max():
            return float(differences[pair])
    return 0.0


def reach_of_ties(tied: Bools, offsets: Floats) -> int:
    """How many points, nearest first, lie where ties are common. Beyond is another basin."""
    rows = np.flatnonzero(tied)
    reaches = lengths(offsets[rows])
    # Many ties in another basin would outvote the few worse points on the way there.
    for row in rows[1:][np.diff(reaches) > np.maximum(reaches[:-1], LEAP)].tolist():
        others = offsets[:row][~tied[:row]]
        if (np.vecdot(others, others) < others @ offsets[row]).any():
            tied = tied[:row]
            break
    balance = np.cumsum(np.where(tied, 1.0, -0.2))
    ended = balance < np.maximum.accumulate(balance) - 3
    return int(balance[: ended.argmax() if ended.any() else None].argmax()) + 1
