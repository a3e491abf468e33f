"""What a picture can have along an axis: a variable, an output or the value."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from typing import TYPE_CHECKING, Any

from manypeaks.results import Design, Optimum, Trial
from manypeaks_proto import constraints
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.suggestions import suggest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Point = Trial | Optimum | Design

BEYOND = 0.1
"""A periodic axis shows this share of a turn again beyond each end."""
_SPREAD = 100
"""Positive results get a log scale if the largest is this many times the median."""


@dataclass
class Variable:
    name: str
    spec: Mapping[str, Any]

    def number(self, point: Point) -> float:
        """Where a point lies on this variable's axis. Choices count from 0."""
        value = point.params[self.name]
        return float(self.spec["choices"].index(value) if "choices" in self.spec else value)

    def numbers(self, point: Point) -> list[float]:
        """The same, and then where it shows again beyond the other end of a periodic axis."""
        number = self.number(point)
        if not self.spec.get("periodic"):
            return [number]
        share, (low, high) = self.share(point), self.ends
        turns = [turn for turn in (0, -1, 1) if -BEYOND < share + turn < 1 + BEYOND]
        return [number + turn * (high - low) for turn in turns]

    @property
    def title(self) -> str:
        return literal(self.name) + (" (periodic)" if self.spec.get("periodic") else "")

    @property
    def ends(self) -> tuple[Any, Any]:
        values = self.spec.get("choices") or [self.spec["low"], self.spec["high"]]
        return values[0], values[-1]

    def share(self, point: Point) -> float:
        """From 0 at the low end to 1 at the high end."""
        low, high = (0, len(self.spec["choices"]) - 1) if "choices" in self.spec else self.ends
        scale = math.log if self.spec.get("scale") == "log" else float
        width = scale(high) - scale(low)
        return (scale(self.number(point)) - scale(low)) / width if width else 0.5

    def label(self, axes: "Axes", side: str, points: Sequence[Point]) -> None:
        settings: dict[str, Any] = {"label": self.title}
        if choices := self.spec.get("choices"):
            settings |= {"ticks": range(len(choices)), "ticklabels": list(map(literal, choices))}
        elif self.spec.get("scale") == "log":
            settings["scale"] = "log"
        elif self.spec.get("periodic"):
            low, high = self.ends
            beyond = BEYOND * (high - low)
            settings["ticks"] = [low + (high - low) * quarter / 4 for quarter in range(5)]
            settings["lim"] = low - beyond, high + beyond
            shade = axes.axvspan if side == "x" else axes.axhspan
            for start in low - beyond, high:
                shade(start, start + beyond, color="0.94", lw=0, zorder=0)
        axes.set(**{side + key: value for key, value in settings.items()})


@dataclass
class Output:
    name: str
    constraint: Mapping[str, float]

    def number(self, point: Point) -> float | None:
        return point.outputs.get(self.name)

    def numbers(self, point: Point) -> list[float]:
        """Its one number, or none."""
        number = self.number(point)
        return [number] if number is not None and math.isfinite(number) else []

    def label(self, axes: "Axes", side: str, points: Sequence[Point]) -> None:
        limits = {limit for limit in constraints.allowed(self.constraint) if math.isfinite(limit)}
        numbers = [number for point in points for number in self.numbers(point)]
        settings: dict[str, Any] = {"label": literal(self.name)}
        if numbers and min(*numbers, *limits, 1) > 0 and max(numbers) > _SPREAD * median(numbers):
            settings["scale"] = "log"
        axes.set(**{side + key: value for key, value in settings.items()})
        rule = axes.axvline if side == "x" else axes.axhline
        for index, limit in enumerate(limits):
            label = None if index else f"limit of {literal(self.name)}"
            rule(limit, color="dimgrey", ls="--", lw=1, label=label)


class Value(Output):
    def number(self, point: Point) -> float | None:
        return point.value


Axis = Variable | Output


def chosen(
    definition: Mapping[str, Any], points: Sequence[Point], x: str | None, y: str | None
) -> tuple[Axis, Axis]:
    """Find the axes by their names, and choose the others. A first goal stands for the value."""
    variables = [Variable(name, spec) for name, spec in definition["variables"].items()]
    limited, goals = definition["constraints"], list(definition["goals"])
    value = Output(goals[0], limited.get(goals[0], {})) if goals else Value("value", {})
    names = sorted({*limited, *goals, *(name for point in points for name in point.outputs)})
    outputs = [Output(name, limited.get(name, {})) for name in names]
    every: list[Axis] = [*outputs, value, *variables]
    known = {axis.name: axis for axis in every}
    spelt_out: dict[str, Axis] = {f"outputs.{output.name}": output for output in outputs}

    def find(name: str) -> Axis:
        if found := known.get(name) or spelt_out.get(name):
            return found
        raise InvalidInput(f"there is no variable or output '{name}'. {suggest(name, known)}")

    across, upwards = (None if name is None else find(name) for name in (x, y))
    others = (variable for variable in variables if variable not in (across, upwards))
    across = across or next(others, variables[0])
    if upwards is None and (isinstance(across, Variable) or across is value):
        upwards = next(others, None)
    return across, upwards if upwards and upwards is not across else value


def literal(value: object) -> str:
    """Matplotlib reads what stands between dollar signs as mathematics."""
    return f"{value:.4g}" if isinstance(value, float) else str(value).replace("$", r"\$")
