"""The commands that change a session: enough to be a worker from a shell script."""

import re
import sys
import time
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
from manypeaks.cli.output import note, print_json
from manypeaks_proto.errors import InvalidInput

_MOST_WAIT_SECONDS = 60.0

IdArgument = Annotated[int, typer.Argument(metavar="ID", help="The trial's id.")]
OutputOption = Annotated[
    list[str] | None,
    typer.Option("--output", metavar="NAME=VALUE", help="A named output. Can be repeated."),
]
ResidualsOption = Annotated[
    str | None,
    typer.Option(
        metavar="LIST",
        help="In a fit, in place of the value: numbers with commas or spaces between them. "
        "@FILE reads them from a file, and - from standard input.",
    ),
]


def create(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A session file.")],
    server: ServerOption = None,
    data: DataOption = None,
) -> None:
    """Create the session in a file, or join it, and print its name."""
    from manypeaks.simulator.session_file import load

    loaded = load(file)
    with Place(server, data).client(file.parent, create=True) as client:
        print(client.create_session(loaded.name, **loaded.definition).name)


def ask(
    session: SessionArgument,
    count: Annotated[
        int, typer.Option("--count", "-n", min=1, help="Ask for at most this many trials.")
    ] = 1,
    wait: Annotated[
        float,
        typer.Option(metavar="SECONDS", min=0, help="Wait up to this long (60 at most) for one."),
    ] = 0,
    lease: Annotated[
        float,
        typer.Option(metavar="SECONDS", help="Hand them out again after this long. 0: never."),
    ] = 0,
    server: ServerOption = None,
    data: DataOption = None,
) -> None:
    """Print trials to run, as JSON: {"trials": [{"id", "params", "ticket"}], "finished"}."""
    name, folder = session_name(session)
    deadline = time.monotonic() + min(wait, _MOST_WAIT_SECONDS)
    while True:
        with Place(server, data).client(folder) as client:
            # Waiting with a folder open would lock out the very `tell` that is waited for.
            can_wait, handle = client.channel.remote, client.session(name)
            trials = handle.ask(count, wait=wait if can_wait else 0, lease=lease)
            finished = not trials and handle.status().finished
        if trials or finished or can_wait or not time.monotonic() < deadline:
            break
        time.sleep(0.25)
    if trials and lease and not can_wait:
        note("With no server on the folder, a lease does not run; `release` hands trials back.")
    listed = [{"id": t.id, "params": t.params, "ticket": t.ticket} for t in trials]
    print_json({"trials": listed, "finished": finished})


def tell(
    session: SessionArgument,
    id: IdArgument,
    value: Annotated[str | None, typer.Argument(metavar="[VALUE]", help="Its value.")] = None,
    output: OutputOption = None,
    residuals: ResidualsOption = None,
    fail: Annotated[
        str | None, typer.Option(metavar="MESSAGE", help="Report a failure in place of a value.")
    ] = None,
    ticket: Annotated[
        str,
        typer.Option(help="As `ask` printed it. Makes sure that ID is still that trial."),
    ] = "",
    server: ServerOption = None,
    data: DataOption = None,
) -> None:
    """Store a trial's result, or its failure."""
    given = 3 - [value, residuals, fail].count(None)
    if given > 1 or not (given or output):
        raise InvalidInput(
            "give either a value or --fail MESSAGE; in a fit, --residuals LIST; with several "
            "goals, --output NAME=VALUE for each"
        )
    number = None if value is None else _number(value, "the value")
    numbers = _residuals(residuals)
    with Place(server, data).session(session) as handle:
        if fail is not None:
            counted = handle.fail(id, fail, _outputs(output), ticket=ticket)
        else:
            counted = handle.tell(id, number, _outputs(output), residuals=numbers, ticket=ticket)
    if not counted:
        note(f"Trial {id} already had another worker's result, which stands.")


def release(
    session: SessionArgument,
    ids: Annotated[
        list[int] | None, typer.Argument(metavar="[ID]...", help="Default: all that are held.")
    ] = None,
    server: ServerOption = None,
    data: DataOption = None,
) -> None:
    """Hand trials back, to be handed out again."""
    with Place(server, data).session(session) as handle:
        print(f"{handle.release(ids or None)} handed back")


