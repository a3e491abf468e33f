"""Noticing that an open database is no longer the one at its path.

POSIX lets a process go on writing to a deleted file, and reports every write as a success.
Windows does not let an open file be deleted or moved, but it can be written over there too.
"""

import os
from collections.abc import Callable
from pathlib import Path

_HEAD_BYTES = 2_048


class FileWatch:
    """Make it once the database and its log are open, and close it after them."""

    def __init__(self, file: Path) -> None:
        self._file = file
        log = Path(f"{file}-wal")
        movable = (file, log) if os.name == "posix" else ()
        self._inodes = {str(path): path.stat().st_ino for path in movable if path.exists()}
        # It stays open, as closing any descriptor of a file takes SQLite's locks off that file.
        self._opened = file.open("rb", buffering=0)
        self._contents = self._look()
        self._overwritten = False

    def displaced(self) -> str:
        """Say what has happened to the files, if anything has."""
        for path, inode in self._inodes.items():
            try:
                if os.stat(path).st_ino != inode:
                    return "replaced"
            except OSError:
                return "deleted or moved"
        return "written to by another program" if self._overwritten else ""

    def check_contents(self, may_be_own: Callable[[], bool] = lambda: False) -> None:
        """Notice a copy over the file, which keeps its inode. Not while SQLite writes to it."""
        if self._look() != self._contents:
            self._overwritten = self._overwritten or not may_be_own()
            self._contents = self._look()  # asking may have finished a checkpoint

    def close(self) -> None:
        self._opened.close()

    def _look(self) -> tuple[int, bytes]:
        """Not the file's time, which `touch` changes too."""
        self._opened.seek(0)
        return os.fstat(self._opened.fileno()).st_size, self._opened.read(_HEAD_BYTES)
