"""Reads dates and times of day as seconds, so that arithmetic can use them."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from manypeaks.tables.columns import tidy
from manypeaks.tables.numbers import Unreadable, shorten

ORDERS = ("day first", "month first")

_CLOCK = re.compile(r"([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))? ?([ap]m)?", re.I)
_DATE = re.compile(r"([0-9]{1,2}|[0-9]{4})([-/.])([0-9]{1,2})\2([0-9]{4}|[0-9]{1,2})(?:[ T]+(.+))?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"({'|'.join(_MONTHS)})[a-z]*\.?"
_NAMED_MONTH = re.compile(
    rf"(?:([0-9]{{1,2}})[- ]{_MONTH}|{_MONTH}[- ]([0-9]{{1,2}}),?)[- ]([0-9]{{4}})",
    re.IGNORECASE | re.ASCII,
)
_ZONE = re.compile(r"(?:Z|[+-][0-9]{2}:?[0-9]{2})$")


def is_time(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, date | time | timedelta)
    return bool(_CLOCK.fullmatch(word := _in_digits(cell.strip())) or _DATE.fullmatch(word))


class Times:
    """Reads a column's times. A date counts from 1970, and a time of day from midnight."""

    def __init__(self, cells: Iterable[Any], order: str | None) -> None:
        dates = filter(None, (_DATE.fullmatch(tidy(cell)) for cell in cells))
        shown = {_order_shown(found) for found in dates} - {None}
        self._order = order or (shown.pop() if len(shown) == 1 else None)

    def read(self, cell: Any) -> float:
        if isinstance(cell, timedelta):
            return cell.total_seconds()
        word = _in_digits(tidy(cell))
        try:
            if found := _DATE.fullmatch(word):
                clock = found[5] or "0:00"
                zone = _ZONE.search(clock)
                offset = datetime.strptime(zone[0], "%z").tzinfo if zone else UTC
                midnight = datetime(*self._day(found), tzinfo=offset)
                return midnight.timestamp() + _seconds(_ZONE.sub("", clock).strip())
            return _seconds(word)
        except ValueError:
            raise Unreadable(f"{shorten(word)} is not a date or a time") from None

    def _day(self, found: re.Match[str]) -> tuple[int, int, int]:
        """The year, the month and the day."""
        first, second, third = int(found[1]), int(found[3]), int(found[4])
        if len(found[1]) == 4:
            return first, second, third
        if len(found[4]) != 4:
            raise Unreadable(f"{found[0]!r} needs its year in four digits")
        if self._order is None and first != second:
            raise Unreadable(
                f'{found[0]!r} may have its day or its month first; add dates = "day first" or'
                ' "month first"'
            )
        return (third, second, first) if self._order == "day first" else (third, first, second)


def _in_digits(word: str) -> str:
    """Turn `14 Mar 2024` and `March 14, 2024` into `2024-3-14`."""
    if not (found := _NAMED_MONTH.match(word)):
        return word
    month = _MONTHS.index((found[2] or found[3]).lower()) + 1
    return f"{found[5]}-{month}-{found[1] or found[4]}{word[found.end() :]}"


def _order_shown(found: re.Match[str]) -> str | None:
    if len(found[1]) == 4:
        return None
    if int(found[1]) > 12 or found[2] == ".":
        return "day first"
    return "month first" if int(found[3]) > 12 else None


def _seconds(clock: str) -> float:
    found = _CLOCK.fullmatch(clock)
    if found is None:
        raise ValueError(clock)
    hours = int(found[1])
    if found[4]:
        hours = hours % 12 + 12 * (found[4].lower() == "pm")
    return hours * 3600 + int(found[2]) * 60 + float((found[3] or "0").replace(",", "."))
