"""Opens a file as numbered rows of cells, starting at its header."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any, Protocol

from manypeaks.tables import text, workbooks
from manypeaks.tables.columns import tidy
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.suggestions import suggest

Row = tuple[int, Sequence[Any]]

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 200
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850", "cp866"),
)
_SPOILT_START = re.compile(r'[^ -~\t\r\n]{1,4}[\s\[]*\{?\s*"[^"\r\n]*"\s*:')
_BETWEEN_RECORDS = re.compile(r"(?:[\s,\[\]\ufeff]|(?:#|//|```)[^\r\n]*)*+")


class Wanted(Protocol):
    """What is looked for in a file, which tells its code page, its separator and its header."""

    def words(self) -> list[str]: ...

    def likeness(self, row: Sequence[object]) -> int: ...


@dataclass(frozen=True)
class Sheet:
    header: Row
    rows: list[Row]
    delimiter: str = ""
    guessed_encoding: bool = False
    is_json: bool = False


@dataclass(frozen=True)
class Lines:
    """A text file that is not yet split into cells."""

    lines: list[str]
    guessed_encoding: bool

    @property
    def delimiters(self) -> Sequence[str]:
        declared = self.lines and re.match(r'"?sep=([^"\r\n])"?[\r\n]', self.lines[0])
        return [declared[1]] if declared else _DELIMITERS  # by Excel's own hint


def read(path: Path, wanted: Wanted, encoding: str | None, sheet: str | None) -> Sheet:
    opened = open_file(path, wanted, encoding, sheet)
    if isinstance(opened, Sheet):
        return opened
    lines = opened.lines
    delimiter = max(opened.delimiters, key=lambda d: _likeness(delimited(lines, d), wanted))
    (number, header), rows = _from_header(list(delimited(lines, delimiter)), wanted)
    # NumPy and MATLAB put a comment mark before the header, which then has a cell too many.
    if delimiter == " " and header[0] in ("#", "%") and rows and len(rows[-1][1]) != len(header):
        header = header[1:]
    return Sheet((number, header), rows, delimiter, opened.guessed_encoding)


def open_file(path: Path, wanted: Wanted, encoding: str | None, sheet: str | None) -> Sheet | Lines:
    """A workbook or JSON has its cells at once."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InvalidInput(f"cannot read it: {error.strerror}") from None
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, wanted, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InvalidInput("this is an old or a locked Excel file; save it as plain xlsx or CSV")
    if sheet is not None:
        raise InvalidInput("--sheet is for xlsx files, and this is not one")
    content, guessed = _decode(data, encoding, wanted)
    content = content.lstrip("\ufeff").rstrip("\x1a\0")
    start = _next_record(content, 0)
    if content.startswith("{", start) or _SPOILT_START.match(content, start):
        return Sheet(*_json(text.unix_lines(content)), guessed_encoding=guessed, is_json=True)
    return Lines(io.StringIO(content, newline="").readlines(), guessed)


def _decode(data: bytes, encoding: str | None, wanted: Wanted) -> tuple[str, bool]:
    """The text, and whether its code page is a guess: the one that shows the session's words."""
    decoded = text.decode(data, encoding, name="its text")
    if not decoded.guessed:
        return decoded.text, False
    words = {word.casefold() for word in wanted.words() if not word.isascii()}

    def words_in(content: str) -> int:
        folded = content.casefold()
        return sum(word in folded for word in words)

    # The first reading takes each line by itself, for a file that several programs added to.
    mixed = text.decode_piece(data, None)
    others = (data.decode(page, "replace") for page in _CODE_PAGES if words)
    return max(chain([mixed], others), key=words_in), True


def delimited(lines: list[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":  # columns that a program lined up
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for number, row in enumerate(reader, 1):
            if reader.line_num > start + 1:
                _check_quotes(lines[start : reader.line_num], delimiter)
            start = reader.line_num
            yield number, row
    except csv.Error:
        raise InvalidInput(
            f"line {start + 1}: a quotation mark opens here and does not close, or this is not text"
        ) from None


def _check_quotes(lines: list[str], delimiter: str) -> None:
    """A stray quotation mark would swallow the rows after it into one cell."""
    list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))


def _likeness(rows: Iterable[Row], wanted: Wanted) -> int:
    best = 0
    try:
        for _, row in islice(rows, _HEADER_WITHIN):
            best = max(best, wanted.likeness(row))
    except InvalidInput:
        pass  # it is reported if this is the delimiter that is chosen
    return best


def _filled(rows: list[Row]) -> list[Row]:
    return [(number, row) for number, row in rows if any(map(tidy, row))]


def _from_header(rows: list[Row], wanted: Wanted) -> tuple[Row, list[Row]]:
    rows = _filled(rows)
    if not rows:
        raise InvalidInput("it is empty")
    top = range(min(len(rows), _HEADER_WITHIN))
    index = max(top, key=lambda index: wanted.likeness(rows[index][1]))
    return rows[index], rows[index + 1 :]


def _workbook(data: bytes, wanted: Wanted, name: str | None) -> Sheet:
    sheets: dict[str, list[Row]] = {
        title: list(enumerate(cells, 1)) for title, cells in workbooks.read(data, name).items()
    }
    if name is None:
        scores = {title: _likeness(rows, wanted) for title, rows in sheets.items()}
        best = [title for title, score in scores.items() if score == max(scores.values())]
        if len(best) > 1 and scores[best[0]]:
            raise InvalidInput(f"the sheets {', '.join(best)} all fit; choose one with --sheet")
        return Sheet(*_from_header(sheets[best[0]] if best else [], wanted))
    if name not in sheets:
        raise InvalidInput(f"there is no sheet '{name}'. {suggest(name, sheets)}")
    return Sheet(*_from_header(sheets[name], wanted))


def _next_record(content: str, position: int) -> int:
    gap = _BETWEEN_RECORDS.match(content, position)
    return gap.end() if gap else position


def _json(content: str) -> tuple[Row, list[Row]]:
    """Objects one after another, or in a list. Each is flat, or has `params` and `outputs`."""
    records: list[tuple[int, dict[str, Any]]] = []
    decoder, position, line, counted = json.JSONDecoder(), 0, 1, 0
    while (start := _next_record(content, position)) < len(content):
        line += content.count("\n", counted, start)
        counted = start
        try:
            record, position = decoder.raw_decode(content, start)
        except (ValueError, RecursionError) as error:
            cause = getattr(error, "msg", "it is too large")
            place = getattr(error, "pos", start)
            if (odd := content[place : place + 1].strip("\n")) and not " " <= odd <= "~":
                cause = f"take out the stray {odd!a}"
            raise InvalidInput(f"row {line}: this is not valid JSON ({cause})") from None
        if not isinstance(record, dict):
            raise InvalidInput(f"row {line}: each row must be a JSON object")
        for group in "params", "outputs":
            if isinstance(record.get(group), dict):
                record.update({f"{group}.{k}": v for k, v in record.pop(group).items()})
        if isinstance(record.get("residuals"), list):
            listed = enumerate(record.pop("residuals"), 1)
            record.update({f"residuals.{n}": "nan" if r is None else r for n, r in listed})
        records.append((line, record))
    keys = list(dict.fromkeys(key for _, record in records for key in record))
    rows: list[Row] = [(line, [record.get(key) for key in keys]) for line, record in records]
    return (records[0][0], keys), _filled(rows)
