"""Who holds each pending trial, and until when."""

import math
from collections.abc import Iterable
from itertools import islice
from time import monotonic

from manypeaks_server.session.records import Trial

_LONGEST_STEP_SECONDS = 2.0


class _Clock:
    """Stands still while the process does, as after Ctrl-Z, since no renewal gets through then.

    A running server reads it many times a second, so a long step means that it was frozen.
    """

    def __init__(self) -> None:
        self._last = monotonic(), 0.0  # one tuple, which threads can swap without a lock

    def __call__(self) -> float:
        read_at, frozen = self._last
        real = monotonic()
        frozen += max(real - read_at - _LONGEST_STEP_SECONDS, 0.0)
        self._last = real, frozen
        return real - frozen


now = _Clock()


class Leases:
    """Deadlines live only here, in memory: that is how a restart renews every lease."""

    def __init__(self) -> None:
        self._deadlines: dict[int, float] = {}
        self._next_check = math.inf  # no deadline comes before this
        self.waiting: dict[int, None] = {}
        """Ids to hand out again, oldest first."""

    def hold(self, trials: Iterable[Trial]) -> None:
        """Start the trials' leases, or start them anew."""
        start = now()
        for trial in trials:
            if trial.lease:
                self._deadlines[trial.id] = deadline = start + trial.lease
                self._next_check = min(self._next_check, deadline)

    def end(self, id: int) -> None:
        self._deadlines.pop(id, None)
        self.waiting.pop(id, None)

    def queue(self, id: int) -> None:
        self.end(id)
        self.waiting[id] = None

    def dequeue(self, count: int) -> list[int]:
        ids = list(islice(self.waiting, count))
        for id in ids:
            del self.waiting[id]
        return ids

    @property
    def running(self) -> bool:
        return bool(self._deadlines)

    @property
    def due(self) -> bool:
        """Whether a lease may have run out. Safe to read from any thread."""
        return self._next_check <= now()

    def expired(self) -> list[int]:
        if not self.due:
            return []
        moment = now()
        self._next_check = min(
            (t for t in self._deadlines.values() if t > moment), default=math.inf
        )
        return [id for id, deadline in self._deadlines.items() if deadline <= moment]

    def seconds_left(self, id: int) -> float | None:
        return max(self._deadlines[id] - now(), 0.0) if id in self._deadlines else None
