"""Comparing rows of goals, each to be minimized. There are g goals, and f rows on a front.

Except in `beaten`, each goal is in units of its span on the front.
"""

import numpy as np

from manypeaks_algorithms.interface import Bools, Floats, Ints

TILT = 0.02
"""In a lag, each goal takes on this share of the others. Without that, a row that ties in one goal
would have no lag, however poor it is in the rest."""
FAR = 1.1
"""Gaps are measured up to here, a little past the worst of each goal on the front."""
ARMS = 1.5
"""What the arms of a gap add to each side of its cube, roughly."""


def beaten(rows: Floats, others: Floats) -> Bools:
    """Mark each row for which one of the others is no worse in any goal, and better in one."""
    no_worse = np.ones((len(rows), len(others)), np.bool_)
    better = ~no_worse
    for own, theirs in zip(rows.T[:, :, None], others.T, strict=True):
        no_worse &= theirs <= own
        better |= theirs < own
    return np.asarray((no_worse & better).any(axis=1))


def excess(rows: Floats, others: Floats) -> Floats:
    """(rows, others): the most by which the row is worse than the other in any goal."""
    most = rows[:, :1] - others[:, 0]
    for goal in range(1, rows.shape[1]):
        np.maximum(most, rows[:, goal, None] - others[:, goal], out=most)
    return most


def tilted(rows: Floats, tilt: float) -> Floats:
    return np.asarray(rows + tilt * rows.sum(axis=1, keepdims=True))


def lags(rows: Floats, front: Floats, tilt: float = TILT) -> Floats:
    """How much each row must gain in all goals to be level with the front; below 0 if ahead."""
    return np.asarray(-excess(tilted(front, tilt), tilted(rows, tilt)).min(axis=0))


def neighbours(front: Floats) -> Ints:
    """(pairs, 2): each row with its nearest for every way of being better in some goals."""
    ways, squares = np.zeros((len(front),) * 2, np.int8), np.zeros((len(front),) * 2)
    for goal in front.T:
        ways = 2 * ways + (goal < goal[:, None])
        squares += (goal - goal[:, None]) ** 2
    pairs = []
    for way in range(1, 2 ** front.shape[1] - 1):
        table = np.where(ways == way, squares, np.inf)
        rows = np.flatnonzero(table.min(axis=1) < np.inf)
        pairs.append(np.column_stack([rows, table.argmin(axis=1)[rows]]))
    return np.unique(np.sort(np.concatenate(pairs), axis=1), axis=0)


def room(targets: Floats, front: Floats) -> Floats:
    """The volume that each target alone would beat.

    With two goals, that is a box. With more it has long thin arms, so only its cube is counted.
    """
    if front.shape[1] > 2:
        sides = np.minimum(excess(front, targets).min(axis=0), FAR - targets.max(axis=1))
        return np.asarray(np.maximum(ARMS * sides, 0) ** front.shape[1])
    volumes = np.ones(len(targets))
    for goal, other in (0, 1), (1, 0):
        rivals = front[:, other] <= targets[:, other, None]
        edges = np.where(rivals, front[:, goal], FAR).min(axis=1, initial=FAR)
        volumes *= np.maximum(edges - targets[:, goal], 0)
    return volumes


def evenly(places: Floats, count: int, first: Ints) -> Ints:
    """Take the `first` rows, and then each time the one that is furthest from all taken."""
    if len(places) <= count:
        return np.arange(len(places))
    nearest = np.full(len(places), np.inf)
    claims = list(dict.fromkeys(first.tolist()))[:count]
    taken: list[int] = []
    while len(taken) < count:
        taken.append(row := claims.pop() if claims else int(nearest.argmax()))
        offsets = places - places[row]
        np.minimum(nearest, np.vecdot(offsets, offsets), out=nearest)
        nearest[row] = -1
    return np.sort(taken)
