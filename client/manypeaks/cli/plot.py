"""`manypeaks plot`."""

from pathlib import Path
from typing import Annotated

import typer

from manypeaks.cli.connection import DataOption, Place, ServerOption, SessionArgument
from manypeaks.cli.front import MaximizeOption, MinimizeOption
from manypeaks_proto.errors import InvalidInput


def plot(
    session: SessionArgument,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A .png, .svg or .pdf file. Default: SESSION.png."),
    ] = None,
    x: Annotated[
        str | None,
        typer.Option(
            "--x",
            metavar="NAME",
            help="Across: a variable, an output or value. Default: the first variable.",
        ),
    ] = None,
    y: Annotated[
        str | None,
        typer.Option(
            "--y", metavar="NAME", help="Upwards: the same. Default: the next variable, or value."
        ),
    ] = None,
    minimize: MinimizeOption = "",
    maximize: MaximizeOption = "",
    server: ServerOption = None,
    data: DataOption = None,
) -> None:
    """Draw a session's trials, progress and optima, or its front."""
    from manypeaks.plot import figure

    if file and file.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InvalidInput(f"end {file} in .png, .svg or .pdf")
    with Place(server, data).session(session) as handle:
        drawn = figure(handle, x, y, minimize=minimize, maximize=maximize)
    file = file or Path(f"{handle.name}.png")
    try:
        drawn.savefig(file, dpi=130)
    except OSError as error:
        raise InvalidInput(f"cannot write {file}: {str(error.strerror).lower()}") from None
    print(file)
