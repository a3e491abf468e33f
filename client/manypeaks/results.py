"""What the client hands back: trials, optima, designs, niches, statuses and results."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any

from manypeaks.answers import Margin, Outlook

if TYPE_CHECKING:
    from numpy.typing import NDArray

Params = dict[str, Any]
"""Values by variable name, in the order of the variables: floats, integers, or choices."""

_NOTEBOOK_ROWS = 50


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
    residuals: list[float] = field(default_factory=list, repr=False)
    """In a fit, if they were asked for."""

    # Not a field: equal trials of two sessions have different tickets.
    ticket = ""
    """From an ask: names this very session, trial and point. See `Session.tell`."""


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
    residuals: list[float] = field(default_factory=list, repr=False)
    """In a fit, if they were asked for. `manypeaks.fit` always gives them."""
    grain: float = 0.0
    """The smallest difference in value that means anything here; 0 if none was seen."""
    rounded: bool = False
    """The grain comes from the last digit of a result, so more digits would help."""
    idle: list[str] = field(default_factory=list)
    """The variables that do not matter to it."""
    linked: list[str] = field(default_factory=list)
    """The variables that can move together, along a level valley, and change nothing."""
    rms: float | None = None
    """In a fit, the root of the mean square of its residuals."""
    errors: dict[str, float] = field(default_factory=dict)
    """In a converged fit by squares, the standard error of each variable that has one."""
    undetermined: list[dict[str, float]] = field(default_factory=list)
    """In a converged fit, what the data cannot fix: variables that can move together, each by
    this share of its range."""
    on_bounds: dict[str, str] = field(default_factory=dict)
    """The variables that sit on a bound, each with "low" or "high"."""

    def _repr_html_(self) -> str:
        return _optima_html([self], ranked=False)


@dataclass
class Margins:
    """How exact one optimum must be. These are estimates, from the trials around it."""

    optimum: Optimum
    worse_by: float
    """By how much the value is worse at the end of a margin."""
    variables: dict[str, Margin]
    """By name. A variable is left out if the trials support no estimate."""
    held_by: list[str]
    """The constraints and rules that leave some variable next to no room."""


@dataclass
class Design(_HasParams):
    """A feasible trial on the front, or in a family that comes near it."""

    params: Params
    outputs: dict[str, float]
    family: int
    """The connected run of designs that it belongs to, counting from 1."""
    beaten: bool
    """Another trial is as good in every goal and better in one, though not by much."""
    trial_id: int
    value: float | None = None
    """In a session with one goal."""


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
    """Why it is finished: "budget", "exhausted", "target", "time", "optima" or "chance"."""


@dataclass
class Result:
    """What `minimize`, `maximize` or `fit` found."""

    optima: list[Optimum]
    """Every distinct optimum, best first. Empty only if every trial failed."""
    nfev: int
    """How many points were evaluated."""
    failed: int = 0
    reason: str = ""
    """Why it finished, as in `Status`; empty if it has not, or `progress` stopped it."""
    outlook: Outlook | None = None
    """Whether a larger budget is likely to pay."""
    _estimate: Callable[[float | None, int], list[Margins]] | None = field(
        default=None, repr=False, compare=False
    )

    @property
    def message(self) -> str:
        """The outlook in words."""
        return self.outlook.message if self.outlook else ""

    def margins(self, worse_by: float | None = None, count: int = 10) -> list[Margins]:
        """As `Session.margins`."""
        return self._estimate(worse_by, count) if self._estimate else []

    @property
    def x(self) -> "NDArray[Any] | None":
        """The best point."""
        return self.optima[0].x if self.optima else None

    @property
    def fun(self) -> float:
        """The best value; NaN if every trial failed."""
        return self.optima[0].value if self.optima else float("nan")

    def _repr_html_(self) -> str:
        return _result_html(self)


@dataclass
class TradeOff:
    """What `pareto` found."""

    front: list[Design]
    """From the best in the first goal to the worst. Empty if no trial is feasible."""
    goals: dict[str, str]
    nfev: int
    """How many points were evaluated."""
    failed: int = 0
    reason: str = ""
    """As in `Result`."""

    @property
    def families(self) -> dict[int, list[Design]]:
        """The same designs, by their family's number."""
        numbers = sorted({design.family for design in self.front})
        return {n: [design for design in self.front if design.family == n] for n in numbers}

    def _repr_html_(self) -> str:
        failed = f", of which {self.failed:,} failed" if self.failed else ""
        text = f"<p>{front_summary(self.front)}, after {self.nfev:,} evaluations{failed}</p>"
        if not self.front:
            return text
        shown = self.front[:: 1 + (len(self.front) - 1) // _NOTEBOOK_ROWS]
        headers, rows = front_table(shown, list(self.goals))
        head, body = _row("th", headers), "".join(_row("td", row) for row in rows)
        rest = f"<p>and {left:,} more between</p>" if (left := len(self.front) - len(shown)) else ""
        return f"{text}<table><thead>{head}</thead><tbody>{body}</tbody></table>{rest}"


def front_summary(front: Sequence[Design]) -> str:
    if not front:
        return "nothing feasible yet"
    families = len({design.family for design in front})
    designs = "1 design" if len(front) == 1 else f"{len(front):,} designs"
    return f"{designs} in {families} {'family' if families == 1 else 'families'}"


def front_table(
    front: Sequence[Design], goals: Sequence[str]
) -> tuple[list[str], list[list[object]]]:
    """The headings and the rows that show one or more designs: the goals, then the rest."""
    variables = [name for name in front[0].params if name not in goals]
    outputs = sorted({name for design in front for name in design.outputs}.difference(goals))
    any_beaten = any(design.beaten for design in front)
    return ["trial", "family", *["beaten"] * any_beaten, *goals, *variables, *outputs], [
        [
            design.trial_id,
            design.family,
            *["yes" * design.beaten] * any_beaten,
            *(number_of(design, name) for name in goals),
            *map(design.params.get, variables),
            *map(design.outputs.get, outputs),
        ]
        for design in front
    ]


def number_of(point: Design | Trial, name: str) -> Any:
    """The value, an output or a variable, by its name. None if it has none of that name."""
    if name == "value" and point.value is not None:
        return point.value
    return point.outputs.get(name, point.params.get(name))


def _result_html(result: Result) -> str:
    optima = result.optima
    if not optima:
        found = "No optimum"
    elif not optima[0].feasible:
        found = "No feasible point"
    else:
        found = "1 optimum" if len(optima) == 1 else f"{len(optima):,} optima"
        found += f" ({sum(optimum.converged for optimum in optima):,} converged)"
    failed = f", of which {result.failed:,} failed" if result.failed else ""
    text = f"<p>{found} in {result.nfev:,} evaluations{failed}</p>{_optima_html(optima)}"
    return text + f"<p>{escape(result.message)}</p>" * bool(result.message)


def optima_table(optima: Sequence[Optimum]) -> tuple[list[str], list[list[object]]]:
    """The headings and the rows that show one or more optima, the rank first."""
    outputs = sorted({name for optimum in optima for name in optimum.outputs})
    noisy = any(optimum.standard_error is not None for optimum in optima)
    is_fit = optima[0].rms is not None
    erring = {name for optimum in optima for name in optimum.errors}
    variables = [text for name in optima[0].params for text in (name, *["±"] * (name in erring))]
    headers = ["#", "value", *["± s.e.", "runs"] * noisy, *["rms"] * is_fit, *variables]
    headers += [*outputs, "state"]
    remarks = [_remarks(optimum) for optimum in optima]
    remarked = [key for key in remarks[0] if any(one[key] for one in remarks)]
    return [*headers, *remarked], [
        [
            rank,
            optimum.value,
            *[optimum.standard_error, optimum.runs] * noisy,
            *[_rounded(optimum.rms, 3)] * is_fit,
            *_with_errors(optimum, erring),
            *map(optimum.outputs.get, outputs),
            _state(optimum),
            *map(remarks[rank - 1].get, remarked),
        ]
        for rank, optimum in enumerate(optima, 1)
    ]


def _with_errors(optimum: Optimum, erring: set[str]) -> Iterable[object]:
    for name, value in optimum.params.items():
        yield value
        if name in erring:
            yield _rounded(optimum.errors.get(name), 2)


def _rounded(number: float | None, digits: int) -> float | None:
    return None if number is None else float(f"{number:.{digits}g}")


def _remarks(optimum: Optimum) -> dict[str, object]:
    """The cells of the columns that are shown only if some optimum has something in them."""
    return {
        "on bounds": ", ".join(f"{name} {side}" for name, side in optimum.on_bounds.items()),
        "grain": float(f"{optimum.grain:.2g}") or None,
        "idle": ", ".join(optimum.idle),
        "linked": ", ".join(optimum.linked),
        "undetermined": "; ".join(" with ".join(moves) for moves in optimum.undetermined),
    }


def _optima_html(optima: Sequence[Optimum], ranked: bool = True) -> str:
    if not optima:
        return ""
    headers, rows = optima_table(optima[:_NOTEBOOK_ROWS])
    first = 0 if ranked else 1
    head, body = _row("th", headers[first:]), "".join(_row("td", row[first:]) for row in rows)
    rest = (
        f"<p>and {len(optima) - _NOTEBOOK_ROWS:,} more</p>" if len(optima) > _NOTEBOOK_ROWS else ""
    )
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>{rest}"


def _row(tag: str, cells: Iterable[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in cells) + "</tr>"


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.7g}"
    return "" if value is None else escape(str(value))


def _state(optimum: Optimum) -> str:
    if not optimum.feasible:
        return "infeasible"
    return "converged" if optimum.converged else "provisional"
