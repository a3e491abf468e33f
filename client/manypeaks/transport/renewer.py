"""Keeps the leases of held trials alive, from a background thread."""

import math
import os
import threading
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from weakref import WeakSet

from manypeaks.transport.channels import Channel
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.errors import Error, NotFound

_IDS_A_CALL = 10_000

Key = tuple[int, str]
"""A trial's id and ticket. The id alone may also be that of a trial in a deleted session."""


@dataclass
class _Held:
    """One session's held trials. They are all renewed as often as the shortest lease needs."""

    leases: dict[Key, float] = field(default_factory=dict)
    due: float = math.inf


class Renewer:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._closed = False
        self._start_empty()
        _renewers.add(self)

    def _start_empty(self) -> None:
        self._sessions: dict[str, _Held] = {}
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None

    def hold(self, session: str, trials: Iterable[Key], lease: float) -> None:
        with self._changed:
            held = self._sessions.setdefault(session, _Held())
            # At a third of the lease, two renewals in a row can be lost.
            if (due := time.monotonic() + lease / 3) < held.due:
                held.due = due
                self._changed.notify()
            elif not held.leases:  # so trials that are quicker than this cost no renewal at all
                held.due = due
            held.leases.update(dict.fromkeys(trials, lease))
            if self._thread is None:
                self._thread = threading.Thread(
                    target=self._run, name="manypeaks-renew", daemon=True
                )
                self._thread.start()

    def drop(self, session: str, trials: Iterable[Key] | None = None) -> None:
        """Stop renewing these trials, or all of the session's."""
        with self._changed:
            if held := self._sessions.get(session):
                for key in list(held.leases) if trials is None else trials:
                    held.leases.pop(key, None)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()

    def _run(self) -> None:
        while due := self._next_due():
            session, trials, interval = due
            for start in range(0, len(trials), _IDS_A_CALL):
                some = trials[start : start + _IDS_A_CALL]
                ids, tickets = zip(*some, strict=True)
                request = pb.RenewRequest(session=session, ids=ids, tickets=tickets)
                try:
                    # A lost trial stays on the list until its result is told: by the time the reply
                    # arrives, this client may have been handed the same trial again.
                    self._channel.call("Renew", request, patience=min(interval, 20.0))
                except NotFound:
                    self.drop(session, some)
                except Error:
                    pass  # the next renewal may get through, and a restart renews every lease

    def _next_due(self) -> tuple[str, list[Key], float] | None:
        with self._changed:
            while not self._closed:
                session, held = min(self._sessions.items(), key=lambda item: item[1].due)
                if (seconds := held.due - time.monotonic()) > 0:
                    self._changed.wait(min(seconds, 3600))
                    continue
                interval = min(held.leases.values(), default=math.inf) / 3
                held.due = time.monotonic() + interval
                if held.leases:
                    return session, list(held.leases), interval
        return None


_renewers: WeakSet[Renewer] = WeakSet()


def _after_fork() -> None:
    """A child has none of its parent's threads, and holds none of its trials."""
    for renewer in _renewers:
        renewer._start_empty()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
