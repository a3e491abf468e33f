"""A PostgreSQL database that any number of servers share.

A server owns a session while it holds an advisory lock on its name. One connection holds all of a
server's locks and makes all of its writes, so a server that has lost a lock cannot write either.
"""

import logging
import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from hashlib import blake2b
from typing import Any

import psycopg

from manypeaks_proto.addresses import TLS_PREFIX
from manypeaks_proto.errors import NotOwner, Unavailable
from manypeaks_server.storage.database import Claim, Connection, Read
from manypeaks_server.storage.postgres_link import Link, Watchdog
from manypeaks_server.storage.postgres_setup import Address, prepare

log = logging.getLogger(__name__)

TAKEOVER_SECONDS = 15
"""PostgreSQL ends the connection, and so the locks, of a server that is silent for this long."""

STALL_SECONDS = 10
"""The longest that one statement of a write may take."""

_READ_SECONDS = 60
_BEAT_SECONDS = 1.0
_READERS = 4

_OWNER = """
    SELECT address FROM pg_locks JOIN servers ON backend = pid
    WHERE locktype = 'advisory' AND granted AND objsubid = 1
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
    AND (classid::bigint << 32 | objid::bigint) = ?"""
_OWN_BACKEND = "SELECT pid, backend_start FROM pg_stat_activity WHERE pid = pg_backend_pid()"
_BACKEND_LIVES = "SELECT 1 FROM pg_stat_activity WHERE pid = ? AND backend_start = ?"
_FORGET_THE_ENDED = "DELETE FROM servers WHERE backend NOT IN (SELECT pid FROM pg_stat_activity)"


