"""Saving an open database whose files are gone."""

import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from pathlib import Path

from manypeaks_server.storage.folder import DATABASE_FILE, sync


def rescue(database: sqlite3.Connection, folder: Path) -> Path | None:
    """Copy it to a new data folder: beside `folder`, or else among the temporary files."""
    for place in folder.parent, None:
        with suppress(OSError, sqlite3.Error):
            new = Path(tempfile.mkdtemp(prefix=f"{folder.name}-rescued-", dir=place))
            try:
                _copy(database, new / DATABASE_FILE)
            except BaseException:
                shutil.rmtree(new)
                raise
            return new
    return None


def _copy(database: sqlite3.Connection, file: Path) -> None:
    with closing(sqlite3.connect(file)) as copy:
        database.backup(copy)
        if copy.execute("PRAGMA integrity_check(1)").fetchone()[0] != "ok":
            raise sqlite3.DatabaseError("the copy is damaged")
    for path in file, file.parent, file.parent.parent:
        sync(path)
