"""The setting `curves`: the measured points of a fit.

    curves = {"flow": {"axis": "time", "at": [0, 60], "measured": [1.2, 3.4], "uncertainty": 0.1}}

`axis` and `uncertainty` can be left out, and `uncertainty` is one number or one for each point. A
trial has a residual for each point, curve after curve: (simulated - measured) / uncertainty. The
curves serve only for pictures, so a fit with more than `MOST_POINTS` goes without them.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.kinds import Kind, Schema, by_name, closed
from manypeaks_proto.values import as_list, as_mapping, as_number, as_text, check_keys

MOST_POINTS = 20_000
"""In all curves together. They travel with the definition, which has a limit of its own."""

_COLUMNS = ("at", "measured", "uncertainty")
_EXAMPLE = "{at = [0, 60], measured = [1.2, 3.4]}"


class Curves(Kind):
    def write(self, message: Any, field: str, value: Any, what: str) -> None:
        for name, given in as_mapping(value, what, f"{{flow = {_EXAMPLE}}}").items():
            curve = getattr(message, field).add(name=as_text(name, "a curve's name"))
            where = f"curve '{curve.name}'"
            table = dict(as_mapping(given, where, _EXAMPLE))
            check_keys(table, ("axis", *_COLUMNS), where)
            curve.axis = as_text(table.get("axis") or "", f"axis of {where}")
            for key in _COLUMNS:
                numbers, column = table.get(key), f"{key} of {where}"
                if key == "uncertainty" and isinstance(numbers, Real):
                    numbers = [numbers] * len(curve.measured)
                if numbers is not None:
                    listed = as_list(numbers, column)
                    getattr(curve, key).extend(as_number(n, f"each {column}") for n in listed)

    def plain(self, stored: Any) -> dict[str, Any]:
        return {
            curve.name: {"axis": curve.axis} | {key: getattr(curve, key)[:] for key in _COLUMNS}
            for curve in stored
        }

    def check(self, stored: Any, what: str) -> None:
        for curve in stored:
            where, count = f"curve '{curve.name}'", len(curve.measured)
            if not count or len(curve.at) != count or len(curve.uncertainty) not in (0, count):
                sizes = ", ".join(f"{len(getattr(curve, key))} in {key}" for key in _COLUMNS)
                raise InvalidInput(f"{where} needs one number a point in each list; it has {sizes}")
            if not all(math.isfinite(n) for key in _COLUMNS for n in getattr(curve, key)):
                raise InvalidInput(f"{where} has a number that is not finite; leave out that point")
            if min(curve.uncertainty, default=1) <= 0:
                raise InvalidInput(f"{where}: each uncertainty must be above 0")
        if (points := sum(len(curve.measured) for curve in stored)) > MOST_POINTS:
            raise InvalidInput(
                f"{what} have {points:,} points, and the limit is {MOST_POINTS:,}. Leave them out: "
                "they serve only for pictures."
            )

    def schema(self) -> Schema:
        numbers = {"type": "array", "items": {"type": "number"}}
        keys = {"axis": {"type": "string"}, "at": numbers, "measured": numbers}
        keys["uncertainty"] = {"anyOf": [{"type": "number"}, numbers]}
        return by_name(closed(keys, required=["at", "measured"]))


def simulated(
    curves: Mapping[str, Mapping[str, Any]], residuals: Sequence[float]
) -> Iterator[tuple[str, list[float], list[float]]]:
    """For each curve of a definition: its name, a trial's values on it, and their residuals."""
    start = 0
    for name, curve in curves.items():
        measured = curve["measured"]
        own, start = list(residuals[start : start + len(measured)]), start + len(measured)
        points = zip(measured, own, curve["uncertainty"] or [1.0] * len(own), strict=True)
        yield name, [value + residual * scale for value, residual, scale in points], own
