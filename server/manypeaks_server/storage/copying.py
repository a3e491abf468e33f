"""Copying sessions whole, with journal and snapshot: a move to another store, and a backup."""

import hashlib
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from manypeaks_proto.addresses import is_database_url
from manypeaks_proto.errors import Conflict, Error, InvalidInput, NotFound
from manypeaks_server.storage import open_postgres, open_store
from manypeaks_server.storage.database import Database, Read
from manypeaks_server.storage.folder import DATABASE_FILE, sync
from manypeaks_server.storage.read_only import frozen
from manypeaks_server.storage.store import Store

Progress = Callable[[float], None]
"""Is called with the share that is done."""

_ROWS_A_PAGE_OF_A_FIT = 50  # a trial with its residuals can take a megabyte
_ROWS_A_PAGE = 2_000
_PAGES_A_STEP = 4_096
_FAULTS_OF_THE_SOURCE = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_IOERR_READ")
_COLUMNS = {  # the first of each puts a session's rows in order
    "trials": ("id", "state", "point_hash", "trial"),
    "journal": ("sequence", "request_id", "event"),
    "snapshots": ("sequence", "checksum", "snapshot"),
    "milestones": ("results", "milestone"),
}


def move(name: str, source: Store, target: Store, keep: bool, progress: Progress) -> None:
    """The source is deleted only once the target is seen to have it all. Can be repeated."""
    claim = source.database.claim(name)
    if (row := source.find(name)) is None:
        raise NotFound(f"there is no session '{name}' to move; `manypeaks list` shows the sessions")
    target.database.claim(name)  # no server may change it before it is compared
    if target.find(name) is None:
        _copy(name, source.database.read, target.database, progress)
    if _digest(name, source.database.read) != _digest(name, target.database.read):
        raise Conflict(
            f"the destination has another session named '{name}'. Delete one of the two; "
            "both are as they were."
        )
    if not keep:
        source.delete(row.id, claim)
        source.purge(row.id)


def backup(data: str, folder: Path, progress: Progress) -> None:
    """Make a new data folder with every session as it is at one moment. Servers go on meanwhile."""
    try:
        if folder.exists() and (folder.is_file() or any(folder.iterdir())):
            raise InvalidInput(f"{folder} exists; name a new folder for the backup")
        folder.mkdir(parents=True, exist_ok=True)
        # A backup that was cut short must not look like one.
        draft = Path(tempfile.mkdtemp(prefix="unfinished-", dir=folder))
        try:
            if is_database_url(data):
                _back_up_postgres(data, draft, progress)
            else:
                _back_up_sqlite(Path(data), draft / DATABASE_FILE, progress)
            (draft / DATABASE_FILE).replace(folder / DATABASE_FILE)
        finally:
            shutil.rmtree(draft)
        for path in folder / DATABASE_FILE, folder, folder.absolute().parent:
            sync(path)
    except OSError as error:
        raise Error(f"cannot make a backup in {folder}: {error.strerror or error}") from None


def _back_up_sqlite(data: Path, copy: Path, progress: Progress) -> None:
    def report(_status: int, left: int, pages: int) -> None:
        if pages:  # a step that fails counts none
            progress(1 - left / pages)

    # Unless it is frozen, each of the server's commits starts the copy anew.
    with frozen(data) as source:
        try:
            with closing(sqlite3.connect(copy)) as target:
                source.backup(target, pages=_PAGES_A_STEP, progress=report)
                verdict = target.execute("PRAGMA quick_check(1)").fetchone()[0]
        except sqlite3.Error as error:
            if error.sqlite_errorname.startswith(_FAULTS_OF_THE_SOURCE):
                raise
            raise OSError(str(error)) from None
    if verdict != "ok":
        raise Error(f"{data / DATABASE_FILE} is damaged ({verdict}); keep your earlier backups")


def _back_up_postgres(url: str, folder: Path, progress: Progress) -> None:
    with (
        closing(open_postgres(url)) as source,
        closing(open_store(folder)) as target,
        source.frozen() as read,
    ):
        names = read("SELECT name FROM sessions WHERE name IS NOT NULL", ())
        for number, (name,) in enumerate(names, 1):
            _copy(name, read, target.database, lambda _: None)
            progress(number / len(names))


def _copy(name: str, read: Read, target: Database, progress: Progress) -> None:
    [(id, settings, status)] = _session(name, read)
    sizes = {
        table: read(f"SELECT COUNT(*) FROM {table} WHERE session = ?", (id,))[0][0]
        for table in _COLUMNS
    }
    copied = 0
    with target.transaction() as connection:
        sql = "INSERT INTO sessions (name, settings, status) VALUES (?, ?, ?)"
        connection.execute(sql, (name, settings, status))
        [(new_id,)] = connection.execute("SELECT id FROM sessions WHERE name = ?", (name,))
        for table, rows in _pages(id, read):
            columns = ("session", *_COLUMNS[table])
            marks = ", ".join("?" * len(columns))
            sql = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({marks})"
            connection.executemany(sql, [(new_id, *row) for row in rows])
            copied += len(rows)
            progress(copied / sum(sizes.values()))


def _digest(name: str, read: Read) -> bytes:
    [(id, *rest)] = _session(name, read)
    digest = hashlib.sha256(repr(rest).encode())
    for page in _pages(id, read):
        digest.update(repr(page).encode())
    return digest.digest()


def _session(name: str, read: Read) -> list[Any]:
    return read("SELECT id, settings, status FROM sessions WHERE name = ?", (name,))


def _pages(id: int, read: Read) -> Iterator[tuple[str, list[Any]]]:
    [(settings,)] = read("SELECT settings FROM sessions WHERE id = ?", (id,))
    size = _ROWS_A_PAGE_OF_A_FIT if "GOAL_FIT" in settings else _ROWS_A_PAGE
    for table, columns in _COLUMNS.items():
        sql = (
            f"SELECT {', '.join(columns)} FROM {table} WHERE session = ? AND {columns[0]} > ? "
            f"ORDER BY {columns[0]} LIMIT {size}"
        )
        last = -1
        while rows := read(sql, (id, last)):
            yield table, rows
            last = rows[-1][0]
