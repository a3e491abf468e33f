"""A SQLite database in a data folder that one process has to itself."""

import logging
import re
import sqlite3
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from manypeaks_proto.errors import InvalidInput, Unavailable
from manypeaks_server.storage.database import (
    FORMAT_VERSION,
    CannotOpen,
    CannotWrite,
    Claim,
    Connection,
    StoreLost,
    check_format,
    schema,
)
from manypeaks_server.storage.file_watch import FileWatch
from manypeaks_server.storage.folder import DATABASE_FILE, DataFolder
from manypeaks_server.storage.rescue import rescue

log = logging.getLogger(__name__)

_LOG_PAGES = 8_000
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
    def __init__(self, path: Path | None, copy_of: sqlite3.Connection | None = None) -> None:
        """With no path, the database is in memory and ends with the process."""
        self.folder = None if path is None else DataFolder(path)
        self._file = ":memory:" if path is None else str(path.resolve() / DATABASE_FILE)
        self._write_lock = threading.RLock()
        self._readers: list[sqlite3.Connection] = []
        self._read_slots = threading.BoundedSemaphore(16)  # each reader holds files open
        self._closed = False
        self._watch: FileWatch | None = None
        self._loss = ""
        self._rescued: Path | None = None
        try:
            self._writer = self._open()
            if copy_of:
                copy_of.backup(self._writer)
            if path is not None:
                self._watch = FileWatch(Path(self._file))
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
                    self._confirm()  # a new connection opens whatever is at the path
                    reader = self._connect()
                try:
                    return reader.execute(sql, parameters).fetchall()
                finally:
                    self._readers.append(reader)
        except sqlite3.Error as error:
            raise Unavailable(f"cannot read {self._file}: {cause_of(error)}") from error

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        with self._write_lock:
            self._confirm()
            try:
                self._writer.execute("BEGIN IMMEDIATE")
                yield self._writer
                self._writer.execute("COMMIT")
            except BaseException as error:
                with suppress(sqlite3.Error):  # a full disk has rolled back already
                    self._writer.execute("ROLLBACK")
                if isinstance(error, sqlite3.Error):
                    raise CannotWrite(f"cannot write to {self._file}: {cause_of(error)}") from error
                raise
            finally:  # also after Ctrl-C, which can come just as the commit returns
                if self._watch:
                    self._watch.check_contents(may_be_own=self._has_checkpointed)
            if self._watch and self._watch.displaced():
                self._confirm()

    def claim(self, name: str) -> Claim:
        self._confirm()
        return _FolderClaim(self._confirm)  # the folder's lock covers every session

    def loss(self) -> str:
        if (watch := self._watch) is None:
            return ""
        if not self._write_lock.acquire(blocking=False):
            if not watch.displaced():
                return ""  # the rest is for the transaction under way to check
            self._write_lock.acquire()
        try:
            if self._closed or self._writer.in_transaction:
                return ""
            watch.check_contents()
            if not (happened := watch.displaced()):
                self._loss = ""  # it may have been moved back
            elif not self._loss or (self._rescued and not self._rescued.exists()):
                self._loss = self._rescue(happened)
            return self._loss
        finally:
            self._write_lock.release()

    def announce(self, address: str) -> None:
        if self.folder:
            self.folder.announce(address)

    def close(self) -> None:
        with self._write_lock:
            known, loss = self._loss, self.loss()
            if loss and loss != known:
                log.error("%s", loss)
            self._closed = True
            while self._readers:
                self._readers.pop().close()
            self._writer.close()
            if watch := self._watch:
                self._watch = None
                watch.close()
        if self.folder:
            self.folder.release(at_its_path=not loss)

    def _confirm(self) -> None:
        if loss := self.loss():
            raise StoreLost(loss)

    def _has_checkpointed(self) -> bool:
        """Whether the last commit wrote to the file itself, and not only to its log."""
        try:
            pages = self._writer.execute("PRAGMA wal_checkpoint").fetchone()[1]
        except sqlite3.Error:
            return True  # in part: the disk is full, and the commit is safe in the log
        return not 0 <= pages < _LOG_PAGES

    def _rescue(self, happened: str) -> str:
        folder = Path(self._file).parent
        self._rescued = rescue(self._writer, folder)
        fact = f"the store in {folder} was {happened} while in use, so nothing more is accepted"
        if self._rescued is None:
            return f"{fact}, and no copy of it could be saved. Put it back, or restore a backup."
        return f"{fact}. All that it held is saved in {self._rescued}: start again on that folder."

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
            writer.execute(f"PRAGMA wal_autocheckpoint = {_LOG_PAGES}")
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
            writer.execute("SELECT 1 FROM sqlite_master").fetchall()  # opens the log
        except sqlite3.Error as error:
            raise CannotOpen(f"cannot open {self._file}: {cause_of(error)}") from error
        return writer


class _FolderClaim(Claim):
    def __init__(self, confirm: Callable[[], None]) -> None:
        self._confirm = confirm

    def confirm(self) -> None:
        self._confirm()


def check_file(connection: sqlite3.Connection, file: Path) -> bool:
    """Refuse what is not ours to open. Return whether the database is empty."""
    if not connection.execute("SELECT 1 FROM sqlite_master").fetchall():
        return True
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise InvalidInput(f"{file} is not a manypeaks store; use another data folder")
    check_format(connection.execute("PRAGMA user_version").fetchone()[0], file)
    return False


def cause_of(error: sqlite3.Error) -> str:
    advice = _ADVICE.get(getattr(error, "sqlite_errorcode", 0) & 0xFF)
    return f"{error}; {advice}" if advice else str(error)


def uri_of(file: Path) -> str:
    """SQLite refuses a host in a URI, so that of a Windows share goes into the path."""
    return re.sub("^file://(?!/)", "file:////", file.absolute().as_uri())


def connect_to_read(file: Path) -> sqlite3.Connection:
    """A connection that leaves the file and its log as they are."""
    # On closing, a writable connection would fold a crash's log into the file. Where there is no
    # log, a read-only one would leave an empty one behind.
    mode = "ro" if file.exists() and Path(f"{file}-wal").exists() else "rwc"
    uri = f"{uri_of(file)}?mode={mode}"
    return sqlite3.connect(uri, uri=True, timeout=30, isolation_level=None)


def _probe(file: Path) -> bool:
    with closing(connect_to_read(file)) as probe:
        return check_file(probe, file)
