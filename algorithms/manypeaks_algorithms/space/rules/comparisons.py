"""The comparisons that rules are made of, worked out on the values of the variables.

There are m points, u variables that the rules use and that are not fixed, and k comparisons.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from manypeaks_algorithms.interface import Bools, Floats
from manypeaks_algorithms.space.expressions import MAX_LENGTH, Comparison, parse_rule
from manypeaks_algorithms.space.variables import Choice, Range, Steps, Variable
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.suggestions import shown

MAX_COMPARISONS = 200
MAX_VARIABLES = 200
TABLED = 1000
"""A variable with up to so many levels has its values worked out once."""
EQUAL = 1e-10
"""The share of its terms by which an equality may miss."""
JUMP = 1e-3
"""The share of its terms by which a rule may differ across a seam, as when π is typed as 3.1416."""
ROUNDING = 2 * float(np.finfo(float).eps)
"""The same for an inequality. As decimals 0.1 + 0.2 is at most 0.3, though as doubles it is not."""


class Comparisons:
    def __init__(self, variables: Sequence[Variable], rules: Sequence[str]) -> None:
        """Raises `InvalidInput` for a rule that cannot be read."""
        if (length := sum(map(len, rules))) > MAX_LENGTH:
            raise InvalidInput(
                f"require: the rules can have {MAX_LENGTH:,} characters in all, and have {length:,}"
            )
        self.length, self.each = length, [one for rule in rules for one in _read(rule, variables)]
        names = {name for one in self.each for name in (*one.left.names, *one.right.names)}
        used = [variable for variable in variables if variable.name in names]
        self.axes = [variable for variable in used if variable.count > 1]
        _check_count(len(self.each), MAX_COMPARISONS, "comparisons")
        _check_count(len(self.axes), MAX_VARIABLES, "variables")
        self._fixed = {v.name: _numbers_of(v, np.zeros(1))[0] for v in used if v.count == 1}
        self._tables = {
            column: _numbers_of(axis, (np.arange(axis.count) + 0.5) / axis.count)
            for column, axis in enumerate(self.axes)
            if 0 < axis.levels <= TABLED
        }
        relations = np.array([one.relation for one in self.each])
        self.equal, self.unequal = relations == "==", relations == "!="
        self.strict = np.isin(relations, ["<", ">"])
        self.ordering: Bools = ~self.equal & ~self.unequal
        self._signs = np.where(np.isin(relations, [">", ">="]), -1.0, 1.0)
        for column, axis in enumerate(self.axes):
            if axis.periodic and isinstance(axis, Range):
                self._check_seam(column, axis)

    def numbers(self, points: Floats) -> Floats:
        """The values (m, u) that are handed out for points (m, u) on the cube."""
        numbers = np.empty_like(points)
        for column, axis in enumerate(self.axes):
            positions, table = points[:, column], self._tables.get(column)
            if table is None:
                numbers[:, column] = _numbers_of(axis, positions)
            else:
                numbers[:, column] = table[
                    (positions * axis.count).astype(int).clip(max=axis.count - 1)
                ]
        return numbers

    def excess(self, numbers: Floats) -> Floats:
        """(m, k): the difference of the sides, above 0 where an inequality is broken."""
        values, excess = self._named(numbers), np.empty((len(numbers), len(self.each)))
        with np.errstate(all="ignore"):
            for column, one in enumerate(self.each):
                excess[:, column] = one.left.evaluate(values) - one.right.evaluate(values)
        return excess * self._signs

    def hold(self, numbers: Floats, excess: Floats | None = None) -> Bools:
        """(m, k). One with no answer, as from `sqrt(-1)`, does not."""
        excess = self.excess(numbers) if excess is None else excess
        sizes = self._sizes(numbers)
        holds = np.where(self.strict, excess < -ROUNDING * sizes, excess <= ROUNDING * sizes)
        if not self.ordering.all():
            same = np.abs(excess) <= EQUAL * (sizes + self._floors)
            holds = np.where(self.ordering, holds, same == self.equal)
        return np.asarray(holds & np.isfinite(excess))

    def fault(self, numbers: Floats) -> str:
        """What is wrong with one point (u), if anything."""
        values = self._named(numbers[None])
        for one, holds in zip(self.each, self.hold(numbers[None])[0], strict=True):
            if not holds:
                left, right = (side.evaluate(values).item() for side in (one.left, one.right))
                return f"the rule {shown(str(one))}, whose sides are {left:.15g} and {right:.15g}"
        return ""

    @cached_property
    def scales(self) -> Floats:
        """(k): the usual size of each comparison's terms."""
        points = np.random.default_rng(0).random((33, len(self.axes)))
        sizes = self._sizes(self.numbers(points))
        usual = [column[np.isfinite(column) & (column > 0)] for column in sizes.T]
        return np.array([np.median(column) if len(column) else 1.0 for column in usual])

    @cached_property
    def _floors(self) -> Floats:
        """(k). In `sin(a) == 0` the only term vanishes, so no rounding would be small enough."""
        probe = self.numbers(np.random.default_rng(0).random((33, len(self.axes))))
        with np.errstate(all="ignore"):
            lone = ~(self._sizes(probe) > np.abs(self.excess(probe))).any(axis=0)
        zero = np.array([_is_zero(one) for one in self.each])
        return np.asarray(1e-3 * self.scales * (lone & zero))

    def _check_seam(self, column: int, axis: Range) -> None:
        """A rule that jumps at a seam would be a bound there, which no descent could see."""
        low = self.numbers(np.random.default_rng(0).random((33, len(self.axes))))
        high = low.copy()
        low[:, column], high[:, column] = axis.low, axis.high
        with np.errstate(all="ignore"):
            jumps = np.abs(self.excess(low) - self.excess(high)) > JUMP * self.scales
        if jumps.any():
            rule = shown(str(self.each[int(jumps.any(axis=0).argmax())]))
            raise InvalidInput(
                f"require: '{axis.name}' is periodic, so {axis.low:g} and {axis.high:g} are one"
                f" point, but {rule} tells them apart. Write the rule with cos or sin; or leave"
                " out periodic, if the variable does have ends"
            )

    def _sizes(self, numbers: Floats) -> Floats:
        values, sizes = self._named(numbers), np.empty((len(numbers), len(self.each)))
        with np.errstate(all="ignore"):
            for column, one in enumerate(self.each):
                sizes[:, column] = one.left.size(values) + one.right.size(values)
        return sizes

    def _named(self, numbers: Floats) -> dict[str, Floats]:
        return self._fixed | {axis.name: numbers[:, at] for at, axis in enumerate(self.axes)}


