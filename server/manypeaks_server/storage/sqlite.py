"""A SQLite database in a data folder that one process has to itself."""

import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from manypeaks_proto.errors import InvalidInput, Unavailable
from manypeaks_server.storage.database import (
    FORMAT_VERSION,
    Claim,
    Connection,
    check_format,
    schema,
)
from manypeaks_server.storage.folder import DATABASE_FILE, DataFolder

_APPLICATION_ID = 0x4D504B53  # "MPKS"
_ADVICE = {
    sqlite3.SQLITE_FULL: "make room on the disk, and nothing is lost",
    sqlite3.SQLITE_IOERR: "see whether the disk or your quota is full",
    sqlite3.SQLITE_CANTOPEN: "check the folder's permissions, and that the disk has room",
    sqlite3.SQLITE_READONLY: "check the folder's permissions",
    sqlite3.SQLITE_CORRUPT: "restore a backup",
    sqlite3.SQLITE_NOTADB: "use another data folder, or restore a backup",
}


class SqliteDatabase:
    def __init__(self, path: Path | None) -> None:
        """With no path, the database is in memory and ends with the process."""
        self.folder = None if path is None else DataFolder(path)
        self._file = ":memory:" if path is None else str(path.resolve() / DATABASE_FILE)
        self._write_lock = threading.RLock()
        self._readers: list[sqlite3.Connection] = []
        self._read_slots = threading.BoundedSemaphore(16)  # each reader holds files open
        self._closed = False
        try:
            self._writer = self._open()
        except BaseException:
            if self.folder:
                self.folder.release()
            raise

    def read(self, sql: str, parameters: Sequence[Any] = ()) -> list[Any]:
        try:
            if self.folder is None or self._closed:
                with self._write_lock:  # a database in memory has only the one connection
                    return self._writer.execute(sql, parameters).fetchall()
            # Each commit empties the readers' caches, so an idle writer answers much sooner.
            if self._write_lock.acquire(blocking=False):
                try:
                    if not self._writer.in_transaction:
                        return self._writer.execute(sql, parameters).fetchall()
                finally:
                    self._write_lock.release()
            with self._read_slots:
                try:
                    reader = self._readers.pop()
                except IndexError:
                    reader = self._connect()
                try:
                    return reader.execute(sql, parameters).fetchall()
                finally:
                    self._readers.append(reader)
        except sqlite3.Error as error:
            raise Unavailable(f"cannot read {self._file}: {_cause(error)}") from error

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        with self._write_lock:
            try:
                self._writer.execute("BEGIN IMMEDIATE")
                yield self._writer
                self._writer.execute("COMMIT")
            except BaseException as error:
                with suppress(sqlite3.Error):  # a full disk has rolled back already
                    self._writer.execute("ROLLBACK")
                if isinstance(error, sqlite3.Error):
                    raise Unavailable(f"cannot write to {self._file}: {_cause(error)}") from error
                raise

    def claim(self, name: str) -> Claim:
        return Claim()  # the folder's lock covers every session

    def announce(self, address: str) -> None:
        if self.folder:
            self.folder.announce(address)

    def close(self) -> None:
        with self._write_lock:
            self._closed = True
            while self._readers:
                self._readers.pop().close()
            self._writer.close()
        if self.folder:
            self.folder.release()

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(
            self._file, timeout=30, isolation_level=None, check_same_thread=False
        )

    def _open(self) -> sqlite3.Connection:
        try:
            is_new = self._file == ":memory:" or _probe(Path(self._file))
            writer = self._connect()
            # A commit changes a few bytes in each of many pages, and a checkpoint writes each page
            # once however often it changed: so, small pages and a long log.
            writer.execute("PRAGMA page_size = 2048")
            writer.execute("PRAGMA wal_autocheckpoint = 8000")
            writer.execute("PRAGMA cache_size = -16000")  # in kB
            writer.execute("PRAGMA journal_mode = WAL")
            # A backup or a large import lets the log grow, and it would never shrink again.
            writer.execute("PRAGMA journal_size_limit = 67108864")
            # With WAL this is FULL. Where SQLite quietly refuses WAL, less could lose a commit.
            writer.execute("PRAGMA synchronous = EXTRA")
            writer.execute("PRAGMA fullfsync = ON")  # on macOS, fsync alone stops at the cache
            if is_new:
                statements = [
                    *schema("INTEGER PRIMARY KEY AUTOINCREMENT", "BLOB"),
                    f"PRAGMA application_id = {_APPLICATION_ID}",
                    f"PRAGMA user_version = {FORMAT_VERSION}",
                ]
                writer.executescript(f"BEGIN; {'; '.join(statements)}; COMMIT")
        except sqlite3.Error as error:
            raise InvalidInput(f"cannot open {self._file}: {_cause(error)}") from error
        return writer


def check_file(connection: sqlite3.Connection, file: Path) -> bool:
    """Refuse what is not ours to open. Return whether the database is empty."""
    if not connection.execute("SELECT 1 FROM sqlite_master").fetchall():
        return True
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise InvalidInput(f"{file} is not a manypeaks store; use another data folder")
    check_format(connection.execute("PRAGMA user_version").fetchone()[0], file)
    return False


def _cause(error: sqlite3.Error) -> str:
    advice = _ADVICE.get(getattr(error, "sqlite_errorcode", 0) & 0xFF)
    return f"{error}; {advice}" if advice else str(error)


def connect_to_read(file: Path) -> sqlite3.Connection:
    """A connection that leaves the file and its log as they are."""
    # On closing, a writable connection would fold a crash's log into the file. Where there is no
    # log, a read-only one would leave an empty one behind.
    mode = "ro" if file.exists() and Path(f"{file}-wal").exists() else "rwc"
    uri = f"{file.absolute().as_uri()}?mode={mode}"
    return sqlite3.connect(uri, uri=True, timeout=30, isolation_level=None)


def _probe(file: Path) -> bool:
    with closing(connect_to_read(file)) as probe:
        return check_file(probe, file)
