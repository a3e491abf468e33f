"""Lays a wide table on its side: a line for each heading, and a column for each row."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len

GAP = 3
"""The spaces between two columns."""
ERROR = "±"
"""The heading of a number's error. It stays beside its number."""
WRAP = 24
"""A longer text, such as a list of names, goes on in the next line."""

Lines = list[list[str]]


def width_of(lines: Sequence[Sequence[str]]) -> int:
    return sum(max(map(cell_len, column)) + GAP for column in zip(*lines, strict=True)) - GAP


def blocks(headings: list[str], rows: Lines, width: int) -> Iterator[Lines]:
    """Yield tables that each hold as many of the rows as fit the width, and at least one."""
    names = [heading for heading in headings if heading != ERROR]
    columns = [_with_errors(headings, row) for row in rows]
    while columns:
        count = 1
        while count < len(columns) and width_of(_lines([names, *columns[: count + 1]])) <= width:
            count += 1
        yield _lines([names, *columns[:count]])
        columns = columns[count:]


def _with_errors(headings: list[str], row: list[str]) -> list[str]:
    cells: list[str] = []
    for heading, text in zip(headings, row, strict=True):
        if heading != ERROR:
            cells.append(text)
        elif text:
            cells[-1] += f" {ERROR} {text}"
    return cells


def _lines(columns: Lines) -> Lines:
    lines: Lines = []
    for name, *cells in zip(*columns, strict=True):
        lines += map(list, zip_longest([name], *map(_wrapped, cells), fillvalue=""))
    return lines


def _wrapped(text: str) -> list[str]:
    """No word is cut, and no number is parted from its error."""
    if ERROR in text:
        return [text]
    return textwrap.wrap(text, WRAP, break_long_words=False, break_on_hyphens=False)
