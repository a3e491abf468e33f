"""The options that say where sessions are, and reaching them there."""

import functools
import inspect
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import manypeaks
from manypeaks.transport.routes import CA_VARIABLE
from manypeaks_proto.addresses import DEFAULT_ADDRESS, TLS_PREFIX, check_folder_name
from manypeaks_proto.errors import InvalidInput, NotFound
from manypeaks_proto.tokens import TOKEN_VARIABLE, find_tokens

if TYPE_CHECKING:
    from manypeaks import Client, Session

DEFAULT_DATA = "manypeaks-data"
_PATIENCE_SECONDS = 30.0

SessionArgument = Annotated[
    str, typer.Argument(metavar="SESSION", help="The session's name, or its session file.")
]
ServerOption = Annotated[
    str | None,
    typer.Option(
        "--server",
        metavar="HOST:PORT",
        envvar="MANYPEAKS_SERVER",
        help="The server, or several with commas between them; tls://HOST:PORT for TLS. "
        f"Default: ./{DEFAULT_DATA} if it exists, else {DEFAULT_ADDRESS}.",
    ),
]
DataOption = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help="A data folder to use in place of a server."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
_CREDENTIAL_OPTIONS = {
    "token_file": "A file with the server's token. Default: MANYPEAKS_TOKEN or its _FILE.",
    "tls_ca": f"Use TLS, trusting this PEM certificate. Default: {CA_VARIABLE}.",
}


def with_credentials(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command that has --server the options --token-file and --tls-ca.

    They set the variables that `connect` reads, so the command need not pass them on.
    """
    signature = inspect.signature(command)
    if "server" not in signature.parameters or _CREDENTIAL_OPTIONS.keys() & signature.parameters:
        return command

    @functools.wraps(command)
    def run(token_file: Path | None, tls_ca: Path | None, **arguments: Any) -> None:
        if token_file is not None:
            os.environ[TOKEN_VARIABLE] = find_tokens(TOKEN_VARIABLE, token_file)[0]
        if tls_ca is not None:
            os.environ[CA_VARIABLE] = str(tls_ca.absolute())
        command(**arguments)

    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[Path | None, typer.Option(metavar="FILE", help=help)],
        )
        for name, help in _CREDENTIAL_OPTIONS.items()
    ]
    parameters = [*signature.parameters.values(), *added]
    vars(run)["__signature__"] = signature.replace(parameters=parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


@dataclass(frozen=True)
class Place:
    """A server, a data folder, or neither, as the command line gave them."""

    server: str | None
    data: Path | None

    @contextmanager
    def client(self, beside: Path = Path(), create: bool = False) -> Iterator["Client"]:
        data = self.data
        if data is None and self.server is None and (beside / DEFAULT_DATA).is_dir():
            data = beside / DEFAULT_DATA
        with _open(data, create) if data else _connect(self.server or DEFAULT_ADDRESS) as client:
            yield client

    @contextmanager
    def session(self, argument: str) -> Iterator["Session"]:
        name, folder = session_name(argument)
        with self.client(folder) as client:
            yield client.session(name)


def session_name(argument: str) -> tuple[str, Path]:
    """The session that a name or a file stands for, and the folder to look for its data in."""
    path = Path(argument)
    if path.suffix.lower() == ".toml" and (path.name != argument or path.is_file()):
        from manypeaks.simulator.session_file import load

        return load(path).name, path.parent
    return argument, Path()


def check_data(data: Path, create: bool) -> None:
    """Refuse what cannot be a data folder; without `create`, also what is not one yet."""
    from manypeaks_server.storage.folder import DATABASE_FILE

    check_folder_name(data)
    if data.is_file():
        raise InvalidInput(f"--data takes a folder, and {data} is a file")
    if not create and not (data / DATABASE_FILE).exists():
        raise NotFound(f"there are no sessions in {data}; name the data folder with --data")


def _connect(address: str, tls_ca: str | None = None) -> "Client":
    return manypeaks.connect(address, tls_ca=tls_ca, timeout=5.0, patience=_PATIENCE_SECONDS)


def _open(data: Path, create: bool) -> "Client":
    """Open the folder; if a server has it, go through that; if a command has it, wait."""
    from manypeaks.cli.folder_channel import FolderChannel
    from manypeaks_server.storage.folder import FolderInUse

    check_data(data, create)
    deadline = time.monotonic() + 10
    while True:
        try:
            return manypeaks.Client(FolderChannel(data.expanduser()))
        except FolderInUse as in_use:
            if in_use.address:
                return _connect(in_use.address, None if TLS_PREFIX in in_use.address else "")
            if time.monotonic() > deadline:
                raise
            time.sleep(0.05)
