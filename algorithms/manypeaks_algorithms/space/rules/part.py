"""The part of the cube that rules allow. Only the u variables that they use have an axis here."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from manypeaks_algorithms.interface import Bools, Floats
from manypeaks_algorithms.space.cube import Space
from manypeaks_algorithms.space.rules.comparisons import Comparisons
from manypeaks_algorithms.space.rules.newton import Newton
from manypeaks_algorithms.space.variables import Steps, Variable

ANCHORS = 128
"""How many allowed points are kept, to draw others from and to fall back on."""
DRAWS = 4096
"""The search for them tries so many random points ..."""
STARTS = 48
"""... and mends so many of those, or fewer if that is much work."""
WORK = 2_000_000
"""Much work: points, times variables, times the characters of the rules."""
MIXING, MIXING_CURVED = 200, 16
"""Rounds of a random walk that spread the anchors out. Along equalities, each takes much longer."""
MOST_LISTED = 2**20
"""A part whose variables are all discrete is tried point by point, up to this size."""
FEW = 2**14
"""Up to this size, the nearest allowed point is looked up in that list."""
MOST_NEIGHBOURS = 32
"""For a discrete variable's step, so many steps of the others are tried along with it."""
MOST_CHOICES = 1000
"""Of more choices than this in all, only some are tried in one step."""
SAME = 1e-7
"""Where equalities leave only single points, those this near are one."""
_LADDER = np.concatenate([1 - 0.25 ** np.arange(10, 0, -1), 0.5 ** np.arange(1, 12, 2)])


