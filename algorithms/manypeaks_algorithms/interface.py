"""What every algorithm is told, and what it must do."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from manypeaks_algorithms.plain import Plain, from_plain, to_plain
from manypeaks_algorithms.seams import Seams

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

FOREIGN = -1
"""The ticket of a point that the algorithm did not propose."""

INFEASIBLE = 1e200
"""Costs from here up mark points that break a constraint. They rank, but are not for arithmetic."""


class Rules(Protocol):
    """What the user requires of the variables. Points (m, n) lie in the cube."""

    edges: list[str]
    """The inequalities. They are the last of a result's constraints too."""
    has_equalities: bool
    """Then all points lie on a surface."""

    def allows(self, points: Floats) -> Bools: ...

    def project(self, points: Floats) -> Floats:
        """Move each point that breaks a rule to one nearby that does not."""

    def scatter(self, points: Floats, rng: np.random.Generator) -> Floats:
        """The same for samples, which must not all end on an edge: to anywhere that is allowed."""

    def normals(self, point: Floats) -> Floats:
        """(e, n): the gradient of each equality."""

    def detours(self, point: Floats, axis: int) -> Floats:
        """The allowed points beside one that is not, with the same place on a discrete axis."""


@dataclass(frozen=True)
class Problem:
    """The unit cube to minimize on, with one entry an axis in each array."""

    widths: Floats
    """Each axis's length in the problem's own units; decades for a log scale."""
    levels: Ints
    """0 for a continuous axis. Otherwise its number of values, at (k + 0.5) / levels."""
    ordered: Bools
    """False for a choice, where neighbouring levels are no more alike than distant ones."""
    constraints: int = 0
    noisy: bool = False
    seams: Seams = field(default_factory=Seams)
    """The periodic axes. It gives the offset between two points."""
    rules: Rules | None = None

    @property
    def dimension(self) -> int:
        return len(self.widths)

    @classmethod
    def continuous(cls, widths: Floats, *, constraints: int = 0, noisy: bool = False) -> Self:
        count = len(widths)
        return cls(widths, np.zeros(count, np.int64), np.ones(count, np.bool_), constraints, noisy)

    def snap(self, points: Floats) -> Floats:
        """Move points into the cube, onto the levels of discrete axes, and within the rules."""
        points = self.on_levels(points)
        return self.rules.project(points) if self.rules else points

    def scatter(self, samples: Floats, rng: np.random.Generator) -> Floats:
        """Turn points from all over the cube into points from all over what the rules allow."""
        return self.rules.scatter(samples, rng) if self.rules else samples

    def normals(self, point: Floats) -> Floats:
        """(e, n): the gradients of the rules that are equalities."""
        return self.rules.normals(point) if self.rules else np.empty((0, self.dimension))

    def on_levels(self, points: Floats) -> Floats:
        """`snap` without the rules, which are slow for many points."""
        points = self.seams.clip(points)
        if not self.levels.any():
            return points
        levels = np.maximum(self.levels, 1)
        centres = (np.minimum(np.floor(points * levels), levels - 1) + 0.5) / levels
        return np.where(self.levels > 0, centres, points)


