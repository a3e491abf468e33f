"""What `minimize` needs to know of an executor, which the standard interface does not say."""

import os
from concurrent.futures import Executor
from typing import Any

from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.values import shown


def prepare(given: Any) -> tuple[Executor, int]:
    """The executor to submit to, and how many calls it can run at a time."""
    dask_client = getattr(given, "_client", given)
    if hasattr(dask_client, "get_executor") and hasattr(dask_client, "nthreads"):
        # Dask takes a function for pure, and would answer a noisy point's repeat from memory.
        options = {**getattr(given, "_kwargs", {}), "pure": False}
        dask_client.wait_for_workers(1)
        return dask_client.get_executor(**options), sum(dask_client.nthreads().values()) or 1
    if not hasattr(given, "submit"):
        raise InvalidInput(
            f"executor must be a concurrent.futures executor or a Dask client; got {shown(given)}"
        )
    return given, getattr(given, "_max_workers", None) or os.cpu_count() or 1
