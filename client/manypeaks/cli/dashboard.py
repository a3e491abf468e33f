"""`manypeaks dashboard`."""

import socket
from contextlib import suppress
from urllib.parse import quote

_USUAL_PORT = 7326


def free_address() -> str:
    """The usual port if it is free, so that a tab left open finds the next run; or else any."""
    with suppress(OSError), socket.create_server(("127.0.0.1", _USUAL_PORT)):
        return f"127.0.0.1:{_USUAL_PORT}"
    return "127.0.0.1:0"


def session_url(url: str, name: str) -> str:
    return f"{url}/#/{quote(name, safe='')}"
