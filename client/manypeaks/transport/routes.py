"""Which server to call next, and with what credentials. Nothing here waits for the network."""

import os
import threading
import zlib
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from manypeaks_proto.addresses import OWNER_KEY, TLS_PREFIX, is_loopback, split_address
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.tokens import TOKEN_VARIABLE, checked_token, find_tokens

CA_VARIABLE = "MANYPEAKS_TLS_CA"

_OPTIONS = [
    # gRPC would wait up to two minutes between attempts to reconnect.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1_000),
    ("grpc.use_local_subchannel_pool", 1),
    # Pings find a server whose machine has vanished, so a slow call needs no short deadline.
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    ("grpc.http2.ping_timeout_ms", 10_000),  # the one that counts; it would be a minute
    ("grpc.http2.max_pings_without_data", 0),
]


class Routes:
    """The arguments are those of `connect`. Every method can be called from any thread."""

    def __init__(
        self,
        address: str | Sequence[str],
        token: str | None = None,
        tls_ca: str | PathLike[str] | None = None,
    ) -> None:
        listed = address if isinstance(address, list | tuple) and address else [address]
        given = [one.strip() for text in listed for one in str(text).split(",")]
        self.addresses = [one.removeprefix(TLS_PREFIX) for one in given]
        for one in self.addresses:
            split_address(one)
        self._roots = _read_roots(os.environ.get(CA_VARIABLE) if tls_ca is None else tls_ca)
        # For all or none, or an outage could move the token to an open line.
        self.tls = self._roots is not None or given != self.addresses
        if token is None:
            token = next(iter(find_tokens(TOKEN_VARIABLE)), "")
        self.metadata: tuple[tuple[str, str], ...] | None = None
        """Goes with every call."""
        if token != "":
            self.metadata = (("authorization", f"Bearer {checked_token(token, 'token')}"),)
        self._places: dict[str, int] = {}
        self._owners: dict[str, str] = {}
        self._lock = threading.Lock()

    def address_for(self, session: str) -> str:
        """Where to send a call. One that is about no session has the empty name."""
        return self._owners.get(session) or self.addresses[self._place(session)]

    def failed(self, session: str, address: str, error: Any) -> bool:
        """Take note of a call's error. Return whether it named the session's owner."""
        owner = next((v for key, v in error.trailing_metadata() or () if key == OWNER_KEY), "")
        with self._lock:
            if owner and owner != address:
                self._owners[session] = owner
                return True
            if self._owners.get(session) == address:
                del self._owners[session]
            if self.addresses[place := self._place(session)] == address:
                self._places[session] = (place + 1) % len(self.addresses)
        return False

    def open(self, address: str, api: Any) -> Any:
        """Make a gRPC channel with `api`, which is `grpc` or `grpc.aio`."""
        import grpc

        no_proxy = [("grpc.enable_http_proxy", 0)] if is_loopback(split_address(address)[0]) else []
        options = [*_OPTIONS, *no_proxy]
        if not self.tls:
            return api.insecure_channel(address, options)
        roots = self._roots or _system_roots()
        return api.secure_channel(address, grpc.ssl_channel_credentials(roots), options)

    def _place(self, session: str) -> int:
        """The first server to be called takes a session, so each name starts at its own place."""
        return self._places.get(session, zlib.crc32(session.encode()) % len(self.addresses))


def _read_roots(file: str | PathLike[str] | None) -> bytes | None:
    if not file:
        return None
    try:
        roots = Path(file).read_bytes()
    except OSError as error:
        raise InvalidInput(f"cannot read the CA file {file}: {error.strerror}") from None
    if b"-----BEGIN CERTIFICATE-----" not in roots:
        raise InvalidInput(f"the CA file {file} holds no certificate in PEM form")
    return roots


def _system_roots() -> bytes | None:
    """gRPC for Python would trust only the roots that it ships, and not a company's own."""
    import ssl

    if "GRPC_DEFAULT_SSL_ROOTS_FILE_PATH" in os.environ:
        return None
    found = ssl.create_default_context().get_ca_certs(binary_form=True)
    return "".join(map(ssl.DER_cert_to_PEM_cert, found)).encode() or None
