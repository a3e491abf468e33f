"""A running server: a store, the service on it, and its transports."""

from contextlib import ExitStack
from os import PathLike
from typing import Self

from manypeaks_proto.addresses import DEFAULT_ADDRESS
from manypeaks_server.grpc_transport import GrpcTransport
from manypeaks_server.service import Service
from manypeaks_server.storage import open_store

_GRACE_SECONDS = 5.0


class Server:
    """Serves from the moment it is made until `stop`, or the end of a `with` block."""

    def __init__(self, data: str | PathLike[str] | None, listen: str = DEFAULT_ADDRESS) -> None:
        """Port 0 takes any free port; `address` has the one that was taken."""
        with ExitStack() as stack:
            self.service = Service(open_store(data))
            stack.callback(self.service.close)
            transport = GrpcTransport(self.service, listen)
            stack.callback(transport.stop, _GRACE_SECONDS)
            stack.callback(self.service.drain)
            self.address = transport.address
            self.service.store.database.announce(self.address)
            self._stack = stack.pop_all()

    def stop(self) -> None:
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
