"""A session's trials as CSV or JSON Lines."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto import tables
from manypeaks_proto.definitions import to_definition
from manypeaks_proto.errors import InvalidInput

_FORMATS = {".csv": "csv", ".txt": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl"}


class Source(Protocol):
    """What an export needs of a session."""

    @property
    def definition(self) -> Mapping[str, Any]: ...

    def trial_messages(self) -> Iterator[pb.Trial]: ...


def export_lines(session: Source, format: str) -> Iterator[str]:
    definition = to_definition(session.definition)
    if format == "csv":
        return tables.csv_lines(definition, session.trial_messages)
    if format == "jsonl":
        return tables.json_lines(definition, session.trial_messages())
    raise InvalidInput(f"the format must be csv or jsonl; got {format!r}")


def export_file(session: Source, path: str | PathLike[str], format: str | None = None) -> None:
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
