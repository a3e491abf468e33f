"""`manypeaks export` and `manypeaks import`."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from manypeaks.cli.connection import (
    DataOption,
    Place,
    ServerOption,
    SessionArgument,
    session_name,
)
from manypeaks.cli.output import console, harmless
from manypeaks_proto.errors import Error, InvalidInput, NotFound

if TYPE_CHECKING:
    from manypeaks import Session
    from manypeaks.simulator.session_file import SessionFile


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
    from manypeaks.tables.exporting import export_lines

    with Place(server, data).session(session) as handle:
        if file is None or str(file) == "-":
            _print_lines(export_lines(handle, format or "csv"))
        else:
            handle.export(file, format)


def _print_lines(lines: Iterable[str]) -> None:
    if sys.stdout.isatty():
        lines = map(harmless, lines)
    try:
        sys.stdout.buffer.writelines(line.encode() for line in lines)
        sys.stdout.flush()
    except BrokenPipeError:
        raise  # as with `| head`, which Typer ends quietly
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python fails on it again as it ends
        raise Error(f"cannot write the export: {error.strerror}. It is cut short.") from None


def import_runs(
    session: SessionArgument,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A CSV, JSON Lines or xlsx file.")
    ] = None,
    source: Annotated[
        str | None, _text("--from", "SESSION", "Take another session's results instead.")
    ] = None,
    pairs: Annotated[
        list[str] | None,
        _text("--set", "NAME=FORMULA", "With --from: what those runs lack. Can be repeated."),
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
    from manypeaks.simulator.session_file import load
    from manypeaks.tables import importing

    if (file is None) == (source is None):
        raise InvalidInput("give either a file or --from SESSION")
    if source and any([value, output, sheet, encoding, decimal]):
        raise InvalidInput("--value, --output, --sheet, --encoding and --decimal are for a file")
    if pairs and source is None:
        raise InvalidInput("--set is for --from; in a file, add a column")
    place, earlier = Place(server, data), None
    loaded = None if session_name(session)[0] == session else load(session)
    if source is not None:
        name, folder = session_name(source)
        with place.client(session_name(session)[1] if name == source else folder) as client:
            old = client.session(name)
            earlier = importing.of_session(name, old.stream_trials())
    with _target(place, session, loaded) as handle, _progress_bar() as advance:
        if earlier:
            from manypeaks.cli.carrying_over import carry_over

            new = loaded.definition if loaded else handle.definition
            recipe = loaded.simulator.recipe if loaded and loaded.simulator else None
            carry_over(earlier, old.definition, new, recipe, pairs or [])
            imported = earlier.add_to(handle, skip_outside, advance)
        else:
            imported = handle.import_file(
                file or "",
                value=value,
                outputs=output or (),
                sheet=sheet,
                encoding=encoding,
                decimal=decimal,
                skip_outside=skip_outside,
                progress=advance,
            )
    print(f"{imported} imported")


@contextmanager
def _target(place: Place, argument: str, loaded: "SessionFile | None") -> Iterator["Session"]:
    """The session to import into. One that is created for a refused import is deleted again."""
    if loaded is None:
        with place.session(argument) as session:
            yield session
        return
    if not (place.server or place.data):
        place = Place(None, loaded.default_data)  # where `manypeaks run` will look
    with place.client(create=True) as client:
        try:
            stored = client.session(loaded.name)
        except NotFound:
            stored = None
        # Joining could change settings. It is only for the error that names what differs.
        if stored and _same_columns(stored.definition, loaded.settings):
            yield stored
            return
        session = client.create_session(loaded.name, **loaded.definition)
        try:
            yield session
        except Error:
            if not stored and not session.trials(limit=1):
                client.delete_session(loaded.name)
            raise


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], None]]:
    from rich.progress import Progress

    terminal = console(stderr=True)
    with Progress(console=terminal, transient=True, disable=not terminal.is_terminal) as bar:
        task = bar.add_task("Importing", total=None)

        def advance(share: float) -> None:
            bar.update(task, completed=share, total=1)
            if share == 1 and terminal.is_terminal:
                bar.stop()  # before the notes on what was passed over

        yield advance


def _same_columns(stored: dict[str, Any], given: dict[str, Any]) -> bool:
    """Whether the settings agree that say what a table's columns mean."""
    from manypeaks_proto.constraints import as_stored
    from manypeaks_proto.definitions import without_resolution

    limits = stored["constraints"]
    same_variables = without_resolution(stored["variables"]) == without_resolution(
        given["variables"]
    )
    same_goals = stored["goals"] == given["goals"]
    return same_goals and same_variables and as_stored(given["constraints"], limits) == limits
