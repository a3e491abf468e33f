"""Newton's method for rules: the shortest move that meets their tangents, until they hold.

There are m points on the cube of the u variables that the rules use, and k comparisons.
"""

import numpy as np

from manypeaks_algorithms.import_lock import IMPORT_LOCK
from manypeaks_algorithms.interface import Bools, Floats
from manypeaks_algorithms.space.rules.comparisons import ROUNDING, Comparisons, between_steps
from manypeaks_algorithms.space.variables import Range, Steps

ROUNDS = 60
"""From afar, each round only halves the distance to a small ball."""
PATIENCE = 4
"""So many rounds in a row may bring a point no nearer."""
FINE = 1e-6
"""A miss below this is left over from the errors in the slopes."""
DIFFERENCE = 2.0**-26
"""The step by which slopes are measured: the root of a double's precision."""
AT_ONCE = 1_000_000
"""How many numbers the points for those slopes may have."""
MARGIN = 8.0
"""By how many steps of the grid it aims inside an inequality, so that no rounding breaks it."""


class Newton:
    def __init__(self, comparisons: Comparisons) -> None:
        self.comparisons, axes = comparisons, comparisons.axes
        self.continuous = np.array([isinstance(axis, Range) for axis in axes], np.bool_)
        self.stepped = np.array([isinstance(axis, Steps) for axis in axes], np.bool_)
        self._grains = np.array([1 / getattr(axis, "grid", 2**50) for axis in axes])
        self._differences = np.clip(1e3 * self._grains, DIFFERENCE, 0.25)
        self._lows = np.array([axis.position(0) for axis in axes])
        self._highs = np.array([axis.position(axis.count - 1) for axis in axes])

    def tangents(self, points: Floats, moving: Bools) -> tuple[Floats, Floats]:
        """The excess (m, k), and its slopes (m, k, v) along the v `moving` axes."""
        count, size, axes = *points.shape, np.flatnonzero(moving)
        if count > 1 and count * size * len(axes) > AT_ONCE:
            halves = (self.tangents(half, moving) for half in np.array_split(points, 2))
            excess, slopes = map(np.concatenate, zip(*halves, strict=True))
            return excess, slopes
        steps = np.where(points > 0.5, -self._differences, self._differences) * moving
        here, there = np.split(self._numbers(np.vstack([points, points + steps]), moving), 2)
        rows = np.repeat(here[:, None], 1 + len(axes), axis=1)
        rows[:, 1 + np.arange(len(axes)), axes] = there[:, axes]
        found = self.comparisons.excess(rows.reshape(-1, size)).reshape(count, 1 + len(axes), -1)
        with np.errstate(all="ignore"):
            slopes = (found[:, 1:] - found[:, :1]) / steps[:, axes, None]
        # A square of either must not overflow.
        return found[:, 0], np.where(np.abs(slopes) < 1e150, slopes, 0.0).mT

    def solve(self, points: Floats, moving: Bools, wanted: Bools) -> Floats:
        """Move points along some axes to meet the `wanted` (k) comparisons. It may fail."""
        points, rows = points.copy(), np.arange(len(points))
        if not moving.any() or not wanted.any():
            return points
        equal, strict = self.comparisons.equal[wanted], self.comparisons.strict[wanted]
        low, high, grains = self._lows[moving], self._highs[moving], self._grains[moving]
        nearest, stalled = np.full(len(points), np.inf), np.zeros(len(points))
        for turn in range(ROUNDS):
            if not len(rows):
                break
            excess, slopes = (part[:, wanted] for part in self.tangents(points[rows], moving))
            # As distances on the cube. What these axes cannot change is none of its business.
            sizes = np.linalg.norm(slopes, axis=2)
            usable = (sizes > 0) & (np.abs(excess) < 1e100 * sizes)
            sizes = np.where(usable, sizes, 1.0)
            gaps, normals = np.where(usable, excess, 0) / sizes, slopes / sizes[..., None]
            normals[~usable] = 0
            blurs = np.abs(normals) @ grains + ROUNDING * usable
            misses = np.where(equal, np.abs(gaps) - blurs, gaps + strict * blurs * MARGIN / 2)
            worst = misses.max(axis=1)
            stalled[rows] = (stalled[rows] + 1) * (worst > 0.9 * nearest[rows])
            nearest[rows] = np.minimum(nearest[rows], worst)
            going = (worst > 0) & (stalled[rows] < PATIENCE)
            rows, cells = rows[going], np.ix_(rows[going], moving)
            here, margins = points[cells], MARGIN * blurs[going] * ~equal
            # The last digits come from the other variables, so that a share of 0 stays 0.
            polishing = (worst[going] < FINE) & (stalled[rows] == 0) & (turn > 0)
            loose = ~(polishing[:, None] & ((here == low) | (here == high)))
            normals = normals[going] * loose[:, None]
            there = here + _moves(gaps[going], margins, normals, equal, low - here, high - here)
            blur = 1e-12 * np.abs(there - here).max(axis=1, keepdims=True, initial=0)
            points[cells] = np.where(
                there < low + blur, low, np.where(there > high - blur, high, there)
            )
        return points

    def _numbers(self, points: Floats, moving: Bools) -> Floats:
        numbers = self.comparisons.numbers(points)
        for column, axis in enumerate(self.comparisons.axes):
            if moving[column] and isinstance(axis, Steps):
                numbers[:, column] = between_steps(axis, points[:, column])
        return numbers


