"""A running server: a store, the service on it, and its transports."""

import threading
from contextlib import ExitStack
from os import PathLike
from typing import Protocol, Self

from manypeaks_proto.addresses import DEFAULT_ADDRESS, TLS_PREFIX, reachable, split_address
from manypeaks_proto.tokens import TOKEN_VARIABLE, find_tokens
from manypeaks_server.api.access import Access
from manypeaks_server.api.grpc_transport import GrpcTransport
from manypeaks_server.api.service import Service
from manypeaks_server.storage import open_store

_GRACE_SECONDS = 5
_HEALTH_SECONDS = 0.2


class _Transport(Protocol):
    @property
    def serving(self) -> bool: ...


class Server:
    """Serves from the moment it is made until `stop`, or the end of a `with` block."""

    def __init__(
        self,
        data: str | PathLike[str] | None,
        listen: str = DEFAULT_ADDRESS,
        *,
        access: Access | None = None,
        advertise: str | None = None,
        http: str | None = None,
    ) -> None:
        """Port 0 takes any free port; `address` has the one that was taken.

        `access` asks by default for MANYPEAKS_TOKEN, if set. `advertise` is the HOST:PORT at
        which others reach this server, if that is not the one it listens on. `http` is a HOST:PORT
        for HTTP and the dashboard, whose address is then in `url`.
        """
        self.access = access or Access(find_tokens(TOKEN_VARIABLE))
        self.access.check_listen(listen)
        if advertise is not None:
            split_address(advertise)
        self.trouble = ""
        """Why it is not well, if it is not. Both health checks follow this."""
        self._stopping = threading.Event()
        with ExitStack() as stack:
            self.service = Service(open_store(data))
            stack.callback(self.service.close)
            transport = GrpcTransport(self.service, listen, self.access)
            stack.callback(transport.stop, _GRACE_SECONDS)
            self._grpc = transport
            self._transports: dict[str, _Transport] = {"gRPC": transport}
            self.url = None
            if http is not None:
                from manypeaks_server.api.http.transport import HttpTransport
                from manypeaks_server.api.metrics import Metrics

                self._transports["HTTP"] = web = HttpTransport(
                    self.service.handle,
                    http,
                    self.access,
                    self.service.sessions.threads,
                    Metrics(self.service),
                    lambda: self.trouble,
                )
                stack.callback(web.stop, _GRACE_SECONDS)
                self.url = web.url
            stack.callback(self.service.drain)
            self.address = transport.address
            scheme = TLS_PREFIX if self.access.tls else ""
            self.service.store.database.announce(scheme + (advertise or reachable(self.address)))
            watcher = threading.Thread(target=self._watch, name="manypeaks-health", daemon=True)
            watcher.start()
            stack.callback(watcher.join, _GRACE_SECONDS)
            stack.callback(self._stopping.set)
            self._stack = stack.pop_all()

    def stop(self) -> None:
        self._stack.close()

    def ended_transport(self) -> str:
        """Say which transport has ended by itself, if one has. Only a restart mends that."""
        for name, transport in self._transports.items():
            if not transport.serving:
                return f"{name} has stopped serving, after a fault; start the server again"
        return ""

    def _watch(self) -> None:
        while not self._stopping.wait(_HEALTH_SECONDS):
            trouble = self.ended_transport() or self.service.store.database.loss()
            if trouble != self.trouble:
                self._grpc.set_health(not trouble)
                self.trouble = trouble

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
