"""A session's trials, or designs of its front, as CSV or JSON Lines."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

from manypeaks.results import Design
from manypeaks_proto import fields, tables
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.definitions import to_definition
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.values import set_scalars

_FORMATS = {".csv": "csv", ".txt": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl"}


class Source(Protocol):
    """What an export needs of a session."""

    @property
    def definition(self) -> Mapping[str, Any]: ...

    def trial_messages(self) -> Iterator[pb.Trial]: ...


def export_lines(
    session: Source, format: str, designs: Sequence[Design] | None = None
) -> Iterator[str]:
    if format not in _FORMATS.values():
        raise InvalidInput(f"the format must be csv or jsonl; got {format!r}")
    definition = to_definition(session.definition)
    if designs is not None:
        lines = tables.front_csv_lines if format == "csv" else tables.front_json_lines
        return lines(definition, [_message(design) for design in designs])
    if format == "csv":
        return tables.csv_lines(definition, session.trial_messages)
    return tables.json_lines(definition, session.trial_messages())


def _message(design: Design) -> pb.Design:
    if not isinstance(design, Design):
        raise InvalidInput("designs must be a list that `front` returned, or a part of it")
    message = pb.Design(**fields.of_record(design, pb.Design))
    set_scalars(message.params, design.params)
    return message


def export_file(
    session: Source,
    path: str | PathLike[str],
    format: str | None = None,
    designs: Sequence[Design] | None = None,
) -> None:
    """Write every trial, or the designs, as "csv" or "jsonl". By default the ending says."""
    path = Path(path)
    if format is None and path.suffix.lower() not in _FORMATS:
        raise InvalidInput(f"end {path} in .csv or .jsonl, or name the format")
    lines = export_lines(session, format or _FORMATS[path.suffix.lower()], designs)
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
