"""What a constraint allows. Each is a table of its keys, as `from_definition` gives it."""

import math
from collections.abc import Mapping

from manypeaks_proto.errors import InvalidInput

Constraint = Mapping[str, float]


def target(constraint: Constraint) -> float | None:
    """The value that an equality asks for; None for any other constraint."""
    if "equal" in constraint:
        return constraint["equal"]
    low = constraint.get("low")
    return low if low == constraint.get("high") else None


def within(constraint: Constraint) -> float | None:
    """How far from its target an equality may be in a new session; None if it is no equality."""
    if (wanted := target(constraint)) is None:
        return None
    return constraint.get("within", float(f"{abs(wanted):.15g}") / 1e6 or 1e-6)


def allowed(constraint: Constraint) -> tuple[float, float]:
    """The least and the greatest feasible value in a new session. A missing side is infinite."""
    wanted, room = target(constraint), within(constraint)
    if wanted is None or room is None:
        return constraint.get("low", -math.inf), constraint.get("high", math.inf)
    # As typed: 0.7 within 0.1 allows 0.8, which is above the sum of those two floats.
    low, high = (float(f"{wanted + side:.15g}") for side in (-room, room))
    return min(low, wanted - room), max(high, wanted + room)


def as_stored(
    given: Mapping[str, Constraint], stored: Mapping[str, Constraint]
) -> dict[str, Constraint]:
    """The given constraints by name, with each equality in its stored form if it means the same."""
    forms = dict(given)
    for name in given.keys() & stored.keys():
        meant = target(given[name]), within(given[name])
        if "within" in stored[name] and (target(stored[name]), stored[name]["within"]) == meant:
            forms[name] = stored[name]
    return forms


def too_fine(name: str, constraint: Constraint, grain: float) -> str:
    """Advice for an equality that asks for more than its output's last digit shows; else empty."""
    room = within(constraint)
    if room is None or room >= 0.49 * grain:
        return ""
    return (
        f"{name} must be within {room:g} of {target(constraint):g}, which is finer than its last"
        f" digit, {grain:g}. Print more digits, or set within = {grain:g}."
    )


def check(constraint: Constraint, where: str) -> None:
    if "equal" in constraint and constraint.keys() & {"low", "high"}:
        raise InvalidInput(f"{where} has equal, so it cannot have low or high; use within")
    if "within" in constraint and target(constraint) is None:
        raise InvalidInput(f"{where} has within, so it needs equal: the value to be near to")
    if not constraint or not all(map(math.isfinite, constraint.values())):
        raise InvalidInput(f"{where} needs a finite low, a finite high, or both; or a finite equal")
    if constraint.get("within", 0) < 0:
        raise InvalidInput(f"{where}: within must be 0 or more; got {constraint['within']:g}")
    low, high = allowed(constraint)
    if low > high:
        raise InvalidInput(f"{where}: low ({low:g}) is above high ({high:g})")
    if target(constraint) is not None and not math.isfinite(high - low):
        raise InvalidInput(f"{where}: equal and within are too large to add; use other units")
