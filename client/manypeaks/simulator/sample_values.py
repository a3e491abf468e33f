"""Typical values of a variable, to try templates and the simulator with before a session runs."""

import math
import random
from collections.abc import Iterable, Mapping
from typing import Any

from manypeaks.simulator import sources
from manypeaks.simulator.templates import Placeholder, Value
from manypeaks.tables.numbers import Unreadable
from manypeaks_proto.ranges import Ladder, within_a_turn

Spec = Mapping[str, Any]


def at(spec: Spec, share: float) -> Value:
    """The value that lies `share` of the way through a variable's range or choices."""
    if "choices" in spec:
        choice: Value = spec["choices"][round(share * (len(spec["choices"]) - 1))]
        return choice
    low, high = spec["low"], spec["high"]
    value: float = low * (1 - share) + high * share
    if spec.get("scale") == "log":
        value = low ** (1 - share) * high**share
    value, periodic = min(max(value, low), high), spec.get("periodic", False)
    if "step" not in spec:
        return within_a_turn(value, low, high) if periodic else value
    return Ladder("", low, high, spec["step"], periodic).nearest(value)


def middle(spec: Spec) -> Value:
    """The middle of a range, without the stray last digits of 3.0000000000000004e-09."""
    value = at(spec, 0.5)
    if isinstance(value, float) and not {"choices", "step"} & spec.keys():
        short = float(f"{value:.12g}")
        return short if spec["low"] < short < spec["high"] else value
    return value


def spread(spec: Spec) -> list[Value]:
    """Every choice, or both bounds and values with many digits between them."""
    if "choices" in spec:
        return list(spec["choices"])
    return [at(spec, share) for share in (0, 1, *(n * math.pi % 1 for n in range(1, 40)))]


def of(
    placeholder: Placeholder, variables: Mapping[str, Spec], named: sources.Named
) -> list[Value]:
    """A spread of the values that a placeholder can get."""
    if placeholder.name in variables:
        return spread(variables[placeholder.name])
    used = [name for name in sources.needed(placeholder.names, named) if name in variables]
    spreads = {name: spread(variables[name]) for name in used}
    draw = random.Random(1).choice
    points = [{name: some[end % len(some)] for name, some in spreads.items()} for end in (0, 1)]
    points += [{name: draw(some) for name, some in spreads.items()} for _ in range(40)]
    values = []
    for point in points:
        try:
            values.append(placeholder.value(sources.Workings(named, point).find(placeholder.names)))
        except Unreadable:  # that trial would fail, and write nothing
            continue
    return [value for value in values if isinstance(value, str) or math.isfinite(value)]


def rounding(placeholder: Placeholder, values: Iterable[Value]) -> float:
    """About the most by which a placeholder's format changes a value."""
    errors = [0.0]
    for value in values:
        if not isinstance(value, str | bool):
            try:
                errors.append(abs(float(placeholder.fill(value)) - value))
            except ValueError:  # such as a percentage, which is not meant to read back
                continue
    return max(errors)


def overflow(placeholder: Placeholder, values: Iterable[Value]) -> str | None:
    """A value's text that is wider than the format's width, and so would shift the columns."""
    width = placeholder.width
    widest = max((placeholder.fill(value) for value in values), key=len, default="")
    return widest if 0 < width < len(widest) else None
