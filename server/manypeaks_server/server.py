"""A running server: a store, the service on it, and its transports."""

from contextlib import ExitStack
from os import PathLike
from typing import Self

from manypeaks_proto.addresses import DEFAULT_ADDRESS, TLS_PREFIX, reachable, split_address
from manypeaks_proto.tokens import TOKEN_VARIABLE, find_tokens
from manypeaks_server.api.access import Access
from manypeaks_server.api.grpc_transport import GrpcTransport
from manypeaks_server.api.service import Service
from manypeaks_server.storage import open_store

_GRACE_SECONDS = 5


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
        with ExitStack() as stack:
            self.service = Service(open_store(data))
            stack.callback(self.service.close)
            transport = GrpcTransport(self.service, listen, self.access)
            stack.callback(transport.stop, _GRACE_SECONDS)
            self.url = None
            if http is not None:
                from manypeaks_server.api.http.transport import HttpTransport
                from manypeaks_server.api.metrics import Metrics

                web = HttpTransport(self.service.handle, http, self.access, Metrics(self.service))
                stack.callback(web.stop, _GRACE_SECONDS)
                self.url = web.url
            stack.callback(self.service.drain)
            self.address = transport.address
            scheme = TLS_PREFIX if self.access.tls else ""
            self.service.store.database.announce(scheme + (advertise or reachable(self.address)))
            self._stack = stack.pop_all()

    def stop(self) -> None:
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