@dataclass(frozen=True, slots=True)
class Results:
    """Evaluated points, one row each."""

    tickets: Ints
    """The ticket that each point was proposed under, or FOREIGN."""
    points: Floats
    """Where it was really evaluated: snapped to levels, and to the precision of the variables."""
    costs: Floats
    """What to rank by, lowest first: the value if the point is feasible, INFEASIBLE or more
    (growing with the violation) if it is not, and infinity if it failed. Never NaN."""
    values: Floats
    """The objective to minimize, feasible or not; infinity for a failed point."""
    constraints: Floats
    """One column a constraint, met at or below 0. Infinity where a failed point gave none."""

    @classmethod
    def of(
        cls, tickets: Ints, points: Floats, values: Floats, constraints: Floats | None = None
    ) -> Self:
        """Work out the costs. A value or constraint that is not finite marks a failed point."""
        # Values beyond the limit are cut so that they still rank before every infeasible point.
        limit = INFEASIBLE / 2
        failed = ~np.isfinite(values)
        values = np.minimum(np.maximum(values, -limit), limit)
        if constraints is None or constraints.shape[1] == 0:
            values[failed] = np.inf
            return cls(tickets, points, values, values, np.empty((len(values), 0)))
        constraints = np.where(np.isfinite(constraints), constraints, np.inf)
        failed |= (constraints == np.inf).any(axis=1)
        values[failed] = np.inf
        violations = np.maximum(constraints, 0.0).sum(axis=1)
        broken = (violations > 0) & ~failed
        costs = values.copy()
        # The logarithm keeps the order of violations of any size; 1100 keeps it above 1.
        costs[broken] = INFEASIBLE * (1100 + np.log2(violations[broken]))
        return cls(tickets, points, costs, values, constraints)

    @classmethod
    def none(cls, problem: Problem) -> Self:
        points, constraints = np.empty((0, problem.dimension)), np.empty((0, problem.constraints))
        return cls(np.empty(0, np.int64), points, np.empty(0), np.empty(0), constraints)

    @classmethod
    def one(cls, point: Floats, output: Floats) -> Self:
        """Undo `outputs`, for one point."""
        return cls.of(np.full(1, FOREIGN), point[None].copy(), output[:1], output[None, 1:])

    @property
    def outputs(self) -> Floats:
        """The value and then the constraints, one row a point."""
        if self.constraints.shape[1] == 0:
            return self.values[:, None]
        return np.column_stack([self.values, self.constraints])

    def __len__(self) -> int:
        return len(self.costs)

    def joined(self, other: Self) -> Self:
        pairs = ([getattr(self, name), getattr(other, name)] for name in self.__slots__)
        return type(self)(*map(np.concatenate, pairs))

    def take(self, rows: Ints | Bools | slice) -> Self:
        return type(self)(
            self.tickets[rows],
            self.points[rows],
            self.costs[rows],
            self.values[rows],
            self.constraints[rows],
        )


@dataclass(frozen=True, slots=True)
class Niche:
    """A region that the algorithm works on, or has finished with."""

    point: Floats
    """Its best point, exactly as it came in `Results.points`."""
    cost: float
    radius: float
    """How far it reaches from `point`, on the unit cube."""
    size: int
    """How many members it has."""


OptionsT = TypeVar("OptionsT")
StateT = TypeVar("StateT")


class Algorithm(ABC, Generic[OptionsT, StateT]):
    """Proposes points on the unit cube and takes their results, in any order.

    All that changes lives in `state`, a dataclass that `to_plain` can save, so the same seed and
    the same calls give the same points with or without a restart. Only `propose` and `absorb` may
    change it, and it stays bounded however many results come.
    """

    summary: ClassVar[str]
    """One line for `manypeaks algorithms`."""
    version: ClassVar[int] = 1
    """Raise it when the state's shape or the points for a seed change."""
    several_goals: ClassVar[bool] = False
    """Whether it can search for a front."""
    counts_searches: ClassVar[bool] = False
    """Whether it makes one local search after another, and tells the catalogue how each ends."""
    options_type: ClassVar[type[Any]]
    """A frozen dataclass whose fields are made by `options.option`."""

    def __init__(self, problem: Problem, options: OptionsT, seed: int) -> None:
        self.problem = problem
        self.options = options
        self.state = self.start(np.random.default_rng(seed))

    @abstractmethod
    def start(self, rng: np.random.Generator) -> StateT:
        """Make the first state, which keeps `rng`."""

    @abstractmethod
    def ready(self) -> int:
        """How many points could be proposed now that are as good as if asked for one by one.

        A caller with one worker asks for this many, to spread the cost of a call. It is at least
        1 when no proposal is waiting for its result.
        """

    @abstractmethod
    def propose(self, tickets: range, left: int | None) -> Floats:
        """Return a row for each ticket, in order; fewer only under the option `synchronous`.

        Tickets that got a row are never used again, and each comes back to `absorb` at most once.
        `left` is the budget that is not yet handed out, or None if there is no end.
        """

    @abstractmethod
    def absorb(self, results: Results) -> None:
        """Take results: any number, in any order, proposed or not."""

    @abstractmethod
    def niches(self) -> list[Niche]:
        """List the niches that have a point which did not fail."""

    def save(self) -> Plain:
        return to_plain(self.state)

    def load(self, saved: Plain) -> None:
        self.state = from_plain(type(self.state), saved)
