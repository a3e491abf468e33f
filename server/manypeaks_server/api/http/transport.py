"""Uvicorn, on a thread of its own."""

import asyncio
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Executor

import uvicorn

from manypeaks_proto.addresses import reachable, split_address
from manypeaks_server.api.access import Access
from manypeaks_server.api.http.app import make_app
from manypeaks_server.api.http.endpoints import Api, Handle
from manypeaks_server.api.listening import listen_on
from manypeaks_server.api.metrics import Metrics


class HttpTransport:
    """Serves from the moment it is made until `stop`."""

    def __init__(
        self,
        handle: Handle,
        listen: str,
        access: Access,
        threads: Executor,
        metrics: Metrics | None = None,
        trouble: Callable[[], str] = lambda: "",
    ) -> None:
        """`handle` answers calls as `Service.handle` does. Port 0 takes any free port.

        `trouble` says why the server is not well, if it is not.
        """
        access.check_listen(listen)
        host, port = split_address(listen)
        self._api = Api(handle, access, threads)
        config = uvicorn.Config(
            make_app(self._api, access, host, metrics, trouble),
            ssl_certfile=access.tls.certificate if access.tls else None,
            ssl_keyfile=access.tls.key if access.tls else None,
            lifespan="off",
            ws="none",
            log_config=None,
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=75,
        )
        config.load()
        listener = listen_on(host, port)
        # Connections inherit this. Without it, a reply's body waits 40 ms for its headers' receipt.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        address = reachable(f"{listen.rpartition(':')[0]}:{listener.getsockname()[1]}")
        self.url = f"{'https' if access.tls else 'http'}://{address}"
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._server.serve([listener])),
            name="manypeaks-uvicorn",
            daemon=True,
        )
        self._thread.start()

    @property
    def serving(self) -> bool:
        return self._thread.is_alive()

    def stop(self, grace: int) -> None:
        """Take no new call, and give those under way `grace` seconds to reply."""
        self._server.config.timeout_graceful_shutdown = grace
        self._server.should_exit = True
        self._thread.join()
        self._api.close()
