"""A data folder, and the lock that keeps a second process out of it."""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path

from manypeaks_proto.errors import Error, InvalidInput

DATABASE_FILE = "manypeaks.db"
_LOCK_FILE = "lock"
_OWNER_FILE = "owner"


class FolderInUse(Error):
    def __init__(self, path: Path) -> None:
        owner = ""
        with suppress(OSError):
            owner = (path / _OWNER_FILE).read_text()
        process, _, self.address = owner.partition(" ")
        who = f"process {process}" if process else "another process"
        fix = f"Connect to its server at {self.address}" if self.address else "Stop that"
        super().__init__(
            f"the data folder {path} is in use by {who}. {fix}, or use another folder."
        )


class DataFolder:
    """Holds the folder until `release`, or until the process ends in any way."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            path.mkdir(parents=True, exist_ok=True)
            # SQLite's own file lock works alike on every system, and between threads too.
            self._lock = sqlite3.connect(
                path / _LOCK_FILE, timeout=0, isolation_level=None, check_same_thread=False
            )
            self._lock.execute("PRAGMA journal_mode = OFF")
            self._lock.execute("BEGIN EXCLUSIVE")
        except (OSError, sqlite3.Error) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise FolderInUse(path) from None
            cause = getattr(error, "strerror", None) or error
            raise InvalidInput(
                f"cannot use {path} as a data folder: {cause}. Name a folder that you can write to."
            ) from None
        self.announce("")

    def announce(self, address: str) -> None:
        """Say who has the folder, and where its server listens."""
        with suppress(OSError):  # it only improves a message
            (self.path / _OWNER_FILE).write_text(f"{os.getpid()} {address}")

    def release(self) -> None:
        with suppress(OSError, sqlite3.Error):
            if self._lock.in_transaction:
                (self.path / _OWNER_FILE).unlink()
        self._lock.close()
