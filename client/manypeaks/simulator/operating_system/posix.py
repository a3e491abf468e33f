"""Linux and macOS."""

import atexit
import contextlib
import json
import math
import os
import resource
import select
import shlex
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from manypeaks.simulator.operating_system import process_trees
from manypeaks.simulator.operating_system.process_trees import Run

QUIT_SIGNALS = (signal.SIGINT, signal.SIGTERM)
"""They ask a server to stop."""
STOP_SIGNALS = (*QUIT_SIGNALS, signal.SIGHUP)
"""They ask a worker to stop."""
OUTSIDE_SIGNALS = (*STOP_SIGNALS, signal.SIGKILL)
"""Those that come from a user, a scheduler or the kernel, and not from a fault in the program."""
FILE_SIZE_SIGNALS = (signal.SIGXFSZ,)
LARGEST_STATUS = 255

PATH_BACKSLASHES = None
"""Finds the backslashes in a command that escape nothing. Here there are none."""
SHELL_EXAMPLE = '["sh", "-c", "first && second"]'
VARIABLE_ADVICE = "write `env {setting}`"
EXECUTABLE_ADVICE = "Run `chmod +x` on it, or put its interpreter first in `command`"
SCRIPT_ADVICE = "A script's first line must be #! and its interpreter, with a Unix line end"


def is_executable(path: Path | str) -> bool:
    return os.access(path, os.X_OK)


def program_file(path: Path) -> Path:
    """The file that is started for a program's path."""
    return path


def on_path(name: str) -> str | None:
    return shutil.which(name)


def command_line(arguments: Sequence[str]) -> str:
    """A command as a user would type it."""
    return shlex.join(arguments)


def check_arguments(program: str, arguments: Sequence[str]) -> None:
    """Raise `InvalidInput` for an argument that would not arrive as it is. Here all do."""


@contextlib.contextmanager
def running(
    arguments: Sequence[str],
    folder: Path,
    environment: Mapping[str, str],
    streams: Sequence[IO[bytes]],
) -> Iterator["subprocess.Popen[bytes]"]:
    """Start a program. All its processes end with the block, or with us if we are killed.

    `streams` are the files for its standard input, output and error.
    """
    _watchdog.start()
    started = time.monotonic()
    stdin, stdout, stderr = streams
    child = _start(
        arguments, cwd=folder, env=environment, stdin=stdin, stdout=stdout, stderr=stderr
    )
    real = os.path.realpath(folder)
    logs = [os.path.join(real, os.path.basename(log.name)) for log in (stdout, stderr)]
    run = Run(child.pid, environment[process_trees.FOLDER_VARIABLE], logs)
    with _watchdog.watching(run):
        try:
            yield child
        finally:
            process_trees.end([run], time.monotonic() - started)
            child.wait()


@contextlib.contextmanager
def waiter(child: "subprocess.Popen[bytes]") -> Iterator[Callable[[float], object]]:
    """Give a function that returns when the child has ended, or after so many seconds."""

    def poll(seconds: float) -> None:  # it notices the end up to 50 ms late
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(seconds)

    try:
        descriptor = os.pidfd_open(child.pid)
    except (AttributeError, OSError):  # it needs Linux 5.3
        yield poll
        return
    try:
        ending = select.poll()
        ending.register(descriptor, select.POLLIN)
        yield lambda seconds: ending.poll(seconds * 1000)
    finally:
        os.close(descriptor)


def crash(status: int) -> tuple[str, bool] | None:
    """If the system ended the program: how, and whether the cause lay outside the program."""
    if status >= 0:
        return None
    name = signal.strsignal(-status) or "unknown"
    return f"killed by signal {-status} ({name})", -status in OUTSIDE_SIGNALS


def file_size_limit(process: int) -> float:
    """The most bytes that a process may write to one file. A script can lower its own limit."""
    try:
        limit, _ = resource.prlimit(process, resource.RLIMIT_FSIZE)
    except (AttributeError, OSError):  # only Linux tells another process's
        limit, _ = resource.getrlimit(resource.RLIMIT_FSIZE)
    return math.inf if limit == resource.RLIM_INFINITY else limit


def allow_many_connections() -> None:
    """Each worker's connection is an open file, and a shell or systemd allows 1,024 at first."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in hard, 10_240:  # macOS names no hard limit, but has this one
        if wanted > soft:
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
                return


def link(source: Path, path: Path) -> None:
    path.symlink_to(source)


def is_link(entry: "os.DirEntry[str]") -> bool:
    """Whether it may be one that `link` made, and so takes no room."""
    return entry.is_symlink()


def is_device_name(name: str) -> bool:
    """Whether no folder can have this name."""
    return False


def when_free(change: Callable[[], object]) -> None:
    """Rename or delete something that another process may have open."""
    change()


def remove_file(path: Path) -> None:
    """Remove it if it is there, even if it is read-only."""
    path.unlink(missing_ok=True)


def remove_folder(folder: Path) -> None:
    """Remove as much of it as can be."""
    shutil.rmtree(folder, ignore_errors=True)


def sync_folder(folder: Path) -> None:
    """Put a folder's list of names on disk."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _start(arguments: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    """Start a program apart from us, so that Ctrl-C at our terminal does not reach it."""
    # With no preexec_fn, Python uses vfork, which is safe beside gRPC's threads.
    return subprocess.Popen(arguments, start_new_session=True, **options)


class _Watchdog:
    """A small process that ends our simulators if we are killed. See process_trees.py."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """Call this before starting a simulator, which would be unwatched while this one starts."""
        with self._lock:
            if self._process is None:
                self._process = _start(
                    [sys.executable, "-I", "-S", process_trees.__file__],
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )
                atexit.register(self._process.communicate)

    @contextlib.contextmanager
    def watching(self, run: Run) -> Iterator[None]:
        self._send(True, run)
        try:
            yield
        finally:
            self._send(False, run)

    def _send(self, is_running: bool, run: Run) -> None:
        assert self._process is not None and self._process.stdin is not None
        # A scheduler may have killed it, or we are exiting. Neither is the trial's fault.
        with self._lock, contextlib.suppress(OSError, ValueError):
            self._process.stdin.write(json.dumps([is_running, run]).encode() + b"\n")


_watchdog = _Watchdog()
