"""The kinds of variable, and how each maps its values to one axis of the unit cube."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from manypeaks_algorithms.interface import Floats
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.ranges import Ladder, bad_variable, check_range, within_a_turn
from manypeaks_proto.suggestions import suggest

Value = float | int | str | bool


class Variable(ABC):
    name: str
    count: int
    """How many different values it can take."""
    width: float
    levels: int
    ordered = True
    periodic = False
    """Whether high is the same as low. Then only low is one of its values."""
    resolution = 0.0
    """On the unit axis."""

    @abstractmethod
    def position(self, index: int) -> float:
        """Where its index-th value lies on the axis."""

    @abstractmethod
    def decode(self, positions: Floats) -> list[Value]: ...

    @abstractmethod
    def encode(self, value: Value) -> tuple[Value, float]:
        """Check a value from outside. Return it in this variable's own type, and its position."""

    def error(self, message: str) -> InvalidInput:
        return bad_variable(self.name, message)


class Range(Variable):
    """Any number from low to high.

    Positions lie on a grid that is just coarse enough for different positions to give different
    numbers. So a position identifies a value exactly, on any machine.
    """

    levels = 0

    def __init__(
        self,
        name: str,
        low: float,
        high: float,
        log: bool = False,
        resolution: float = 0.0,
        periodic: bool = False,
    ) -> None:
        self.name, self.low, self.high, self.log = name, float(low), float(high), log
        self.periodic = periodic
        check_range(name, low, high, log, periodic)
        if not 0 <= resolution < math.inf:
            raise self.error(f"resolution must be 0 or more; got {resolution:g}")
        self.start, self.end = (math.log(low), math.log(high)) if log else (self.low, self.high)
        span = self.end - self.start
        self.width = span / math.log(10) if log else span
        finest = 4 * math.ulp(max(abs(self.start), abs(self.end), 1.0 if log else 0.0))
        self.grid: int = 2 ** math.floor(math.log2(max(span / finest, 1)))
        self.count = self.grid + (not periodic) if span else 1
        if span:
            self.resolution = (math.log1p(resolution) if log else resolution) / span

    def position(self, index: int) -> float:
        return index / self.grid

    def numbers(self, positions: Floats) -> Floats:
        numbers = self.start * (1 - positions) + self.end * positions
        if self.log:
            numbers = np.exp(numbers)
            numbers[positions == 0], numbers[positions == 1] = self.low, self.high
        return np.minimum(np.maximum(numbers, self.low), self.high)

    def decode(self, positions: Floats) -> list[Value]:
        values: list[Value] = self.numbers(positions).tolist()
        return values

    def encode(self, value: Value) -> tuple[Value, float]:
        if isinstance(value, str | bool) or (self.periodic and not math.isfinite(value)):
            raise self.error(f"{value!r} is not a number")
        if self.periodic:
            value = within_a_turn(value, self.low, self.high)
        if not self.low <= value <= self.high:
            raise self.error(f"{value!r} is outside its bounds, {self.low!r} to {self.high!r}")
        return float(value), self.position(self.index(float(value)) % self.count)

    def index(self, value: float) -> int:
        """Of the grid's value that is nearest to one within the bounds."""
        offset = (math.log(value) if self.log else value) - self.start
        return round(offset / (self.end - self.start) * self.grid) if self.count > 1 else 0


class Steps(Variable):
    """The values of a `Ladder`."""

    def __init__(self, span: Range, step: float) -> None:
        self.name, self.span, self.step = span.name, span, step
        self.periodic = span.periodic
        self._ladder = Ladder(self.name, span.low, span.high, step, span.periodic)
        self.count = self._ladder.count
        # Steps are uneven on a log axis, so there an algorithm sees a continuous one.
        self.levels = 0 if span.log else self.count
        self.width = span.width if span.log else self.count * step
        self.resolution = span.resolution * span.width / self.width if self.width else 0.0

    def value(self, index: int) -> Value:
        return self._ladder.value(index)

    def position(self, index: int) -> float:
        if self.span.log:
            return self.span.encode(self.value(index))[1]
        return (index + 0.5) / self.count

    def indexes(self, positions: Floats) -> list[int]:
        if self.span.log:
            steps = np.rint((self.span.numbers(positions) - self.span.low) / self.step)
        else:
            steps = np.floor(positions * self.count)
        return [min(int(step), self.count - 1) for step in steps.tolist()]

    def decode(self, positions: Floats) -> list[Value]:
        return [self.value(index) for index in self.indexes(positions)]

    def encode(self, value: Value) -> tuple[Value, float]:
        if isinstance(value, str | bool) or not math.isfinite(value):
            raise self.error(f"{value!r} is not a number")
        steps = self._ladder.steps_to(value)
        if not self.periodic and not -1e-6 < steps < self.count - 1 + 1e-6:
            last = self.value(self.count - 1)
            raise self.error(f"{value!r} is outside its bounds, {self.value(0)!r} to {last!r}")
        index = round(steps) % self.count
        if abs(steps - round(steps)) > 1e-6:
            raise self.error(f"{value!r} is not on a step; the nearest is {self.value(index)!r}")
        return self.value(index), self.position(index)


class Choice(Variable):
    """One of a list of values that have no order."""

    ordered = False

    def __init__(self, name: str, choices: Sequence[Value]) -> None:
        self.name, self.choices = name, list(choices)
        self.count = self.levels = len(choices)
        self.width = float(self.count)
        self._indexes: dict[tuple[bool, Value], int] = {}
        for index, choice in enumerate(choices):
            if isinstance(choice, float) and not math.isfinite(choice):
                raise self.error(f"a choice cannot be {choice}")
            if self._indexes.setdefault(self._key(choice), index) != index:
                raise self.error(f"the choice {choice!r} is listed twice")

    @staticmethod
    def _key(choice: Value) -> tuple[bool, Value]:
        return isinstance(choice, bool), choice  # 1 is 1.0, but is not True

    def position(self, index: int) -> float:
        return (index + 0.5) / self.count

    def decode(self, positions: Floats) -> list[Value]:
        return [self.choices[int(position * self.count)] for position in positions.tolist()]

    def encode(self, value: Value) -> tuple[Value, float]:
        index = self._indexes.get(self._key(value))
        if index is None:
            advice = suggest(str(value), map(str, self.choices))
            raise self.error(f"{value!r} is not one of its choices. {advice}")
        return self.choices[index], self.position(index)
