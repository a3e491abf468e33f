"""Reads numbers and choices from cells, by the habits that the whole file shows."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from manypeaks.tables.columns import loosely, tidy
from manypeaks.tables.numbers import Unreadable, read_number, shorten
from manypeaks_proto.suggestions import suggest
from manypeaks_proto.tables import choices_by_cell
from manypeaks_proto.values import Value

# 1,500 and 1.500 are a thousand and a half in one country, and one and a half in the next.
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_DECIMAL_MARK = re.compile(r"([.,])[0-9]*(?:[eEdD][+-]?[0-9]+)?$")
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?")
_SPACE_IN_THOUSANDS = re.compile(r"(?<=[0-9]) (?=[0-9]{3}(?![0-9]))")
_NO_VALUE = re.compile(r"#?n/?a|#[a-z/0]+[!?]|null|none|fail(ed|ure)?|error|-+", re.IGNORECASE)
_LIKE_A_NUMBER = re.compile(
    r"[+-]?(?:[.,]?[0-9][-+0-9.,:/'edqtz ]*(?:[ap]m|%|#\w+)?|nan\S*|inf(?:inity)?)|\*{2,}",
    re.IGNORECASE,
)
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class NotAChoice(Unreadable):
    pass


class Numbers:
    """Reads a file's numbers, given all the cells that hold them."""

    def __init__(
        self,
        cells: Iterable[Any],
        delimiter: str,
        decimal: str | None,
        naming_the_mark: str = "--decimal . or --decimal ,",
    ) -> None:
        self._naming_the_mark = naming_the_mark
        marks = {decimal} if decimal else {_decimal_mark(c) for c in cells if isinstance(c, str)}
        marks.discard(None)
        self._decimal = marks.pop() if len(marks) == 1 else None
        # Without evidence a point is a decimal point, unless semicolons hint at decimal commas.
        self._points_are_decimal = not marks and self._decimal is None and delimiter != ";"

    def read(self, cell: Any) -> float:
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            with suppress(OverflowError):
                return float(cell)
        if not isinstance(cell, str):
            raise Unreadable(f"{shorten(tidy(cell))} is not a number")
        if self._decimal == "." and _PLAIN.fullmatch(cell):
            return float(cell)
        word = _word(cell)
        if word.endswith("%"):
            raise Unreadable(f"{word!r} is a percentage; format the column as plain numbers")
        if ambiguous := _AMBIGUOUS.fullmatch(word):
            mark = ambiguous[1]
            small, large = word.replace(mark, "."), word.replace(mark, "")
            if self._decimal == mark or (mark == "." and self._points_are_decimal):
                return float(small)
            if self._decimal is None:
                raise Unreadable(
                    f"{word!r} may be {float(small):g} or {large}; name the decimal mark, with "
                    + self._naming_the_mark
                )
            return float(large)
        return read_number(word)

    def read_within(self, low: float, high: float, cell: Any) -> float:
        """Like `read`, but a bound that a spreadsheet rounded to 15 digits is still that bound."""
        number = self.read(cell)
        nearest = min(max(number, low), high)
        return nearest if math.isclose(number, nearest, rel_tol=1e-14) else number

    def read_result(self, cell: Any) -> float:
        """Like `read`, but the ways to write that a run gave no number are NaN."""
        if isinstance(cell, str) and _NO_VALUE.fullmatch(_word(cell)):
            return math.nan
        return self.read(cell)


class Choices:
    """Reads the cells of one variable that has choices."""

    def __init__(self, choices: Sequence[Value], numbers: Numbers, all_text: bool) -> None:
        """`all_text` says that the file has no types, so that the cell "1" may be a number."""
        self._choices, self._numbers = choices, numbers
        self._known: dict[tuple[type, Any], Value] = {(type(c), c): c for c in choices}
        if all_text:
            self._known.update(((str, cell), c) for cell, c in choices_by_cell(choices).items())

    def read(self, cell: Any) -> Value:
        key = type(cell), cell if isinstance(cell, Value) else str(cell)
        if key not in self._known:
            self._known[key] = self._match(cell)
        return self._known[key]

    def _match(self, cell: Any) -> Value:
        """The one choice that a cell stands for, by the strictest reading that gives one."""
        choices, word = self._choices, tidy(cell)
        texts = [each for each in choices if isinstance(each, str)]
        readings: list[Sequence[Value]] = [
            [each for each in texts if tidy(each) in (word, word.removeprefix("'"))],
            [each for each in texts if tidy(each).casefold() == word.removeprefix("'").casefold()],
        ]
        with suppress(Unreadable):
            number = self._numbers.read(cell)
            readings.append([e for e in choices if e == number and not isinstance(e, bool)])
            readings.append([e for e in texts if _PLAIN.fullmatch(e) and float(e) == number])
        readings.append([each for each in choices if each is _FLAGS.get(word.lower())])
        # Not for signs and numbers, whose hyphens matter: "-5" is not "5", nor is "T-" "T".
        if word[:1].isalpha() and word[-1:].isalnum():
            words = [each for each in texts if each[:1].isalpha() and each[-1:].isalnum()]
            readings.append([each for each in words if loosely(each) == loosely(word)])
        for matches in readings:
            if len(matches) == 1:
                return matches[0]
        raise NotAChoice(f"{shorten(word)} is not a choice. {suggest(word, map(str, choices))}")


def is_plain(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_PLAIN.fullmatch(cell))


def is_result(cell: Any) -> bool:
    """Whether a cell is meant as a number or as the lack of one, whatever its decimal mark."""
    if not isinstance(cell, str):
        return cell is not None
    if _PLAIN.fullmatch(cell):
        return True
    word = _word(cell)
    return bool(_LIKE_A_NUMBER.fullmatch(word) or _NO_VALUE.fullmatch(word))


def _word(cell: str) -> str:
    """A number without what spreadsheets and typesetting put around and into it."""
    if not cell.isascii() and re.search("[⁰¹²³⁴-⁹½¼¾]", cell):
        return cell  # tidying would turn 10³ into 103
    word = tidy(cell).replace("\u2212", "-").replace("\u2013", "-").replace("\u2019", "'")
    word = word.removeprefix("=").strip('"').removeprefix("'")
    if word.endswith("-") and word[:1].isdigit():  # as some business software writes a minus
        word = "-" + word[:-1]
    if word.startswith("(") and word.endswith(")"):  # an accountant's minus
        word = "-" + word[1:-1].strip()
    return _SPACE_IN_THOUSANDS.sub("", word)


def _decimal_mark(cell: str) -> str | None:
    """The decimal mark that a cell proves the file to use, if any."""
    word = cell if _PLAIN.fullmatch(cell) else _word(cell)
    found = _DECIMAL_MARK.search(word)
    if not found or _AMBIGUOUS.fullmatch(word) or not word.lstrip("+-.,")[:1].isdigit():
        return None
    mark = found[1]
    if word.count(mark) > 1:  # then it parts thousands, and the other one is the decimal mark
        return "," if mark == "." else "."
    return mark
