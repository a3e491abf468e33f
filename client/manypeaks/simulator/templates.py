"""Text with placeholders: `{{x}}`, `{{x:10.4e}}` with a format, or `{{x / 2}}`."""

import difflib
import logging
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING

from manypeaks.tables.text import unix_lines
from manypeaks_proto.errors import InvalidInput

if TYPE_CHECKING:
    from manypeaks_algorithms.space.expressions import Expression

log = logging.getLogger(__name__)

Value = float | int | str | bool
Params = Mapping[str, Value]

FIELD_WIDTH = 20
"""Programs such as CalculiX read this many characters of a number, and drop the rest."""

PLACEHOLDER = re.compile(r'\{\{(?P<inside>"\{\{"|[^{}\r\n]*)\}(?P<closed>\})?')
_ESCAPED_BRACES = '"{{"'
_QUOTED_NAME = re.compile(r"""(["'`])(?!\w+\1).+\1""")  # one that needs its quotes
_CALL = re.compile(r"(?:min|max|mod|if|hypot|atan2)\(")
_LIKE_A_NAME = re.compile(r"[^\W\d][\w.-]*")


@dataclass(frozen=True)
class Placeholder:
    """One place where a value is filled in."""

    name: str
    """Or the text of its arithmetic."""
    format: str
    where: str
    arithmetic: "Expression | None" = None

    def __str__(self) -> str:
        return "{{" + self.name + (f":{self.format}" if self.format else "") + "}}"

    @property
    def names(self) -> tuple[str, ...]:
        return self.arithmetic.names if self.arithmetic else (self.name,)

    def value(self, params: Params) -> Value:
        if self.arithmetic is None:
            return params[self.name]
        return number_from(self.arithmetic, params)

    @property
    def width(self) -> int:
        """The least number of characters that the format writes."""
        width = re.match(r"(?:.?[<>=^])?[-+ ]?z?#?([0-9]*)", self.format)
        return int(width[1] or 0) if width else 0

    def fill(self, value: Value) -> str:
        """Write a value. Without a format, it is the shortest text that reads back exactly."""
        if isinstance(value, bool):
            value = "true" if value else "false"
        if isinstance(value, float) and not (self.format and math.isfinite(value)):
            return _shortest(value)
        return format(value, self.format)


def number_from(expression: "Expression", values: Params) -> float | int:
    """Work out one number. Arithmetic that keeps integers whole gives an integer."""
    number = float(expression.evaluate(values))
    whole = {name for name in expression.names if isinstance(values[name], int)}
    is_whole = expression.is_whole(whole) and number.is_integer() and abs(number) <= 2**53
    return int(number) if is_whole else number


def _shortest(number: float) -> str:
    """As Python writes it, or if that is too long, with no zero that can be spared."""
    usual = str(number)
    if len(usual) <= FIELD_WIDTH:
        return usual
    return min(usual, f"{Decimal(usual):e}".replace("e+", "e"), key=len)


@dataclass(frozen=True)
class Template:
    """Plain text and placeholders, in order."""

    parts: tuple[str | Placeholder, ...]

    @property
    def placeholders(self) -> list[Placeholder]:
        return [part for part in self.parts if isinstance(part, Placeholder)]

    def __str__(self) -> str:
        return "".join(map(str, self.parts))

    def fill(self, params: Params) -> str:
        return "".join(
            part if isinstance(part, str) else part.fill(part.value(params)) for part in self.parts
        )


def parse(text: str, names: Collection[str], where: str, *, lines: bool = True) -> Template:
    """Find the placeholders. Braces around anything else, as in `{{1, 2}}` or `{{1+2}}`, stay."""
    parts: list[str | Placeholder] = []
    taken = 0
    line = 1
    for match in PLACEHOLDER.finditer(text):
        name, colon, form = match["inside"].partition(":")
        name = name.strip()
        escape = name == _ESCAPED_BRACES
        if name[1:-1] in names and _QUOTED_NAME.fullmatch(name) and not colon:
            name = name[1:-1]
        arithmetic, fault = None, ""
        if name not in names and match["closed"] and not escape:
            arithmetic, fault = _arithmetic(name, names)
        is_sum = _looks_like_arithmetic(name, names)
        if name not in names and not (
            match["closed"] and (escape or arithmetic or is_sum or _LIKE_A_NAME.fullmatch(name))
        ):
            if fault and _CALL.match(name):
                log.warning("%s: %s stays as it is, since %s", where, match[0], fault)
            continue
        before = text[taken : match.start()]
        line += unix_lines(before).count("\n")
        place = f"{where}, line {line}" if lines else where
        if not match["closed"]:
            raise InvalidInput(f"{place}: {match[0]} lacks its second closing brace")
        if is_sum and not arithmetic:
            raise InvalidInput(f"{place}: {match[0]} cannot be worked out: {fault}")
        if name not in names and not (escape or arithmetic):
            raise InvalidInput(f"{place}: {match[0]} is not a variable; {_advice(name, names)}")
        if re.search(r"\d{4}", form):
            raise InvalidInput(f"{place}: {match[0]} asks for more than 999 characters")
        parts += [before, "{{" if escape else Placeholder(name, form.strip(), place, arithmetic)]
        taken = match.end()
    return Template((*parts, text[taken:]))


def _arithmetic(inside: str, names: Collection[str]) -> tuple["Expression | None", str]:
    """The arithmetic on `names` that some braces hold, or else what is wrong with it."""
    if not any(name in inside for name in names):
        return None, ""
    from manypeaks_algorithms.space import expressions

    try:
        expression = expressions.parse(inside, names)
    except InvalidInput as error:
        return None, str(error)
    # `{{"x": 1}}` is JSON.
    is_bare = len(expression.names) == 1 and inside.strip("'\"`") == expression.names[0]
    return (expression if expression.names and not is_bare else None), ""


def _looks_like_arithmetic(inside: str, names: Collection[str]) -> bool:
    """Such as `{{2 * x +}}`, which is a slip and not another language's text."""
    if inside in names or "," in inside or not re.search(r"[*/+|^(]| - |^-", inside):
        return False
    return any(word in names for word in re.findall(r"\w+", inside))


def _advice(name: str, names: Collection[str]) -> str:
    by_lower_case = {known.lower(): known for known in names}
    for near in difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.5):
        return "did you mean {{" + by_lower_case[near] + "}}?"
    return f"the variables are {', '.join(names)}. " + 'For plain braces, write {{"{{"}}'
