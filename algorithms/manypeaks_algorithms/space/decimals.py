"""Ranges whose values are short decimals.

Many solvers read a number from a field of 20 characters, and drop the rest in silence: for them
2.261518161902881e-09 is 2.26. A double can take 24. So a range gives only values whose shortest
exact text fits.
"""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

import numpy as np

from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.space.variables import Range

MAX_CHARACTERS = 20
MIN_GRID = 10**12
"""A range that short decimals would cut into fewer steps than this needs its longer ones."""

_ALL_DIGITS = 17  # enough for any double
_EXACT_POWERS = range(23)  # of ten, in a double


def shortened(plain: Range) -> Range:
    """The same range with short values, unless it is too narrow for that."""
    if plain.count <= MIN_GRID:
        return plain
    short = RoundedLogRange(plain) if plain.log else DecimalRange(plain)
    return short if short.grid >= MIN_GRID else plain


class DecimalRange(Range):
    """A linear range whose index-th value is (first + index) / 10**places."""

    def __init__(self, plain: Range) -> None:
        vars(self).update(vars(plain))
        # Whole numbers up to 2**51 come back exactly from a double's rounding, twice over.
        largest = max(abs(self.low), abs(self.high), self.high - self.low)
        self.places = math.floor(-math.log10(max(largest / 2**51, 4 * math.ulp(0.0))))
        while not all(_fits(self._longest_below(bound)) for bound in (self.low, self.high)):
            self.places -= 1
        # A bound between two decimals is a value too, if it fits: the decimal beyond it is clipped.
        low, high = self._scaled(self.low), self._scaled(self.high)
        self.first = math.floor(low) if _fits(self.low) else math.ceil(low)
        self.grid = (math.ceil(high) if _fits(self.high) else math.floor(high)) - self.first
        self.count = self.grid + (not self.periodic)
        self._alone = DecimalRanges([self])

    def numbers(self, positions: Floats) -> Floats:
        return self._alone.numbers(positions[:, None])[:, 0]

    def index(self, value: float) -> int:
        if value in (self.low, self.high):
            return 0 if value == self.low else self.grid
        return min(max(round(self._scaled(value)) - self.first, 0), self.grid)

    def _scaled(self, value: float) -> Fraction:
        return Fraction(repr(value)) * Fraction(10) ** self.places

    def _longest_below(self, bound: float) -> float:
        """A value with as long a text as any between 0 and the bound."""
        digits = len(str(max(math.ceil(abs(self._scaled(bound))) - 1, 0)))
        return math.copysign(float(f"{10 ** (digits - 1) + 1}e{-self.places}"), bound)


class DecimalRanges:
    """Decodes several decimal ranges in one go."""

    def __init__(self, ranges: Sequence[DecimalRange]) -> None:
        self._firsts, self._grids, self._lows, self._highs = np.array(
            [(each.first, each.grid, each.low, each.high) for each in ranges], float
        ).T.copy()
        # Dividing by an exact power of ten gives the double nearest to the decimal, as reading its
        # text would. The ranges that have no such power use Python's whole numbers.
        places = [each.places for each in ranges]
        self._divisors = np.array([float(10**p) if p in _EXACT_POWERS else 1.0 for p in places])
        self._far = [
            (column, 10 ** max(-p, 0), 10 ** max(p, 0))
            for column, p in enumerate(places)
            if p not in _EXACT_POWERS
        ]

    def numbers(self, points: Floats) -> Floats:
        """Both have a row for each point, and a column for each range."""
        numbers: Floats = (self._firsts + np.rint(points * self._grids)) / self._divisors
        for column, factor, divisor in self._far:
            wholes = numbers[:, column].tolist()
            numbers[:, column] = [int(whole) * factor / divisor for whole in wholes]
        numbers = np.minimum(np.maximum(numbers, self._lows), self._highs)
        return numbers


class RoundedLogRange(Range):
    """A log range whose values are rounded to as many digits as fit."""

    def __init__(self, plain: Range) -> None:
        vars(self).update(vars(plain))
        self._digits = min(_digits_that_fit(self.low), _digits_that_fit(self.high))
        # Logarithms far from 0 are too coarse for a narrow range, so they are of value / unit.
        self._unit = self.low if self.high / self.low < 1e100 else 1.0
        self._start = math.log(self.low / self._unit)
        self._span = math.log(self.high / self._unit) - self._start
        # No rounding, to digits or in exp and log, may move a value halfway to the next.
        slack = 16 * math.ulp(max(abs(self._start) + self._span, 1.0))
        self.grid = math.floor(self._span / (10.0 ** (1 - self._digits) + slack))
        self.count = self.grid + 1
        self._ends = self._end(self.low, ROUND_CEILING), self._end(self.high, ROUND_FLOOR)

    def numbers(self, positions: Floats) -> Floats:
        numbers: Floats = self._unit * np.exp(self._start + self._span * positions)
        numbers = np.minimum(np.maximum(numbers, self.low), self.high)
        if self._digits < _ALL_DIGITS:
            numbers = np.array([self._rounded(number) for number in numbers.tolist()])
        numbers[positions == 0], numbers[positions == 1] = self._ends
        return numbers

    def index(self, value: float) -> int:
        if value in self._ends:
            return 0 if value == self._ends[0] else self.grid
        return round((math.log(value / self._unit) - self._start) / self._span * self.grid)

    def _rounded(self, number: float) -> float:
        return float(f"{number:.{self._digits - 1}e}")

    def _end(self, bound: float, inwards: str) -> float:
        """The bound if it fits, or else the nearest short decimal within the range."""
        if _fits(bound):
            return bound
        return float(Context(self._digits, inwards).create_decimal(repr(bound)))


def _fits(value: float) -> bool:
    return len(repr(value)) <= MAX_CHARACTERS


def _digits_that_fit(value: float) -> int:
    """For the positive numbers of this one's decade."""
    decade = Decimal(value).adjusted()
    if -4 <= decade < 16:  # Python writes these as 0.000123 or 123.4
        return min(MAX_CHARACTERS - 1 + min(decade, 0), _ALL_DIGITS)
    return MAX_CHARACTERS - len(f".e{decade:+03}")
