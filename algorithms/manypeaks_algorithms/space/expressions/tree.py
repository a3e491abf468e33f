"""A parsed expression, and how it is worked out."""

from collections.abc import Container, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from manypeaks_algorithms.space.expressions import functions
from manypeaks_algorithms.space.expressions.functions import Function, Numbers
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.suggestions import shown

Values = Mapping[str, ArrayLike]


@dataclass(frozen=True)
class Expression:
    """Checked arithmetic, or any part of it. It is compared by its text, and pickles."""

    text: str
    names: tuple[str, ...]
    """Those that it uses, in order, each once."""
    is_column: bool
    """It gives a number for each row of a table, and not just one."""

    def evaluate(self, values: Values) -> Numbers:
        """Work it out. What has no answer, such as `sqrt(-1)` or `1 / 0`, is NaN or infinite.

        Give the names that are numbers an array (n,) each, to get the answers for n points at
        once. With no names, the answer has the shape (). Only columns can raise `InvalidInput`.
        """
        with np.errstate(all="ignore"):
            return np.asarray(self._work_out(values), dtype=float)

    def size(self, values: Values) -> Numbers:
        """The sum of its terms' absolute values, which sets the scale of its rounding error."""
        return np.abs(self.evaluate(values))

    def is_whole(self, whole_names: Container[str]) -> bool:
        """Whether it is meant as an integer, given which names are."""
        raise NotImplementedError

    def _work_out(self, values: Values) -> Numbers:
        raise NotImplementedError

    def _check_rows(self, columns: list[Numbers]) -> None:
        if len(lengths := sorted(set(map(len, columns)))) > 1:
            raise InvalidInput(
                f"{shown(self.text)} combines columns of {lengths[0]} and {lengths[-1]} rows"
            )


@dataclass(frozen=True, eq=False, repr=False)
class Constant(Expression):
    number: float

    def is_whole(self, whole_names: Container[str]) -> bool:
        return self.text.isdigit()

    def _work_out(self, values: Values) -> Numbers:
        return np.asarray(self.number)


@dataclass(frozen=True, eq=False, repr=False)
class Name(Expression):
    def is_whole(self, whole_names: Container[str]) -> bool:
        return self.names[0] in whole_names

    def _work_out(self, values: Values) -> Numbers:
        return np.asarray(values[self.names[0]], dtype=float)


@dataclass(frozen=True, eq=False, repr=False)
class Call(Expression):
    function: Function
    arguments: tuple[Expression, ...]

    def size(self, values: Values) -> Numbers:
        if self.function is np.negative:
            return self.arguments[0].size(values)
        return super().size(values)

    def is_whole(self, whole_names: Container[str]) -> bool:
        return self.function in functions.ALWAYS_WHOLE or (
            self.function in functions.KEEP_WHOLE
            and all(argument.is_whole(whole_names) for argument in self.arguments)
        )

    def _work_out(self, values: Values) -> Numbers:
        given = [argument._work_out(values) for argument in self.arguments]
        columns = [one for one, of in zip(given, self.arguments, strict=True) if of.is_column]
        interpolates = self.function is functions.interpolate
        if interpolates:
            columns = columns[-2:]  # the places can be another table's
        self._check_rows(columns)
        needs_rows = interpolates or (not self.is_column and self.function is not len)
        if columns and needs_rows and not len(columns[0]):
            raise InvalidInput(f"{shown(self.text)} has no rows to work on")
        return np.asarray(self.function(*given), dtype=float)


@dataclass(frozen=True, eq=False, repr=False)
class Series(Expression):
    """Such as `a + b - c`, from left to right. It is flat, so that a long sum is not deep."""

    operands: tuple[Expression, ...]
    between: tuple[Function, ...]

    def size(self, values: Values) -> Numbers:
        if self.between[0] not in (np.add, np.subtract):
            return super().size(values)
        with np.errstate(all="ignore"):
            return np.asarray(sum(term.size(values) for term in self.operands))

    def is_whole(self, whole_names: Container[str]) -> bool:
        return all(function in functions.KEEP_WHOLE for function in self.between) and all(
            operand.is_whole(whole_names) for operand in self.operands
        )

    def _work_out(self, values: Values) -> Numbers:
        total = self.operands[0]._work_out(values)
        for function, operand in zip(self.between, self.operands[1:], strict=True):
            following = operand._work_out(values)
            if self.is_column:
                self._check_rows([one for one in (total, following) if one.ndim])
            total = np.asarray(function(total, following))
        return total


@dataclass(frozen=True)
class Comparison:
    """`left` and `right`, in the relation `<`, `<=`, `==`, `!=`, `>=` or `>`."""

    left: Expression
    relation: str
    right: Expression

    def __str__(self) -> str:
        return f"{self.left.text} {self.relation} {self.right.text}"


@dataclass(frozen=True, eq=False, repr=False)
class Rule(Expression):
    """Comparisons that must all hold. It is 1 where they do, 0 where not, and NaN if a side is."""

    comparisons: tuple[Comparison, ...]

    def is_whole(self, whole_names: Container[str]) -> bool:
        return True

    def _work_out(self, values: Values) -> Numbers:
        holds = right = np.asarray(1.0)
        previous = None
        for comparison in self.comparisons:
            # A chain shares its inner sides. Working them out twice would double at each level.
            left = right if comparison.left is previous else comparison.left._work_out(values)
            previous = comparison.right
            right = comparison.right._work_out(values)
            if self.is_column:
                self._check_rows([one for one in (holds, left, right) if one.ndim])
            met = functions.RELATIONS[comparison.relation](left, right)
            holds = holds * np.where(np.isnan(left) | np.isnan(right), np.nan, met)
        return np.asarray(holds)
