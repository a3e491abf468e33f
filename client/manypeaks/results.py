"""What the client hands back: trials, optima, niches, statuses and results."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import NDArray

Params = dict[str, Any]
"""Values by variable name, in the order of the variables: floats, integers, or choices."""


def as_array(values: list[Any]) -> "NDArray[Any]":
    """An array of floats, or of objects if a choice is text."""
    import numpy as np  # here, so that a worker never pays for loading it

    row = values[0] if values and isinstance(values[0], list) else values
    is_text = any(isinstance(value, str) for value in row)
    if not is_text:
        try:
            return np.array(values, float)
        except ValueError:
            pass
    return np.array(values, object)


class _HasParams:
    params: Params

    @property
    def x(self) -> "NDArray[Any]":
        """The params as a 1-D array."""
        return as_array(list(self.params.values()))


@dataclass
class Trial(_HasParams):
    """One point handed out, and later its result."""

    id: int
    params: Params
    state: str = "pending"
    """One of "pending", "done" and "failed"."""
    value: float | None = None
    outputs: dict[str, float] = field(default_factory=dict)
    failure: str = ""
    attempt: int = 0
    """How many times it has been handed out."""
    worker: str = ""
    imported: bool = False
    feasible: bool = False


@dataclass
class Optimum(_HasParams):
    """The best point of one distinct basin."""

    params: Params
    value: float
    converged: bool
    """There is evidence that nothing better is near. Otherwise it is provisional."""
    trial_id: int
    outputs: dict[str, float] = field(default_factory=dict)
    feasible: bool = True
    """False only when no trial is feasible; then this is the least infeasible one."""
    runs: int = 1
    """How many runs `value` is the mean of, in a noisy session."""
    standard_error: float | None = None

    def _repr_html_(self) -> str:
        from manypeaks.notebook import optima_html

        return optima_html([self], ranked=False)


@dataclass
class Niche(_HasParams):
    """A region that the algorithm works on, around its best point."""

    params: Params
    value: float | None
    radius: float
    """How far it reaches, where each variable's range counts as 1."""
    size: int


@dataclass
class Status:
    """Where a session stands. Imported trials are counted apart, and spend no budget."""

    done: int
    failed: int
    pending: int
    budget: int | None
    finished: bool
    imported: int = 0
    reason: str = ""
    """Why it is finished: "budget", "exhausted", "target", "time" or "optima"."""


@dataclass
class Result:
    """What `minimize` or `maximize` found."""

    optima: list[Optimum]
    """Every distinct optimum, best first. Empty only if every trial failed."""
    nfev: int
    """How many points were evaluated."""
    failed: int = 0
    reason: str = ""
    """Why it finished, as in `Status`; empty if it has not, or `progress` stopped it."""

    @property
    def x(self) -> "NDArray[Any] | None":
        """The best point."""
        return self.optima[0].x if self.optima else None

    @property
    def fun(self) -> float:
        """The best value; NaN if every trial failed."""
        return self.optima[0].value if self.optima else float("nan")

    def _repr_html_(self) -> str:
        from manypeaks.notebook import result_html

        return result_html(self)
