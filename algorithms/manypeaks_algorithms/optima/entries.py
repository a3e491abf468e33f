"""The catalogue's entries: each a trial at the bottom of a basin, or on the way there."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from manypeaks_algorithms.interface import Bools, Floats, Ints, Problem
from manypeaks_algorithms.models.frame import distances_among, lengths
from manypeaks_algorithms.optima.certificate import Certificate
from manypeaks_algorithms.optima.ground import Kind
from manypeaks_algorithms.seams import Seams

BLUR = 8.0
"""Up to this many times their doubts above a bottom, two points are at the same bottom."""
NEAR_BOTTOM = 1e-4
"""So is any point below this share of the relief."""
BENT = 10.0
"""A valley may bend so far that its straight line is this many times its relief above it."""
STRAIGHT = 5e-3
"""Level directions that differ by less are those of straight valleys."""
INVOLVED = 0.02
"""A level direction involves a variable if it moves it by this share of the way."""
DRIFT = 0.1
"""Between two points of a bent valley, the other variables may move by this share of the way."""


class Standing(Enum):
    LEAD = auto()
    """A search ended here short of the bottom. It is a place to go on from, and is not listed."""
    PROVISIONAL = auto()
    """Listed, if a hill parts it from the better entries."""
    CONVERGED = auto()


@dataclass(frozen=True)
class Entry:
    """There are n variables. `Certificate` explains the fields that it shares."""

    point: Floats
    """(n), exactly as it came in `Results.points`."""
    cost: float
    output: Floats
    """The value, and then each constraint."""
    standing: Standing
    hessian: Floats
    """(n, n); all zeros if unknown."""
    level: Floats
    """(d, n)"""
    idle: Bools
    """(n): the variables that were moved far, alone, and changed nothing."""
    doubt: float = 0.0
    radius: float = 0.0
    relief: float = 0.0
    grain: float = 0.0
    rounded: bool = False
    power: float = 2.0
    rough: bool = False
    """The ground is not smooth here, so it takes more than a quadratic to get further."""
    pending: bool = False
    """A further search may get lower or certify it, and none has been sent yet."""
    parted: float = np.inf
    """How far off the nearest better entry is that it was last tested against for a hill."""
    visits: int = 0
    """How many searches have set out from it to look for other ground."""

    @classmethod
    def bare(cls, point: Floats, output: Floats, standing: Standing, **known: Any) -> "Entry":
        """A feasible trial of which no model is known."""
        size = len(point)
        none = {"level": np.empty((0, size)), "idle": np.zeros(size, np.bool_)}
        known = {"hessian": np.zeros((size, size)), **none, **known}
        return cls(point.copy(), float(output[0]), output.copy(), standing, **known)

    @property
    def converged(self) -> bool:
        return self.standing is Standing.CONVERGED

    def judged(self, certificate: Certificate, axes: Bools) -> "Entry":
        """Take on what a certificate says of the continuous axes."""
        hessian = np.zeros_like(self.hessian)
        hessian[np.ix_(axes, axes)] = certificate.hessian
        level = np.zeros((len(certificate.level), len(axes)))
        level[:, axes] = certificate.level
        shared = ("doubt", "radius", "relief", "grain", "rounded", "power")
        return replace(
            self,
            standing=Standing.CONVERGED if certificate.converged else self.standing,
            hessian=hessian,
            level=level,
            rough=certificate.kind is not Kind.SMOOTH,
            **{name: getattr(certificate, name) for name in shared},
        )

    def heights(self, points: Floats, seams: Seams) -> Floats:
        """How far above its bottom the basin's bowl is at each of the points."""
        offsets = seams.offsets(points, self.point) * ~self.idle
        bowl = np.asarray(0.5 * np.vecdot(offsets @ self.hessian, offsets))
        if seams and len(self.level):  # a level valley may lead there the long way round
            ways = offsets[..., None, :] + seams.windings(self.linked)
            bowl = 0.5 * np.vecdot(ways @ self.hessian, ways).min(axis=-1)
        return (
            bowl if self.power == 2 else self.doubt * np.abs(bowl / self.doubt) ** (self.power / 2)
        )

    def explains(self, point: Floats, cost: float, seams: Seams) -> bool:
        """Whether a result is about what the sides of this basin would give."""
        height = float(self.heights(point, seams))
        return 0.3 * height < cost - self.cost < 3 * height

    def shares_a_valley(self, other: "Entry", seams: Seams) -> bool:
        """Whether both lie on one level valley that bends. No straight test could show that."""
        involved = self.linked | other.linked
        blur = self.blur + (other.blur if other.converged else self.relief / 3)
        if not involved.any() or abs(self.cost - other.cost) > blur:
            return False
        is_level = other.converged or abs(self.cost - other.cost) <= self.blur
        if not is_level and self.heights(other.point, seams) > BENT * self.relief:
            return False
        if len(self.level) == len(other.level):
            bend = other.level - other.level @ self.level.T @ self.level
            if np.abs(bend).max() < STRAIGHT:  # side by side, unless it is one that winds round
                return bool(seams and self.heights(other.point, seams) <= blur)
        # Further along, a bend may move variables that it does not move here.
        offset = seams.offsets(other.point, self.point)
        slack = DRIFT * float(lengths(offset * involved)) * is_level
        aside = (offset - offset.clip(-slack, slack)) * ~involved
        return bool(self.heights(self.point + aside, seams) <= blur)

    @property
    def is_a_point(self) -> bool:
        """Whether it is certified to be one point, and no plateau, valley or patch of grain."""
        return self.converged and not self.grain and self.doubt > 0 and not self.linked.any()

    @property
    def is_flat(self) -> bool:
        """Whether it is certified to be a flat bottom."""
        return self.converged and self.rough and not self.doubt and self.relief > 0

    @property
    def linked(self) -> Bools:
        """The variables that can move together, along a level valley."""
        level = self.level[lengths(self.level * ~self.idle) > 0.5] * ~self.idle
        return np.asarray((np.abs(level) > INVOLVED).any(axis=0))

    @property
    def width(self) -> float:
        """How far from its bottom the basin keeps its shape, the steepest way; 0 if unknown."""
        curvature = float(np.trace(self.hessian))
        return (2 * self.relief / curvature) ** 0.5 if curvature > 0 else 0.0

    @property
    def blur(self) -> float:
        """The height up to which a point is as good as at this bottom."""
        doubt = self.doubt if self.converged else self.grain
        return BLUR * doubt + NEAR_BOTTOM * self.relief


