"""Results on disk until the server has them, so that a worker's end loses none."""

import contextlib
import json
import logging
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from manypeaks.simulator.operating_system import system

log = logging.getLogger(__name__)

_WORTH_AN_FSYNC_SECONDS = 1.0


@dataclass(frozen=True)
class Saved:
    """One result, with enough to be sure later that it belongs to the session of this name."""

    folder: str
    trial_id: int
    params: dict[str, Any]
    fingerprint: str
    value: float | None
    outputs: dict[str, float]
    failure: str
    ticket: str = ""
    """Empty in the files of a worker from before tickets."""
    residuals: list[float] | None = None

    @property
    def failed(self) -> bool:
        return (
            self.value is None and self.residuals is None and bool(self.failure or not self.outputs)
        )


class Spool:
    """Keeps each result beside its trial's folder, as that folder's name plus `.json`."""

    def __init__(self, home: Path) -> None:
        self._home = home

    def save(self, result: Saved, seconds: float) -> None:
        """Write a result that took `seconds` to get. If the disk refuses, it can still be told."""
        try:
            with self._path(result).open("w", encoding="ascii") as file:
                file.write(json.dumps(vars(result)))
                if seconds >= _WORTH_AN_FSYNC_SECONDS:  # only a power cut needs it
                    file.flush()
                    os.fsync(file.fileno())
                    system.sync_folder(self._home)
        except OSError as error:
            log.warning("cannot save the result of trial %d: %s", result.trial_id, error)

    def forget(self, result: Saved) -> None:
        with contextlib.suppress(PermissionError):  # it is sent again, which does no harm
            system.remove_file(self._path(result))

    def set_aside(self, result: Saved) -> Path:
        """Keep a result that does not fit the session, but stop offering it."""
        path = self._path(result).with_suffix(".unsent")
        with contextlib.suppress(FileNotFoundError):
            system.when_free(lambda: self._path(result).replace(path))
        return path

    def unsent(self) -> list[Saved]:
        results = []
        for path in sorted(self._home.glob("*-running-*.json")):
            try:
                results.append(Saved(**json.loads(path.read_bytes())))
            except (OSError, ValueError, TypeError):
                continue  # half written, by a worker that was killed or is writing it now
        return results

    def _path(self, result: Saved) -> Path:
        return self._home / f"{result.folder}.json"
