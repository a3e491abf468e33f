"""A server that the system refuses threads carries on, and its health is the real one."""

import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

import manypeaks
from manypeaks_proto.calls import CALLS
from manypeaks_server.server import Server
from tests import support
from tests.operation.helpers import create, grpc_health, http, metrics
from tests.support import ServerProcess, eventually

# The system's own limit counts all of a user's processes, and does not bind root.
FEW_THREADS = """
import threading
start = threading.Thread.start
def start_within_limit(thread):
    if threading.active_count() >= 20:
        raise RuntimeError("can't start new thread")
    start(thread)
threading.Thread.start = start_within_limit
"""
FAULTY_LOOP = """
from manypeaks_server.runtime.threads import Threads
Threads.submit = None
"""


@pytest.fixture
def serve_after(tmp_path, monkeypatch):
    def serve(code):
        script = f"{code}\nfrom manypeaks.cli import main\nmain()"
        monkeypatch.setattr(support, "MANYPEAKS", [sys.executable, "-c", script])
        url = f"http://127.0.0.1:{support.free_port()}"
        server = ServerProcess(tmp_path / "data", "--http", url.removeprefix("http://"))
        server.url = url
        return server

    return serve


@pytest.mark.parametrize("transport", ["grpc", "http"])
def test_more_waiting_asks_than_threads_hold_up_no_tell_and_no_stop(serve_after, transport):
    def wait_for_the_end():
        if transport == "grpc":
            return list(client.session("s"))
        while True:
            code, reply = http(f"{server.url}/v1/sessions/s/ask", {"wait_seconds": 60})
            assert code in (200, 503), reply
            if reply.get("finished"):
                return reply["trials"]
            time.sleep(0.2)

    with (
        ThreadPoolExecutor(30) as threads,
        serve_after(FEW_THREADS) as server,
        manypeaks.connect(server.address, patience=30) as client,
    ):
        session = create(client, algorithm="random", budget=1)
        [trial] = session.ask()
        waiting = [threads.submit(wait_for_the_end) for _ in range(30)]
        eventually(lambda: "refuses a thread" in server.log, 30)
        assert grpc_health(server.address) == "SERVING"
        assert http(f"{server.url}/health") == (200, {"status": "SERVING"})
        assert session.tell(trial.id, 1.0)
        assert [future.result(30) for future in waiting] == [[]] * 30
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(30) == 0
        assert "Traceback" not in server.log


def test_serve_ends_with_an_error_once_its_serving_loop_is_dead(serve_after):
    with serve_after(FAULTY_LOOP) as server:
        with pytest.raises(grpc.RpcError):
            grpc_health(server.address, seconds=1)
        assert server.process.wait(30) == 1
        assert "error: gRPC has stopped serving" in server.log


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_each_health_check_follows_the_other_transport(monkeypatch):
    with Server(None, "127.0.0.1:0", http="127.0.0.1:0") as server:
        monkeypatch.setattr(server.service.sessions.threads, "submit", None)
        with pytest.raises(grpc.RpcError):
            grpc_health(server.address, seconds=0.5)
        eventually(lambda: http(f"{server.url}/health") == (503, {"status": "NOT_SERVING"}))
    with Server(None, "127.0.0.1:0", http="127.0.0.1:0") as server:
        server._transports["HTTP"].stop(0)
        eventually(lambda: grpc_health(server.address) == "NOT_SERVING")


def test_an_error_counter_is_there_before_its_first_error():
    with Server(None, "127.0.0.1:0", http="127.0.0.1:0") as server:
        found = metrics(server.url)
    for call in CALLS:
        for code in "UNAVAILABLE", "INTERNAL", "UNAUTHENTICATED":
            assert found["manypeaks_calls_total", call, code] == 0
