"""A connection to PostgreSQL that cannot hang, and takes no doubtful commit for a sure one.

A commit that waits for a synchronous standby must never be cancelled: PostgreSQL then reports
success, with only a warning. So a stalled connection is cut, and its commit goes on waiting.
"""

import socket
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any
from weakref import WeakSet

import psycopg

_WATCH_SECONDS = 0.25


class Link:
    """Takes SQL with ? for each parameter, as SQLite does. One thread at a time may use it."""

    def __init__(self, connection: psycopg.Connection[Any], patience: float) -> None:
        """`patience` is the seconds that a statement may take."""
        self._connection, self._patience = connection, patience
        self._deadline: float | None = None
        self._doubt = ""
        self.stalled = False
        connection.add_notice_handler(self._hear)

    @property
    def closed(self) -> bool:
        return self._connection.closed

    def execute(self, sql: str, parameters: Sequence[Any] = (), /) -> psycopg.Cursor[Any]:
        with self._watched():
            return self._connection.execute(sql.replace("?", "%s"), parameters or None)

    def executemany(self, sql: str, rows: Iterable[Sequence[Any]], /) -> None:
        rows = list(rows)
        if len(rows) == 1:  # spares the pipeline that executemany sets up
            self.execute(sql, rows[0])
            return
        with self._watched():
            self._connection.cursor().executemany(sql.replace("?", "%s"), rows)

    def read(self, sql: str, parameters: Sequence[Any] = ()) -> list[Any]:
        return self.execute(sql, parameters).fetchall()

    def value(self, sql: str, parameters: Sequence[Any] = ()) -> Any:
        return self.read(sql, parameters)[0][0]

    @contextmanager
    def transaction(self) -> Iterator[None]:
        try:
            self.execute("BEGIN")
            yield
        except BaseException:
            with suppress(psycopg.Error):
                self.execute("ROLLBACK")
            raise
        self.execute("COMMIT")

    def cut_if_overdue(self, now: float) -> None:
        """From any thread: make a statement fail that has run for too long by `now`."""
        if (deadline := self._deadline) is None or now < deadline:
            return
        self.stalled = True
        self._doubt = (
            f"it gave no answer within {self._patience:g} s, as when its synchronous standby is "
            "gone. The call may yet take effect; repeating it is safe"
        )
        with (
            suppress(OSError, psycopg.Error),
            socket.socket(fileno=socket.dup(self._connection.fileno())) as line,
        ):
            line.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._connection.close()

    @contextmanager
    def _watched(self) -> Iterator[None]:
        self._deadline = time.monotonic() + self._patience
        try:
            yield
        except psycopg.Error:
            if not self._doubt:
                raise
        finally:
            self._deadline = None
            if self._doubt:
                self.close()
        if self._doubt:
            raise psycopg.OperationalError(self._doubt)

    def _hear(self, notice: psycopg.errors.Diagnostic) -> None:
        # The warning has no code of its own, and its words depend on the locale.
        if notice.source_function == "SyncRepWaitForLSN":
            self._doubt = "its wait for the synchronous standby was cancelled; repeat the call"


class Watchdog:
    """Cuts each of its links that has stalled."""

    def __init__(self) -> None:
        self._links: WeakSet[Link] = WeakSet()
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        threading.Thread(target=self._watch, name="manypeaks-watchdog", daemon=True).start()

    def add(self, link: Link) -> None:
        with self._lock:
            self._links.add(link)

    def cut_overdue(self, now: float) -> None:
        with self._lock:
            for link in self._links:
                link.cut_if_overdue(now)

    def stop(self) -> None:
        self._stopping.set()

    def _watch(self) -> None:
        while not self._stopping.wait(_WATCH_SECONDS):
            self.cut_overdue(time.monotonic())
