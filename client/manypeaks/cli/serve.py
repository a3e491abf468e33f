"""`manypeaks serve`."""

import logging
import signal
import threading
from pathlib import Path
from typing import Annotated

import typer

from manypeaks.cli.connection import DEFAULT_DATA
from manypeaks.cli.output import log_handler
from manypeaks_proto.addresses import DEFAULT_ADDRESS
from manypeaks_proto.errors import Error

TokenFileOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Read-write tokens, one a line. Default: MANYPEAKS_TOKEN or MANYPEAKS_TOKEN_FILE.",
    ),
]
ReadTokenFileOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Read-only tokens. Default: MANYPEAKS_READ_TOKEN or MANYPEAKS_READ_TOKEN_FILE.",
    ),
]
TlsCertOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Serve TLS with this PEM certificate chain.")
]
TlsKeyOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The certificate's private key.")
]
InsecureOption = Annotated[
    bool, typer.Option("--insecure", help="Allow listening beyond loopback without a token.")
]


def serve(
    data: Annotated[
        str,
        typer.Option(
            metavar="DIR|URL", help="The folder that keeps the sessions, or a postgresql:// URL."
        ),
    ] = DEFAULT_DATA,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to serve gRPC. Port 0 takes a free one.")
    ] = DEFAULT_ADDRESS,
    http: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Also serve HTTP with JSON, and the dashboard."),
    ] = None,
    token_file: TokenFileOption = None,
    read_token_file: ReadTokenFileOption = None,
    tls_cert: TlsCertOption = None,
    tls_key: TlsKeyOption = None,
    insecure: InsecureOption = False,
    advertise: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT", help="Where clients reach this server, if not as --listen says."
        ),
    ] = None,
) -> None:
    """Serve sessions to workers until Ctrl-C or SIGTERM."""
    from manypeaks.simulator.operating_system import system
    from manypeaks_server.api.access import Access
    from manypeaks_server.server import Server

    logging.basicConfig(handlers=[log_handler("%(asctime)s %(levelname)s %(message)s")], force=True)
    log = logging.getLogger("manypeaks_server")
    log.setLevel(logging.INFO)
    stop = threading.Event()
    for number in system.QUIT_SIGNALS:
        signal.signal(number, lambda *_: stop.set())
    system.allow_many_connections()
    access = Access.load(token_file, read_token_file, tls_cert, tls_key, insecure)
    with Server(data, listen, access=access, advertise=advertise, http=http) as server:
        web = f"\nHTTP and the dashboard are at {server.url}" if server.url else ""
        print(f"manypeaks is listening on {server.address}{web}", flush=True)
        logged = ""
        while not stop.wait(0.2):  # a signal that another thread took does not end a long wait
            if ended := server.ended_transport():
                raise Error(ended)
            if server.trouble != logged:
                logged = server.trouble
                log.error("%s", logged) if logged else log.info("the store is back")
        log.info("stopping")
        if (loss := server.service.store.database.loss()) and loss != logged:
            log.error("%s", loss)
