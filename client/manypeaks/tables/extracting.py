"""Takes columns of numbers out of a table: measurements, or what a simulator wrote."""

import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

from manypeaks.tables import cells, reports, sheets, times
from manypeaks.tables.columns import Header, loosely, tidy, without_unit
from manypeaks.tables.numbers import Unreadable
from manypeaks.tables.reports import Key
from manypeaks.tables.rows import EXTREME, SUMMARY
from manypeaks.tables.sheets import Row
from manypeaks.tables.workbooks import Uncalculated
from manypeaks_proto.errors import InvalidInput

T = TypeVar("T")

LAST, ALL = -1, 0

_START_WITHIN = 200  # lines, in which a table with no heading shows its separator
_RULE = re.compile(r"[-=+:]{3,}")
_SEVERAL_CELLS = re.compile(r"[;\t|]|[0-9] +[-+]?[0-9]{1,2}(?![0-9:])|[0-9] +[-+]?[0-9]+\.")


@dataclass(frozen=True)
class Layout:
    """Which table of a file is meant, and which of its columns."""

    keys: tuple[Key, ...]
    after: str | None = None
    """Text on a line above the table."""
    match: int | None = None
    """Which of several such tables: from 1, `LAST` or `ALL`. None says that there is only one."""
    row: str | None = None
    """Keep only the rows that have this in a cell."""
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    dates: str | None = None

    def words(self) -> list[str]:
        return [key for key in (*self.keys, self.after, self.row) if isinstance(key, str)]

    @property
    def headings(self) -> list[str]:
        return [key for key in self.keys if isinstance(key, str)]

    def likeness(self, row: Sequence[object]) -> int:
        """How many of the headings a row has. With none to look for, 1 for a row of numbers."""
        if not self.headings:
            return all(cells.is_result(_cell(row, int(key) - 1)) for key in self.keys)
        have = {*map(loosely, row), *map(without_unit, row)}
        return sum(loosely(heading) in have for heading in self.headings)


@dataclass(frozen=True)
class Extract:
    columns: dict[Key, list[float]]
    """A gap is NaN."""
    rows: list[int]
    """The number of each row's line."""
    tables: int
    """How many tables of this kind the file has."""


def read(path: Path, layout: Layout, clean: Callable[[str], str] = str) -> Extract:
    """Return the columns, or raise `InvalidInput`. `clean` is applied to a text file's content."""
    opened = sheets.open_file(path, layout, layout.encoding, layout.sheet)
    delimiter = ""
    if isinstance(opened, sheets.Sheet):
        if layout.after is not None:
            raise InvalidInput("`after` is for text, and this is a workbook or JSON")
        found = list(_with_cells([opened.header, *opened.rows], layout, ""))
        count, picked = len(found), _pick(found, layout)
    else:
        lines = io.StringIO(clean("".join(opened.lines)), newline="").readlines()
        if layout.after is None:
            delimiter, every = _in_text(lines, 0, opened.delimiters, layout)
            if not (found := list(every)):
                raise _no_table(lines, layout, "")
            count, picked = len(found), _pick(found, layout)
        else:
            parts = _parts(lines, layout.after)
            count, picked = len(parts), []
            for start, end in _pick(parts, layout):
                delimiter, every = _in_text(lines[start:end], start, opened.delimiters, layout)
                if (table := next(every, None)) is None:
                    raise _no_table(lines[start:end], layout, f" below line {start + 1}")
                picked.append(table)
    rows = [row for table in picked for row in table]
    if not rows:
        having = f" that has {layout.row!r}" if layout.row else ""
        raise InvalidInput(f"the table has no row of numbers{having}")
    return Extract(_numbers(rows, layout, delimiter), [number for number, _ in rows], count)


def _parts(lines: list[str], title: str) -> list[tuple[int, int]]:
    """From each line with the title up to the next. "Node J1" is not in "Node J10"."""
    words = r"\s+".join(map(re.escape, title.split()))
    search = re.compile(rf"(?:(?<!\w)|(?=\W)){words}(?:(?!\w)|(?<=\W))")
    word = title.split()[0]  # which is quicker to look for
    starts = [place for place, line in enumerate(lines) if word in line and search.search(line)]
    if not starts:
        raise InvalidInput(f"no line has the text {title!r}")
    return list(zip(starts, [*starts[1:], len(lines)], strict=True))


def _no_table(lines: list[str], layout: Layout, where: str) -> InvalidInput:
    columns = ", ".join(map(repr, layout.keys))
    cause = f"there is no table of numbers{where} with the columns {columns}"
    top = "".join(lines[:_START_WITHIN])
    words = {*re.findall(r"[^\s,;|]+", top), *map(str.strip, re.split(r"[\r\n\t,;|]", top))}
    for heading in layout.headings:
        if loosely(heading) not in map(without_unit, words) and heading not in words:
            for near in get_close_matches(heading, sorted(words), n=1):
                return InvalidInput(f"{cause}. Did you mean {near!r}?")
    return InvalidInput(
        cause + "; a column can also be given by its number" * bool(layout.headings)
    )


def _pick(found: list[T], layout: Layout) -> list[T]:
    if layout.match is None and len(found) > 1:
        title = "" if layout.after else "`after`, with text from above the one you mean, or "
        raise InvalidInput(
            f'there are {len(found)} such tables; add {title}match = "first", "last", "all" or a'
            " number"
        )
    if layout.match in (None, ALL):
        return found
    if (layout.match or 0) > len(found):
        raise InvalidInput(f"there is no match {layout.match} of the table, only {len(found)}")
    return [found[-1 if layout.match == LAST else (layout.match or 0) - 1]]


