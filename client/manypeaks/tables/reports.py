"""Finds the tables in a program's report, whose columns are lined up with spaces.

Headings may take several lines, and stand over only some of the columns. A table ends at the first
line of other text; rules, empty lines, remarks and page breaks do not end it.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from manypeaks.tables import cells
from manypeaks.tables.rows import SUMMARY
from manypeaks.tables.sheets import Row
from manypeaks_proto.errors import InvalidInput

Key = str | int
"""A column's heading, or its number from 1."""

REMARK = re.compile(r"\s*(?:#|%|!|//|\W*(?:warning|note|info)\b)", re.IGNORECASE)

_HEADINGS_WITHIN = 8  # lines above the first row
_RULE = re.compile(r"[-=_+|\s]*|\s*\*{20,}\s*")
# Fortran leaves no space before a minus that fills its field.
_WORD = re.compile(r'"[^"]*"|[-+]?[0-9]*\.[0-9]+(?:[EeDd][-+]?[0-9]+)?(?=-[0-9]*\.[0-9])|\S+')
_NO_HEADING = re.compile(r"[#%!]|//|\[.*\]|\(.*\)")  # a comment mark, or a unit


@dataclass(frozen=True)
class _Line:
    number: int
    text: str
    words: list[re.Match[str]]
    numeric: list[bool]

    @classmethod
    def split(cls, number: int, text: str) -> "_Line":
        words = list(_WORD.finditer(text))
        return cls(number, text, words, [cells.is_result(word[0]) for word in words])

    @property
    def mostly_numbers(self) -> bool:
        return 2 * sum(self.numeric) > len(self.words)


def tables(
    lines: Sequence[str], start: int, keys: Sequence[Key], label: str | None
) -> Iterator[list[Row]]:
    """Yield each table that has these columns. `start` is the first line's number.

    A row has the cells of `keys`, in order. With `label`, only rows that have that word are kept.
    """
    lines = [line.rstrip("\r\n").expandtabs() for line in lines]
    searches = {key: _search_for(key) for key in keys if isinstance(key, str)}
    above: list[_Line] = []
    place, trouble, found = 0, None, False
    while place < len(lines):
        text, place = lines[place], place + 1
        above = [line for line in above if start + place - line.number <= _HEADINGS_WITHIN]
        has_heading = any(search.search(text) for search in searches.values())
        if (searches and not above and not has_heading) or _RULE.fullmatch(text):
            continue
        line, columns = _Line.split(start + place - 1, text), None
        if any(line.numeric) and not REMARK.match(text):
            try:
                columns = _columns(line, keys, searches, above)
            except InvalidInput as error:
                trouble = trouble or (error if line.mostly_numbers else None)
        if columns and (line.mostly_numbers or all(line.numeric[index] for index in columns)):
            rows, place = _rows(lines, place, line, columns, above, label)
            found, above = True, []
            yield rows
        elif line.mostly_numbers and not REMARK.match(text):
            above = []
        elif has_heading:
            above.append(line)
    if trouble and not found:
        raise trouble


def _search_for(heading: str) -> re.Pattern[str]:
    """Letter case, the way to join words and a unit in brackets do not count."""
    words = map(re.escape, re.split(r"[\s_-]+", heading.strip()))
    name = r"[\s_-]?".join(words)
    return re.compile(rf'(?<![^\s"#%]){name}(?:\[[^\s\]]*\]|\([^\s)]*\))?(?![^\s"])', re.IGNORECASE)


def _columns(
    row: _Line, keys: Sequence[Key], searches: dict[str, re.Pattern[str]], above: list[_Line]
) -> list[int] | None:
    """Which of a first row's words are wanted, or None if the headings above are not these."""
    headers = {}
    for key, search in searches.items():
        having = [line for line in above if search.search(line.text)]
        if not having:
            return None
        headers[key] = having[-1]
    columns = [
        key - 1 if isinstance(key, int) else _under(key, searches[key], headers[key], row)
        for key in keys
    ]
    if max(columns) >= len(row.words):
        raise InvalidInput(
            f"line {row.number} has {len(row.words)} columns, so there is no column"
            f" {max(columns) + 1}"
        )
    return columns


def _under(heading: str, search: re.Pattern[str], header: _Line, row: _Line) -> int:
    places = list(search.finditer(header.text))
    places = [place for place in places if place[0] == heading] or places
    names = [word for word in header.words if not _NO_HEADING.fullmatch(word[0])]
    under = _overlapping(places[0], names)
    if len(names) != len(row.words) or len(under) != 1:
        is_lined_up = "  " in header.text
        under = _overlapping(places[0], row.words) if is_lined_up else []
    # SPICE prints a complex number as two columns, with a comma, under one heading.
    is_pair = len(names) < len(row.words) and any(row.words[i][0][-1] == "," for i in under)
    if len(places) > 1 or len(under) != 1 or is_pair:
        raise InvalidInput(
            f"line {header.number}: {heading!r} does not stand over just one column. Give the"
            f" column's number instead, counting the words of line {row.number} from 1"
        )
    return under[0]


def _overlapping(place: re.Match[str], words: list[re.Match[str]]) -> list[int]:
    start, end = place.span()
    return [i for i, word in enumerate(words) if word.start() < end and start < word.end()]


def _rows(
    lines: list[str],
    place: int,
    first: _Line,
    columns: list[int],
    headers: list[_Line],
    label: str | None,
) -> tuple[list[Row], int]:
    """Read on from `lines[place]`, which follows `first`. Also return where the table ends."""
    rows: list[Row] = []

    def keep(line: _Line, wanted: list[str]) -> None:
        if label is None or any(word[0].strip('"') == label for word in line.words):
            rows.append((line.number, wanted))

    keep(first, [first.words[index][0] for index in columns])
    offset, after_gap, new_page = first.number + 1 - place, False, False
    for at in range(place, len(lines)):
        text = lines[at]
        new_page = new_page or "\f" in text
        if any(text.strip() == header.text.strip() for header in headers) and not new_page:
            return rows, at
        if _RULE.fullmatch(text) or REMARK.match(text):
            after_gap = True
            continue
        line = _Line.split(at + offset, text)
        is_labelled = first.numeric[0] and not line.numeric[0] and text.lstrip()[0].isalpha()
        is_spoilt = len(line.words) == len(first.words) and line.numeric[0]
        is_row = (line.mostly_numbers or is_spoilt) and not is_labelled
        is_row = is_row or line.numeric == first.numeric
        if new_page and not is_row and _is_header(line, first, headers):
            continue
        if not is_row or SUMMARY.fullmatch(line.words[0][0]):
            return rows, at
        if len(line.words) == len(first.words):
            keep(line, [line.words[index][0] for index in columns])
        elif after_gap:
            return rows, at
        else:
            keep(line, _by_position(line, first, columns))
        after_gap = new_page = False
    return rows, len(lines)


def _is_header(line: _Line, first: _Line, headers: list[_Line]) -> bool:
    if not headers:  # with no headings to go by
        return len(line.words) == len(first.words)
    return any(line.text.strip() == header.text.strip() for header in headers)


def _by_position(line: _Line, first: _Line, columns: list[int]) -> list[str]:
    """A row with an empty cell can still be read, if its numbers end where the first row's do."""
    by_end = {word.end(): word[0] for word in line.words}
    ends = [first.words[index].end() for index in columns]
    if "  " not in first.text or not by_end.keys() >= set(ends):
        raise InvalidInput(
            f"line {line.number} has {len(line.words)} columns, and line {first.number} has"
            f" {len(first.words)}; a cell is missing, or two have run together"
        )
    return [by_end[end] for end in ends]