class Part:
    """It draws only from generators with fixed seeds, so equal rules give equal points."""

    def __init__(self, comparisons: Comparisons) -> None:
        self.comparisons = comparisons
        self.known: list[Floats] = []
        """Points that may help to find it."""
        self.cube, self.newton = Space(comparisons.axes, 0, False), Newton(comparisons)
        self.size = len(comparisons.axes)
        self._affordable = max(WORK // (self.size * comparisons.length), 4)

    def allows(self, points: Floats) -> Bools:
        """The points (m, u) must be snapped."""
        return np.asarray(self.comparisons.hold(self.comparisons.numbers(points)).all(axis=1))

    def project(self, points: Floats) -> Floats:
        """Move snapped points to allowed ones nearby. It never fails."""
        comparisons = self.comparisons
        if self.cube.size <= FEW and self.listed is not None:
            return self.listed[[_nearest(self.listed, p) for p in points]]
        if comparisons.ordering.all() and not comparisons.strict.any():
            excess = comparisons.excess(comparisons.numbers(points))
            if ((excess <= 0) & np.isfinite(excess)).all():
                return points
        points, found = self.mend(points)
        for row in np.flatnonzero(~found | self._is_pinned).tolist():
            anchor = self.anchors[_nearest(self.anchors, points[row])]
            if not found[row]:
                points[row] = self._towards(points[row], anchor)
            elif np.abs(anchor - points[row]).max() < SAME:
                points[row] = anchor
        return points

    def mend(self, points: Floats) -> tuple[Floats, Bools]:
        """Try that with no anchor, and say where it worked. Discrete variables move last."""
        points, found = self.slide(points)
        for way in self._rounded, self._stepped:
            if not found.all() and not self.newton.continuous.all():
                points[~found], found[~found] = self.slide(way(points[~found]))
        return points, found

    def slide(self, points: Floats) -> tuple[Floats, Bools]:
        """Try it with the continuous variables alone."""
        if not self.newton.continuous.any():
            return points.copy(), self.allows(points)
        moved = self.newton.solve(points, self.newton.continuous, ~self.comparisons.unequal)
        moved = self.cube.snap(moved)
        if not (found := self.allows(moved)).all():
            moved[~found] = points[~found]
            found[~found] = self.allows(points[~found])
        return moved, found

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Random points from all over it."""
        points = self.anchors[rng.integers(len(self.anchors), size=count)]
        return self._walk(self._walk(points, self.anchors, rng), self.anchors, rng)

    def neighbours(self, point: Floats) -> Floats:
        """The points with one step of a discrete variable, or another choice."""
        found = [np.empty((0, self.size))]
        for column, axis in enumerate(self.comparisons.axes):
            if not self.newton.continuous[column]:
                here = _index(axis, point[column : column + 1])
                every = range(0, axis.count, 1 + axis.count * self.size // MOST_CHOICES)
                others = (here - 1, here + 1) if axis.ordered else every
                places = [axis.position(i) for i in others if i != here and 0 <= i < axis.count]
                found.append(np.tile(point, (len(places), 1)))
                found[-1][:, column] = places
        return np.vstack(found)

    def has_a_point(self) -> bool:
        """As far as a short search can tell. Most often a few points show it."""
        few = self.cube.snap(np.random.default_rng(0).random((4, self.size)))
        return bool(self.allows(few).any() or self.mend(few)[1].any() or len(self._search()))

    def _search(self) -> Floats:
        rng = np.random.default_rng(0)
        points = self.cube.snap(np.vstack([*self.known, rng.random((DRAWS, self.size))]))
        allowed = self.allows(points)
        if allowed.sum() >= ANCHORS:
            return points[allowed]
        mended, found = self.mend(points[~allowed][: min(STARTS, self._affordable)])
        points = np.vstack([points[allowed], mended[found]])
        return self.listed if not len(points) and self.listed is not None else points

    @cached_property
    def anchors(self) -> Floats:
        """Spread about evenly. There are none if the search failed."""
        rng, points = np.random.default_rng(1), self._search()
        if len(points) >= ANCHORS or not len(points):
            return points[:ANCHORS]
        if not self._is_pinned:
            curved = self.comparisons.equal.any()
            points = np.resize(
                points, (min(ANCHORS, self._affordable) if curved else ANCHORS, self.size)
            )
            # Mended points lie on its edges and in its corners, where a walk is slow to start.
            for _ in range(4):
                shares = rng.uniform(0, 0.5, (len(points), 1))
                points = self._first_allowed(points, [shares * (rng.permutation(points) - points)])
            for _ in range(min(MIXING_CURVED if curved else MIXING, self._affordable)):
                points = self._walk(points, points, rng)
        apart = np.abs(points[:, None] - points).max(axis=2) > SAME * self._is_pinned
        return np.asarray(points[~np.tril(~apart, -1).any(axis=1)])

    @cached_property
    def listed(self) -> Floats | None:
        """All its points, if they can be listed."""
        if self.cube.size > min(MOST_LISTED, 1000 * WORK // self.comparisons.length):
            return None
        return np.vstack([points[self.allows(points)] for points in self._every_point()])

    def _every_point(self) -> Iterator[Floats]:
        places = [
            np.array([axis.position(i) for i in range(axis.count)]) for axis in self.cube.axes
        ]
        for first in range(0, self.cube.size, DRAWS):
            numbers = np.arange(first, min(first + DRAWS, self.cube.size))
            indexes = np.unravel_index(numbers, [len(each) for each in places])
            yield np.column_stack([each[at] for each, at in zip(places, indexes, strict=True)])

    @cached_property
    def _is_pinned(self) -> bool:
        """Whether the equalities leave the continuous variables no freedom."""
        equal, moving = self.comparisons.equal, self.newton.continuous
        if not 0 < moving.sum() <= equal.sum():
            return False
        point = self.cube.snap(np.random.default_rng(2).random((1, self.size)))
        slopes = self.newton.tangents(point, moving)[1][0, equal]
        slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
        return bool(np.linalg.matrix_rank(slopes, 1e-6) == moving.sum())

    def _rounded(self, points: Floats) -> Floats:
        moving = self.newton.continuous | self.newton.stepped
        return self.cube.snap(self.newton.solve(points, moving, ~self.comparisons.unequal))

    def _stepped(self, points: Floats) -> Floats:
        """Round as before, and then take steps for as long as they lessen what is broken."""
        points = self._rounded(points)
        for row, point in enumerate(points):
            for _ in range(min(self.size + 4, max(self._affordable // len(points), 4))):
                tries = np.vstack([point, self.neighbours(point)])
                if not (best := int(self._violations(tries).argmin())):
                    break
                points[row] = tries[best]
        return points

    def _violations(self, points: Floats) -> Floats:
        comparisons, numbers = self.comparisons, self.comparisons.numbers(points)
        excess = comparisons.excess(numbers)
        sizes = np.nan_to_num(np.abs(excess), nan=1e100, posinf=1e100).clip(max=1e100)
        broken = ~comparisons.hold(numbers, excess)
        return np.asarray(((sizes / comparisons.scales + 1e-6) * broken).sum(axis=1))

    def _towards(self, point: Floats, anchor: Floats) -> Floats:
        """The allowed point on the way from an anchor that is nearest to the other end."""
        moves = [share * (point - anchor)[None] for share in _LADDER]
        return np.asarray(self._first_allowed(anchor[None], moves)[0])

    def _walk(self, points: Floats, others: Floats, rng: np.random.Generator) -> Floats:
        """One step of a random walk. As in ter Braak's (2006), it is a difference of two others.

        So it fits the part's size and shape, and keeps linear equalities, even of integers.
        """
        first, second = others[rng.integers(len(others), size=(2, len(points)))]
        lengths = np.exp(rng.uniform(np.log(0.02), 0, (2, len(points), 1)))
        # Differences alone would never leave a face that all the others lie on.
        jitter = rng.standard_normal(points.shape) * 1e-4 ** rng.random((len(points), 1))
        jitter *= rng.random(points.shape) < 2 / self.size
        way = first - second
        moves = [way + jitter, way, lengths[0] * way + jitter, lengths[0] * lengths[1] ** 0.5 * way]
        return self._first_allowed(points, moves)

    def _first_allowed(self, points: Floats, moves: list[Floats]) -> Floats:
        """Give each point the first of its moves that is allowed, if any is."""
        tries = np.vstack([points + move for move in moves])
        inside = np.asarray((np.abs(tries - 0.5) <= 0.5).all(axis=1))
        moved, equal = self.cube.snap(tries[inside]), self.comparisons.equal
        if equal.any():
            moved = self.cube.snap(self.newton.solve(moved, self.newton.continuous, equal))
        tries[inside] = moved
        inside[inside] = self.allows(moved)
        allowed = np.vstack([inside.reshape(len(moves), -1), np.ones(len(points), np.bool_)])
        options = np.vstack([tries, points]).reshape(-1, *points.shape)
        return np.asarray(options[allowed.argmax(axis=0), np.arange(len(points))])


def _index(axis: Variable, position: Floats) -> int:
    return axis.indexes(position)[0] if isinstance(axis, Steps) else int(position[0] * axis.count)


def _nearest(points: Floats, point: Floats) -> int:
    offsets = points - point
    return int(np.vecdot(offsets, offsets).argmin())
