"""A gRPC proxy on loopback that loses and repeats what passes through it."""

import random
import threading
from collections import Counter, deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import grpc

from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.calls import CALLS, SERVICE

FAULTS = {"none": 80, "request lost": 4, "reply lost": 8, "repeated": 4, "repeated late": 4}
BY_NAME_ALONE = ("CreateSession",)
"""Not repeated late: the server cannot tell that from a new call on the next session."""


class Proxy:
    def __init__(self, listen, target, seed):
        self.address = listen
        self.faults = Counter()
        self.answers = {}
        """For each request id, every different list of trials that it was answered with."""
        self._rng, self._lock = random.Random(seed), threading.Lock()
        self._recent = deque(maxlen=200)
        options = [("grpc.enable_http_proxy", 0), ("grpc.max_reconnect_backoff_ms", 100)]
        options.append(("grpc.initial_reconnect_backoff_ms", 100))
        self._channel = grpc.insecure_channel(target, options)
        handlers = {
            name: grpc.unary_unary_rpc_method_handler(
                lambda request, context, name=name: self._handle(name, request, context)
            )
            for name in CALLS
        }
        self._threads = ThreadPoolExecutor(100)
        self._server = grpc.server(
            self._threads,
            [grpc.method_handlers_generic_handler(SERVICE, handlers)],
            options=[("grpc.http2.min_ping_interval_without_data_ms", 5_000)],
        )
        self._server.add_insecure_port(listen)
        self._server.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._server.stop(0).wait()
        self._channel.close()
        self._threads.shutdown()

    def _handle(self, name, request, context):
        with self._lock:
            [fault] = self._rng.choices(list(FAULTS), FAULTS.values())
            if name not in BY_NAME_ALONE:
                self._recent.append((name, request))
            earlier = self._rng.choice(self._recent or [(name, request)])
        try:
            if fault != "request lost":
                reply = self._forward(name, request, context)
            if fault == "repeated":
                reply = self._forward(name, request, context)
            if fault == "repeated late":  # perhaps from before a restart, or from a dead worker
                with suppress(grpc.RpcError):
                    self._forward(*earlier, context, seconds=1)
        except grpc.RpcError as error:
            context.set_trailing_metadata(error.trailing_metadata() or ())
            context.abort(error.code(), error.details())
        with self._lock:
            self.faults[fault] += 1
        if fault.endswith("lost"):
            context.abort(grpc.StatusCode.UNAVAILABLE, fault)
        return reply

    def _forward(self, name, request, context, seconds=120):
        call = self._channel.unary_unary(f"/{SERVICE}/{name}").future(request, timeout=seconds)
        if not context.add_callback(call.cancel):
            call.cancel()
        try:
            reply = call.result()
        except grpc.FutureCancelledError:
            context.abort(grpc.StatusCode.CANCELLED, "the caller is gone")
        if name == "Ask":
            self._note(pb.AskRequest.FromString(request), pb.AskResponse.FromString(reply))
        if name == "Tell":
            self._note(
                pb.TellRequest.FromString(request).ask, pb.TellResponse.FromString(reply).ask
            )
        return reply

    def _note(self, ask, answer):
        if answer.trials:
            trials = tuple((trial.id, trial.attempt) for trial in answer.trials)
            with self._lock:
                self.answers.setdefault(ask.request_id, set()).add(trials)
