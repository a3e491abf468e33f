"""Addresses of the form HOST:PORT."""

from ipaddress import ip_address

from manypeaks_proto.errors import InvalidInput

DEFAULT_ADDRESS = "127.0.0.1:7325"
TLS_PREFIX = "tls://"
OWNER_KEY = "manypeaks-owner"
"""The trailing metadata in which a server names the one that owns a session."""


def split_address(address: str) -> tuple[str, int]:
    host, _, port = str(address).rpartition(":")
    if not host or "/" in host or not (port.isascii() and port.isdigit()) or int(port) > 65535:
        raise InvalidInput(
            f"an address must be HOST:PORT, such as {DEFAULT_ADDRESS}; got {address!r}"
        )
    return host.strip("[]"), int(port)


def reachable(address: str) -> str:
    """An address to call for a server that listens on this one, which may mean "all"."""
    import socket

    host, port = split_address(address)
    return f"{socket.gethostname()}:{port}" if host in ("0.0.0.0", "::") else address


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
