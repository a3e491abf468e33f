"""Ends a simulator together with everything that it started.

Run as a program, this is the watchdog that does so for a worker that was killed outright. It
reads the process id of each simulator that starts, and its negative when that one has ended; when
its input closes, it ends those that are left. So it imports only the standard library.
"""

import contextlib
import os
import signal
import sys
import time
from collections.abc import Collection

GRACE_SECONDS = 3.0


def exists(leader: int) -> bool:
    """Say, cheaply, whether any process is left in the group that `leader` started."""
    try:
        os.killpg(leader, 0)
    except (ProcessLookupError, PermissionError):
        return False
    return True


def end(leaders: Collection[int]) -> None:
    """Send SIGTERM to all that `leaders` started, and SIGKILL to what outlives the grace."""
    deadline = time.monotonic() + GRACE_SECONDS
    _send(leaders, signal.SIGTERM)
    while _live_groups(leaders):
        if time.monotonic() > deadline:
            _send(leaders, signal.SIGKILL)
            return
        time.sleep(0.02)


def _send(leaders: Collection[int], number: int) -> None:
    for group in _live_groups(leaders):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(group, number)


def _live_groups(leaders: Collection[int]) -> set[int]:
    """Find the leaders' groups and, on Linux, those split off from them, as MPI ranks' are."""
    if sys.platform != "linux":
        return set(filter(exists, leaders))
    groups = set()
    for process in filter(str.isdigit, os.listdir("/proc")):
        with contextlib.suppress(OSError):  # it ended meanwhile
            if os.getsid(int(process)) in leaders:
                with open(f"/proc/{process}/stat", "rb") as file:
                    state, _parent, group = file.read().rpartition(b")")[2].split()[:3]
                if state != b"Z":
                    groups.add(int(group))
    return groups


def _watch() -> None:
    leaders: set[int] = set()
    for leader in map(int, sys.stdin):
        if leader > 0:
            leaders.add(leader)
        else:
            leaders.discard(-leader)
    if leaders:
        end(leaders)


if __name__ == "__main__":
    _watch()