class Entries:
    """A bounded table, with a column for each field that is asked of all rows at once."""

    def __init__(self, problem: Problem, discrete: Bools, rows: list[Entry] | None = None) -> None:
        self.problem, self.discrete, self.seams = problem, discrete, problem.seams
        self.rows = list(rows or [])
        self._columns: dict[str, Any] = {}
        self._isolation: Floats | None = None
        self.certified = 0
        """Counts the new converged entries, so that each can be saved soon. Not saved itself."""

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.rows)

    def __getitem__(self, row: int) -> Entry:
        return self.rows[row]

    def column(self, name: str) -> Any:
        if name not in self._columns:
            size = self.problem.dimension
            shape = {"point": (size,), "idle": (size,), "hessian": (size, size)}.get(name, ())
            kind = np.bool_ if name in ("idle", "converged", "pending", "rough") else np.float64
            column: Any = np.array([getattr(entry, name) for entry in self.rows], kind)
            self._columns[name] = column.reshape(-1, *shape)
        return self._columns[name]

    @property
    def points(self) -> Floats:
        return np.asarray(self.column("point"))

    @property
    def costs(self) -> Floats:
        return np.asarray(self.column("cost"))

    @property
    def flat_levels(self) -> Floats:
        """The costs of the flat bottoms."""
        return np.asarray(self.costs[self.column("is_flat") > 0])

    @property
    def isolation(self) -> Floats:
        """The distance from each to the nearest better one. Of equals, the earlier is better."""
        if self._isolation is None:
            distances = distances_among(self.seams.rolled(self.points))
            farthest = self.problem.dimension**0.5 / 2
            order = self.costs.argsort(kind="stable").argsort()
            distances[order >= order[:, None]] = farthest
            self._isolation = distances.min(axis=1, initial=farthest)
        return self._isolation

    def offsets(self, point: Floats) -> Floats:
        """From each entry to a point, leaving out the variables that do not matter to the entry."""
        return np.asarray(self.seams.offsets(point, self.points) * ~self.column("idle"))

    def nearest(self, point: Floats, count: int) -> Ints:
        return lengths(self.offsets(point)).argsort(kind="stable")[:count]

    def nearest_converged(self, point: Floats) -> Entry | None:
        rows = np.flatnonzero(self.column("converged"))
        distances = lengths(self.seams.offsets(self.points[rows], point))
        return self[rows[distances.argmin()]] if len(rows) else None

    def grain_near(self, point: Floats) -> float:
        """That of the nearest certified entry: a first guess at the grain here."""
        nearest = self.nearest_converged(point)
        return nearest.grain if nearest else 0.0

    def same(self, entry: Entry) -> Ints:
        """The rows that are at the same bottom as the entry, by their bowls or by its own."""
        if not self.rows:
            return np.empty(0, np.int64)
        offsets = self.offsets(entry.point) * ~entry.idle
        rows = np.flatnonzero(~offsets[:, self.discrete].any(axis=1))
        offsets, blurs = offsets[rows], self.column("blur")[rows] + entry.blur
        theirs = np.vecdot((offsets[:, None] @ self.column("hessian")[rows])[:, 0], offsets) / 2
        ours = np.vecdot(offsets @ entry.hessian, offsets) / 2
        gaps = self.costs[rows] - entry.cost
        # A bowl holds a point that it puts near its bottom, unless the point is far higher.
        same = (theirs <= blurs) & (gaps >= -3 * blurs) & (self.column("relief")[rows] > 0)
        same |= (ours <= blurs) & (gaps <= 3 * blurs) & (entry.relief > 0)
        # Where no bowl is known, a search's last radius says how far off the bottom may be.
        radii = np.where(self.column("relief")[rows] > 0, 0.0, self.column("radius")[rows])
        same |= lengths(offsets) <= radii + (0.0 if entry.relief else entry.radius)
        same |= (gaps == 0) & (lengths(offsets) <= self.column("radius")[rows] + entry.radius)
        for index in np.flatnonzero(
            ~same & (np.abs(gaps) <= blurs + self.column("relief")[rows])
        ).tolist():
            other = self.rows[rows[index]]
            if (len(other.level) or len(entry.level)) and (
                entry.converged or gaps[index] < blurs[index]
            ):
                same[index] = (
                    other.shares_a_valley(entry, self.seams)
                    if len(other.level)
                    else entry.shares_a_valley(other, self.seams)
                )
        return np.asarray(rows[same])

    def admit(self, entry: Entry) -> bool:
        """Add an entry, or merge it with those at its bottom. Return whether it is a new one."""
        twins = self.same(entry).tolist()
        if twins:
            known = [self.rows[row] for row in twins]
            entry = _best_of([*known, entry])
            if len(known) == 1 and entry is known[0]:
                return False
            entry = replace(entry, visits=max(twin.visits for twin in known))
        elif len(self) >= min(max(100_000 // entry.hessian.size, 30), 1000):
            # Past the limit the poorest lead is forgotten, or failing that the poorest entry.
            worst = int(np.lexsort((self.costs, ~self.column("converged")))[-1])
            if (not entry.converged, entry.cost) >= (not self[worst].converged, self[worst].cost):
                return False
            self.remove([worst])
        self.certified += entry.converged and not any(self[row].converged for row in twins)
        self.remove(twins)
        self.append(entry)
        return not twins

    def append(self, entry: Entry) -> None:
        self.rows.append(entry)
        for name, column in self._columns.items():
            self._columns[name] = np.concatenate([column, [getattr(entry, name)]])
        if self._isolation is not None:
            places = self.seams.rolled(self.points)
            distances, costs = lengths(places[:-1] - places[-1]), self.costs[:-1]
            own = distances[costs <= entry.cost].min(initial=len(entry.point) ** 0.5 / 2)
            nearer = np.minimum(self._isolation, distances)
            self._isolation = np.append(np.where(costs > entry.cost, nearer, self._isolation), own)

    def update(self, row: int, **changes: Any) -> None:
        """Change the notes on an entry; not its point or its cost."""
        self.rows[row] = replace(self.rows[row], **changes)
        for name in changes.keys() & self._columns.keys():
            self._columns[name][row] = changes[name]

    def remove(self, rows: list[int]) -> None:
        if rows:
            self.rows = [entry for row, entry in enumerate(self.rows) if row not in rows]
            self._columns = {name: np.delete(c, rows, axis=0) for name, c in self._columns.items()}
            self._isolation = None


def _best_of(twins: list[Entry]) -> Entry:
    """The lowest trial, under the best certificate that it does not prove wrong."""
    lowest = min(twins, key=lambda entry: (entry.cost, not entry.converged))
    if lowest.converged:
        return lowest
    standing = [e for e in twins if e.converged and e.cost - lowest.cost <= e.blur / 2]
    if not standing:
        return lowest
    return replace(standing[0], point=lowest.point, cost=lowest.cost, output=lowest.output)
