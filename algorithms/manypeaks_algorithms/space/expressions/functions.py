"""All that an expression can call. None of them turns a NaN into a number."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from manypeaks_proto.errors import InvalidInput

Numbers = NDArray[np.float64]
Function = Callable[..., Any]

# A last time that was printed with seven digits may fall this short of the one that was meant.
_REACH = 5e-7


def power(base: Numbers, exponent: Numbers) -> Numbers:
    return np.where(np.isnan(base) | np.isnan(exponent), np.nan, np.power(base, exponent))


def nearest_whole(number: Numbers) -> Numbers:
    """Halves go away from zero, as in Fortran and spreadsheets."""
    whole = np.trunc(number)
    return np.where(np.abs(number - whole) == 0.5, whole + np.sign(number), np.rint(number))


def choose(condition: Numbers, yes: Numbers, no: Numbers) -> Numbers:
    return np.where(np.isnan(condition), np.nan, np.where(condition == 1, yes, no))


def select(column: Numbers, condition: Numbers) -> Numbers:
    return np.compress(condition != 0, np.where(np.isnan(condition), np.nan, column))


def first(column: Numbers) -> float:
    return float(column[0])


def last(column: Numbers) -> float:
    return float(column[-1])


def root_mean_square(column: Numbers) -> float:
    return float(np.sqrt(np.mean(column**2)))


def integral(xs: Numbers, ys: Numbers) -> float:
    """By the trapezoid rule."""
    return float(np.sum(np.diff(xs) * (ys[1:] + ys[:-1]) / 2))


def interpolate(at: Numbers, xs: Numbers, ys: Numbers) -> Numbers:
    """Join the points by straight lines, and never go beyond the ends."""
    if xs[0] > xs[-1]:
        xs, ys = xs[::-1], ys[::-1]
    if not (in_order := np.diff(xs) >= 0).all():
        turn = int(np.argmin(in_order))
        raise InvalidInput(
            "to interpolate, the column must only rise or only fall, but it has"
            f" {xs[turn]:g} beside {xs[turn + 1]:g}"
        )
    reach = _REACH * np.minimum(np.abs(xs[[0, -1]]), xs[-1] - xs[0])
    outside = np.asarray(at)[(at < xs[0] - reach[0]) | (at > xs[-1] + reach[1])]
    if outside.size:
        raise InvalidInput(
            f"the column goes from {xs[0]:.10g} to {xs[-1]:.10g}, and does not reach"
            f" {outside[0]:.10g}"
        )
    return np.asarray(np.interp(at, xs, ys))


OPERATORS: dict[str, Function] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
RELATIONS: dict[str, Function] = {
    "<": np.less,
    "<=": np.less_equal,
    "==": np.equal,
    "!=": np.not_equal,
    ">=": np.greater_equal,
    ">": np.greater,
}
OF_ONE: dict[str, Function] = {
    "abs": np.abs,
    "sign": np.sign,
    "round": nearest_whole,
    "floor": np.floor,
    "ceil": np.ceil,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "radians": np.radians,
    "degrees": np.degrees,
}
OF_TWO: dict[str, Function] = {"atan2": np.arctan2, "hypot": np.hypot, "mod": np.mod}
OF_SEVERAL: dict[str, Function] = {"min": np.minimum, "max": np.maximum}
OF_A_COLUMN: dict[str, Function] = {
    "min": np.min,
    "max": np.max,
    "mean": np.mean,
    "sum": np.sum,
    "rms": root_mean_square,
    "first": first,
    "last": last,
    "count": len,
}
NAMES = sorted({*OF_ONE, *OF_TWO, *OF_A_COLUMN, "if", "integral", "interp"})

ALWAYS_WHOLE = (np.sign, nearest_whole, np.floor, np.ceil, len)
KEEP_WHOLE = (
    *(np.add, np.subtract, np.multiply, np.negative, power),
    *(np.abs, np.mod, np.minimum, np.maximum, choose),
)
