"""Turns text into a tree, by recursive descent, and checks its names and the use of columns.

rule       = chain {"and" chain}
chain      = sum {relation sum}
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = ("+" | "-") signed | selection ["^" signed]
selection  = atom ["[" rule "]"]
atom       = number | name | function "(" arguments ")" | "(" sum ")"
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from manypeaks_algorithms.space.expressions import functions, tokens
from manypeaks_algorithms.space.expressions.functions import Function
from manypeaks_algorithms.space.expressions.tokens import Token
from manypeaks_algorithms.space.expressions.tree import (
    Call,
    Comparison,
    Constant,
    Expression,
    Name,
    Rule,
    Series,
)
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.suggestions import shown, suggest

MAX_DEPTH = 30

_HINTS = {
    ",": "write numbers with a decimal point and no commas",
    "%": "for a remainder, write mod(a, b)",
    "&": "join comparisons with `and`",
    "or": "there is no `or`, but min(a, b) <= 0 says that a or b is at most 0",
    **dict.fromkeys("'\"`", "a quoted name needs its closing quote"),
    **dict.fromkeys("“”‘’", "use straight quotes"),
    "–": "use a plain hyphen for minus",
    **dict.fromkeys(functions.RELATIONS, "to choose a number by it, write if(a < b, yes, no)"),
}


def parse(text: str, numbers: Collection[str], columns: Collection[str] = ()) -> Expression:
    """Check arithmetic over the given names, or raise `InvalidInput` with the cause."""
    parser = _Parser(text, numbers, columns)
    expression = parser.sum()
    parser.finish()
    return expression


def parse_rule(text: str, numbers: Collection[str], columns: Collection[str] = ()) -> Rule:
    """The same for comparisons, such as `a + 1 <= b`, `a <= b <= c` or `a < b and c == 1`."""
    parser = _Parser(text, numbers, columns)
    rule = parser.rule()
    parser.finish()
    return rule


class _Parser:
    def __init__(self, text: str, numbers: Collection[str], columns: Collection[str]) -> None:
        self._text, self._numbers, self._columns = text, numbers, columns
        self._tokens = tokens.split(text)
        self._place = 0
        self._depth = 0

    def finish(self) -> None:
        if self._next.kind != "end":
            raise self._unexpected("an operator, such as + or *")

    def rule(self) -> Rule:
        start = self._next
        comparisons = self._chain()
        while self._take("and"):
            comparisons += self._chain()
        sides = [side for one in comparisons for side in (one.left, one.right)]
        return Rule(*self._made_of(start, sides), tuple(comparisons))

    def sum(self) -> Expression:
        return self._series(self._product, "+", "-")

    def _chain(self) -> list[Comparison]:
        comparisons, left = [], self.sum()
        while relation := self._take(*functions.RELATIONS):
            comparisons.append(Comparison(left, relation, self.sum()))
            left = comparisons[-1].right
        if not comparisons:
            raise self._unexpected("a comparison, such as <= or ==")
        return comparisons

    def _product(self) -> Expression:
        return self._series(self._signed, "*", "/")

    def _series(self, operand: Callable[[], Expression], *signs: str) -> Expression:
        start, between = self._next, []
        operands = [operand()]
        while sign := self._take(*signs):
            between.append(functions.OPERATORS[sign])
            operands.append(operand())
        if not between:
            return operands[0]
        return Series(*self._made_of(start, operands), tuple(operands), tuple(between))

    def _signed(self) -> Expression:
        """Every way to nest passes through here."""
        start = self._next
        if self._depth > MAX_DEPTH:
            raise self._error(f"it is nested more than {MAX_DEPTH} deep")
        self._depth += 1
        if sign := self._take("+", "-"):
            result = self._signed()
            result = self._call(start, np.negative, [result]) if sign == "-" else result
        else:
            result = self._selection()
            if self._take("^"):
                result = self._call(start, functions.power, [result, self._signed()])
        self._depth -= 1
        return result

    def _selection(self) -> Expression:
        start = self._next
        atom = self._atom()
        if not self._take("["):
            return atom
        if not atom.is_column:
            raise self._error(f"[ ] picks rows of a column, but {atom.text} is one number")
        condition = self.rule()
        self._need("]")
        if not condition.is_column:
            raise self._error(f"{condition.text} must compare a column, to pick rows by it")
        return self._call(start, functions.select, [atom, condition])

    def _atom(self) -> Expression:
        token = self._next
        if self._take("("):
            inner = self.sum()
            self._need(")")
            if isinstance(inner, Constant | Name):
                return inner
            return replace(inner, text=self._since(token))
        if token.kind in ("sign", "end"):
            raise self._unexpected("a number or a name")
        self._place += 1
        if token.kind == "function":
            return self._function(token)
        if token.kind == "name":
            return self._name(token)
        if math.isinf(number := float(token.text)):
            raise self._error(f"{shown(token.text)} is too large a number")
        return Constant(token.text, (), False, number)

    def _name(self, token: Token) -> Expression:
        name = token.text
        if name in self._numbers or name in self._columns:
            return Name(self._since(token), (name,), name in self._columns)
        if name == "pi":
            return Constant(name, (), False, math.pi)
        known = [*self._numbers, *self._columns]
        for longer in known:
            if name in longer and longer in self._text and tokens.names_in(longer) != [longer]:
                raise self._error(f"put quotes around the name, as in {longer!r}")
        advice = f" {suggest(name, known)}" if known else ""
        raise self._error(f"{shown(name)} is not a known name.{advice}")

    def _function(self, start: Token) -> Expression:
        name = start.text
        if name not in functions.NAMES:
            if name in self._numbers or name in self._columns:
                raise self._error(f"{name} is not a function; to multiply, write {name} * (")
            raise self._error(f"there is no function {name}. {suggest(name, functions.NAMES)}")
        self._need("(")
        arguments = [self.rule() if name == "if" else self.sum()]
        while self._take(","):
            arguments.append(self.sum())
        self._need(")")
        columns = [argument.is_column for argument in arguments]

        def call(fits: bool, use: str, function: Function, column: bool | None = None) -> Call:
            if not fits:
                raise self._error(f"{name} takes {use}")
            return self._call(start, function, arguments, column)

        if name in functions.OF_SEVERAL and len(arguments) > 1:
            between = (functions.OF_SEVERAL[name],) * (len(arguments) - 1)
            return Series(*self._made_of(start, arguments), tuple(arguments), between)
        if name in functions.OF_A_COLUMN:
            use = "one column" + ", or two or more numbers" * (name in functions.OF_SEVERAL)
            return call(columns == [True], use, functions.OF_A_COLUMN[name], False)
        if name in functions.OF_ONE:
            return call(len(arguments) == 1, "one number", functions.OF_ONE[name])
        if name in functions.OF_TWO:
            return call(len(arguments) == 2, "two numbers", functions.OF_TWO[name])
        if name == "integral":
            use = "two columns, as in integral(time, flow)"
            return call(columns == [True, True], use, functions.integral, False)
        if name == "interp":
            use = "a place and two columns, as in interp(2.5, time, flow)"
            return call(columns[1:] == [True, True], use, functions.interpolate, columns[0])
        use = "a comparison and two numbers, as in if(a < b, 1, 0)"
        return call(len(arguments) == 3, use, functions.choose)

    def _call(
        self,
        start: Token,
        function: Function,
        arguments: Sequence[Expression],
        is_column: bool | None = None,
    ) -> Call:
        text, names, any_column = self._made_of(start, arguments)
        is_column = any_column if is_column is None else is_column
        return Call(text, names, is_column, function, tuple(arguments))

    def _made_of(
        self, start: Token, parts: Sequence[Expression]
    ) -> tuple[str, tuple[str, ...], bool]:
        """The fields that every expression has, for the one that was just read."""
        names = dict.fromkeys(name for part in parts for name in part.names)
        return self._since(start), tuple(names), any(part.is_column for part in parts)

    def _since(self, start: Token) -> str:
        return self._text[start.start : self._tokens[self._place - 1].end]

    @property
    def _next(self) -> Token:
        return self._tokens[self._place]

    def _take(self, *signs: str) -> str:
        token = self._next
        if token.kind != "sign" or token.text not in signs:
            return ""
        self._place += 1
        return token.text

    def _need(self, sign: str) -> None:
        if not self._take(sign):
            raise self._unexpected(f"'{sign}'")

    def _unexpected(self, wanted: str) -> InvalidInput:
        token = self._next
        if token.kind == "end":
            return self._error(f"it ends where it needs {wanted}")
        found = shown(self._text[token.start : token.end])
        hint = f"; {_HINTS[token.text]}" if token.text in _HINTS else ""
        if token.text == "]" and wanted.startswith("a comparison"):
            hint = "; pick rows as in flow[time >= 2], or take first(flow) or last(flow)"
        return self._error(f"character {token.start + 1} is {found}, where it needs {wanted}{hint}")

    def _error(self, cause: str) -> InvalidInput:
        return InvalidInput(f"in {shown(self._text)}: {cause}")
