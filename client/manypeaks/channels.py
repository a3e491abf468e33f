"""How calls reach the service: over gRPC with retries, or within this process."""

import logging
import random
import threading
import time
from os import PathLike
from typing import Any, Protocol

from manypeaks_proto.addresses import is_loopback, split_address
from manypeaks_proto.calls import CALLS, SERVICE
from manypeaks_proto.errors import Unavailable, from_code

log = logging.getLogger("manypeaks")

_OPTIONS = [
    # gRPC would wait up to two minutes between attempts to reconnect.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1_000),
    ("grpc.use_local_subchannel_pool", 1),
    # Pings find a server whose machine has vanished, so a slow call needs no short deadline.
    ("grpc.keepalive_time_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
]
_RETRIED = ("UNAVAILABLE", "DEADLINE_EXCEEDED", "CANCELLED")
_CALL_SECONDS = 600.0
_QUIET_SECONDS = 3.0
_MAX_PAUSE_SECONDS = 1.0


class Channel(Protocol):
    remote: bool

    def call(self, name: str, request: Any, patience: float | None = None) -> Any:
        """Make the call, trying for `patience` seconds; by default, for the channel's own."""

    def close(self) -> None: ...


class GrpcChannel:
    remote = True

    def __init__(self, address: str, patience: float | None) -> None:
        import grpc

        host, _ = split_address(address)
        no_proxy = [("grpc.enable_http_proxy", 0)] if is_loopback(host) else []
        self._channel = grpc.insecure_channel(address, [*_OPTIONS, *no_proxy])
        self._methods = {
            name: self._channel.unary_unary(
                f"/{SERVICE}/{name}", call.request.SerializeToString, call.response.FromString
            )
            for name, call in CALLS.items()
        }
        self._rpc_error = grpc.RpcError
        self._address, self._patience = address, patience
        self._closed = threading.Event()
        self._warned = False

    def call(self, name: str, request: Any, patience: float | None = None) -> Any:
        # A call that must end by a time, such as a renewal, cannot hang for longer either.
        timeout = _CALL_SECONDS if patience is None else max(patience, 1.0)
        patience = self._patience if patience is None else patience
        start, pause = time.monotonic(), 0.02
        while not self._closed.is_set():
            try:
                response = self._methods[name](request, timeout=timeout)
            except self._rpc_error as error:
                code, cause = error.code().name, error.details() or ""
                if code not in _RETRIED:
                    raise from_code(code, cause) from None
            except ValueError:
                if not self._closed.is_set():  # gRPC's way to say that it has just been closed
                    raise
                break
            else:
                if self._warned:
                    self._warned = False
                    log.warning("the server at %s is back", self._address)
                return response
            waited = time.monotonic() - start
            trouble = f"the server at {self._address} is unavailable ({_plainly(code, cause)})"
            if patience is not None and waited >= patience:
                raise Unavailable(f"{trouble}. Check the address, and that `manypeaks serve` runs.")
            if patience is None and waited >= _QUIET_SECONDS and not self._warned:
                self._warned = True
                log.warning("%s; trying until it is back", trouble)
            self._closed.wait(pause * random.uniform(0.5, 1))
            pause = min(2 * pause, _MAX_PAUSE_SECONDS)
        raise Unavailable("the client is closed")

    def close(self) -> None:
        self._closed.set()
        self._channel.close()


class EmbeddedChannel:
    remote = False

    def __init__(self, data: str | PathLike[str] | None) -> None:
        from manypeaks_server.service import Service
        from manypeaks_server.storage import open_store

        self.service = Service(open_store(data))
        self._closed = False

    def call(self, name: str, request: Any, patience: float | None = None) -> Any:
        if self._closed:
            raise Unavailable("the client is closed")
        return self.service.handle(name, request)

    def close(self) -> None:
        self._closed = True
        self.service.close()


def _plainly(code: str, details: str) -> str:
    """gRPC's long account of a failed connection, in a few words."""
    if code == "DEADLINE_EXCEEDED":
        return "no answer"
    for sign, words in (
        ("connection refused", "connection refused"),
        ("resolv", "unknown host"),
        ("dns", "unknown host"),
        ("socket closed", "connection closed"),
    ):
        if sign in details.lower():
            return words
    return details
