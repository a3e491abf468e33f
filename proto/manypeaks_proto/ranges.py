"""What a variable's bounds and step mean. The server and a session file's reader both need it."""

import math
from decimal import Decimal
from fractions import Fraction

from manypeaks_proto.errors import InvalidInput

MAX_STEPS = 2**48  # beyond this, neighbouring steps would share a position on the axis


def bad_variable(name: str, message: str) -> InvalidInput:
    return InvalidInput(f"variable '{name}': {message}")


def check_range(name: str, low: float, high: float, log: bool, periodic: bool = False) -> None:
    if not math.isfinite(high - low):
        got = f"got {low:g} to {high:g}"
        raise bad_variable(name, f"the range from low to high must be finite; {got}")
    if low > high:
        raise bad_variable(name, f"low ({low:g}) is above high ({high:g}); swap them")
    if periodic and log:
        reason = "a turn has no least value for ratios to start from"
        raise bad_variable(
            name, f"it cannot be both periodic and on a log scale, since {reason}; leave one out"
        )
    if periodic and low == high:
        reason = "from low to high is one full turn, such as 0 to 360"
        raise bad_variable(
            name, f"it is periodic, so {reason}. To fix it at {low:g}, leave out periodic"
        )
    if log and low <= 0:
        raise bad_variable(name, f"a log scale needs low above 0; got {low:g}")


def within_a_turn(value: float, low: float, high: float) -> float:
    """The same value of a periodic variable, from low to below high. 370.1 gives just 10.1."""
    if low <= value < high:
        return value
    given, start, end = (Fraction(repr(float(number))) for number in (value, low, high))
    wrapped = float(start + (given - start) % (end - start))
    return wrapped if wrapped < high else low


class Ladder:
    """low, low + step, and so on up to high; integers if low and step are whole.

    The arithmetic is decimal, on the numbers as typed, so that three steps of 0.1 give 0.3.
    If it is periodic, high is low again, and is left out.
    """

    def __init__(
        self, name: str, low: float, high: float, step: float, periodic: bool = False
    ) -> None:
        if not 0 < step < math.inf:
            raise bad_variable(name, f"step must be above 0; got {step:g}")
        self._low, self._step = Decimal(repr(low)), Decimal(repr(step))
        self.count = (Fraction(repr(high)) - Fraction(self._low)) // Fraction(self._step) + 1
        magnitude = max(abs(low), abs(high))
        if self.count > MAX_STEPS or step < 4 * math.ulp(magnitude):
            raise bad_variable(name, f"step {step:g} is too fine for its bounds; leave it out")
        self._periodic = periodic
        if periodic:
            steps = self.steps_to(high)
            self.count = max(round(steps), 1)
            if abs(steps - self.count) > 1e-6:
                raise bad_variable(
                    name,
                    f"it is periodic, so whole steps must fill the turn from {low:g} to {high:g}, "
                    f"but that takes {steps:.7g} steps of {step:.7g}. High is the same as "
                    f"low; a step of {(high - low) / self.count:.15g} would fit",
                )
        self._whole = low.is_integer() and step.is_integer() and magnitude < 2**63

    def value(self, index: int) -> int | float:
        exact = self._low + index * self._step
        return int(exact) if self._whole else float(exact)

    def steps_to(self, value: float) -> float:
        """How many steps lie between low and a value."""
        return float((Decimal(repr(value)) - self._low) / self._step)

    def nearest(self, value: float) -> int | float:
        if self._periodic:
            return self.value(round(self.steps_to(value)) % self.count)
        return self.value(min(max(round(self.steps_to(value)), 0), self.count - 1))
