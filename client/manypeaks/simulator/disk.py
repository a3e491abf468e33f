"""Tells whether a run's output may have been cut by a full disk, a quota or a limit on file size.

Most programs do not check their writes, and exit with 0. The last number of a cut log is then an
early iteration's, or half of one. A disk can also fill and clear again within one run.
"""

import contextlib
import errno
import math
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

from manypeaks.simulator import reading
from manypeaks.simulator.operating_system import system
from manypeaks_proto.errors import Error

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_COMPLAINTS = (
    b"No space left on device",
    b"Disk quota exceeded",
    b"There is not enough space on the disk",
    b"File too large",
    b"File size limit exceeded",
)
_OTHER_MEANING = re.compile(rb"inotify|watch", re.I)  # Linux says "no space" of its file watches
_COMPLAINT_WITHIN = 1 << 16

_BLOCK = 4096
_PROBE = os.urandom(2 * _BLOCK)  # random, so that no file system compresses it away
_RESERVE = 4 << 20  # some file systems refuse writes a little before they are full
_ROOMY = 4 << 30  # more than a run can write, and delete again, between two looks
_ROOMY_PAUSE_SECONDS = 1.0


class NoRoom(Error):
    """A run could not write all that it had to. That says nothing of its point."""


def write_error(folder: Path, error: OSError) -> Error:
    """The error to raise when a trial's folder cannot be written."""
    # Copying a folder gathers its errors as text.
    is_full = any(os.strerror(number) in str(error) for number in _NO_ROOM)
    return (NoRoom if is_full else Error)(f"cannot write the trial's folder {folder}: {error}")


class Watch:
    """Watches the room for one run, from before it starts. Its methods raise `NoRoom`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._least_free = self._size_limit = math.inf
        self._look()

    def during(self, process: int) -> None:
        """Call this often while the program runs, and once before its status is collected."""
        self._size_limit = min(self._size_limit, system.file_size_limit(process))
        if time.monotonic() >= self._next_look:
            self._look()

    def after(self, status: int, texts: Iterable[str]) -> None:
        """`texts` names the outputs in which a cut would not show when they are read."""
        self._look()
        if {-status, status - 128}.intersection(system.FILE_SIZE_SIGNALS):
            raise NoRoom("the simulator reached the limit on a file's size (`ulimit -f`)")
        if self._size_limit < math.inf:
            for path in self._folder.rglob("*"):
                if _size(path) == self._size_limit:
                    raise NoRoom(f"{path.name} reached the limit on a file's size (`ulimit -f`)")
        for log in reading.STDERR, reading.STDOUT:
            if complaint := _complaint(self._folder / log):
                raise NoRoom(f"the simulator ran out of room, and printed: {complaint}")
        if self._least_free < _ROOMY:
            for name in texts:
                if _ends_at_a_block(self._folder / name):
                    raise NoRoom(
                        f"{name} ends in the middle of a line, as if the disk of"
                        f" {self._folder.parent} had been full"
                    )

    def _look(self) -> None:
        place, free = self._folder.parent, math.inf
        try:
            usage = shutil.disk_usage(place)
            if usage.total:  # some network file systems give no sizes
                free = usage.free
            if free < min(_RESERVE, usage.total // 64):
                raise NoRoom(f"the disk of {place} is full")
            # Only a write shows a quota, or that no more files fit.
            with tempfile.TemporaryFile(dir=place) as probe:
                probe.write(_PROBE)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise NoRoom(f"the disk of {place} is full ({error.strerror})") from None
        self._least_free = min(self._least_free, free)
        self._next_look = time.monotonic() + (_ROOMY_PAUSE_SECONDS if free >= _ROOMY else 0.05)


def _size(path: Path) -> int | None:
    with contextlib.suppress(OSError):
        if path.is_file() and not path.is_symlink():
            return path.stat().st_size
    return None


def _last_bytes(path: Path, count: int) -> bytes:
    with contextlib.suppress(OSError), path.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - count))
        return file.read()
    return b""


def _complaint(log: Path) -> str:
    """The line in which a program says that it could not write, perhaps to another disk."""
    end = _last_bytes(log, _COMPLAINT_WITHIN)
    for words in (words for words in _COMPLAINTS if words in end):
        for line in end.splitlines():
            ends_a_clause = re.search(
                words + rb"(?! +[a-z])", line
            )  # not "File too large to cache"
            if ends_a_clause and not _OTHER_MEANING.search(line):
                return reading.clean(line.decode(errors="replace")).strip()[-200:]
    return ""


def _ends_at_a_block(path: Path) -> bool:
    """A full disk lets a file fill its last block, and no more."""
    size = _size(path)
    if not size or size % _BLOCK:
        return False
    return not _last_bytes(path, 4).rstrip(b"\0").endswith(b"\n")  # in UTF-16 and UTF-32 too
