"""The points of the dashboard's curves. Optima are counted on a thread for which no call waits."""

import logging
import math
import time
from collections import deque
from concurrent import futures
from concurrent.futures import Executor, Future

from manypeaks_server.session import reports
from manypeaks_server.session.records import Milestone
from manypeaks_server.session.session import Session

log = logging.getLogger(__name__)

_SHARE_OF_TIME = 0.02


class Milestones:
    """Behind a very quick simulator they thin out, to cost it little."""

    def __init__(self, results: int, threads: Executor) -> None:
        self._threads = threads
        self._results = results
        self._earliest, self._latest = results + 1, results + 1
        self._not_before = 0.0
        self._counts: deque[Future[Milestone]] = deque()

    def begin_if_due(self, session: Session) -> None:
        """In a turn. It only copies the catalogue."""
        before, results = self._results, reports.results(session)
        self._results = results
        if results < self._earliest or results == before:
            return
        start = time.monotonic()
        if results < self._latest and start < self._not_before:
            return
        self._earliest, self._latest = reports.next_milestone(results), 2 * results + 1
        self._not_before = math.inf
        definition, before_copy = session.definition, time.thread_time()
        search = session.sampler.search.frozen()
        copying = time.thread_time() - before_copy

        def count() -> Milestone:
            before_count = time.thread_time()
            try:
                return reports.milestone(definition, search, results)
            finally:
                spent = copying + time.thread_time() - before_count
                self._not_before = start + spent / _SHARE_OF_TIME

        self._counts.append(self._threads.submit(count))

    @property
    def ready(self) -> bool:
        """Whether `take` has something to do. Safe to read from any thread."""
        return bool(self._counts) and any(count.done() for count in self._counts.copy())

    def take(self) -> list[Milestone]:
        """In a turn: those that have been counted since the last time."""
        taken = []
        for count in [count for count in self._counts if count.done()]:
            self._counts.remove(count)
            try:
                taken.append(count.result())
            except futures.CancelledError:
                pass  # the server is stopping
            except Exception:
                log.exception("cannot count the optima")
        return taken

    def wait(self, seconds: float) -> None:
        futures.wait(self._counts.copy(), seconds)
