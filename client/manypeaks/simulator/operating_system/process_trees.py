"""Finds and ends all the processes of a run, on Linux and macOS.

Run as a program, this is the watchdog that ends the runs of a worker that was killed outright. It
reads a line of JSON as each run starts and ends; when its input closes, it ends those that are
left. So it imports only the standard library.
"""

import contextlib
import json
import math
import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

GRACE_SECONDS = 3.0
FOLDER_VARIABLE = "MANYPEAKS_FOLDER"
"""Every process of a run inherits it, and so can be found wherever it has gone."""

_QUICK_SECONDS = 0.5  # too short for the system's process ids to go all the way round
_FEW_PROCESSES = 200


class Run(NamedTuple):
    """What the processes of one run are known by."""

    leader: int
    folder: str
    logs: Sequence[str]
    """The real paths of its standard output and error."""


def end(runs: Sequence[Run], seconds: float = math.inf) -> None:
    """Send SIGTERM to all that these runs started, and SIGKILL to what outlives the grace.

    `seconds` is how long ago they began. It makes the search cheap after a quick run.
    """
    sessions = {run.leader for run in runs}
    if not (targets := _targets(runs, sessions, quick=seconds < _QUICK_SECONDS)):
        return
    _send(targets, signal.SIGTERM)
    asked = time.monotonic()
    # A process that waits for a dead disk outlives even SIGKILL, so the wait has an end.
    while (waited := time.monotonic() - asked) < 2 * GRACE_SECONDS:
        if not (targets := _targets(runs, sessions, quick=False)):
            return
        if waited > GRACE_SECONDS:
            _send(targets, signal.SIGKILL)
        time.sleep(0.02)


def _send(targets: set[int], number: int) -> None:
    for target in targets:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.kill(target, number)


def _targets(runs: Sequence[Run], sessions: set[int], quick: bool) -> set[int]:
    """What is left of the runs, as `kill` takes it: a process's id, or minus a group's.

    On Linux, a process is theirs if it is in one of `sessions`, has a mark of theirs, or is the
    child of such a one. A session that it has started is added to `sessions`.
    """
    if sys.platform != "linux":
        return {-leader for leader in sessions if _has_group(leader)}
    others = dict(_live_processes(min(sessions) if quick else None))
    found = {id: others.pop(id) for id in list(others) if _is_marked(id, runs)}
    while True:
        sessions.update(id for id, process in found.items() if process.session == id)
        more = [id for id, p in others.items() if p.session in sessions or p.parent in found]
        if not more:
            return {-p.group if p.session in sessions else id for id, p in found.items()}
        found.update((id, others.pop(id)) for id in more)


def _has_group(leader: int) -> bool:
    try:
        os.killpg(leader, 0)
    except (ProcessLookupError, PermissionError):
        return False
    return True


class _Process(NamedTuple):
    parent: int
    group: int
    session: int


def _live_processes(since: int | None) -> Iterator[tuple[int, _Process]]:
    """Every process, or at least those that began with the process `since` or after it."""
    newest = int(_read("/proc/sys/kernel/ns_last_pid") or 0)
    if since is not None and 0 <= newest - since < _FEW_PROCESSES:
        ids: Sequence[int] = range(since, newest + 1)
    else:
        ids = [int(name) for name in os.listdir("/proc") if name.isdigit()]
    for id in ids:
        fields = _read(f"/proc/{id}/stat").rpartition(b")")[2].split()
        if fields and fields[0] != b"Z":
            yield id, _Process(*map(int, fields[1:4]))


def _is_marked(process: int, runs: Sequence[Run]) -> bool:
    """Whether a process has a run's variable or, as after `env -i`, still prints to its logs."""
    variables = _read(f"/proc/{process}/environ").split(b"\0")
    if any(os.fsencode(f"{FOLDER_VARIABLE}={run.folder}") in variables for run in runs):
        return True
    for stream in 1, 2:
        with contextlib.suppress(OSError):
            path = os.readlink(f"/proc/{process}/fd/{stream}")
            if any(path in run.logs for run in runs):
                return True
    return False


def _read(path: str) -> bytes:
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read()
    except OSError:  # the process has ended, or is another user's
        return b""


def _watch() -> None:
    runs: dict[int, Run] = {}
    for line in sys.stdin:
        if not line.endswith("\n"):  # the worker was killed as it wrote
            break
        is_running, fields = json.loads(line)
        run = Run(*fields)
        if is_running:
            runs[run.leader] = run
        else:
            runs.pop(run.leader, None)
    if runs:
        end(list(runs.values()))


if __name__ == "__main__":
    _watch()
