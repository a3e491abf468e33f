"""Runs one external program under a timeout, and leaves none of its processes behind."""

import atexit
import contextlib
import math
import os
import select
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from manypeaks.simulator import process_tree
from manypeaks.simulator.reading import STDERR, STDOUT
from manypeaks_proto.tokens import without_tokens

_STOP_CHECK_SECONDS = 0.1
_WORTH_A_SEARCH_SECONDS = 0.5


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
) -> Exit:
    """Run a program in `folder`, where its output goes too. `environment` adds to our own."""
    inherited = without_tokens(os.environ)
    _watchdog.start()
    started = time.monotonic()
    with (
        open(folder / stdin if stdin else os.devnull, "rb", buffering=0) as source,
        open(folder / STDOUT, "wb", buffering=0) as stdout,
        open(folder / STDERR, "wb", buffering=0) as stderr,
    ):
        # With no preexec_fn, Python uses vfork, which is safe beside gRPC's threads.
        child = subprocess.Popen(
            arguments,
            cwd=folder,
            env={**inherited, "PWD": str(folder.absolute()), **environment},
            stdin=source,
            stdout=stdout,
            stderr=stderr,
            start_new_session=True,
        )
    ended = False
    with _watchdog.watching(child.pid):
        try:
            ended = _wait(child, started + (timeout or math.inf), stop or threading.Event())
        finally:
            # Finding processes that have left its group takes too long to do after a quick run.
            lasted = time.monotonic() - started > _WORTH_A_SEARCH_SECONDS
            if not ended or lasted or process_tree.exists(child.pid):
                process_tree.end([child.pid])
    return Exit(child.wait(), time.monotonic() - started, cut_short=not ended)


def _wait(child: subprocess.Popen[bytes], deadline: float, stop: threading.Event) -> bool:
    """Return True when the child ends by itself, and False at the deadline or the stop."""
    with contextlib.ExitStack() as cleanup:
        # Popen.wait with a timeout polls, and would notice the end up to 50 ms late.
        waiter = None
        with contextlib.suppress(AttributeError, OSError):  # pidfd needs Linux 5.3
            descriptor = os.pidfd_open(child.pid)
            cleanup.callback(os.close, descriptor)
            waiter = select.poll()
            waiter.register(descriptor, select.POLLIN)
        while child.poll() is None:
            seconds = min(deadline - time.monotonic(), _STOP_CHECK_SECONDS)
            if seconds <= 0 or stop.is_set():
                return False
            if waiter:
                waiter.poll(seconds * 1000)
            else:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    child.wait(seconds)
    return True


class _Watchdog:
    """A small process that ends our simulators if we are killed. See process_tree.py."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """Call this before starting a simulator, which would be unwatched while this one starts."""
        with self._lock:
            if self._process is None:
                self._process = subprocess.Popen(
                    [sys.executable, "-I", "-S", process_tree.__file__],
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                )
                atexit.register(self._process.communicate)

    @contextlib.contextmanager
    def watching(self, leader: int) -> Iterator[None]:
        self._send(leader)
        try:
            yield
        finally:
            self._send(-leader)

    def _send(self, number: int) -> None:
        assert self._process is not None and self._process.stdin is not None
        # A scheduler may have killed it, or we are exiting. Neither is the trial's fault.
        with contextlib.suppress(OSError, ValueError):
            self._process.stdin.write(b"%d\n" % number)  # one write to a pipe is never split


_watchdog = _Watchdog()
