"""Reading a data folder, also on a disk that takes no write: it is full, or read-only."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from manypeaks_proto.errors import Unavailable
from manypeaks_server.storage.folder import DATABASE_FILE, held_to_read
from manypeaks_server.storage.sqlite import (
    SqliteDatabase,
    cause_of,
    check_file,
    connect_to_read,
    uri_of,
)
from manypeaks_server.storage.store import Store

_WANTS_TO_WRITE = (
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_READONLY,
)


@contextmanager
def frozen(folder: Path) -> Iterator[sqlite3.Connection]:
    """The store as it is at one moment, whether or not a server has it open."""
    file = folder / DATABASE_FILE
    with ExitStack() as stack:
        try:
            try:
                connection = _begin(connect_to_read(file), file)
            except sqlite3.Error as error:
                if error.sqlite_errorcode & 0xFF not in _WANTS_TO_WRITE:
                    raise
                stack.enter_context(held_to_read(folder))
                connection = _begin(_connect_without_locks(file), file)
            yield stack.enter_context(closing(connection))
        except sqlite3.Error as error:
            raise Unavailable(f"cannot read {file}: {cause_of(error)}") from None


def copy_in_memory(folder: Path) -> Store:
    """Loading a session can write, as when it rebuilds an algorithm. A copy allows that."""
    with frozen(folder) as connection:
        return Store(SqliteDatabase(None, copy_of=connection))


def _begin(connection: sqlite3.Connection, file: Path) -> sqlite3.Connection:
    try:
        connection.execute("BEGIN")
        check_file(connection, file)
    except BaseException:
        connection.close()
        raise
    return connection


def _connect_without_locks(file: Path) -> sqlite3.Connection:
    """Even to read, SQLite makes a file that indexes its log. With no locks, that is in memory."""
    log = Path(f"{file}-wal")
    system = "win32" if os.name == "nt" else "unix"
    # `immutable` would pass over the log, which after a crash has the latest results.
    how = f"vfs={system}-none" if log.exists() and log.stat().st_size else "immutable=1"
    uri = f"{uri_of(file)}?mode=ro&{how}"
    connection = sqlite3.connect(uri, uri=True, isolation_level=None)
    connection.execute("PRAGMA locking_mode = EXCLUSIVE")
    return connection
