"""Typical values of a variable, to try templates and the simulator with before a session runs."""

import math
from collections.abc import Mapping
from typing import Any

from manypeaks.simulator.templates import Placeholder, Value
from manypeaks_proto.ranges import Ladder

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
    value = min(max(value, low), high)
    if "step" not in spec:
        return value
    return Ladder("", low, high, spec["step"]).nearest(value)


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


def rounding(placeholder: Placeholder, spec: Spec) -> float:
    """About the most by which a placeholder's format changes a value."""
    errors = [0.0]
    for value in spread(spec):
        if not isinstance(value, str | bool):
            try:
                errors.append(abs(float(placeholder.fill(value)) - value))
            except ValueError:  # such as a percentage, which is not meant to read back
                continue
    return max(errors)


def overflow(placeholder: Placeholder, spec: Spec) -> str | None:
    """A value's text that is wider than the format's width, and so would shift the columns."""
    width = placeholder.width
    widest = max((placeholder.fill(value) for value in spread(spec)), key=len)
    return widest if 0 < width < len(widest) else None
