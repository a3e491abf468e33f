"""Lets concurrent calls share one slow step, such as an fsync."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

T = TypeVar("T")


@dataclass(slots=True)
class Job(Generic[T]):
    work: T
    result: Any = None
    error: BaseException | None = None
    done: bool = False
    wake: threading.Lock = field(default_factory=threading.Lock)


class Batcher(Generic[T]):
    """Runs jobs in batches, one batch at a time, on the threads that submit them.

    A job that finds nothing running is run at once by its own thread, so a lone caller pays for no
    thread switch. Jobs that arrive meanwhile wait, and the first of them then runs them all.
    """

    def __init__(self, run: Callable[[list[Job[T]]], None], most: int = 256) -> None:
        """`run` sets each job's result or error. If it raises, that is every job's error."""
        self._run, self._most = run, most
        self._lock = threading.Lock()
        self._queue: list[Job[T]] = []  # the running batch stays at its front

    @property
    def idle(self) -> bool:
        return not self._queue

    def submit(self, work: T) -> Any:
        job = Job(work)
        job.wake.acquire()
        with self._lock:
            self._queue.append(job)
            must_wait = len(self._queue) > 1
        # Ctrl-C must not take a job out of the line, or those behind it would wait for ever.
        interrupt = _wait(job.wake) if must_wait else None
        if not job.done:
            self._lead()
        if error := interrupt or job.error:
            raise error
        return job.result

    def _lead(self) -> None:
        batch = self._queue[: self._most]
        try:
            self._run(batch)
        except Exception as error:
            for job in batch:
                job.error = error
        except BaseException as interrupt:  # it is for this thread alone, so the others run anew
            for job in batch:
                job.error = None
            batch = batch[:1]
            batch[0].error = interrupt
        finally:
            with self._lock:
                del self._queue[: len(batch)]
                if self._queue:
                    self._queue[0].wake.release()
            for job in batch[1:]:
                job.done = True
                job.wake.release()


def _wait(lock: threading.Lock) -> BaseException | None:
    interrupt = None
    while True:
        try:
            lock.acquire()
        except BaseException as error:
            interrupt = error
        else:
            return interrupt
