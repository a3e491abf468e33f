"""A fresh folder for each trial, and which of them are kept afterwards.

A folder's name says what became of it: `000017-running-...`, then `000017` or `000017-failed`. So
workers that share a file system, and later runs, can tidy up after one another.
"""

import contextlib
import hashlib
import os
import re
import secrets
import threading
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING

from manypeaks.simulator.operating_system import system

if TYPE_CHECKING:
    from manypeaks.session import Session

LATEST_FAILURES = 10
# A trial can turn out to be an optimum long after it ran, so others stay until there are this many.
SPARE_FOLDERS = 4_000
SPARE_BYTES = 1 << 30


def session_home(data: Path, session: str) -> Path:
    """The folder of one session's trial folders."""
    name = re.sub(r"[^\w .+,=()-]|^\.", "_", session)[:50]
    if system.is_device_name(name):
        name = f"_{name}"
    if name != session:
        name += "-" + hashlib.sha256(session.encode()).hexdigest()[:8]
    return data.absolute() / "trials" / name


class Folders:
    """The trial folders of one session. `optima` gives the trial ids of its present optima."""

    def __init__(self, home: Path, keep: str, optima: Callable[[], Collection[int]]) -> None:
        self.home, self._keep, self._optima = home, keep, optima
        self._lock = threading.Lock()
        self._sizes: dict[str, int] = {}
        self._new_bytes = self._new_folders = 0

    def fresh(self, trial_id: int) -> Path:
        """A path that no other run has, not even another attempt at the same trial."""
        return self.home / f"{trial_id:06}-running-{secrets.token_hex(3)}"

    def done(self, trial_id: int) -> Path:
        """Where the folder of a trial with a value is, if it is kept."""
        return self.home / f"{trial_id:06}"

    def finish(self, folder: Path, trial_id: int, *, failed: bool) -> Path:
        """Put a folder away, once the server has the result. Return where it is, if it is kept."""
        final = self.home / f"{trial_id:06}-failed" if failed else self.done(trial_id)
        if self._keep == "none" or not folder.exists():
            remove(folder)
            return final
        try:
            _rename(folder, final)
        except OSError:
            if folder.exists():  # or else another worker on this file system was quicker
                remove(final)
                with contextlib.suppress(OSError):
                    _rename(folder, final)
        if self._keep == "optima":
            with self._lock:
                self._count(final, failed)
        return final

    def tidy(self, *, finished: bool) -> None:
        """Remove the folders that are not to be kept; until `finished`, leave room for spares."""
        # Listed first, so that each is of a trial that the optima then take into account.
        done = self._names(r"\d+")
        if self._keep != "optima":
            return
        optima = self._optima()
        room_bytes, room_folders = (0, 0) if finished else (SPARE_BYTES // 2, SPARE_FOLDERS // 2)
        for name in sorted(done, key=int, reverse=True):
            if int(name) not in optima:
                room_folders -= 1
                room_bytes -= self._size(name) if room_folders >= 0 else 0
                if room_folders < 0 or room_bytes < 0:
                    remove(self.home / name)
                    self._sizes.pop(name, None)

    def remove_unfinished(self) -> None:
        """Remove what killed workers left. Only for when no other worker is running."""
        for name in self._names(r"\d+-running-\w+"):
            remove(self.home / name)

    def _count(self, folder: Path, failed: bool) -> None:
        if failed:
            failures = [self.home / name for name in self._names(r"\d+-failed")]
            for old in sorted(failures, key=_changed_at)[:-LATEST_FAILURES]:
                remove(old)
            return
        first = not self._sizes  # earlier runs may have left any amount
        self._new_bytes += self._size(folder.name)
        self._new_folders += 1
        if first or self._new_bytes > SPARE_BYTES / 2 or self._new_folders > SPARE_FOLDERS / 2:
            self._new_bytes = self._new_folders = 0
            self.tidy(finished=False)

    def _size(self, name: str) -> int:
        if name not in self._sizes:
            self._sizes[name] = _bytes_in(self.home / name)
        return self._sizes[name]

    def _names(self, pattern: str) -> list[str]:
        with contextlib.suppress(FileNotFoundError):
            return list(filter(re.compile(pattern).fullmatch, os.listdir(self.home)))
        return []


def of(session: "Session", keep: str, data: Path) -> Folders:
    home = session_home(data, session.name)
    found = session.front if session.definition["goals"] else session.optima
    return Folders(home, keep, lambda: {design.trial_id for design in found()})


def remove(folder: Path) -> None:
    system.remove_folder(folder)


def _rename(folder: Path, final: Path) -> None:
    system.when_free(lambda: folder.rename(final))


def _changed_at(folder: Path) -> tuple[float, str]:
    with contextlib.suppress(OSError):
        return folder.stat().st_mtime, folder.name
    return 0.0, folder.name


def _bytes_in(folder: Path | str) -> int:
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        return sum(
            _bytes_in(entry.path)
            if entry.is_dir(follow_symlinks=False)
            else entry.stat(follow_symlinks=False).st_size
            for entry in entries
            if not system.is_link(entry)
        )
    return 0
