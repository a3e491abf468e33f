"""Turns a file's rows into earlier runs, or says which row and column is wrong."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from manypeaks.importing import cells, sheets
from manypeaks.importing.columns import Columns, Wanted, tidy
from manypeaks.results import Trial
from manypeaks.simulator.numbers import Unreadable
from manypeaks_proto.errors import InvalidInput

T = TypeVar("T")


@dataclass
class Runs:
    """What a file holds. Each trial's id is its row."""

    path: Path
    trials: list[Trial] = field(default_factory=list)
    without_result: list[int] = field(default_factory=list)
    """Rows that were passed over: notes, and runs not yet made."""

    def locate(self, error: InvalidInput) -> InvalidInput:
        """Put the file's row and column in a server's message about the n-th run."""

        def place(match: re.Match[str]) -> str:
            row = f"row {self.trials[int(match[1]) - 1].id}"
            return f"{row}, column '{match[2]}': " if match[2] else f"{row}: "

        message = re.sub(r"^run (\d+): (?:variable '(.*?)': )?", place, str(error))
        if "outside its bounds" in message:
            message += ". Widen them in a new session, or leave such rows out with --skip-outside"
        return InvalidInput(f"{self.path}: {message}. Nothing was imported.")


def read(
    path: Path,
    definition: Mapping[str, Any],
    *,
    value: str | None = None,
    outputs: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Runs:
    if decimal not in (None, ".", ","):
        raise InvalidInput(f"the decimal mark must be . or , but is {decimal!r}")
    wanted = Wanted(definition, value, outputs)
    runs, hint = Runs(path), ""
    try:
        table = sheets.read(path, wanted, encoding, sheet)
        if table.guessed_encoding:
            hint = " The file is not UTF-8; if letters look wrong, name its --encoding."
        reader = _RowReader(table, wanted, decimal)
        for number, row in table.rows:
            if trial := reader.read(number, row):
                runs.trials.append(trial)
            else:
                runs.without_result.append(number)
    except InvalidInput as error:
        cause = str(error) if str(error).endswith(("?", ".")) else f"{error}."
        raise InvalidInput(f"{path}: {cause}{hint} Nothing was imported.") from None
    return runs


def inside(trial: Trial, variables: Mapping[str, Mapping[str, Any]]) -> bool:
    """Whether a run is within the bounds of those of these variables that it has."""
    return all(
        not isinstance(value, int | float) or not (value < spec["low"] or value > spec["high"])
        for name, value in trial.params.items()
        if "low" in (spec := variables.get(name, {}))
    )


class _RowReader:
    def __init__(self, sheet: sheets.Sheet, wanted: Wanted, decimal: str | None) -> None:
        number, header = sheet.header
        try:
            self._columns: Columns = wanted.find(header)
        except InvalidInput as error:
            raise InvalidInput(f"row {number}: {error}") from None
        self._wanted, self._delimiter = wanted, sheet.delimiter
        columns = self._columns
        ranges = [i for name, i in columns.params.items() if "low" in wanted.variables[name]]
        numeric = [*ranges, columns.value, *columns.outputs.values()]
        numbers = (row[i] for _, row in sheet.rows for i in numeric if i < len(row))
        self._numbers = cells.Numbers(numbers, sheet.delimiter, decimal)

    def read(self, number: int, row: Sequence[Any]) -> Trial | None:
        columns, numbers = self._columns, self._numbers
        texts = [tidy(cell) for cell in row]
        if self._is_note(texts):
            return None
        self._check_width(number, texts)
        texts += [""] * (len(columns.headings) - len(texts))

        def cell(index: int, read: Callable[[Any], T]) -> T:
            try:
                if not texts[index]:
                    raise Unreadable("it is empty")
                return read(row[index])
            except Unreadable as error:
                where = f"row {number}, column '{columns.headings[index]}'"
                raise InvalidInput(f"{where}: {error}") from None

        state = "" if columns.state is None else texts[columns.state].lower()
        failure = "" if columns.failure is None else texts[columns.failure].removeprefix("'")
        failed = state == "failed" or (bool(failure) and not texts[columns.value])
        if not failed and not texts[columns.value]:
            return None
        trial = Trial(number, {}, "failed", failure=failure)
        for name, index in columns.params.items():
            if choices := self._wanted.variables[name].get("choices"):
                trial.params[name] = cell(index, partial(cells.choice, choices, numbers))
            else:
                trial.params[name] = cell(index, numbers.read)
        if not failed:
            trial.state, trial.value = "done", cell(columns.value, numbers.read_result)
            for name, index in columns.outputs.items():
                if texts[index]:
                    trial.outputs[name] = cell(index, numbers.read_result)
        return trial

    def _is_note(self, texts: list[str]) -> bool:
        """A remark on a line of its own, or the header once more."""
        filled = [text for text in texts if text]
        if len(filled) == 1 and not re.match(r"\W?\d", filled[0]):
            return True
        return texts == self._columns.headings

    def _check_width(self, number: int, texts: list[str]) -> None:
        """In a text file, a row of another width may have its cells under the wrong headings."""
        width = len(self._columns.headings)
        too_wide = self._delimiter and any(texts[width:])
        if too_wide or (self._delimiter == " " and len(texts) != width):
            raise InvalidInput(
                f"row {number} has {len(texts)} cells and the header has {width}; put quotes "
                "around a cell that holds the separator, such as a number with a decimal comma"
            )
