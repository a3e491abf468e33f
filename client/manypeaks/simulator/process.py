"""Runs one external program under a timeout, and leaves none of its processes behind."""

import atexit
import contextlib
import json
import math
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from manypeaks.simulator import operating_system
from manypeaks.simulator.reading import STDERR, STDOUT
from manypeaks_proto.tokens import without_tokens

_STOP_CHECK_SECONDS = 0.1


@dataclass(frozen=True)
class Exit:
    """How a program ended."""

    status: int
    """Its exit status, or minus the signal that killed it."""
    seconds: float
    cut_short: bool
    """We ended it, for the timeout or the stop event, so its status and output mean nothing."""


def run(
    arguments: Sequence[str],
    folder: Path,
    *,
    environment: Mapping[str, str],
    stdin: str | None = None,
    timeout: float | None = None,
    stop: threading.Event | None = None,
    watch: Callable[[int], None],
) -> Exit:
    """Run a program in `folder`, where its output goes too. `environment` adds to our own.

    `watch` is given the program's process id now and then, and can end the run by raising.
    """
    place = str(folder.absolute())
    marks = {"PWD": place, operating_system.FOLDER_VARIABLE: place}
    real = os.path.realpath(folder)
    inherited = without_tokens(os.environ)
    _watchdog.start()
    started = time.monotonic()
    with (
        open(folder / stdin if stdin else os.devnull, "rb", buffering=0) as source,
        open(folder / STDOUT, "wb", buffering=0) as stdout,
        open(folder / STDERR, "wb", buffering=0) as stderr,
    ):
        child = operating_system.start(
            arguments,
            cwd=folder,
            env={**inherited, **marks, **environment},
            stdin=source,
            stdout=stdout,
            stderr=stderr,
        )
    ours = operating_system.Run(child.pid, place, [os.path.join(real, n) for n in (STDOUT, STDERR)])
    with _watchdog.watching(ours):
        try:
            ended = _wait(child, started + (timeout or math.inf), stop or threading.Event(), watch)
        finally:
            operating_system.end([ours], time.monotonic() - started)
            status = child.wait()
    return Exit(status, time.monotonic() - started, cut_short=not ended)


def _wait(
    child: subprocess.Popen[bytes],
    deadline: float,
    stop: threading.Event,
    watch: Callable[[int], None],
) -> bool:
    """Return True when the child ends by itself, and False at the deadline or the stop."""
    with operating_system.waiter(child) as wait:
        while (seconds := deadline - time.monotonic()) > 0 and not stop.is_set():
            wait(min(seconds, _STOP_CHECK_SECONDS))
            watch(child.pid)
            if child.poll() is not None:
                return True
    return False


class _Watchdog:
    """A small process that ends our simulators if we are killed. See operating_system.py."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """Call this before starting a simulator, which would be unwatched while this one starts."""
        with self._lock:
            if self._process is None:
                self._process = operating_system.start(
                    [sys.executable, "-I", "-S", operating_system.__file__],
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )
                atexit.register(self._process.communicate)

    @contextlib.contextmanager
    def watching(self, run: operating_system.Run) -> Iterator[None]:
        self._send(True, run)
        try:
            yield
        finally:
            self._send(False, run)

    def _send(self, is_running: bool, run: operating_system.Run) -> None:
        assert self._process is not None and self._process.stdin is not None
        # A scheduler may have killed it, or we are exiting. Neither is the trial's fault.
        with self._lock, contextlib.suppress(OSError, ValueError):
            self._process.stdin.write(json.dumps([is_running, run]).encode() + b"\n")


_watchdog = _Watchdog()
