"""The servers and workers of the fault test, and the faults that can befall them."""

import json
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import manypeaks
from manypeaks_proto.addresses import is_database_url
from tests.operation.disks import SmallDisk
from tests.operation.helpers import sql
from tests.operation.proxy import Proxy
from tests.support import ServerProcess, eventually, free_port

ALGORITHMS = {"a": "auto", "d": "dsde", "r": "spso"}  # "a" and "d" start at different servers
RECREATED = "r"
WORKERS = 2
BUDGET_AHEAD = 30

_QUERY = """import json, sqlite3, sys
print(json.dumps(sqlite3.connect(sys.argv[1]).execute(sys.argv[2]).fetchall()))"""


class Farm:
    """One server on SQLite or two on PostgreSQL, each behind a proxy, and their workers."""

    def __init__(self, data, notes, seed, disk_megabytes):
        self._notes, self.servers, self.proxies, self._workers = notes, [], [], []
        self._data, self._prefix = data, []
        self._read_notes, self._read_bytes = {}, 0
        notes.touch()
        with ExitStack() as stack:
            if not is_database_url(data):
                self._disk = stack.enter_context(SmallDisk(Path(data), f"{disk_megabytes}m"))
                self._prefix = self._disk.enter
            for number in range(2 if is_database_url(data) else 1):
                front = f"127.0.0.1:{free_port()}"
                server = stack.enter_context(
                    ServerProcess(data, "--advertise", front, prefix=self._prefix)
                )
                self.servers.append(server)
                self.proxies.append(
                    stack.enter_context(Proxy(front, server.address, seed + number))
                )
            addresses = _addresses(self.servers)
            self._client = stack.enter_context(manypeaks.connect(addresses, timeout=120))
            self.sessions = {name: self._create(name, seed=1) for name in ALGORITHMS}
            stack.callback(lambda: [_kill(worker) for worker in self._workers])
            for _ in range(WORKERS):
                self._workers.append(self._start_worker())
            self._stack = stack.pop_all()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stack.close()

    def notes(self, name, seed):
        """The results that workers saw acknowledged by the session of this name and seed."""
        with self._notes.open("rb") as file:
            file.seek(self._read_bytes)
            for line in file.read().split(b"\n")[:-1]:
                self._read_bytes += len(line) + 1
                note = json.loads(line)
                self._read_notes.setdefault(tuple(note[:2]), []).append(note[2:])
        return list(self._read_notes.get((name, seed), []))

    def told_ids(self, name):
        """The id in each result that the journal holds, and that the algorithm therefore heard."""
        query = f"SELECT event FROM journal JOIN sessions ON session = id WHERE name = '{name}'"
        if self._prefix:
            python = [*self._prefix, sys.executable, "-S", "-c", _QUERY]
            rows = json.loads(
                subprocess.check_output([*python, f"{self._data}/manypeaks.db", query])
            )
        else:
            rows = sql(self._data, query)
        events = [json.loads(event) for (event,) in rows]
        return [o["id"] for event in events if event["type"] == "told" for o in event["outcomes"]]

    def stop_server(self, server):
        server.process.terminate()
        assert server.process.wait(60) == 0
        server.restart()

    def recreate_session(self):
        """With other bounds, while workers hold trials of the old one."""
        old = self.sessions[RECREATED]
        status = old.status()
        self._client.delete_session(RECREATED)
        new = self.sessions[RECREATED] = self._create(RECREATED, old.definition["seed"] + 1)
        # The ids that those workers hold are then there for their results to land on.
        ids = min(status.done + status.failed + status.pending, 100)
        new.raise_budget(ids + BUDGET_AHEAD)
        new.release([trial.id for trial in new.ask(ids + 5)])

    def fill_disk(self, seconds):
        """Until the server has refused a write, and then for so many seconds."""
        # At its full length SQLite's log is used again, and needs no room for a long time.
        if (self._disk.outside / "manypeaks.db-wal").stat().st_size > 16_000_000:
            self.stop_server(self.servers[0])
        self._disk.fill()
        with manypeaks.connect(_addresses(self.servers), patience=0.01) as impatient:

            def is_refused():
                try:
                    session = impatient.session("d")
                    session.raise_budget(session.status().budget + 1)
                except manypeaks.Unavailable as error:
                    return "is full" in str(error)

            self._wait(is_refused)
        time.sleep(seconds)
        self._disk.make_room()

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

    def _create(self, name, seed):
        box = {"x": (-5 - seed / 1000, 5), "y": (-5, 5)}
        settings = {"algorithm": ALGORITHMS[name], "budget": BUDGET_AHEAD, "lease": 2}
        return self._client.create_session(name, box, seed=seed, **settings)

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