def _moves(
    gaps: Floats, margins: Floats, normals: Floats, equal: Bools, low: Floats, high: Floats
) -> Floats:
    """(m, v): the shortest moves within low and high that close the gaps (m, k)."""
    broken = equal | (gaps + margins > 0)
    inverses = np.linalg.pinv(normals * broken[..., None], rcond=1e-6)
    moves: Floats = -(inverses @ ((gaps + margins) * broken)[..., None])[..., 0]
    # That is the answer if it meets one inequality at most, and runs into nothing else.
    others = (gaps + (normals @ moves[..., None])[..., 0] > 0) & ~broken
    hard = others.any(axis=1) | ((broken & ~equal).sum(axis=1) > 1)
    hard |= ((moves < low) | (moves > high)).any(axis=1)
    for row in np.flatnonzero(hard).tolist():
        for aim in gaps[row] + margins[row], gaps[row]:  # there may be no room for a margin
            if (move := _shortest(aim, normals[row], equal, low[row], high[row])) is not None:
                moves[row] = move
                break
    return moves


def _shortest(
    gaps: Floats, normals: Floats, equal: Bools, low: Floats, high: Floats
) -> Floats | None:
    """Lawson and Hanson's least distance program (1974), along the equalities."""
    with IMPORT_LOCK:
        from scipy.optimize import nnls  # slow to import, and a server starts without it

    start: Floats = np.zeros(len(low))
    along: Floats = np.eye(len(low))
    if equal.any():
        start = np.asarray(-np.linalg.lstsq(normals[equal], gaps[equal], rcond=1e-6)[0], float)
        _, sizes, axes = np.linalg.svd(normals[equal])
        along = axes[np.count_nonzero(sizes > 1e-6) :]
    walls = np.vstack([normals[~equal], np.eye(len(low)), -np.eye(len(low))])
    over = np.concatenate([gaps[~equal], -high, low]) + walls @ start
    if (worst := over.max()) <= 0:
        return start
    near = over > -1e4 * worst
    matrix = np.vstack([-along @ walls[near].T, over[near] / worst])
    wanted = np.append(np.zeros(len(along)), 1.0)
    try:
        rest = matrix @ nnls(matrix, wanted, maxiter=30 * matrix.shape[1])[0] - wanted
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    return start - worst * rest[:-1] / rest[-1] @ along if rest[-1] < -1e-9 else None
