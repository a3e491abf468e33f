"""`manypeaks export` and `manypeaks import`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from manypeaks.cli.connection import (
    DataOption,
    Place,
    ServerOption,
    SessionArgument,
    session_name,
)
from manypeaks.cli.output import console
from manypeaks_proto.errors import InvalidInput


def _text(flag: str, metavar: str, help: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(flag, metavar=metavar, help=help)
    return option


def export(
    session: SessionArgument,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Default: standard output.")
    ] = None,
    format: Annotated[
        str | None, _text("--format", "csv|jsonl", "Default: by the file's ending, or csv.")
    ] = None,
    server: ServerOption = None,
    data: DataOption = None,
) -> None:
    """Write every trial as CSV or JSON Lines."""
    from manypeaks.files import export_lines

    with Place(server, data).session(session) as handle:
        if file is None or str(file) == "-":
            sys.stdout.buffer.writelines(x.encode() for x in export_lines(handle, format or "csv"))
        else:
            handle.export(file, format)


def import_runs(
    session: SessionArgument,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A CSV, JSON Lines or xlsx file.")
    ] = None,
    source: Annotated[
        str | None, _text("--from", "SESSION", "Take another session's results instead.")
    ] = None,
    value: Annotated[str | None, _text("--value", "HEADING", "The value's column.")] = None,
    output: Annotated[
        list[str] | None, _text("--output", "HEADING", "A column to keep. Can be repeated.")
    ] = None,
    sheet: Annotated[str | None, _text("--sheet", "NAME", "The sheet of an xlsx file.")] = None,
    encoding: Annotated[str | None, _text("--encoding", "NAME", "Such as cp1251.")] = None,
    decimal: Annotated[str | None, _text("--decimal", ".|,", "The decimal mark.")] = None,
    skip_outside: Annotated[
        bool, typer.Option("--skip-outside", help="Leave out runs beyond the bounds.")
    ] = False,
    server: ServerOption = None,
    data: DataOption = None,
) -> None:
    """Add earlier runs, spending no budget. Given a session file, it creates the session too."""
    from rich.progress import Progress

    from manypeaks.importing.runs import inside
    from manypeaks.simulator.session_file import load

    if (file is None) == (source is None):
        raise InvalidInput("give either a file or --from SESSION")
    if source and any([value, output, sheet, encoding, decimal]):
        raise InvalidInput("--value, --output, --sheet, --encoding and --decimal are for a file")
    name, folder = session_name(session)
    loaded = load(session) if name != session else None
    if loaded and not (server or data):
        data = loaded.default_data
    terminal = console(stderr=True)
    with (
        Place(server, data).client(folder, create=bool(loaded)) as client,
        Progress(console=terminal, transient=True, disable=not terminal.is_terminal) as bar,
    ):
        handle = (
            client.create_session(name, **loaded.definition) if loaded else client.session(name)
        )
        task = bar.add_task("Importing", total=None)

        def advance(share: float) -> None:
            bar.update(task, completed=share, total=1)

        if file:
            imported = handle.import_file(
                file,
                skip_outside=skip_outside,
                progress=advance,
                value=value,
                outputs=output or (),
                sheet=sheet,
                encoding=encoding,
                decimal=decimal,
            )
        else:
            variables = handle.definition["variables"]
            earlier = client.session(session_name(source or "")[0]).stream_trials()
            chosen = (trial for trial in earlier if not skip_outside or inside(trial, variables))
            imported = handle.import_runs(chosen, advance)
    print(f"{imported} imported")
