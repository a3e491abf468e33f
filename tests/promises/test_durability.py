"""Acknowledged means on disk, shown by killing real processes."""

import json
import random
import signal
import subprocess
import sys
import threading
import time

import pytest

import manypeaks
from tests.problems import PLANE, himmelblau
from tests.support import eventually, need

# It writes down each result only after the server has acknowledged it.
WORKER = """
import json, os, sys, time
import manypeaks

address, notes = sys.argv[1:]
with manypeaks.connect(address, timeout=120) as client, open(notes, "a", buffering=1) as file:
    session = client.session("s")
    for trial in session:
        x, y = trial.params.values()
        value = (x * x + y - 11) ** 2 + (x + y * y - 7) ** 2 + os.getpid() * 1e-9
        time.sleep(0.02)
        if session.tell(trial.id, value):
            file.write(json.dumps([trial.id, trial.params, value]) + "\\n")
"""


def test_no_result_is_lost_or_counted_twice_while_server_and_workers_are_killed(server, tmp_path):
    rng, notes = random.Random(1), tmp_path / "acknowledged"
    notes.touch()

    def start_worker():
        return subprocess.Popen([sys.executable, "-c", WORKER, server.address, notes])

    with manypeaks.connect(server.address) as client:
        budget = 1_500
        session = client.create_session("s", PLANE, budget=budget, seed=1, lease=1.5)
        workers = [start_worker() for _ in range(8)]
        try:
            for kill in range(12):
                size = notes.stat().st_size
                eventually(lambda size=size: notes.stat().st_size > size)  # work is under way
                time.sleep(rng.uniform(0, 0.1))
                if kill % 4 == 0:
                    victim = workers.pop(rng.randrange(8))
                    victim.kill()
                    victim.wait()
                    workers.append(start_worker())
                server.restart()
            assert not session.status().finished, "the kills must all fall within the run"
            assert [worker.wait(200) for worker in workers] == [0] * 8
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
        status, trials = session.status(), session.trials()

    assert (status.done, status.failed, status.pending, status.finished) == (budget, 0, 0, True)
    assert [trial.id for trial in trials] == list(range(1, budget + 1))
    acknowledged = [json.loads(line) for line in notes.read_text().splitlines()]
    assert len({id for id, _, _ in acknowledged}) == len(acknowledged)
    assert len(acknowledged) >= budget - 5  # a killed worker may not have noted its last one
    for id, params, value in acknowledged:
        assert (trials[id - 1].params, trials[id - 1].value) == (params, value)
    assert "rebuilding" not in server.log


def test_a_tell_is_held_until_the_server_is_back(server):
    with manypeaks.connect(server.address) as client:
        session = client.create_session("s", PLANE, budget=5, algorithm="random")
        [trial] = session.ask()
        server.kill()
        telling = threading.Thread(target=session.tell, args=(trial.id, 1.5))
        telling.start()
        server.start()
        telling.join(60)
        assert session.trial(trial.id).value == 1.5


def test_with_patience_a_call_gives_up_and_says_why(server):
    with manypeaks.connect(server.address, patience=0.2) as client:
        server.kill()
        with pytest.raises(manypeaks.Unavailable, match=server.address):
            client.sessions()


def test_sigterm_stops_the_server_cleanly_even_with_an_ask_waiting(server):
    with manypeaks.connect(server.address) as client:
        session = client.create_session("s", PLANE, budget=1, algorithm="random")
        [trial] = session.ask()
        answers = []
        waiting = threading.Thread(target=lambda: answers.append(session.ask(wait=60)))
        waiting.start()
        session.status()
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(30) == 0
        server.start()
        session.tell(trial.id, himmelblau(**trial.params))
        waiting.join(60)
    assert answers == [[]]
    assert "Traceback" not in server.log


def test_every_reply_follows_an_fsync_and_concurrent_calls_share_one(tmp_path):
    script = """
import os, sys, threading
import manypeaks

with manypeaks.open(sys.argv[1]) as client:
    session = client.create_session("s", {"x": (0, 1)}, algorithm="random")
    trials = session.ask(220)
    for trial in trials[:20]:
        os.access("BEFORE", os.F_OK)
        session.tell(trial.id, 1.0)
        os.access("AFTER", os.F_OK)
    os.access("TOGETHER", os.F_OK)
    start = threading.Barrier(200)
    def tell(trial):
        start.wait()
        session.tell(trial.id, 1.0)
    threads = [threading.Thread(target=tell, args=(trial,)) for trial in trials[20:]]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    assert session.status().done == 220
"""
    trace = tmp_path / "trace"
    calls = "trace=fsync,fdatasync,?access,faccessat,?faccessat2"
    slow_disk = "inject=fsync,fdatasync:delay_exit=5000"
    strace = [need("strace"), "-f", "-o", trace, "-e", calls, "-e", slow_disk]
    subprocess.run([*strace, sys.executable, "-c", script, tmp_path / "data"], check=True)
    alone, together = trace.read_text().split("TOGETHER")
    tells = [part.partition("AFTER")[0] for part in alone.split("BEFORE")[1:]]
    assert len(tells) == 20
    assert all("sync(" in tell for tell in tells)
    assert 1 <= together.count("sync(") < 100
