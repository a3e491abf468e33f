"""Runs a simulator's trials on the workers of a Dask cluster.

Only the runs go there. Asking, renewing and telling stay in this process, so Dask's workers need
neither the server's address nor its token, and Dask itself runs again what a dead worker held.
"""

import json
import logging
import pickle
import re
import secrets
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

from manypeaks.simulator import disk
from manypeaks.simulator.simulator import Outcome, Simulator
from manypeaks.simulator.templates import Params
from manypeaks.worker import folders
from manypeaks.worker.executors import DaskExecutor
from manypeaks_proto.errors import Error, InvalidInput, Unavailable

log = logging.getLogger(__name__)

BYTES_SENT_BACK = 10_000_000
"""Of a trial's files, from a worker that does not see the data folder."""

_STOP_CHECK_SECONDS = 0.2
_MOST_THREADS = 1_000


class Cluster:
    """A connection to a Dask scheduler, by its address or its scheduler file."""

    def __init__(self, address: str, simulator: Simulator) -> None:
        self._simulator = pickle.dumps(simulator)  # once, and Dask does not search bytes for tasks
        self._task = _task_for(version("manypeaks"))
        self._client = _connect(address)
        self._executor = DaskExecutor(self._client, {})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def wait_for_threads(self) -> int:
        """How many trials the cluster can run at a time, once it has a worker."""
        if not self._executor.threads():
            log.info("waiting for the Dask cluster's first worker; an adaptive one needs --workers")
        while not (threads := self._executor.threads()):
            time.sleep(0.5)
        threads = min(threads, _MOST_THREADS)
        log.info("running %d trials at a time; for a cluster that grows, give --workers", threads)
        return threads

    def run_trial(
        self, trial_id: int, params: Params, folder: Path, stop: threading.Event
    ) -> Outcome:
        """As `Simulator.run`."""
        from distributed import KilledWorker

        # Dask may start a task twice, so each start gets a folder of its own within this one.
        shared = folder.with_name(f"{folder.name}_dask")
        try:
            shared.mkdir(parents=True)
            answer = self._run(trial_id, params, shared, stop)
            if answer is None:
                return Outcome(failure="the worker was stopped", transient=True)
            outcome, attempt, files = answer
            _unpack(files, shared / attempt)
            (shared / attempt).rename(folder)
            return outcome
        except KilledWorker:
            return Outcome(failure="each Dask worker that ran it died", transient=True)
        except Unavailable as error:
            raise Unavailable(
                f"{error}. No result is lost: once it is back, the same command resumes."
            ) from None
        except OSError as error:
            raise disk.write_error(folder, error) from None
        finally:
            folders.remove(shared)

    def _run(
        self, trial_id: int, params: Params, shared: Path, stop: threading.Event
    ) -> "_Answer | None":
        future = self._executor.submit(self._task, self._simulator, trial_id, dict(params), shared)
        try:
            while not wait([future], _STOP_CHECK_SECONDS).done:
                if stop.is_set():
                    return None
                self._executor.check()
            answer: _Answer | str = future.result()
        finally:
            future.cancel()
        if isinstance(answer, str):
            raise InvalidInput(answer)
        return answer


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InvalidInput(
            "--dask needs the extra 'dask': in the project's folder, run pip install \".[dask]\""
        ) from None
    for name in "distributed", "distributed.client", "tornado.application":
        logging.getLogger(name).setLevel(logging.CRITICAL)  # their errors become our own
    wrong = f"--dask takes an address like tcp://HOST:8786, or a scheduler file; got {address!r}"
    with suppress(OSError, ValueError, KeyError, TypeError):
        address = json.loads(Path(address).read_bytes())["address"]
    if not re.search(r":\d+$", str(address)):
        raise InvalidInput(wrong)
    try:
        return Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
    except OSError:
        raise Unavailable(
            f"no Dask scheduler answers at {address}. Check the address, and that it runs."
        ) from None
    except (ValueError, TypeError) as error:
        raise InvalidInput(f"--dask cannot use {address}: {error}") from None


_Answer = tuple[Outcome, str, dict[str, bytes]]
"""The outcome, the name of the folder that it ran in, and that folder's files if it is remote."""


def _task_for(here: str) -> Callable[..., Any]:
    """A task that gives an `_Answer`, or says why its worker is unfit. Workers join at any time.

    An inner function travels as its code, so Dask can load it where there is no manypeaks.
    """

    def task(*arguments: Any) -> Any:
        from distributed import get_worker

        try:
            from manypeaks.worker import cluster

            if (there := version("manypeaks")) == here:
                return cluster._run_on_worker(*arguments)
            has = f"manypeaks {there}"
        except ImportError:
            has = "no manypeaks"
        return (
            f"the Dask worker {get_worker().address} has {has}. Start the workers from an "
            f"environment with manypeaks {here}."
        )

    return task


def _run_on_worker(pickled: bytes, trial_id: int, params: Params, shared: Path) -> _Answer:
    from distributed import get_worker

    worker, attempt = get_worker(), secrets.token_hex(4)
    simulator: Simulator = pickle.loads(pickled)
    stop = _Cancelled(worker)
    try:
        for name, source in simulator.sources.items():
            if not source.exists():
                raise InvalidInput(
                    f"there is no {source}. Dask's workers need {name} at the same path."
                )
        if shared.is_dir():
            return simulator.run(trial_id, params, shared / attempt, stop), attempt, {}
        with tempfile.TemporaryDirectory(dir=worker.local_directory) as scratch:
            folder = Path(scratch, attempt)
            return simulator.run(trial_id, params, folder, stop), attempt, _pack(folder)
    except (Error, OSError) as error:
        kind = type(error) if isinstance(error, Error) else Error
        raise kind(f"on the Dask worker {worker.address}: {error}") from None


class _Cancelled(threading.Event):
    """Set once no client wants the running task, or its worker closes. Dask would let it run on."""

    def __init__(self, worker: Any) -> None:
        super().__init__()
        self._worker, self._task = worker, worker.state.tasks[worker.get_current_task()]

    def is_set(self) -> bool:
        return self._task.state == "cancelled" or self._worker.status.name in ("closing", "closed")


def _pack(folder: Path) -> dict[str, bytes]:
    """The folder's own files, the smallest first, as far as they fit."""
    paths = [path for path in folder.rglob("*") if path.is_file() and not path.is_symlink()]
    files, room = {}, BYTES_SENT_BACK
    for size, path in sorted((path.stat().st_size, path) for path in paths):
        if (room := room - size) >= 0:
            files[path.relative_to(folder).as_posix()] = path.read_bytes()
    return files


def _unpack(files: dict[str, bytes], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