def _in_text(
    lines: list[str], start: int, delimiters: Sequence[str], layout: Layout
) -> tuple[str, Iterator[list[Row]]]:
    """The separator, and the tables in lines of which the first is `start` lines into the file."""
    if layout.after is not None and not layout.headings:
        lines, start = lines[1:], start + 1  # a title may have numbers, but is no row
    marks = [mark for mark in delimiters if mark not in (" ", layout.decimal)]
    first_word = re.split(r"[\s_-]", (layout.headings or [""])[0].strip())[0].casefold()
    for place, line in enumerate(lines if layout.headings else lines[:_START_WITHIN]):
        if line.isascii() and first_word not in line.casefold():
            continue
        for mark in (mark for mark in marks if mark in line):
            if _starts_table(lines[place : place + 3], mark, layout):
                rows = sheets.delimited(lines[place:], mark)
                numbered = ((start + place + number, row) for number, row in rows)
                return mark, _with_cells(numbered, layout, mark)
        is_row = re.search(r"\d", line) and all(map(cells.is_result, line.split()))
        if is_row and not layout.headings:
            break
    return " ", reports.tables(lines, start + 1, layout.keys, layout.row)


def _starts_table(lines: list[str], mark: str, layout: Layout) -> bool:
    try:
        _, row = next(sheets.delimited(lines, mark))
    except InvalidInput:  # a stray quotation mark in a report's text
        return False
    if layout.headings:
        return len(row) > 1 and layout.likeness(row) == len(layout.headings)
    return bool(layout.likeness(row)) and not any(map(_SEVERAL_CELLS.search, row))


def _with_cells(rows: Iterable[Row], layout: Layout, delimiter: str) -> Iterator[list[Row]]:
    """The tables in rows that start with the header or, if there is none, with numbers."""
    rows = iter(rows)
    header: Sequence[Any] = next(rows)[1] if layout.headings else []
    free = Header(header)
    columns = [
        key - 1 if isinstance(key, int) else free.need(repr(key), "check its heading", [key])
        for key in layout.keys
    ]
    table: list[Row] = []
    begun = titled = new_page = False
    stray = None
    for number, row in rows:
        texts = [tidy(cell) for cell in row]
        filled = [text for text in texts if text]
        wanted = [_cell(row, index) for index in columns]
        new_page = new_page or "\f" in str(_cell(row, 0))
        if all(map(_RULE.fullmatch, filled)) or (
            reports.REMARK.match(filled[0]) and not cells.is_result(filled[0])
        ):
            continue
        if header and texts == free.headings:
            if titled and begun:
                yield table
                table, begun = [], False
            stray = None
        elif SUMMARY.fullmatch(filled[0]) or (stray and EXTREME.fullmatch(filled[0])):
            stray = stray or (number, filled[0])
        elif not _is_row(row, wanted, begun):
            if new_page and not header:  # the header again, in a form that has no cells
                new_page = False
                continue
            if begun and layout.after is not None:
                break
            titled = True
            if begun and len(filled) > 1:
                stray = stray or (number, filled[0])
        elif stray:
            raise InvalidInput(
                f"row {stray[0]} has text, {stray[1][:40]!r}, in the middle of the numbers. Take it"
                " out, or if it starts another table, name this one's title with `after`"
            )
        else:
            if delimiter and header and any(texts[len(header) :]):
                raise InvalidInput(
                    f"row {number} has {len(texts)} cells and the header has {len(header)}; put"
                    " quotes around a cell that holds the separator, such as a decimal comma"
                )
            begun, titled, new_page = True, False, False
            if layout.row is None or layout.row in texts:
                table.append((number, wanted))
    yield table


def _is_row(row: Sequence[Any], wanted: list[Any], begun: bool) -> bool:
    """A row of numbers may have gaps in all the wanted cells. A row of units may have a dash."""
    if not begun and any(
        tidy(cell) and not re.match(r"\W?\d(?!/\D)", tidy(cell)) for cell in wanted
    ):
        return any(cells.is_result(cell) and re.search(r"\d", tidy(cell)) for cell in row)
    if any(map(cells.is_result, row)) or any(map(times.is_time, wanted)):
        return True
    return any(re.match(r"\W?\d", tidy(cell)) for cell in wanted) and len(row) > 1


def _cell(row: Sequence[Any], index: int) -> Any:
    return row[index] if index < len(row) else None


def _numbers(rows: list[Row], layout: Layout, delimiter: str) -> dict[Key, list[float]]:
    given = {key: [row[index] for _, row in rows] for index, key in enumerate(layout.keys)}
    may_group = layout.decimal == "," or delimiter == ";"  # then 1.500 is in doubt
    if not may_group and all(all(map(cells.is_plain, column)) for column in given.values()):
        return {key: list(map(float, column)) for key, column in given.items()}
    timed = [key for key, column in given.items() if any(map(times.is_time, column[:100]))]
    plain = (cell for key, column in given.items() if key not in timed for cell in column)
    numbers = cells.Numbers(plain, delimiter, layout.decimal, 'decimal = "." or decimal = ","')
    columns: dict[Key, list[float]] = {}
    for key, column in given.items():
        clock = times.Times(column, layout.dates) if key in timed else None
        columns[key] = []
        for (number, _), cell in zip(rows, column, strict=True):
            try:
                columns[key].append(_number(cell, numbers, clock))
            except Unreadable as error:
                raise InvalidInput(f"row {number}, column {key!r}: {error}") from None
    return columns


def _number(cell: Any, numbers: cells.Numbers, clock: times.Times | None) -> float:
    if isinstance(cell, Uncalculated):
        raise Unreadable(cell.refusal)
    if not tidy(cell):
        return math.nan
    if clock and re.search(r"\d", tidy(cell)):
        return clock.read(cell)
    return numbers.read_result(cell)
