"""Taking a port, or saying why it cannot be had."""

import socket

from manypeaks_proto.errors import Error


def listen_on(host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        return socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0].lower()
        raise Error(
            f"cannot listen on {host}:{port}: {cause}. Stop what uses it, or use another address."
        ) from None
