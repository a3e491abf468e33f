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
from concurrent.futures import CancelledError
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

from manypeaks.simulator import folders
from manypeaks.simulator.simulator import Outcome, Simulator
from manypeaks.simulator.templates import Params
from manypeaks_proto.errors import Error, InvalidInput, Unavailable

log = logging.getLogger("manypeaks.simulator")

BYTES_SENT_BACK = 10_000_000
"""Of a trial's files, from a worker that does not see the data folder."""

_STOP_CHECK_SECONDS = 0.2
_MOST_THREADS = 1_000


class Cluster:
    """A connection to a Dask scheduler, by its address or its scheduler file."""

    def __init__(self, address: str, simulator: Simulator) -> None:
        self._address = address
        self._simulator = pickle.dumps(simulator)  # once, and Dask does not search bytes for tasks
        self._client = _connect(address)
        try:
            self._check_installed()
        except BaseException:
            self._client.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def wait_for_threads(self) -> int:
        """How many trials the cluster can run at a time, once it has a worker."""
        try:
            if not self._client.nthreads():
                log.info("waiting for the Dask cluster's first worker")
            while not (threads := sum(self._client.nthreads().values())):
                time.sleep(0.5)
        except (OSError, RuntimeError):
            raise self._lost() from None
        threads = min(threads, _MOST_THREADS)
        log.info("running %d trials at a time; for a cluster that grows, give --workers", threads)
        return int(threads)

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
        except OSError as error:
            raise Error(f"cannot write the trial's folder {folder}: {error}") from None
        finally:
            folders.remove(shared)

    def _run(
        self, trial_id: int, params: Params, shared: Path, stop: threading.Event
    ) -> "_Answer | None":
        # A key that no other task has, or Dask would answer a repeat from its memory.
        key = f"manypeaks-{secrets.token_hex(16)}"
        if self._client.status != "running":
            raise self._lost()
        task = (self._simulator, trial_id, dict(params), shared)
        future = self._client.submit(_run_on_worker, *task, key=key)
        ended = threading.Event()
        future.add_done_callback(lambda _: ended.set())
        try:
            while not ended.wait(_STOP_CHECK_SECONDS):
                if stop.is_set():
                    return None
                if self._client.status == "closed":
                    raise self._lost()
            answer: _Answer = future.result()
            return answer
        except (CancelledError, OSError):
            raise self._lost() from None
        finally:
            future.release()  # which cancels it, if it still runs

    def _check_installed(self) -> None:
        """A scheduler or worker that cannot load a task fails with a message of no help."""
        here = version("manypeaks")
        found = self._client.run(version, "manypeaks", on_error="return")
        try:
            found["the scheduler"] = self._client.run_on_scheduler(version, "manypeaks")
        except ImportError:
            found["the scheduler"] = None
        for where, there in found.items():
            if there != here and not isinstance(there, OSError):  # that one has just died
                has = f"manypeaks {there}" if isinstance(there, str) else "no manypeaks"
                raise InvalidInput(
                    f"in the Dask cluster, {where} has {has}. Start the scheduler and the workers "
                    f"from an environment with manypeaks {here}."
                )

    def _lost(self) -> Error:
        return Unavailable(
            f"the Dask scheduler at {self._address} is gone. No result is lost: once it is back, "
            "the same command resumes."
        )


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
    """Set once no client wants the running task. Dask only notes that, and lets the task run on."""

    def __init__(self, worker: Any) -> None:
        super().__init__()
        self._task = worker.state.tasks[worker.get_current_task()]

    def is_set(self) -> bool:
        return bool(self._task.state == "cancelled")


def _pack(folder: Path) -> dict[str, bytes]:
    """The folder's own files, the smallest first, as far as they fit."""
    paths = [path for path in folder.rglob("*") if path.is_file() and not path.is_symlink()]
    files, room = {}, BYTES_SENT_BACK
    for size, path in sorted((path.stat().st_size, path) for path in paths):
        if (room := room - size) >= 0:
            files[str(path.relative_to(folder))] = path.read_bytes()
    return files


def _unpack(files: dict[str, bytes], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
