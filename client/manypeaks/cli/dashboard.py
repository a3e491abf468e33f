"""`manypeaks dashboard`."""

import signal
import socket
import threading
from contextlib import closing, suppress
from typing import Annotated
from urllib.parse import quote

import typer

from manypeaks.cli.connection import DataOption, Place, ServerOption

_USUAL_PORT = 7326


def dashboard(
    server: ServerOption = None,
    data: DataOption = None,
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, max=65535, help=f"Default: {_USUAL_PORT}, or else any free one."
        ),
    ] = None,
) -> None:
    """Show sessions in a browser, on this machine and read-only, until Ctrl-C."""
    from manypeaks.cli.dashboard_reader import Onlooker
    from manypeaks.simulator.operating_system import system
    from manypeaks_server.api.access import Access
    from manypeaks_server.api.http.transport import HttpTransport
    from manypeaks_server.runtime.threads import Threads

    stop = threading.Event()
    for number in system.QUIT_SIGNALS:
        signal.signal(number, lambda *_: stop.set())
    with closing(Onlooker(Place(server, data))) as onlooker:
        address = free_address() if port is None else f"127.0.0.1:{port}"
        web = HttpTransport(onlooker.handle, address, Access.load(), Threads())
        print(f"The dashboard is at {web.url}", flush=True)
        while not stop.wait(0.1):
            onlooker.leave_if_idle()
        web.stop(grace=1)


def free_address() -> str:
    """The usual port if it is free, so that a tab left open finds the next run; or else any."""
    with suppress(OSError), socket.create_server(("127.0.0.1", _USUAL_PORT)):
        return f"127.0.0.1:{_USUAL_PORT}"
    return "127.0.0.1:0"


def session_url(url: str, name: str) -> str:
    return f"{url}/#/{quote(name, safe='')}"
