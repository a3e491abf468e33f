"""Text with placeholders: `{{x}}`, or `{{x:10.4e}}` with a format."""

import difflib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal

from manypeaks.tables.text import unix_lines
from manypeaks_proto.errors import InvalidInput

Value = float | int | str | bool
Params = Mapping[str, Value]

FIELD_WIDTH = 20
"""Programs such as CalculiX read this many characters of a number, and drop the rest."""

PLACEHOLDER = re.compile(r'\{\{(?P<inside>"\{\{"|[^{}\r\n]*)\}(?P<closed>\})?')
_ESCAPED_BRACES = '"{{"'
_LIKE_A_NAME = re.compile(r"[^\W\d][\w.-]*")


@dataclass(frozen=True)
class Placeholder:
    """One place where a variable is filled in."""

    name: str
    format: str
    where: str

    def __str__(self) -> str:
        return "{{" + self.name + (f":{self.format}" if self.format else "") + "}}"

    @property
    def width(self) -> int:
        """The least number of characters that the format writes."""
        width = re.match(r"(?:.?[<>=^])?[-+ ]?z?#?([0-9]*)", self.format)
        return int(width[1] or 0) if width else 0

    def fill(self, value: Value) -> str:
        """Write a value. Without a format, it is the shortest text that reads back exactly."""
        if isinstance(value, bool):
            value = "true" if value else "false"
        if isinstance(value, float) and not self.format:
            return _shortest(value)
        return format(value, self.format)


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
            part if isinstance(part, str) else part.fill(params[part.name]) for part in self.parts
        )


def parse(text: str, names: Collection[str], where: str, *, lines: bool = True) -> Template:
    """Find the placeholders. Braces around what cannot be a name, as in `{{1, 2}}`, stay."""
    parts: list[str | Placeholder] = []
    taken = 0
    line = 1
    for match in PLACEHOLDER.finditer(text):
        name, _, form = match["inside"].partition(":")
        name = name.strip()
        escape = name == _ESCAPED_BRACES
        is_sum = _is_arithmetic(name, names)
        if name not in names and not (
            match["closed"] and (escape or is_sum or _LIKE_A_NAME.fullmatch(name))
        ):
            continue
        before = text[taken : match.start()]
        line += unix_lines(before).count("\n")
        place = f"{where}, line {line}" if lines else where
        if not match["closed"]:
            raise InvalidInput(f"{place}: {match[0]} lacks its second closing brace")
        if is_sum:
            raise InvalidInput(
                f"{place}: {match[0]} cannot be worked out; a placeholder holds one variable's name"
            )
        if name not in names and not escape:
            raise InvalidInput(f"{place}: {match[0]} is not a variable; {_advice(name, names)}")
        if re.search(r"\d{4}", form):
            raise InvalidInput(f"{place}: {match[0]} asks for more than 999 characters")
        parts += [before, "{{" if escape else Placeholder(name, form.strip(), place)]
        taken = match.end()
    return Template((*parts, text[taken:]))


def _is_arithmetic(inside: str, names: Collection[str]) -> bool:
    """Spot `{{2 * x}}`, which other template languages work out."""
    if inside in names or "," in inside or not re.search(r"[*/+|^(]| - |^-", inside):
        return False
    return any(word in names for word in re.findall(r"\w+", inside))


def _advice(name: str, names: Collection[str]) -> str:
    by_lower_case = {known.lower(): known for known in names}
    for near in difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.5):
        return "did you mean {{" + by_lower_case[near] + "}}?"
    return f"the variables are {', '.join(names)}. " + 'For plain braces, write {{"{{"}}'
