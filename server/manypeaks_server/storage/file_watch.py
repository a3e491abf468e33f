"""Noticing that an open database is no longer the one at its path.

POSIX lets a process go on writing to a deleted file, and reports every write as a success.
Windows does not let an open file be deleted, so nothing is watched there.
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
        self._inodes = {path: path.stat().st_ino for path in (file, log) if path.exists()}
        # It stays open, as closing any descriptor of a file takes SQLite's locks off that file.
        self._descriptor = os.open(file, os.O_RDONLY)
        self._contents = self._look()
        self._overwritten = False

    def displaced(self) -> str:
        """Say what has happened to the files, if anything has."""
        for path, inode in self._inodes.items():
            try:
                if path.stat().st_ino != inode:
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
        os.close(self._descriptor)

    def _look(self) -> tuple[int, bytes]:
        """Not the file's time, which `touch` changes too."""
        return os.fstat(self._descriptor).st_size, os.pread(self._descriptor, _HEAD_BYTES, 0)
