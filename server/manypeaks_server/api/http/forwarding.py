"""Passing a call on to the server that owns its session.

Servers that share a database know only one another's gRPC addresses, which a browser or a script
could not follow. So the call travels instead, and any of them will do behind a load balancer.
"""

import os
import ssl
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import grpc

from manypeaks_proto.calls import CALLS, SERVICE
from manypeaks_proto.errors import Unavailable, from_code
from manypeaks_server.api.access import Tls
from manypeaks_server.api.asks import Connected

_OPTIONS = [
    ("grpc.enable_http_proxy", 0),
    ("grpc.max_reconnect_backoff_ms", 1_000),
    ("grpc.keepalive_time_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.use_local_subchannel_pool", 1),
]


class Owners:
    def __init__(self, tls: Tls | None) -> None:
        self._tls = tls
        self._channels: dict[str, grpc.Channel] = {}
        self._lock = threading.Lock()

    def call(
        self, owner: str, name: str, request: Any, authorization: str | None, connected: Connected
    ) -> Any:
        """The owner gets the caller's own token, and checks it again."""
        kind = CALLS[name]
        method = self._channel(owner).unary_unary(
            f"/{SERVICE}/{name}", kind.request.SerializeToString, kind.response.FromString
        )
        metadata = (("authorization", authorization),) if authorization else None
        future = method.future(request, metadata=metadata)
        while connected():
            try:
                return future.result(timeout=0.25)
            except grpc.FutureTimeoutError:
                pass
            except grpc.RpcError as error:
                code, cause = error.code().name, error.details() or ""
                if code in ("UNAVAILABLE", "CANCELLED"):
                    cause = f"the session's owner, {owner}, is unavailable; try again ({cause})"
                    raise Unavailable(cause) from None
                raise from_code(code, cause) from None
        future.cancel()  # or a waiting ask would hand a trial to no one
        raise Unavailable("the caller has gone")

    def close(self) -> None:
        for channel in self._channels.values():
            channel.close()

    def _channel(self, owner: str) -> grpc.Channel:
        with self._lock:
            if owner not in self._channels:
                self._channels[owner] = (
                    grpc.secure_channel(owner, _credentials(self._tls), _OPTIONS)
                    if self._tls
                    else grpc.insecure_channel(owner, _OPTIONS)
                )
            return self._channels[owner]


def _credentials(tls: Tls) -> grpc.ChannelCredentials:
    """Trust this server's own chain, and what a client on this machine would trust."""
    system = ssl.create_default_context().get_ca_certs(binary_form=True)
    roots = [ssl.DER_cert_to_PEM_cert(root).encode() for root in system]
    for file in (tls.certificate, os.environ.get("MANYPEAKS_TLS_CA")):
        if file:
            with suppress(OSError):
                roots.append(Path(file).read_bytes())
    return grpc.ssl_channel_credentials(b"\n".join(roots))
