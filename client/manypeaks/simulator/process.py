"""Runs one external program under a timeout, and leaves none of its processes behind."""

import math
import os
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from manypeaks.simulator.operating_system import system
from manypeaks.simulator.operating_system.process_trees import FOLDER_VARIABLE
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
    everything = {**without_tokens(os.environ), "PWD": place, FOLDER_VARIABLE: place, **environment}
    started = time.monotonic()
    with (
        open(folder / stdin if stdin else os.devnull, "rb", buffering=0) as source,
        open(folder / STDOUT, "wb", buffering=0) as stdout,
        open(folder / STDERR, "wb", buffering=0) as stderr,
        system.running(arguments, folder, everything, (source, stdout, stderr)) as child,
    ):
        for stream in source, stdout, stderr:  # or a thousand runs would hold three thousand
            stream.close()
        ended = _wait(child, started + (timeout or math.inf), stop or threading.Event(), watch)
    return Exit(child.returncode, time.monotonic() - started, cut_short=not ended)


def _wait(
    child: subprocess.Popen[bytes],
    deadline: float,
    stop: threading.Event,
    watch: Callable[[int], None],
) -> bool:
    """Return True when the child ends by itself, and False at the deadline or the stop."""
    with system.waiter(child) as wait:
        while (seconds := deadline - time.monotonic()) > 0 and not stop.is_set():
            wait(min(seconds, _STOP_CHECK_SECONDS))
            watch(child.pid)
            if child.poll() is not None:
                return True
    return False
