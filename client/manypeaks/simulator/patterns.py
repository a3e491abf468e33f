"""Finds a number by the user's pattern, and makes up for the usual slips in writing one.

A group such as `([0-9.]+)` would cut `2.5D+03` short, and would pass over a last `NaN` in favour
of an earlier iteration's value. Either gives a wrong value in silence, so neither is left to it.
"""

import re
import warnings
from collections import deque
from dataclasses import dataclass

from manypeaks.tables.numbers import Unreadable, shorten
from manypeaks_proto.errors import InvalidInput

_GROUP_START = re.compile(r"\((?:\?P<\w+>)?(?!\?)")
_NO_VALUE = r"(?i:[+-]?(?:[qs]?nan[qs]?|inf|infinity)\b)|\*{2,}"
_NUMBER = re.compile(
    r"(?:(?<![\w.-])-)?(?:[0-9]+\.?[0-9]*|(?<![\w.])\.[0-9]+)(?:[edq][+-]?[0-9]+)?", re.I
)
_REST_OF_NUMBER = re.compile(
    r"(?:[0-9]|[.,][0-9#]|(?<=\.)#|[edq][+-]?[0-9]|[+-][0-9]{3}\b)[\w.,#+-]*", re.I
)
_LONGEST_NUMBER = 64


@dataclass(frozen=True)
class Pattern:
    """A regular expression with one group, which is around the number."""

    source: str
    """As the user wrote it."""
    widened: re.Pattern[str]
    loose_start: bool
    """What comes before the group can have taken the number's start, as `.*` does."""

    @property
    def needs_start(self) -> bool:
        """It has `\\A`, so a piece from the end of a file would mislead it."""
        return "\\A" in self.source

    def last(self, printed: str) -> str | None:
        """Return the text of the number in the last match, if there is one."""
        matches = deque(self.widened.finditer(printed), maxlen=1)
        return self.number_in(matches[0]) if matches else None

    def number_in(self, match: re.Match[str]) -> str:
        """Return the text of the whole number that a match's group is in."""
        if not match[1]:
            return ""
        printed = match.string
        start = _start_of_number(printed, match.start(1)) if self.loose_start else match.start(1)
        found = printed[start : match.end(1)]
        return found if match.end(1) < match.end() else _completed(found, printed, match.end())


def parse(source: str, where: str) -> Pattern:
    """Check a pattern, or raise `InvalidInput`."""
    if "\b" in source:
        raise InvalidInput(f"pattern in {where} needs single quotes, which keep its backslashes")
    try:
        plain = _compile(source)
    except ValueError as error:
        raise InvalidInput(f"pattern in {where} is not a regular expression: {error}") from None
    if plain.groups != 1:
        raise InvalidInput(
            f"pattern in {where} needs one group around the number, as in 'err = (\\S+)', but has"
            f" {plain.groups}. Write other groups as (?:...), and a plain bracket as \\("
        )
    for bracket in _GROUP_START.finditer(source):
        before, after = source[: bracket.start()], source[bracket.end() :]
        try:
            if _compile(f"{before}(?:{after}").groups:
                continue  # a plain bracket, not the group's
            # Without a label before it, the group would take any line of stars for the value.
            labelled = re.search(r"[^\W\d]|=", re.sub(r"\\[a-zA-Z]|\(\?\w+\)", "", before))
            widened = _compile(f"{before}({_NO_VALUE}|-?{after}") if labelled else plain
        except ValueError:
            continue
        return Pattern(source, widened, before[-1:] in "*+?")
    return Pattern(source, plain, loose_start=False)


def _compile(source: str) -> re.Pattern[str]:
    try:
        with warnings.catch_warnings(action="error"):
            return re.compile(source, re.MULTILINE)
    except (re.error, OverflowError, RecursionError, Warning) as error:
        raise ValueError(str(error)) from None


def _start_of_number(printed: str, inside: int) -> int:
    around = max(0, inside - _LONGEST_NUMBER), inside + _LONGEST_NUMBER
    starts = (n.start() for n in _NUMBER.finditer(printed, *around) if n.start() < inside < n.end())
    return next(starts, inside)


def _completed(found: str, printed: str, end: int) -> str:
    """Add the rest of the number, where the group has stopped inside it."""
    rest = _REST_OF_NUMBER.match(printed, end)
    if rest is None or not re.search(r"[0-9.]\Z", found):
        return found
    if not rest[0].startswith(","):
        return found + (rest[0].partition(",")[0] if "." in found + rest[0] else rest[0])
    if "." in found:  # the comma starts the next field
        return found
    raise Unreadable(
        f"the pattern takes {shorten(found)} from {shorten(found + rest[0])}. Let its group take"
        " in a decimal comma, or put a comma that separates fields after the group"
    )