def _numbers_of(variable: Variable, positions: Floats) -> Floats:
    if isinstance(variable, Range):
        return variable.numbers(positions)
    distinct, places = np.unique(positions, return_inverse=True)
    return np.array(variable.decode(distinct), float)[places]


def between_steps(variable: Steps, positions: Floats) -> Floats:
    """Its numbers, if it could take any value."""
    if variable.span.log:
        return variable.span.numbers(positions)
    return variable.span.low + (positions * variable.count - 0.5) * variable.step


def _read(text: str, variables: Sequence[Variable]) -> tuple[Comparison, ...]:
    try:
        rule = parse_rule(text, [variable.name for variable in variables])
    except InvalidInput as error:
        raise InvalidInput(f"require: {error}") from None
    if not rule.names:
        raise InvalidInput(f"require: {shown(text)} names no variable")
    for variable in variables:
        is_choice = isinstance(variable, Choice) and variable.name in rule.names
        if is_choice and any(isinstance(one, str) for one in getattr(variable, "choices", ())):
            raise InvalidInput(
                f"require: {shown(text)} uses '{variable.name}', whose choices are text."
                " A rule can use only choices that are numbers, or true and false"
            )
    return rule.comparisons


def _is_zero(comparison: Comparison) -> bool:
    sides = comparison.left, comparison.right
    return any(not side.names and side.evaluate({}) == 0 for side in sides)


def _check_count(count: int, most: int, what: str) -> None:
    if count > most:
        raise InvalidInput(f"require: the rules can have {most} {what} in all, and have {count:,}")
