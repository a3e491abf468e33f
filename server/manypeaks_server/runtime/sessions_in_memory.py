"""The sessions in memory: they come in on demand, are watched for expiries, and leave when idle."""

import logging
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, field

from manypeaks_proto.errors import Error, LimitExceeded
from manypeaks_server import limits
from manypeaks_server.runtime.session_host import Host
from manypeaks_server.runtime.threads import Threads
from manypeaks_server.session.definition import check_session_name
from manypeaks_server.session.records import Status
from manypeaks_server.storage.database import StoreLost
from manypeaks_server.storage.store import Store

log = logging.getLogger(__name__)

_WATCH_SECONDS = 0.05
_LAST_CALLS_SECONDS = 1.0
_LAST_COUNT_SECONDS = 10.0


@dataclass
class _Entry:
    host: Host
    users: int = 0
    last_used: float = field(default_factory=time.monotonic)
    tick: Future[None] | None = None


class SessionsInMemory:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._entries: dict[str, _Entry] = {}
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self.threads = Threads()
        self.threads.on_shortage = self.wake_all  # waiting asks then see that they are too many
        self._watcher = threading.Thread(target=self._watch, name="manypeaks-watch", daemon=True)
        self._watcher.start()

    @contextmanager
    def use(self, name: str) -> Iterator[Host]:
        """Give the one host of this name, which stays in memory meanwhile."""
        check_session_name(name)
        with self._lock:
            entry = self._entries.get(name) or self._add(name)
            entry.users += 1
        try:
            yield entry.host
        finally:
            with self._lock:
                entry.users -= 1
                entry.last_used = time.monotonic()
                if not entry.users and not entry.host.loaded:
                    del self._entries[name]

    def statuses(self) -> dict[str, Status]:
        """Where each session in memory stands."""
        with self._lock:
            return {name: e.host.status for name, e in self._entries.items() if e.host.status}

    def wake_all(self) -> None:
        with self._lock:
            for entry in self._entries.values():
                entry.host.wake(everyone=True)

    def close(self) -> None:
        self._closing.set()
        self._watcher.join()
        with self._lock:
            hosts = [entry.host for entry in self._entries.values()]
        for host in hosts:  # a command that tells one result must leave its milestone too
            host.milestones.wait(_LAST_COUNT_SECONDS)
            if host.loaded and host.milestones.ready:
                self.threads.submit(self._tick, host.name)
        self.threads.close(_LAST_CALLS_SECONDS)
        self.store.close()

    def _add(self, name: str) -> _Entry:
        if len(self._entries) >= limits.SESSIONS_IN_MEMORY:
            idle = self._idle()
            if not idle:
                raise LimitExceeded(
                    f"{limits.SESSIONS_IN_MEMORY} sessions are at work, which is the limit; "
                    "wait for one to finish, or start another server"
                )
            self._entries.pop(min(idle, key=idle.__getitem__)).host.unload()
        entry = self._entries[name] = _Entry(Host(name, self.store, self.threads))
        return entry

    def _idle(self) -> dict[str, float]:
        """When each session that may leave memory was last used."""
        return {
            name: entry.last_used
            for name, entry in self._entries.items()
            if not entry.users and not entry.host.has_leases
        }

    def _watch(self) -> None:
        while not self._closing.wait(_WATCH_SECONDS):
            with self._lock:
                for name, last_used in self._idle().items():
                    if time.monotonic() - last_used > limits.IDLE_SECONDS:
                        self._entries.pop(name).host.unload()
                due = [(name, entry) for name, entry in self._entries.items() if entry.host.due]
            for name, entry in due:
                if entry.tick is None or entry.tick.done():
                    # A slow session must not delay the others' expiries, so each has a thread.
                    entry.tick = self.threads.submit(self._tick, name)

    def _tick(self, name: str) -> None:
        try:
            with self.use(name) as host:
                host.call(lambda session: None)  # every turn ends with a tick
        except StoreLost as loss:
            log.error("%s", loss)  # no caller may be left to hear where the store was saved
        except Error:
            pass  # it was deleted, or the host has logged why it cannot commit
        except Exception:
            log.exception("session '%s': cannot expire leases or store milestones", name)
