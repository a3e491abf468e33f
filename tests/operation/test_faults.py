"""Servers and workers are killed, calls are lost and repeated, and every result counts once.

MANYPEAKS_TEST_KILLS=200 gives the long form, and MANYPEAKS_TEST_SEED another order of faults.
"""

import json
import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import pytest

import manypeaks
from manypeaks_proto.addresses import is_database_url
from tests.operation.helpers import create, sql
from tests.operation.proxy import FAULTS, Proxy
from tests.support import ServerProcess, eventually, free_port

KILLS = int(os.environ.get("MANYPEAKS_TEST_KILLS", "4"))
SEED = int(os.environ.get("MANYPEAKS_TEST_SEED", "1"))
ALGORITHMS = {"a": "auto", "d": "dsde"}  # names that start at different servers
WORKERS = 2
BUDGET_AHEAD = 30


@pytest.mark.timeout(300 + 30 * KILLS)
def test_no_acknowledged_result_is_lost_or_counted_twice(data, tmp_path, request):
    rng = random.Random(SEED)
    victims = ["server", "worker"] * (KILLS // 2)
    rng.shuffle(victims)
    if is_database_url(data):
        victims.insert(KILLS // 2, "database")

    with Farm(data, tmp_path / "notes") as farm:
        for victim in victims:
            farm.wait_for_results()
            time.sleep(rng.uniform(0, 0.1))
            if victim == "server":
                rng.choice(farm.servers).restart()
            elif victim == "worker":
                farm.replace_worker(rng.randrange(WORKERS))
            else:
                request.getfixturevalue("postgres").restart()
        farm.wait_for_results()
        while farm.faults().keys() != FAULTS.keys():  # a short run can miss a kind
            farm.wait_for_results()
        farm.wait_for_the_end()
        trials = {name: session.trials() for name, session in farm.sessions.items()}
        statuses = {name: session.status() for name, session in farm.sessions.items()}
        logs = "".join(server.log for server in farm.servers)

    notes = farm.notes()
    for name, id, params, value in notes:
        assert (trials[name][id - 1].params, trials[name][id - 1].value) == (params, value)
    assert len({(name, id) for name, id, _, _ in notes}) == len(notes)
    for name, status in statuses.items():
        done = [trial.id for trial in trials[name] if trial.state == "done"]
        assert [trial.id for trial in trials[name]] == list(range(1, status.budget + 1))
        assert (status.done, status.failed) == (len(done), status.budget - len(done))
        assert sorted(told_ids(data, name)) == done
        assert all("given up" in t.failure for t in trials[name] if t.state == "failed")
    assert all(len(answers) == 1 for proxy in farm.proxies for answers in proxy.answers.values())
    assert "rebuilding" not in logs
    assert "Traceback" not in logs
    stored = sum(status.done for status in statuses.values())
    assert len(notes) > stored / 2  # or little was checked
    print(f"\n{len(notes)} acknowledged, {stored} stored", Counter(victims), farm.faults())


def told_ids(data, name):
    """The id in each result that the journal holds, and that the algorithm therefore heard."""
    query = f"SELECT event FROM journal JOIN sessions ON session = id WHERE name = '{name}'"
    events = [json.loads(event) for (event,) in sql(data, query)]
    return [o["id"] for event in events if event["type"] == "told" for o in event["outcomes"]]


class Farm:
    """One server on SQLite or two on PostgreSQL, each behind a proxy, and their workers."""

    def __init__(self, data, notes):
        self._notes, self.servers, self.proxies, self._workers = notes, [], [], []
        notes.touch()
        with ExitStack() as stack:
            for number in range(2 if is_database_url(data) else 1):
                front = f"127.0.0.1:{free_port()}"
                server = stack.enter_context(ServerProcess(data, "--advertise", front))
                self.servers.append(server)
                self.proxies.append(
                    stack.enter_context(Proxy(front, server.address, SEED + number))
                )
            client = stack.enter_context(manypeaks.connect(_addresses(self.servers), timeout=120))
            self.sessions = {
                name: create(client, name, algorithm=algorithm, budget=BUDGET_AHEAD, lease=2)
                for name, algorithm in ALGORITHMS.items()
            }
            stack.callback(lambda: [_kill(worker) for worker in self._workers])
            for _ in range(WORKERS):
                self._workers.append(self._start_worker())
            self._stack = stack.pop_all()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stack.close()

    def notes(self):
        return [json.loads(line) for line in self._notes.read_text().split("\n")[:-1]]

    def faults(self):
        return sum((proxy.faults.copy() for proxy in self.proxies), Counter())

    def replace_worker(self, number):
        assert _kill(self._workers[number]) == -signal.SIGKILL, "it failed by itself"
        self._workers[number] = self._start_worker()

    def wait_for_results(self):
        """So that each kill falls into work that is under way."""
        size = self._notes.stat().st_size
        for session in self.sessions.values():
            status = session.status()
            session.raise_budget(max(status.budget, status.done + status.failed + BUDGET_AHEAD))
        self._wait(lambda: self._notes.stat().st_size > size + 500)

    def wait_for_the_end(self):
        for session in self.sessions.values():
            self._wait(lambda session=session: time.sleep(0.2) or session.status().finished)
        for worker in self._workers:
            _kill(worker)

    def _wait(self, check):
        def alive_and_true():
            assert all(worker.poll() is None for worker in self._workers)
            return check()

        eventually(alive_and_true, 200)

    def _start_worker(self):
        # Some threads call the servers themselves, so that they see their connections break.
        ways = [_addresses(self.proxies)] * 2 + [_addresses(self.servers)]
        threads = [word for name in ALGORITHMS for way in ways for word in (name, way)]
        script = Path(__file__).with_name("fault_worker.py")
        return subprocess.Popen(
            [sys.executable, script, self._notes, *threads], stdin=subprocess.PIPE
        )


def _addresses(servers):
    return ",".join(server.address for server in servers)


def _kill(process):
    process.kill()
    process.stdin.close()
    return process.wait()
