"""Earlier runs from a file or another session, and adding them to a session."""

import logging
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from manypeaks.results import Trial
from manypeaks.tables import sheets
from manypeaks.tables.columns import Wanted
from manypeaks.tables.rows import RowReader
from manypeaks_proto.errors import InvalidInput

log = logging.getLogger("manypeaks")

Progress = Callable[[float], None]

_READING_SHARE = 0.25  # of an import's time, roughly


class Destination(Protocol):
    """What an import needs of a session."""

    @property
    def definition(self) -> Mapping[str, Any]: ...

    def import_runs(self, runs: list[Trial], progress: Progress, /) -> int: ...


@dataclass
class Runs:
    source: str
    noun: str
    """What a trial's id counts in the source: "row" or "trial"."""
    trials: list[Trial] = field(default_factory=list)
    without_result: list[int] = field(default_factory=list)
    """Rows that were skipped: notes, totals, and runs not yet made."""
    unused_columns: list[str] = field(default_factory=list)

    def add_to(self, session: Destination, skip_outside: bool, progress: Progress | None) -> int:
        """Import them, all or none, and log what was left out. Return how many were new."""
        chosen, outside = [], []
        for trial in self.trials:
            if skip_outside and not _inside(trial, session.definition["variables"]):
                outside.append(trial.id)
            else:
                chosen.append(trial)

        def advance(share: float) -> None:
            if progress:
                progress(1 - (1 - _READING_SHARE) * (1 - share))

        try:
            imported = session.import_runs(chosen, advance)
        except InvalidInput as error:
            raise _refusal(self.source, self._locate(str(error), chosen)) from None
        _report(f"{self.noun}s without a result", self.without_result)
        _report(f"{self.noun}s outside the bounds", outside)
        _report("columns (keep one with --output)", self.unused_columns)
        if known := len(chosen) - imported:
            log.warning("Skipped runs that the session already has: %d of them", known)
        return imported

    def _locate(self, message: str, sent: list[Trial]) -> str:
        """Put the source's own row and column in a server's message about the n-th run."""

        def place(match: re.Match[str]) -> str:
            where = f"{self.noun} {sent[int(match[1]) - 1].id}"
            part = "column" if self.noun == "row" else "variable"
            return f"{where}, {part} '{match[2]}': " if match[2] else f"{where}: "

        if re.search(r"(?<!nan) is outside its bounds", message):
            message += ". Widen them in a new session, or leave such runs out with --skip-outside"
        return re.sub(r"^run (\d+): (?:variable '(.*?)': )?", place, message)


def of_session(name: str, trials: Iterable[Trial]) -> Runs:
    finished = [trial for trial in trials if trial.state != "pending"]
    return Runs(f"session '{name}'", "trial", finished)


def of_file(
    path: Path,
    definition: Mapping[str, Any],
    *,
    value: str | None,
    outputs: Sequence[str],
    sheet: str | None,
    encoding: str | None,
    decimal: str | None,
    any_choice: bool,
    progress: Progress | None,
) -> Runs:
    if decimal not in (None, ".", ","):
        raise InvalidInput(f"the decimal mark must be . or , but is {decimal!r}")
    wanted = Wanted(definition, value, outputs)
    runs, hint = Runs(str(path), "row"), ""
    try:
        table = sheets.read(path, wanted, encoding, sheet)
        if table.guessed_encoding:
            hint = " The file is not UTF-8; if letters look wrong, name its --encoding."
        reader = RowReader(table, wanted, decimal, any_choice)
        for count, (number, row) in enumerate(table.rows):
            if progress and count % 1_000 == 0:
                progress(_READING_SHARE * count / len(table.rows))
            if trial := reader.read(number, row):
                runs.trials.append(trial)
            else:
                runs.without_result.append(number)
        columns = reader.columns
        if runs.without_result and not runs.trials and columns.state is None:
            raise InvalidInput(f"no row has a number in column '{columns.headings[columns.value]}'")
    except InvalidInput as error:
        raise _refusal(runs.source, str(error), hint) from None
    runs.unused_columns = reader.unused
    return runs


def _inside(trial: Trial, variables: Mapping[str, Mapping[str, Any]]) -> bool:
    """False if a value lies beyond its bounds or choices. Other faults are the server's to find."""
    for name, value in trial.params.items():
        spec = variables.get(name, {})
        if value not in spec.get("choices", [value]):
            return False
        is_ranged = "low" in spec and not spec.get("periodic") and not isinstance(value, str)
        if is_ranged and (value < spec["low"] or value > spec["high"]):
            return False
    return True


def _refusal(source: str, cause: str, hint: str = "") -> InvalidInput:
    stop = "" if cause.endswith(("?", ".")) else "."
    return InvalidInput(f"{source}: {cause}{stop}{hint} Nothing was imported.")


def _report(what: str, passed: Sequence[object]) -> None:
    if passed:
        more = f" and {len(passed) - 10} more" if len(passed) > 10 else ""
        log.warning("Skipped %s: %s%s", what, ", ".join(map(str, passed[:10])), more)