class PostgresDatabase:
    def __init__(self, url: str, create: bool) -> None:
        """Without `create`, a database that has no store yet is refused."""
        self._address = Address(url)
        self._own_address = ""
        self._writer: Link | None = None
        self._write_lock = threading.RLock()
        self._readers: list[Link] = []
        self._read_slots = threading.BoundedSemaphore(_READERS)
        self._released: list[_Lock] = []
        self._wake = threading.Event()
        self._closed = False
        self._backend: tuple[Any, ...] = ()
        """The writer's process in PostgreSQL: its id and its start."""
        self._watchdog = Watchdog()
        try:
            with self._errors("use"), closing(self._connect(STALL_SECONDS)) as link:
                prepare(link, self._address, create)
        except BaseException:
            self._watchdog.stop()
            raise
        self._beat = threading.Thread(target=self._keep_alive, name="manypeaks-beat", daemon=True)
        self._beat.start()

    def read(self, sql: str, parameters: Sequence[Any] = ()) -> list[Any]:
        with self._read_slots, self._errors("read"):
            while True:
                try:
                    reader, is_new = self._readers.pop(), False
                except IndexError:
                    reader, is_new = self._connect(_READ_SECONDS), True
                try:
                    return reader.read(sql, parameters)
                except psycopg.Error:
                    # A kept one may be from before a restart.
                    if is_new or reader.stalled or not reader.closed:
                        raise
                finally:
                    if not reader.closed:
                        self._readers.append(reader)

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        with self._writing() as writer, writer.transaction():
            yield writer

    @contextmanager
    def frozen(self) -> Iterator[Read]:
        """Read the whole database as it is at one moment, while servers go on writing."""
        with self._errors("read"), closing(self._connect(math.inf)) as reader:
            reader.execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield reader.read

    def claim(self, name: str) -> Claim:
        key = int.from_bytes(blake2b(name.encode(), digest_size=8).digest()) >> 1
        with self._writing() as writer:
            if writer.value("SELECT pg_try_advisory_lock(?)", (key,)):
                lock = _Lock(self, writer, key)
                try:
                    # The last owner's last commit may be here but not yet on the standby, and a
                    # repeated tell is acknowledged by reading it. This commit waits for it too.
                    self._register(writer)
                except BaseException:
                    lock.release()
                    raise
                return lock
            [owner] = writer.execute(_OWNER, (key,)).fetchone() or [""]
        who = f"the server at {owner}" if owner else "another process"
        raise NotOwner(f"session '{name}' is owned by {who}", owner)

    def loss(self) -> str:
        return ""  # PostgreSQL fails each call on a dropped store by itself

    def announce(self, address: str) -> None:
        self._own_address = address.removeprefix(TLS_PREFIX)
        with self._writing() as writer:
            self._register(writer)

    def close(self) -> None:
        self._closed = True
        self._wake.set()
        self._beat.join(_BEAT_SECONDS)
        while self._beat.is_alive() or not self._write_lock.acquire(timeout=_BEAT_SECONDS):
            self._watchdog.cut_overdue(math.inf)  # a stalled commit must not hold up a stop
            self._beat.join(_BEAT_SECONDS)
        try:
            if self._writer:
                with suppress(psycopg.Error):  # or the locks would outlast this call by a moment
                    self._writer.execute("SELECT pg_advisory_unlock_all()")
                self._writer.close()
        finally:
            self._write_lock.release()
        while self._readers:
            self._readers.pop().close()
        self._watchdog.stop()

    def _connect(self, patience: float, idle_seconds: int = 0) -> Link:
        return self._address.connect(self._watchdog, patience, idle_seconds)

    @contextmanager
    def _writing(self) -> Iterator[Link]:
        with self._write_lock, self._errors("write to"):
            if self._writer is None or self._writer.closed:
                self._check_stalled_writer()
                self._writer = writer = self._connect(STALL_SECONDS, TAKEOVER_SECONDS)
                try:
                    [self._backend] = writer.read(_OWN_BACKEND)
                    writer.execute(_FORGET_THE_ENDED)
                    self._register(writer)
                except BaseException:
                    writer.close()
                    raise
            yield self._writer

    def _check_stalled_writer(self) -> None:
        """A new one would stall behind it, and each would keep one of PostgreSQL's connections."""
        if self._writer and self._writer.stalled:
            if self.read(_BACKEND_LIVES, self._backend):
                raise psycopg.OperationalError(
                    "an earlier write still has no answer, as when its synchronous standby is gone"
                )
            log.warning("the stalled write to %s has ended; work goes on", self._address)
            self._writer = None

    @contextmanager
    def _errors(self, verb: str) -> Iterator[None]:
        if self._closed:
            raise Unavailable(f"the connection to {self._address} is closed")
        try:
            yield
        except psycopg.Error as error:
            cause = self._address.plainly(error)
            raise Unavailable(f"cannot {verb} {self._address}: {cause}") from None

    def _register(self, writer: Link) -> None:
        """Let other servers get from a lock of this connection to this server's address."""
        writer.execute(
            "INSERT INTO servers VALUES (pg_backend_pid(), ?) "
            "ON CONFLICT (backend) DO UPDATE SET address = excluded.address",
            (self._own_address,),
        )

    def _ping(self, link: Link) -> None:
        with self._write_lock, self._errors("reach"):
            link.execute("SELECT 1")

    def _keep_alive(self) -> None:
        """Show PostgreSQL that this server lives, and give up the locks that were released."""
        while not self._closed:
            self._wake.wait(_BEAT_SECONDS)
            self._wake.clear()
            with self._write_lock:
                try:
                    while self._released:
                        if not (lock := self._released.pop()).lost:
                            lock.link.execute("SELECT pg_advisory_unlock(?)", (lock.key,))
                    if self._writer and not self._writer.closed:
                        self._writer.execute("SELECT 1")
                except psycopg.Error as error:
                    log.warning("lost %s: %s", self._address, self._address.plainly(error))
                    if self._writer:
                        self._writer.close()


class _Lock(Claim):
    """An advisory lock. Those of one connection stack, so each is released once."""

    def __init__(self, database: PostgresDatabase, link: Link, key: int) -> None:
        self._database, self.link, self.key = database, link, key

    @property
    def lost(self) -> bool:
        return self.link.closed

    def confirm(self) -> None:
        self._database._ping(self.link)

    def release(self) -> None:
        self._database._released.append(self)
        self._database._wake.set()
