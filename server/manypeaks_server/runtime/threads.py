"""The threads that calls run on, and what happens when the system has no more to give."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

from manypeaks_server import limits

log = logging.getLogger(__name__)

T = TypeVar("T")

_SHORTAGE_SECONDS = 60.0


class Threads(Executor):
    """Starts threads as they are needed. If one cannot start, the work waits for another.

    `ThreadPoolExecutor.submit` would raise instead, which ends gRPC's serving loop for good.
    """

    def __init__(self) -> None:
        self.on_shortage: Callable[[], None] = lambda: None
        """Is called when `most` has fallen, and should free some threads."""
        self._queue: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._lock = threading.Lock()
        self._all_ended = threading.Event()
        self._closed = False
        self._count = self._unfinished = 0
        self._most_in_shortage, self._shortage_ends = 0, 0.0
        self._start_one()

    @property
    def most(self) -> int:
        """How many there may be just now. A waiting ask keeps one, so only half may wait."""
        is_short = self._shortage_ends and time.monotonic() < self._shortage_ends
        return self._most_in_shortage if is_short else 2 * limits.WAITING_ASKS

    def submit(self, function: Callable[..., T], /, *args: Any, **keywords: Any) -> Future[T]:
        future: Future[T] = Future()
        is_short = False
        with self._lock:
            if self._closed:
                future.cancel()
                return future
            self._queue.put((future, partial(function, *args, **keywords)))
            self._unfinished += 1
            if self._count < min(self._unfinished, self.most):
                try:
                    self._start_one()
                except RuntimeError:
                    self._note_shortage()
                    is_short = True
        if is_short:
            self.on_shortage()
        return future

    def close(self, seconds: float) -> None:
        """Take no more work, and wait at most this long for what is under way."""
        with self._lock:
            self._closed = True
            for _ in range(self._count):
                self._queue.put(None)
        self._all_ended.wait(seconds)

    def _start_one(self) -> None:
        # A daemon, as a call that hangs must not keep the process from ending.
        threading.Thread(target=self._work, name="manypeaks-call", daemon=True).start()
        self._count += 1

    def _note_shortage(self) -> None:
        log.warning(
            "the system refuses a thread beyond the %d that answer calls, so fewer asks can wait "
            "and workers start later. Raise its limit: ulimit -u, TasksMax or --pids-limit.",
            self._count,
        )
        # Some are given back: the rest of the process needs one now and then, as to stop.
        self._most_in_shortage = max(self._count * 3 // 4, 1)
        self._shortage_ends = time.monotonic() + _SHORTAGE_SECONDS

    def _work(self) -> None:
        while True:
            has_run = self._run_next()
            with self._lock:
                self._unfinished -= has_run
                if not has_run or self._count > self.most:
                    self._count -= 1
                    if not self._count:
                        self._all_ended.set()
                    return

    def _run_next(self) -> bool:
        if (work := self._queue.get()) is None:
            return False
        future, function = work
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(function())
            except BaseException as error:
                future.set_exception(error)
        return True
