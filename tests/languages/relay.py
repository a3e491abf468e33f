"""A gRPC server that stands between a worker and the real one, for a test to interfere."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc

from manypeaks_proto.calls import CALLS, SERVICE


@contextmanager
def relay(address, interfere, host="127.0.0.1"):
    """Give an address at which `interfere(name, request, forward, context)` answers each call."""

    def handler(name, call):
        forward = channel.unary_unary(
            f"/{SERVICE}/{name}", call.request.SerializeToString, call.response.FromString
        )

        def answer(request, context):
            try:
                return interfere(name, request, forward, context)
            except grpc.RpcError as refusal:
                context.abort(refusal.code(), refusal.details())

        return grpc.unary_unary_rpc_method_handler(
            answer, call.request.FromString, call.response.SerializeToString
        )

    with (
        grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel,
        ThreadPoolExecutor(4) as threads,
    ):
        handlers = {name: handler(name, call) for name, call in CALLS.items()}
        server = grpc.server(threads, [grpc.method_handlers_generic_handler(SERVICE, handlers)])
        port = server.add_insecure_port(f"{host}:0")
        server.start()
        try:
            yield f"{host}:{port}"
        finally:
            server.stop(None).wait()
