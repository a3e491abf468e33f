"""Typed, validated and documented options for algorithms."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from types import NoneType
from typing import Any, TypeVar, cast, get_args, get_type_hints

from manypeaks_proto.suggestions import suggest

T = TypeVar("T")
OptionValue = bool | int | float | str

MAX_POPULATION = 10_000


class BadOption(ValueError):
    """An unknown algorithm or option, or a value that an option does not take."""


def option(
    default: T,
    description: str,
    *,
    low: float | None = None,
    high: float | None = None,
    choices: tuple[str, ...] = (),
) -> T:
    """Declare a field of an options dataclass. `low` and `high` are themselves allowed.

    A default of None means that the algorithm works the value out; the description says how.
    Rules that span several options go in `__post_init__`, raising BadOption.
    """
    rules = {"description": description, "low": low, "high": high, "choices": choices}
    return cast(T, field(default=cast(Any, default), metadata=rules))


@dataclass(frozen=True)
class OptionInfo:
    name: str
    kind: type[OptionValue]
    default: OptionValue | None
    description: str
    low: float | None
    high: float | None
    choices: tuple[str, ...]

    @property
    def accepts(self) -> str:
        """The values that it takes, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        noun = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
        low = "" if self.low is None else f", at least {self.low:g}"
        high = "" if self.high is None else f", at most {self.high:g}"
        return noun[self.kind] + low + high

    def check(self, value: object) -> OptionValue:
        if self.kind is bool and isinstance(value, bool):
            return value
        if self.kind is str and isinstance(value, str) and value in (self.choices or (value,)):
            return value
        if (
            self.kind in (int, float)
            and isinstance(value, int | float)
            and not isinstance(value, bool)
            and abs(value) <= sys.float_info.max  # not NaN, infinite or too large for a float
            and (self.kind is float or value == int(value))
            and (self.low is None or value >= self.low)
            and (self.high is None or value <= self.high)
        ):
            return self.kind(value)
        raise BadOption(f"option '{self.name}' must be {self.accepts}; got {value!r}")


def describe(options_type: type[Any]) -> list[OptionInfo]:
    hints = get_type_hints(options_type)
    described = []
    for entry in fields(options_type):
        hint = hints[entry.name]
        kind = next((member for member in get_args(hint) if member is not NoneType), hint)
        described.append(OptionInfo(entry.name, kind, cast(Any, entry.default), **entry.metadata))
    return described


def parse(options_type: type[T], given: Mapping[str, object], algorithm: str) -> T:
    known = {info.name: info for info in describe(options_type)}
    for name in given:
        if name not in known:
            advice = suggest(name, known) if known else "It takes no options."
            raise BadOption(f"algorithm '{algorithm}' has no option '{name}'. {advice}")
    return options_type(**{name: known[name].check(value) for name, value in given.items()})
