"""A session's trials to a file, and earlier runs from one."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path

from manypeaks.importing import runs
from manypeaks.session import Session
from manypeaks_proto import tables
from manypeaks_proto.definitions import to_definition
from manypeaks_proto.errors import InvalidInput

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
    is_special = os.path.exists(path) and not os.path.isfile(path)
    real = Path(os.path.realpath(path))
    target = path if is_special else real.with_name(f".{real.name[:50]}.{os.getpid()}.partial")
    try:
        with target.open("w", encoding="utf-8", newline="") as file:
            file.writelines(lines)
        if not is_special:
            target.replace(real)
    except OSError as error:
        raise InvalidInput(f"cannot write {path}: {error.strerror}") from None
    finally:
        if not is_special:
            with suppress(OSError):
                target.unlink()


def import_file(
    session: Session,
    path: str | PathLike[str],
    *,
    value: str | None = None,
    outputs: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    skip_outside: bool = False,
    progress: Callable[[float], None] | None = None,
) -> int:
    """Add the runs in a CSV, JSON Lines or xlsx file, all or none. Return how many were new.

    Parameters
    ----------
    value
        The heading of the value's column; by default "value" or "objective".
    outputs
        Further columns to keep as outputs, besides those that constraints need.
    sheet, encoding, decimal
        The sheet of an xlsx file, the encoding, and "." or ",", where the file does not show them.
    skip_outside
        Leave out rows that lie beyond the bounds or choices, rather than refuse the file.
    progress
        Called with the share that is done, from 0 to 1.
    """
    found = runs.of_file(
        Path(path),
        session.definition,
        value=value,
        outputs=[outputs] if isinstance(outputs, str) else outputs,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        any_choice=skip_outside,
        progress=progress,
    )
    return found.add_to(session, skip_outside, progress)
