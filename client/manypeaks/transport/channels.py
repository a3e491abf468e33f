"""How calls reach the service: over gRPC with retries, or within this process."""

import logging
import os
import random
import re
import threading
import time
from os import PathLike
from typing import Any, Protocol

from manypeaks.transport.routes import Routes
from manypeaks_proto.calls import CALLS, SERVICE
from manypeaks_proto.errors import InvalidInput, Unavailable, from_code

log = logging.getLogger("manypeaks")

OWN_CLIENT = (
    "a client and its sessions belong to the process that made them. Send only the params to other "
    "processes, or start `manypeaks serve` and let each call manypeaks.connect."
)

_RETRIED = ("UNAVAILABLE", "DEADLINE_EXCEEDED", "CANCELLED")
# A line that breaks in the middle of a call can also come as UNKNOWN or INTERNAL, with these words.
_BROKEN_LINE = ("Stream removed", "Received RST_STREAM")
_CALL_SECONDS = 600.0
_QUIET_SECONDS = 3.0
_MAX_PAUSE_SECONDS = 1.0


class Channel(Protocol):
    remote: bool

    def call(self, name: str, request: Any, patience: float | None = None) -> Any:
        """Make the call, trying for `patience` seconds; by default, for the channel's own."""

    def close(self) -> None: ...


class Attempts:
    """One call's course through failures: where to try next, when, and when to give up."""

    def __init__(self, routes: Routes, session: str, patience: float | None, start: float) -> None:
        self._routes, self._session, self._patience = routes, session, patience
        self._start = start
        self._pause = 0.02
        self._failures = 0
        self._followed = False
        self.trouble = ""
        """What is wrong, once it has lasted long enough to tell the user."""

    def pause_after(self, address: str, error: Any) -> float:
        """Raise what a gRPC error stands for, or return the seconds until the next attempt."""
        code, cause = error.code().name, error.details() or ""
        if code not in _RETRIED and not cause.startswith(_BROKEN_LINE):
            raise from_code(code, _refusal(address, code, cause)) from None
        named_owner = self._routes.failed(self._session, address, error)
        self._followed = named_owner and not self._followed  # servers could name one another
        if self._followed:
            return 0.0
        self._failures += 1
        if self._failures < len(self._routes.addresses):
            return 0.0
        waited = time.monotonic() - self._start
        trouble = f"the server at {address} is unavailable ({_plainly(code, cause)})"
        if self._patience is not None and waited >= self._patience:
            raise Unavailable(f"{trouble}. {_advice(cause, self._routes.tls)}") from None
        if self._patience is None and waited >= _QUIET_SECONDS:
            self.trouble = trouble
        pause, self._pause = self._pause, min(2 * self._pause, _MAX_PAUSE_SECONDS)
        return pause * random.uniform(0.5, 1)


class GrpcChannel:
    remote = True

    def __init__(self, routes: Routes, patience: float | None) -> None:
        import grpc

        self._grpc = grpc
        self._routes, self._patience = routes, patience
        self._channels: list[grpc.Channel] = []
        self._methods: dict[str, dict[str, Any]] = {}
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._warned = False

    def call(self, name: str, request: Any, patience: float | None = None) -> Any:
        routes, session, attempts = self._routes, getattr(request, "session", ""), None
        timeout, start = call_seconds(routes, patience), time.monotonic()
        while not self._closed.is_set():
            address = routes.address_for(session)
            methods = self._methods.get(address) or self._open(address)
            try:
                response = methods[name](request, timeout=timeout, metadata=routes.metadata)
            except self._grpc.RpcError as error:
                if attempts is None:
                    if patience is None:  # the time that an ask was kept waiting is no outage
                        patience, start = self._patience, time.monotonic()
                    attempts = Attempts(routes, session, patience, start)
                pause = attempts.pause_after(address, error)
            except ValueError:
                if not self._closed.is_set():  # gRPC's way to say that it has just been closed
                    raise
                break
            else:
                if self._warned:
                    self._warned = False
                    log.warning("the server at %s is back", address)
                return response
            if attempts.trouble and not self._warned:
                self._warned = True
                log.warning("%s; trying until it is back", attempts.trouble)
            self._closed.wait(pause)
        raise Unavailable("the client is closed")

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            for channel in self._channels:
                channel.close()

    def _open(self, address: str) -> dict[str, Any]:
        with self._lock:
            if self._closed.is_set():
                raise Unavailable("the client is closed")
            if address not in self._methods:
                channel = self._routes.open(address, self._grpc)
                self._channels.append(channel)
                self._methods[address] = methods_of(channel)
            return self._methods[address]


