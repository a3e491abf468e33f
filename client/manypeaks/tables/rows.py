"""Reads one row as a run, and tells runs from the other rows that people put in a table."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from manypeaks.results import Trial
from manypeaks.tables import cells
from manypeaks.tables.columns import Wanted, tidy
from manypeaks.tables.numbers import Unreadable
from manypeaks.tables.sheets import Sheet
from manypeaks.tables.workbooks import Uncalculated
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.tables import unquoted

T = TypeVar("T")

_FAILED = ("failed", "fail")
_UNFINISHED = ("pending", "running", "waiting", "pruned")  # Optuna's, besides the first
SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|mean|average|avg|median|std?\.? ?dev|std)[.:]?", re.IGNORECASE
)
# These can also be the names of runs, so they count only beside one of the above.
EXTREME = re.compile(r"(min|max|minimum|maximum|best|worst|count)[.:]?", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#+|#[A-Z/0]+[!?]|#N/A")


class RowReader:
    def __init__(self, sheet: Sheet, wanted: Wanted, decimal: str | None, any_choice: bool) -> None:
        """With `any_choice`, text that is not among a variable's choices is passed on as it is."""
        number, header = sheet.header
        try:
            self.columns = columns = wanted.find(header)
        except InvalidInput as error:
            odd = [key for key in header if _may_be_spoilt(key, sheet)]
            hint = f". The key {odd[0]!a} may have a stray byte; take that out" if odd else ""
            raise InvalidInput(f"row {number}: {error}{hint}") from None
        self._sheet = sheet
        ranges = [i for name, i in columns.params.items() if "low" in wanted.variables[name]]
        self._numeric = [*ranges, columns.value, *columns.outputs.values()]
        self._numeric += columns.residuals[1:]
        self._numbers = numbers = cells.Numbers(
            (row[i] for _, row in sheet.rows for i in self._numeric if i < len(row)),
            sheet.delimiter,
            decimal,
        )
        self._readers: dict[int, Callable[[Any], Any]] = {}
        for name, index in columns.params.items():
            spec = wanted.variables[name]
            if "choices" in spec:
                choices = cells.Choices(spec["choices"], numbers, bool(sheet.delimiter))
                self._readers[index] = choices.read
            else:
                self._readers[index] = partial(numbers.read_within, spec["low"], spec["high"])
        self._any_choice = any_choice
        self._outputs = columns.outputs | {
            name: index
            for name, index in columns.maybe_outputs.items()
            if name not in columns.outputs and self._holds_numbers(index)
        }
        self._not_runs = {*self._summary_rows()}
        self._check_formulas()
        self._check_keys()
        self._not_runs.update(self._units_row())

    @property
    def unused(self) -> list[str]:
        columns = self.columns
        return [columns.headings[i] for i in columns.unused if i not in self._outputs.values()]

    def read(self, number: int, row: Sequence[Any]) -> Trial | None:
        """The run in a row, with the row's number as its id; or None if it holds no result."""
        columns, result = self.columns, self._numbers.read_result
        texts = [tidy(cell) for cell in row]
        if number in self._not_runs or self._is_note(row, texts):
            return None
        self._check_width(number, texts)
        missing = [""] * (len(columns.headings) - len(texts))
        row, texts = [*row, *missing], texts + missing

        def cell(index: int, read: Callable[[Any], T]) -> T | str:
            try:
                return read(row[index])
            except Unreadable as error:
                if self._any_choice and texts[index] and isinstance(error, cells.NotAChoice):
                    return texts[index]
                where = f"row {number}, column '{columns.headings[index]}'"
                raise InvalidInput(f"{where}: {error if texts[index] else 'it is empty'}") from None

        state = "" if columns.state is None else texts[columns.state].lower()
        failure = "" if columns.failure is None else self._text(row[columns.failure])
        results = columns.residuals or columns.goals or [columns.value]
        has_result = any(texts[index] for index in results)
        failed = state in _FAILED or (bool(failure.strip()) and not has_result)
        if not failed and (state in _UNFINISHED or not has_result):
            return None
        params = {name: cell(i, self._readers[i]) for name, i in columns.params.items()}
        value = math.nan if failed else float(cell(columns.value, result))
        if math.isnan(value):
            outputs = {}
            for name, index in self._outputs.items():
                with suppress(InvalidInput):  # a failed run may have left anything there
                    outputs[name] = float(cell(index, result))
            failure = failure if failed else f"the value was {texts[columns.value]}"
            return Trial(number, params, "failed", outputs=outputs, failure=failure)
        outputs = {name: float(cell(i, result)) for name, i in self._outputs.items() if texts[i]}
        if columns.residuals:
            residuals = [float(cell(index, result)) for index in columns.residuals]
            return Trial(number, params, "done", outputs=outputs, residuals=residuals)
        return Trial(number, params, "done", None if columns.goals else value, outputs)

    def _check_formulas(self) -> None:
        """Refuse a formula with no value in any column that is read."""
        columns = self.columns
        read = {*self._readers, *self._numeric, *columns.maybe_outputs.values()}
        read.update(index for index in (columns.state, columns.failure) if index is not None)
        for number, row in self._sheet.rows:
            for index, cell in enumerate(row):
                if type(cell) is Uncalculated and index in read and number not in self._not_runs:
                    where = f"row {number}, column '{columns.headings[index]}'"
                    raise InvalidInput(f"{where}: {cell.refusal}")

    def _check_keys(self) -> None:
        """In JSON, a stray byte turns a key into another, and the row would pass for unfinished."""
        keys, rows = self._sheet.header[1], self._sheet.rows
        state = [] if self.columns.state is None else [self.columns.state]
        for odd in (i for i in self.columns.unused if _may_be_spoilt(keys[i], self._sheet)):
            having = [(number, row) for number, row in rows if row[odd] is not None]
            for index in (*self._readers, *self._numeric, *state):
                if having and all(row[index] is None for _, row in having):
                    raise InvalidInput(
                        f"row {having[0][0]} has the key {keys[odd]!a} in place of {keys[index]!r};"
                        " take out the stray byte"
                    )

    def _text(self, cell: Any) -> str:
        text = "" if cell is None else str(cell)
        return unquoted(text) if self._sheet.delimiter else text

    def _is_param(self, row: Sequence[Any], index: int) -> bool:
        return (
            index in self._readers and index < len(row) and _can(self._readers[index], row[index])
        )

    def _holds_numbers(self, index: int) -> bool:
        column = (row[index] for _, row in self._sheet.rows if index < len(row))
        others = ("", self.columns.headings[index])
        return all(_can(self._numbers.read_result, c) or tidy(c) in others for c in column)

    def _units_row(self) -> list[int]:
        """The row below the header, if it has words such as "mm" and nothing that a run has."""
        value = self.columns.value
        for number, row in self._sheet.rows[:1]:
            numeric = [tidy(row[index]) for index in self._numeric if index < len(row)]
            has_number = any(re.match(r"\W?\d(?!/)", text) for text in numeric)  # 1/s is a unit
            has_value = value < len(row) and _can(self._numbers.read, row[value])
            if not (has_number or has_value or any(self._is_param(row, i) for i in self._readers)):
                return [number]
        return []

    def _summary_rows(self) -> list[int]:
        """The last rows, if they start with "Total", "Mean" and the like."""
        labels = {}
        for number, row in reversed(self._sheet.rows):
            index, label = next((i, tidy(cell)) for i, cell in enumerate(row) if tidy(cell))
            if self._is_param(row, index):
                break
            if SUMMARY.fullmatch(label) or EXTREME.fullmatch(label):
                labels[number] = label
            elif any(tidy(cell) for cell in row[index + 1 :]):  # else it is a footnote
                break
        return list(labels) if any(map(SUMMARY.fullmatch, labels.values())) else []

    def _is_note(self, row: Sequence[Any], texts: list[str]) -> bool:
        """A remark, a line that is commented out, or the header once more."""
        filled = [text for text in texts if text]
        if len(filled) == 1 and not re.match(r"\W?\d", filled[0]):
            return True
        first = texts[0]
        if first.startswith(("#", "//")) and not self._is_param(row, 0):
            if self._sheet.delimiter == " " or first.startswith(("# ", "//")):
                return True
            # Under another heading, #12 can be a run's name.
            return 0 in self._numeric and not _SPREADSHEET_ERROR.fullmatch(first)
        return texts == self.columns.headings

    def _check_width(self, number: int, texts: list[str]) -> None:
        """In a text file, a row of another width may have its cells under the wrong headings."""
        width, delimiter = len(self.columns.headings), self._sheet.delimiter
        if (delimiter and any(texts[width:])) or (delimiter == " " and len(texts) != width):
            raise InvalidInput(
                f"row {number} has {len(texts)} cells and the header has {width}; put quotes "
                "around a cell that holds the separator, such as a number with a decimal comma"
            )


def _may_be_spoilt(key: Any, sheet: Sheet) -> bool:
    if not sheet.is_json:
        return False
    return not key.isprintable() or (sheet.guessed_encoding and not key.isascii())


def _can(read: Callable[[Any], object], cell: Any) -> bool:
    try:
        read(cell)
    except Unreadable:
        return False
    return True
