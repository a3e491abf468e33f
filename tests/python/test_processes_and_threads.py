"""One client among several processes and threads."""

import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import manypeaks
from manypeaks_algorithms import registry
from tests.problems import PLANE
from tests.support import eventually


def test_a_session_is_not_sent_to_another_process(client):
    for thing in client, client.create_session("s", PLANE, algorithm="random"):
        with pytest.raises(manypeaks.InvalidInput, match="let each call"):
            pickle.dumps(thing)


def test_a_forked_child_neither_uses_an_open_folder_nor_keeps_it_locked(tmp_path):
    script = """
import manypeaks, os, sys

client = manypeaks.open(sys.argv[1])
session = client.create_session("s", {"x": (0, 1)}, algorithm="random")
if os.fork():
    os._exit(0)
try:
    session.ask()
except manypeaks.InvalidInput as error:
    client.close()
    print(error, flush=True)
    sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], text=True, **pipes) as parent:
        assert "belong to the process that made them" in parent.stdout.readline()
        parent.wait()
        with manypeaks.open(tmp_path) as client:
            assert client.session("s").trials() == []


def test_a_forked_child_renews_its_own_leases(server):
    script = """
import manypeaks, os, sys, time
from manypeaks_proto.manypeaks_pb2 import GetProgressRequest

client = manypeaks.connect(sys.argv[1])
session = client.create_session("s", {"x": (0, 1)}, algorithm="random")
session.tell(session.ask()[0].id, 1.0)
if os.fork():
    sys.exit(os.waitstatus_to_exitcode(os.wait()[1]))
session.ask(lease=3)
before = 3
while True:
    [lease] = client.channel.call("GetProgress", GetProgressRequest(session="s")).leases
    if lease.seconds_left > before:
        os._exit(0)
    before = lease.seconds_left
    time.sleep(0.05)
"""
    subprocess.run([sys.executable, "-c", script, server.address], check=True, timeout=120)


@pytest.mark.parametrize("fault", [ZeroDivisionError, KeyboardInterrupt])
def test_a_fault_in_one_call_costs_no_other_in_its_commit(fault, tmp_path, monkeypatch):
    def throw(*_):
        raise fault

    with manypeaks.open(tmp_path) as client, ThreadPoolExecutor() as threads:
        session = client.create_session("s", PLANE, algorithm="spso")
        [trial] = session.ask()
        monkeypatch.setattr(registry.find("spso"), "niches", throw)
        go_on = threading.Event()
        with client.channel.service.sessions.use("s") as host:
            calls = []
            for call in (
                lambda: host.call(lambda _: go_on.wait(60)),  # so that the next two share a turn
                session.niches,
                lambda: session.tell(trial.id, 1.5),
            ):
                calls.append(threads.submit(call))
                eventually(lambda: len(host._calls._queue) == len(calls))
            go_on.set()
        assert calls[1].exception() is not None
        assert calls[2].exception() is None
        assert session.trial(trial.id).value == 1.5


def test_a_loop_says_when_it_waits_for_a_trial_that_it_skipped(client, monkeypatch, caplog):
    monkeypatch.setattr("manypeaks.session._WAIT_SECONDS", 0.01)
    session = client.create_session("s", PLANE, budget=3, algorithm="random")

    def work():
        for trial in session:
            if trial.id != 2:
                session.tell(trial.id, 1.0)

    with ThreadPoolExecutor() as threads:
        working = threads.submit(work)
        try:
            eventually(lambda: "[2]. Each needs tell, fail or release" in caplog.text)
        finally:
            session.fail(2)
        working.result()
    assert len(caplog.records) == 1