def methods_of(channel: Any) -> dict[str, Any]:
    """The protocol's calls on a gRPC channel, by name."""
    return {
        name: channel.unary_unary(
            f"/{SERVICE}/{name}", call.request.SerializeToString, call.response.FromString
        )
        for name, call in CALLS.items()
    }


def call_seconds(routes: Routes, patience: float | None) -> float:
    """An attempt's deadline. A call that must end by a time shares it out among the servers."""
    return _CALL_SECONDS if patience is None else max(patience / len(routes.addresses), 1.0)


class EmbeddedChannel:
    remote = False

    def __init__(self, data: str | PathLike[str] | None) -> None:
        from manypeaks_server.api.service import Service
        from manypeaks_server.storage import open_store

        self.service = Service(open_store(data))
        self._process = os.getpid()
        self._closed = False

    def call(self, name: str, request: Any, patience: float | None = None) -> Any:
        if self._closed:
            raise Unavailable("the client is closed")
        if os.getpid() != self._process:  # an SQLite connection must not cross a fork
            raise InvalidInput(OWN_CLIENT)
        return self.service.handle(name, request)

    def close(self) -> None:
        self._closed = True
        if os.getpid() == self._process:
            self.service.close()


def _refusal(address: str, code: str, details: str) -> str:
    """The server's own words, or ours for what gRPC refused before the server saw it."""
    if code == "UNIMPLEMENTED":
        return f"the server at {address} lacks this call: it is an older manypeaks, or none at all"
    if sizes := re.match(r"SERVER: Received message larger than max \((\d+) vs\. (\d+)", details):
        return (
            f"{int(sizes[1]):,} bytes in one call are too many: the limit is {int(sizes[2]):,}. "
            "Send less at a time."
        )
    return details


def _plainly(code: str, details: str) -> str:
    """gRPC's long account of a failed connection, in a few words."""
    if code == "DEADLINE_EXCEEDED":
        return "no answer"
    for sign, words in (
        ("connection refused", "connection refused"),
        ("certificate_verify_failed", "its certificate is not trusted"),
        ("verification check", "its certificate is for another name"),
        ("peer name", "its certificate is for another name"),
        ("wrong_version_number", "it does not speak TLS"),
        ("http1.x", "that is an HTTP port"),
        ("resolv", "unknown host"),
        ("dns", "unknown host"),
        ("socket closed", "connection closed"),
    ):
        if sign in details.lower():
            return words
    return details


def _advice(details: str, tls: bool) -> str:
    details = details.lower()
    if tls and "certificate_verify_failed" in details:
        return "Name the certificate of its authority with --tls-ca or MANYPEAKS_TLS_CA."
    if tls and ("verification check" in details or "peer name" in details):
        return "Call it by a name that its certificate lists."
    if tls and "wrong_version_number" in details:
        return "Leave out tls:// and the CA file, or start it with --tls-cert."
    if "http1.x" in details:
        return "Call the address of `manypeaks serve --listen`, not that of --http."
    if not tls and any(sign in details for sign in ("socket closed", "reset", "end of tcp")):
        return "If it uses TLS, call it as tls://HOST:PORT, or give --tls-ca."
    if any(sign in details for sign in ("failed to connect", "resolv", "deadline")):
        return "Check the address, and that `manypeaks serve` runs."
    return "Try again later."
