"""Addresses of the form HOST:PORT, and telling a database's from a folder's."""

import re
from ipaddress import ip_address

from manypeaks_proto.errors import InvalidInput

DEFAULT_ADDRESS = "127.0.0.1:7325"
TLS_PREFIX = "tls://"
OWNER_KEY = "manypeaks-owner"
"""The trailing metadata in which a server names the one that owns a session."""


def split_address(address: str) -> tuple[str, int]:
    host, _, port = str(address).rpartition(":")
    if not host or "/" in host or not (port.isascii() and port.isdigit()) or int(port) > 65535:
        got = "a URL" if is_database_url(address) and "@" in str(address) else repr(address)
        raise InvalidInput(f"an address must be HOST:PORT, such as {DEFAULT_ADDRESS}; got {got}")
    return host.strip("[]"), int(port)


def reachable(address: str) -> str:
    """An address to call for a server that listens on this one, which may mean "all"."""
    import socket

    host, port = split_address(address)
    return f"{socket.gethostname()}:{port}" if host in ("0.0.0.0", "::") else address


def is_database_url(data: object) -> bool:
    """Whether this is meant for a database, however wrongly. It may hold a password."""
    return bool(re.match(r"[a-zA-Z][\w+:]+:/|.*\bpassword\s*=", str(data)))


def check_folder_name(path: object) -> None:
    if is_database_url(path):
        raise InvalidInput(
            "a folder is needed here, not a database. To work on sessions in PostgreSQL, start "
            "`manypeaks serve --data URL`, and name that server with --server."
        )


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
