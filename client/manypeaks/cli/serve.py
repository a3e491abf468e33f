"""`manypeaks serve`."""

import logging
import signal
import threading
from typing import Annotated

import typer

from manypeaks.cli.connection import DEFAULT_DATA
from manypeaks_proto.addresses import DEFAULT_ADDRESS


def serve(
    data: Annotated[
        str, typer.Option(metavar="DIR", help="The folder that keeps the sessions.")
    ] = DEFAULT_DATA,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to serve gRPC. Port 0 takes a free one.")
    ] = DEFAULT_ADDRESS,
) -> None:
    """Serve sessions to workers until Ctrl-C or SIGTERM."""
    from manypeaks_server.server import Server

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", force=True)
    log = logging.getLogger("manypeaks_server")
    log.setLevel(logging.INFO)
    stop = threading.Event()
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda *_: stop.set())
    with Server(data, listen) as server:
        print(f"manypeaks is listening on {server.address}", flush=True)
        while not stop.wait(0.2):  # a signal that another thread took does not end a long wait
            pass
        log.info("stopping")