def retry(
    session: SessionArgument,
    ids: Annotated[
        list[int] | None, typer.Argument(metavar="[ID]...", help="Default: all that failed.")
    ] = None,
    server: ServerOption = None,
    data: DataOption = None,
) -> None:
    """Reopen failed trials. This uses no more budget."""
    with Place(server, data).session(session) as handle:
        print(f"{handle.retry(ids or None)} reopened")


def correct(
    session: SessionArgument,
    id: IdArgument,
    value: Annotated[str | None, typer.Argument(metavar="[VALUE]", help="The right value.")] = None,
    output: OutputOption = None,
    residuals: ResidualsOption = None,
    server: ServerOption = None,
    data: DataOption = None,
) -> None:
    """Replace a result that was wrong."""
    given = 2 - [value, residuals].count(None)
    if given > 1 or not (given or output):
        raise InvalidInput(
            "give the right value; or in a fit, --residuals LIST; with several goals, --output"
        )
    number = None if value is None else _number(value, "the value")
    numbers = _residuals(residuals)
    with Place(server, data).session(session) as handle:
        handle.correct(id, number, _outputs(output), residuals=numbers)


def withdraw(
    session: SessionArgument, id: IdArgument, server: ServerOption = None, data: DataOption = None
) -> None:
    """Take back a wrong value; `retry` can run the trial again."""
    with Place(server, data).session(session) as handle:
        handle.withdraw(id)


def budget(
    session: SessionArgument,
    total: Annotated[str, typer.Argument(metavar="TOTAL", help="A number of trials, or 'none'.")],
    server: ServerOption = None,
    data: DataOption = None,
) -> None:
    """Raise a session's budget."""
    if total != "none" and not total.isdecimal():
        raise InvalidInput(f"the budget must be a whole number, or 'none'; got {total!r}")
    with Place(server, data).session(session) as handle:
        handle.raise_budget(None if total == "none" else int(total))


def delete(
    session: SessionArgument,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask at a terminal.")] = False,
    server: ServerOption = None,
    data: DataOption = None,
) -> None:
    """Delete a session and all its results."""
    from manypeaks_proto import manypeaks_pb2 as pb

    name, folder = session_name(session)
    with Place(server, data).client(folder) as client:
        found = client.session(name)
        status = found.status()
        if not yes and sys.stdin.isatty():
            results = status.done + status.failed + status.imported
            typer.confirm(f"Delete '{name}' and its {results} results?", abort=True, err=True)
        # The one that was asked about, even if another has taken its name since.
        request = pb.DeleteSessionRequest(session=name, session_uid=found.uid)
        client.channel.call("DeleteSession", request)


def _number(text: str, what: str) -> float:
    from manypeaks.tables.numbers import Unreadable, read_number

    try:
        return read_number(text.strip())
    except Unreadable as error:
        raise InvalidInput(f"{what}: {error}") from None


def _residuals(given: str | None) -> list[float] | None:
    from manypeaks.tables.text import decode

    if given is None:
        return None
    if given == "-" or given.startswith("@"):
        try:
            data = sys.stdin.buffer.read() if given == "-" else Path(given[1:]).read_bytes()
        except OSError as error:
            raise InvalidInput(f"cannot read {given[1:]}: {error.strerror}") from None
        given = decode(data, None, name="the residuals").text
    text = given.strip("\ufeff \t\r\n").removeprefix("[").removesuffix("]").strip()
    if not text:
        raise InvalidInput("--residuals has no numbers; give them, or use --fail MESSAGE")
    # 1,5 2,5 could be two numbers or four.
    if re.search(r"\d,\d", text) and re.search(r"[^,\s][;\s]+[^,\s]", text):
        raise InvalidInput(
            "--residuals has both commas and other marks between its digits; write decimal "
            "points, and only commas or only spaces between the numbers"
        )
    cells = re.split(r"\s*[,;]\s*|\s+", text)
    return [_number(cell, f"residual {number}") for number, cell in enumerate(cells, 1)]


def _outputs(pairs: list[str] | None) -> dict[str, float]:
    outputs = {}
    for pair in pairs or []:
        name, equals, text = pair.rpartition("=")
        if not equals:
            raise InvalidInput(f"--output takes NAME=VALUE; got {pair!r}")
        if name in outputs:
            raise InvalidInput(f"the output '{name}' is given twice")
        outputs[name] = _number(text, f"output '{name}'")
    return outputs
