"""The commands that work on a whole store: `backup` and `move`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from manypeaks.cli.connection import DEFAULT_DATA, SessionArgument, check_data, session_name
from manypeaks.cli.output import console, note
from manypeaks_proto.addresses import check_folder_name, is_database_url
from manypeaks_proto.errors import Error, NotOwner

SourceOption = Annotated[
    str | None,
    typer.Option(
        "--data",
        metavar="DIR|URL",
        help=f"The data folder, or a postgresql:// URL. Default: {DEFAULT_DATA}.",
    ),
]


def backup(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new folder for the copy.")],
    data: SourceOption = None,
) -> None:
    """Copy every session to a new data folder, also while a server runs."""
    from manypeaks_server.storage import copying

    check_folder_name(folder)
    source = _source(data, Path())
    with _progress("Copying") as progress:
        copying.backup(source, folder, progress)
    note(f"The backup is in {folder}. To use it: manypeaks serve --data {folder}")


def move(
    session: SessionArgument,
    to: Annotated[
        str, typer.Option(metavar="URL|DIR", help="A postgresql:// URL, or another data folder.")
    ],
    data: SourceOption = None,
    keep: Annotated[bool, typer.Option("--keep", help="Leave the original in place.")] = False,
) -> None:
    """Move a session to another store, where it continues exactly."""
    from manypeaks_server.storage import copying, open_store
    from manypeaks_server.storage.folder import FolderInUse

    name, beside = session_name(session)
    try:
        with (
            closing(open_store(_source(data, beside))) as source,
            closing(open_store(to)) as target,
            _progress("Moving") as progress,
        ):
            copying.move(name, source, target, keep, progress)
    except FolderInUse as error:
        raise Error(f"{error.fact}. Stop that first; its workers wait meanwhile.") from None
    except NotOwner as error:
        raise Error(f"{error}. Stop that first, or wait until the session is idle.") from None
    note(f"Session '{name}' is {'copied' if keep else 'moved'}.")


def _source(data: str | None, beside: Path) -> str:
    data = data or str(beside / DEFAULT_DATA)
    if is_database_url(data):
        from manypeaks_server.storage import open_postgres

        open_postgres(data, create=False).close()
    else:
        check_data(Path(data), create=False)
    return data


@contextmanager
def _progress(label: str) -> Iterator[Callable[[float], None]]:
    from rich.progress import Progress

    with Progress(
        console=console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task(label, total=1)
        yield lambda share: bar.update(task, completed=share)
