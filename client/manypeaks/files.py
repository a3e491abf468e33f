"""A session's trials to a file, and earlier runs from one."""

import logging
from collections.abc import Callable, Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from manypeaks.importing import runs
from manypeaks.session import Session
from manypeaks_proto import tables
from manypeaks_proto.definitions import to_definition
from manypeaks_proto.errors import InvalidInput

log = logging.getLogger("manypeaks")

_FORMATS = {".csv": "csv", ".txt": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl"}


def export_lines(session: Session, format: str) -> Iterator[str]:
    definition = to_definition(session.definition)
    if format == "csv":
        return tables.csv_lines(definition, session.trial_messages)
    if format == "jsonl":
        return tables.json_lines(definition, session.trial_messages())
    raise InvalidInput(f"the format must be csv or jsonl; got {format!r}")


def export_file(session: Session, path: str | PathLike[str], format: str | None = None) -> None:
    """Write every trial as "csv" or "jsonl"; by default, as the file's ending says."""
    path = Path(path)
    if format is None and path.suffix.lower() not in _FORMATS:
        raise InvalidInput(f"end {path} in .csv or .jsonl, or name the format")
    lines = export_lines(session, format or _FORMATS[path.suffix.lower()])
    # An export that fails half-way must not replace a good one, but a pipe cannot be replaced.
    is_special = path.exists() and not path.is_file()
    target = path if is_special else path.with_name(f".{path.name}.partial")
    try:
        with target.open("w", encoding="utf-8", newline="") as file:
            file.writelines(lines)
        if not is_special:
            target.replace(path)
    except OSError as error:
        raise InvalidInput(f"cannot write {path}: {error.strerror}") from None
    finally:
        if not is_special and target.exists():
            target.unlink()


def import_file(
    session: Session,
    path: str | PathLike[str],
    *,
    skip_outside: bool = False,
    progress: Callable[[float], None] | None = None,
    **reading: Any,
) -> int:
    """Add the runs in a CSV, JSON Lines or xlsx file, all or none. Return how many were new.

    `skip_outside` leaves out rows beyond the bounds. The other keywords settle what the file cannot
    say for itself: `value` (the value's heading), `outputs` (further headings to keep), `sheet`,
    `encoding` and `decimal`.
    """
    found = runs.read(Path(path), session.definition, **reading)
    if skip_outside:
        variables, everything = session.definition["variables"], found.trials
        found.trials = [trial for trial in everything if runs.inside(trial, variables)]
        _report([t.id for t in everything if not runs.inside(t, variables)], "outside the bounds")
    try:
        imported = session.import_runs(found.trials, progress)
    except InvalidInput as error:
        raise found.locate(error) from None
    _report(found.without_result, "without a result")
    return imported


def _report(rows: list[int], why: str) -> None:
    if rows:
        listed = ", ".join(map(str, rows[:10])) + ", ..." * (len(rows) > 10)
        log.warning("Passed over %d rows %s: %s", len(rows), why, listed)
