"""A data folder, and the lock that keeps a second process out of it."""

import logging
import os
import re
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import ClassVar

from manypeaks_proto.errors import Error
from manypeaks_server.storage.database import CannotOpen

log = logging.getLogger(__name__)

DATABASE_FILE = "manypeaks.db"
_LOCK_FILE = "lock"
_OWNER_FILE = "owner"
_MOUNTS = Path("/proc/self/mounts")
_NETWORK_FILE_SYSTEMS = re.compile(
    r"nfs4?|cifs|smb\w*|lustre|gpfs|beegfs|ceph|panfs|wekafs|afs|9p|"
    r"fuse\.(sshfs|glusterfs|ceph-fuse|s3fs|gcsfuse|rclone|juicefs)"
)


class FolderInUse(Error):
    def __init__(self, path: Path) -> None:
        owner = ""
        with suppress(OSError):
            owner = (path / _OWNER_FILE).read_text()
        process, _, self.address = owner.partition(" ")
        who = f"process {process}" if process else "another process"
        fix = f"Connect to its server at {self.address}" if self.address else "Stop that"
        self.fact = f"the data folder {path} is in use by {who}"
        super().__init__(f"{self.fact}. {fix}, or use another folder.")


class DataFolder:
    """Holds the folder until `release`, or until the process ends in any way."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._flock: _Flock | None = None
        network = _network_file_system(path)
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._flock = _Flock(path)
            # SQLite's own file lock works alike on every system, and between threads too.
            self._lock = sqlite3.connect(
                path / _LOCK_FILE, timeout=0, isolation_level=None, check_same_thread=False
            )
            self._lock.execute("PRAGMA journal_mode = OFF")
            self._lock.execute("BEGIN EXCLUSIVE")
        except (OSError, sqlite3.Error) as error:
            if self._flock:
                self._flock.release()
            is_busy = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY
            if is_busy or isinstance(error, BlockingIOError):
                raise FolderInUse(path) from None
            cause = getattr(error, "strerror", None) or error
            fit = f"is on a local disk, not on {network}" if network else "you can write to"
            raise CannotOpen(
                f"cannot use {path} as a data folder: {cause}. Name a folder that {fit}."
            ) from None
        if not (path / DATABASE_FILE).exists():
            for parent in path.resolve().parents:  # SQLite syncs only the folder of its files
                with suppress(OSError):
                    sync(parent)
        self.announce("")
        if network:
            log.warning(
                "%s is on a network file system (%s), where SQLite is slow and its locks may not "
                "hold. Use it from this machine only; a local disk or PostgreSQL is safer.",
                *(path, network),
            )

    def announce(self, address: str) -> None:
        """Say who has the folder, and where its server listens."""
        with suppress(OSError):  # it only improves a message
            (self.path / _OWNER_FILE).write_text(f"{os.getpid()} {address}")

    def release(self, at_its_path: bool = True) -> None:
        with suppress(OSError, sqlite3.Error):
            if at_its_path and self._lock.in_transaction:  # or the file may be another owner's
                (self.path / _OWNER_FILE).unlink()
        self._lock.close()
        if self._flock:
            self._flock.release()


@contextmanager
def held_to_read(path: Path) -> Iterator[None]:
    """Keep servers out of a folder without writing to it."""
    try:
        flock = _Flock(path)
    except BlockingIOError:
        raise FolderInUse(path) from None
    except OSError as error:
        raise Error(f"cannot read {path}: {error.strerror}") from None
    try:
        yield
    finally:
        flock.release()


class _Flock:
    """A second lock, on the folder itself, where the system has one.

    POSIX takes all of a process's locks off a file when it closes any descriptor of that file, as
    copying the folder does. A second process would then get in, and on leaving delete the log to
    which this one still writes.
    """

    held: ClassVar[set["_Flock"]] = set()

    def __init__(self, path: Path) -> None:
        if sys.platform == "win32":
            return
        self._descriptor = os.open(path, os.O_RDONLY)
        self.held.add(self)
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            self._close()
            if isinstance(error, BlockingIOError):
                raise

    def release(self) -> None:
        if self in self.held:
            fcntl.flock(self._descriptor, fcntl.LOCK_UN)  # a child that is starting shares it
            self._close()

    @classmethod
    def leave_to_parent(cls) -> None:
        """Or a process pool that outlives a killed owner would keep the folder locked."""
        for flock in list(cls.held):
            flock._close()

    def _close(self) -> None:
        self.held.remove(self)
        os.close(self._descriptor)


if sys.platform != "win32":
    import fcntl

    os.register_at_fork(after_in_child=_Flock.leave_to_parent)


def sync(path: Path) -> None:
    """Put a file, or a folder's list of names, on disk."""
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _network_file_system(path: Path) -> str:
    """Its kind, if the path is on one. Only Linux lists its mounts in a file."""
    if os.name == "nt":  # resolving turns a drive letter into its share
        return "a Windows share" if path.resolve().drive.startswith("\\\\") else ""
    try:
        mounts = [line.split(" ") for line in os.fsdecode(_MOUNTS.read_bytes()).split("\n") if line]
    except OSError:
        return ""
    kinds = {
        Path(re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), place)): kind
        for _, place, kind, *_ in mounts
    }
    path = path.resolve()
    kind = next((kinds[folder] for folder in (path, *path.parents) if folder in kinds), "")
    return kind if _NETWORK_FILE_SYSTEMS.fullmatch(kind) else ""
