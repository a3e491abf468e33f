"""A benchmark problem: a function, its box, and the optima that are to be found."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Function = Callable[[Floats], Floats]
"""Takes one point a row, and returns one value a point."""


class BadRequest(ValueError):
    """A call that names something unknown, or asks for what cannot be done."""


@dataclass(frozen=True)
class Basins:
    """The whole truth about a flawed problem, whose optima are then all that it has."""

    truth: Function
    """The value without the flaw."""
    owners: Callable[[Floats], NDArray[np.intp]]
    """For each point, the row of the optimum whose basin it is in."""
    clear: float
    """A difference in value that is well beyond the flaw's grain."""
    on_edge: tuple[int, ...] = ()
    """The optima that lie on a pass/fail edge."""


@dataclass(frozen=True, eq=False)
class Problem:
    name: str
    function: Function
    """NaN marks a point that fails."""
    box: Floats
    """A (low, high) row for each variable."""
    optima: Floats
    """The optima to find, one a row."""
    budget: int
    accuracies: tuple[float, ...]
    """How near in value a point must come. Figures are averaged over these."""
    maximize: bool = False
    radius: float | None = None
    """Set to score by the CEC 2013 rule, under which points this near are one optimum."""
    reach: float = np.inf
    """Without `radius`: how near to a known optimum, on the unit cube, a point must be."""
    runners_up: Floats | None = None
    """Lesser optima that are close to the best in value: neither needed nor wrong to report."""
    until_found: bool = False
    """End a run once it reports every optimum."""
    exact: float | None = None
    """End a run once it reports every optimum to this accuracy, where only rounding is left."""
    constraints: Function | None = None
    """Returns a column for each constraint, met at or below `limit`."""
    limit: float = 0.0
    noise: float = 0.0
    """The standard deviation of the normal noise that is added to each value."""
    kinds: Mapping[int, Mapping[str, Any]] = field(default_factory=dict)
    """By axis, the definition of each variable that is not plainly continuous."""
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """By algorithm, the options that a paper gives it on this problem."""
    published: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """By algorithm, a paper's figures, under the names of `table.Figures`."""
    basins: Basins | None = None
    lay_out: "Callable[[int], Problem] | None" = None
    """Makes a seed's own problem. Of this one, only the name and the budget then count."""

    @classmethod
    def for_each_seed(cls, name: str, budget: int, lay_out: "Callable[[int], Problem]") -> Self:
        nowhere = np.empty((0, 2))
        return cls(name, np.ravel, nowhere, nowhere, budget, accuracies=(), lay_out=lay_out)

    def on_seed(self, seed: int) -> "Problem":
        return self.lay_out(seed) if self.lay_out else self

    @property
    def dimension(self) -> int:
        return len(self.box)

    @property
    def widths(self) -> Floats:
        return self.box[:, 1] - self.box[:, 0]

    def costs(self, points: Floats) -> Floats:
        """True values, turned so that lower is better; infinity if failed or infeasible."""
        if len(points) == 0:
            return np.empty(0)
        values = self.function(points)
        good = np.isfinite(values)
        if self.constraints:
            # Evaluated again in another batch, a point on the boundary may round to its far side.
            good &= (self.constraints(points) <= self.limit + 1e-14).all(axis=1)
        return np.where(good, -values if self.maximize else values, np.inf)


@dataclass(frozen=True)
class Suite:
    summary: str
    problems: Sequence[Problem]
    source: str = ""
    """Where the published figures come from."""


def cube(low: float, high: float, dimension: int) -> Floats:
    return np.tile([float(low), float(high)], (dimension, 1))


def rows(values: ArrayLike) -> Floats:
    """Make a table of floats; a flat list becomes one column."""
    table = np.asarray(values, dtype=float)
    return table.reshape(len(table), -1)
