"""The service over gRPC, with health checking and reflection."""

import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, cast

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from manypeaks_proto.addresses import OWNER_KEY, split_address
from manypeaks_proto.calls import CALLS, SERVICE, Call
from manypeaks_proto.errors import Error, NotOwner, PermissionDenied, Unauthenticated
from manypeaks_server import limits
from manypeaks_server.api.access import Access, writes
from manypeaks_server.api.listening import listen_on
from manypeaks_server.api.service import Service

_OPTIONS = [
    ("grpc.so_reuseport", 0),  # or a second server could take half of this one's workers
    ("grpc.keepalive_time_ms", 60_000),
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
    ("grpc.max_receive_message_length", limits.MESSAGE_BYTES),
    # gRPC would cancel calls at random once 1,000 are queued, as they are after a restart.
    ("grpc.server.max_pending_requests", 10 * limits.WAITING_ASKS),
    ("grpc.server.max_pending_requests_hard_limit", 10 * limits.WAITING_ASKS),
]
# An error travels in a header, where a byte can take three, and clients drop those over 8 kB.
_ERROR_BYTES = 2_000


class GrpcTransport:
    def __init__(self, service: Service, listen: str, access: Access) -> None:
        host, port = split_address(listen)
        # gRPC only logs why a port cannot be had, and settles for half of "localhost".
        listen_on(host, port).close()
        self._intake = _Intake(service.sessions.threads)
        handlers = {name: _handler(service, call, access) for name, call in CALLS.items()}
        self._server = grpc.server(
            cast(ThreadPoolExecutor, self._intake),
            [grpc.method_handlers_generic_handler(SERVICE, handlers)],
            options=_OPTIONS,
        )
        self._health = health.HealthServicer()
        self.set_health(True)
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        reflection.enable_server_reflection(
            [SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME], self._server
        )
        try:
            if access.tls:
                pair = access.tls.key.read_bytes(), access.tls.certificate.read_bytes()
                port = self._server.add_secure_port(listen, grpc.ssl_server_credentials([pair]))
            else:
                port = self._server.add_insecure_port(listen)
        except RuntimeError:
            raise Error(f"cannot listen on {listen}; is the port in use?") from None
        self.address = f"{listen.rpartition(':')[0]}:{port}"
        self._server.start()

    @property
    def serving(self) -> bool:
        return self._intake.loop is None or self._intake.loop.is_alive()

    def set_health(self, well: bool) -> None:
        answers = health_pb2.HealthCheckResponse
        for name in "", SERVICE:
            self._health.set(name, answers.SERVING if well else answers.NOT_SERVING)

    def stop(self, grace: float) -> None:
        """Take no new call, and give those under way `grace` seconds to reply."""
        self._health.enter_graceful_shutdown()
        try:
            # It never reports the end if its loop has died, or while a call hangs.
            self._server.stop(grace).wait(grace + 0.5 if self.serving else 0)
        except RuntimeError:  # it takes no new call, but had no thread to time the rest
            self._server.wait_for_termination(grace)


class _Intake(Executor):
    """Passes gRPC's calls on, and so learns which thread is its serving loop."""

    def __init__(self, threads: Executor) -> None:
        self._threads = threads
        self.loop: threading.Thread | None = None

    def submit(self, function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Future[Any]:
        self.loop = threading.current_thread()
        return self._threads.submit(function, *args, **keywords)


def _handler(service: Service, call: Call, access: Access) -> "grpc.RpcMethodHandler[Any, Any]":
    write = writes(call.name)

    def handle(request: Any, context: grpc.ServicerContext) -> Any:
        try:
            if access.needs_token:
                metadata = context.invocation_metadata()
                access.check(next((str(v) for k, v in metadata if k == "authorization"), ""), write)
            return service.handle(call.name, request, context.is_active)
        except Error as error:
            if isinstance(error, NotOwner) and error.owner:
                context.set_trailing_metadata(((OWNER_KEY, error.owner),))
            if isinstance(error, Unauthenticated | PermissionDenied) and service.observe:
                service.observe(call.name, error.code, 0.0)
            message = str(error).encode(errors="replace")[:_ERROR_BYTES].decode(errors="ignore")
            context.abort(grpc.StatusCode[error.code], message)

    return grpc.unary_unary_rpc_method_handler(
        handle, call.request.FromString, call.response.SerializeToString
    )
