"""Opens a file as numbered rows of cells, starting at its header."""

import csv
import io
import json
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from manypeaks import text
from manypeaks.importing.columns import Wanted, tidy
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.values import suggest

Row = tuple[int, Sequence[Any]]

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 200


@dataclass(frozen=True)
class Sheet:
    header: Row
    rows: list[Row]
    delimiter: str = ""
    guessed_encoding: bool = False


def read(path: Path, wanted: Wanted, encoding: str | None, sheet: str | None) -> Sheet:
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
    decoded = text.decode(data, encoding, name="its text")
    content = text.unix_lines(decoded.text).lstrip("\ufeff").rstrip("\x1a\0")
    if re.match(r"\s*(\[\s*)?\{", content):
        return _json(content)
    if declared := re.match(r'"?sep=(.)"?\n', content):  # Excel's own hint
        delimiters: Sequence[str] = declared[1].replace('"', ",").replace("\n", ",")
    else:
        delimiters = _DELIMITERS
    delimiter = max(delimiters, key=lambda d: _likeness(_delimited(content, d), wanted))
    header, rows = _from_header(list(_delimited(content, delimiter)), wanted)
    return Sheet(header, rows, delimiter, decoded.guessed)


def _delimited(content: str, delimiter: str) -> Iterator[Row]:
    if delimiter == " ":  # columns lined up by a program
        lines = (line.removeprefix("#").split() for line in io.StringIO(content))
        yield from enumerate(lines, 1)
        return
    reader = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for number, row in enumerate(reader, 1):
            if reader.line_num > start and not _quotes_close(row, content):
                raise csv.Error("a quotation mark opens here and never closes")
            start = reader.line_num + 1
            yield number, row
    except csv.Error as error:
        raise InvalidInput(f"line {start}: {error}") from None


def _quotes_close(row: list[str], content: str) -> bool:
    """A stray quotation mark would swallow all the rows after it into one cell."""
    tail = row[-1].rstrip() if row else ""
    return "\n" not in tail or not content.rstrip().endswith(tail.replace('"', '""'))


def _likeness(rows: Iterable[Row], wanted: Wanted) -> int:
    best = 0
    try:
        for _, row in islice(rows, _HEADER_WITHIN):
            best = max(best, wanted.likeness(row))
    except InvalidInput:
        pass  # it is reported if this is the delimiter that is chosen
    return best


def _from_header(rows: list[Row], wanted: Wanted) -> tuple[Row, list[Row]]:
    rows = [(number, row) for number, row in rows if any(tidy(cell) for cell in row)]
    if not rows:
        raise InvalidInput("it is empty")
    top = range(min(len(rows), _HEADER_WITHIN))
    index = max(top, key=lambda index: wanted.likeness(rows[index][1]))
    return rows[index], rows[index + 1 :]


def _workbook(data: bytes, wanted: Wanted, name: str | None) -> Sheet:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets: dict[str, list[Row]] = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs write wrong ones
                sheets[sheet.title] = list(enumerate(sheet.iter_rows(values_only=True), 1))
    except Exception as error:  # a damaged archive can fail in any of openpyxl's parsers
        raise InvalidInput(f"this is not a readable xlsx file ({error}); save it as CSV") from None
    if name is None:
        scores = {title: _likeness(rows, wanted) for title, rows in sheets.items()}
        best = [title for title, score in scores.items() if score == max(scores.values())]
        if len(best) > 1 and scores[best[0]]:
            raise InvalidInput(f"the sheets {', '.join(best)} all fit; choose one with --sheet")
        return Sheet(*_from_header(sheets[best[0]] if best else [], wanted))
    if name not in sheets:
        raise InvalidInput(f"there is no sheet '{name}'. {suggest(name, sheets)}")
    return Sheet(*_from_header(sheets[name], wanted))


def _json(content: str) -> Sheet:
    """Objects one after another, or in a list. Each is flat, or has `params` and `outputs`."""
    records: list[tuple[int, dict[str, Any]]] = []
    decoder, position, line = json.JSONDecoder(), 0, 1
    between = re.compile(r"[\s,\[\]\ufeff]*")
    counted = 0
    while (gap := between.match(content, position)) and gap.end() < len(content):
        line += content.count("\n", counted, gap.end())
        counted = gap.end()
        try:
            record, position = decoder.raw_decode(content, gap.end())
        except (ValueError, RecursionError) as error:
            cause = getattr(error, "msg", "it is too large")
            raise InvalidInput(f"row {line}: this is not valid JSON ({cause})") from None
        if not isinstance(record, dict):
            raise InvalidInput(f"row {line}: each row must be a JSON object")
        for group in "params", "outputs":
            if isinstance(record.get(group), dict):
                record.update({f"{group}.{k}": v for k, v in record.pop(group).items()})
        records.append((line, record))
    keys = list(dict.fromkeys(key for _, record in records for key in record))
    rows: list[Row] = [(line, [record.get(key) for key in keys]) for line, record in records]
    return Sheet((records[0][0], keys), rows)
