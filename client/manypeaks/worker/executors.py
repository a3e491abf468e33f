"""What `minimize` needs of an executor beyond the standard interface, and one for Dask."""

import math
import os
import secrets
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from contextlib import suppress
from typing import Any

from manypeaks_proto.errors import InvalidInput, Unavailable
from manypeaks_proto.values import shown

RECOUNT_SECONDS = 2.0
"""How often a cluster is asked for its size."""


def prepare(given: Any) -> tuple[Executor, Callable[[], int]]:
    """The executor to submit to, and a function that says how many calls it can run just now."""
    dask_client = getattr(given, "_client", given)
    if hasattr(dask_client, "get_executor") and hasattr(dask_client, "nthreads"):
        dask = DaskExecutor(dask_client, getattr(given, "_kwargs", {}))
        return dask, lambda: dask.threads() or 1  # an adaptive cluster starts only for a task
    if isinstance(given, type) or not hasattr(given, "submit"):
        raise InvalidInput(
            f"executor must be a concurrent.futures executor or a Dask client; got {shown(given)}"
        )
    size = getattr(given, "_max_workers", None) or os.cpu_count() or 1
    return given, lambda: size


class DaskExecutor(Executor):
    """Its futures end with `Unavailable` when the scheduler is lost, and cancelling never waits.

    Those of Dask's own executor never end if fetching a result fails, and cancelling one waits for
    a scheduler that is gone.
    """

    def __init__(self, client: Any, options: Mapping[str, Any]) -> None:
        self._client, self._options = client, options
        self._address = getattr(client.scheduler, "address", "its address")
        self._threads, self._counted = 0, -math.inf

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        # A key that no other task has, or Dask would answer a repeat from its memory.
        key = f"manypeaks-{secrets.token_hex(16)}"
        self.check()
        try:
            task = self._client.submit(fn, *args, **kwargs, **self._options, key=key)
        except Exception:
            self.check()
            raise
        future: Future[Any] = Future()
        future.add_done_callback(lambda _: task.release())  # which cancels it, if it still runs
        # Even a finished task can keep its caller waiting: its worker may die with the result.
        threading.Thread(target=self._fetch, args=(task, future), daemon=True).start()
        return future

    def threads(self) -> int:
        """How many tasks the cluster's present workers can run at a time."""
        self.check()
        if time.monotonic() - self._counted >= RECOUNT_SECONDS:
            try:
                self._threads = sum(self._client.nthreads().values())
            except (OSError, RuntimeError):
                raise self._lost() from None
            self._counted = time.monotonic()
        return self._threads

    def check(self) -> None:
        """Raise `Unavailable` if the client has lost its scheduler."""
        if self._client.status != "running":
            raise self._lost()

    def _fetch(self, task: Any, future: Future[Any]) -> None:
        with suppress(InvalidStateError):  # it was cancelled meanwhile
            try:
                result = task.result()
            except BaseException as error:
                is_lost = task.status != "error" and isinstance(error, CancelledError | OSError)
                future.set_exception(self._lost() if is_lost else error)
            else:
                future.set_result(result)

    def _lost(self) -> Unavailable:
        return Unavailable(f"the Dask scheduler at {self._address} is gone")
