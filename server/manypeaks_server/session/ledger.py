"""A session's trials: the unfinished and unsaved ones in memory, the rest looked up in storage."""

from collections.abc import Collection, Iterable, Iterator
from typing import Protocol

from manypeaks_proto.errors import NotFound
from manypeaks_server import limits
from manypeaks_server.session import residuals
from manypeaks_server.session.records import Counts, Trial

_SCAN_PAGE = 2_000


class StoredTrials(Protocol):
    def by_id(self, ids: Collection[int]) -> list[Trial]: ...

    def by_point(self, points: Collection[bytes]) -> list[Trial]: ...

    def failed_ids(self) -> list[int]: ...


class Ledger:
    def __init__(self, stored: StoredTrials | None) -> None:
        """Without storage, nothing is journalled, and trials stay in memory until taken."""
        self._stored = stored
        self.is_stored = stored is not None
        self.counts = Counts()
        self.pending: dict[int, Trial] = {}
        self.unsaved: dict[int, Trial] = {}
        self._by_point: dict[bytes, tuple[Trial, ...]] = {}

    @property
    def spent(self) -> int:
        return self.counts.done + self.counts.failed + len(self.pending)

    @property
    def last_id(self) -> int:
        return self.spent + self.counts.imported

    @property
    def trials_at_once(self) -> int:
        """How many trials to read from storage in one go, so that their residuals fit in memory."""
        return limits.RESIDUALS_AT_ONCE // max(self.counts.residuals, 1)

    def open(self, trials: Iterable[Trial]) -> None:
        """`enter` for new, pending trials. Every trial comes this way, so it is spelt out."""
        by_point, pending, unsaved = self._by_point, self.pending, self.unsaved
        for trial in trials:
            by_point[trial.point] = (*by_point.get(trial.point, ()), trial)
            pending[trial.id] = unsaved[trial.id] = trial

    def close(self, trial: Trial) -> None:
        """Count a trial that was pending and now has its result."""
        self.unsaved[trial.id] = self.pending.pop(trial.id)
        if trial.state == "done":
            self.counts.done += 1
            self.note_residuals(trial)
        else:
            self.counts.failed += 1

    def enter(self, trial: Trial) -> None:
        """Count a trial in its present state, and mark it for saving."""
        self.touch(trial)
        self.count(trial)

    def count(self, trial: Trial, step: int = 1) -> None:
        """Count a trial. A step of -1 stops counting a finished one, before its state changes."""
        self.note_residuals(trial)
        if trial.imported:
            self.counts.imported += step
        elif trial.state == "done":
            self.counts.done += step
        elif trial.state == "failed":
            self.counts.failed += step
        else:
            self._index(trial)
            self.pending[trial.id] = trial

    def note_residuals(self, trial: Trial) -> None:
        if trial.residuals:
            self.counts.residuals = residuals.count(trial)

    def touch(self, trial: Trial) -> None:
        self._index(trial)
        self.unsaved[trial.id] = trial

    def look_up_in(self, stored: StoredTrials) -> None:
        """For a session without storage that moves its trials out of memory."""
        self._stored = stored

    def take_unsaved(self) -> list[Trial]:
        trials, self.unsaved = list(self.unsaved.values()), {}
        for trial in trials:
            if trial.id not in self.pending:
                at_point = self._by_point.pop(trial.point)
                if len(at_point) > 1:
                    self._by_point[trial.point] = tuple(t for t in at_point if t is not trial)
        return trials

    def get(self, ids: Iterable[int]) -> dict[int, Trial]:
        found, absent = {}, set()
        last_id = self.last_id
        for id in ids:
            if trial := self.pending.get(id) or self.unsaved.get(id):
                found[id] = trial
            elif 1 <= id <= last_id:
                absent.add(id)
            else:
                known = f"ids go from 1 to {last_id}" if last_id else "ask for one first"
                raise NotFound(f"there is no trial {id} in this session; {known}")
        if absent and self._stored:
            found.update((trial.id, trial) for trial in self._stored.by_id(absent))
        return found

    def at(self, points: Collection[bytes]) -> dict[bytes, list[Trial]]:
        """The trials at each of these points that has any."""
        by_point = self._by_point
        found = {point: list(by_point[point]) for point in points if point in by_point}
        if self._stored:
            last_id = self.last_id  # during a replay, storage is ahead of the session
            for trial in self._stored.by_point(points):
                if trial.id <= last_id and not self._in_memory(trial):
                    found.setdefault(trial.point, []).append(trial)
        return found

    def failed_ids(self) -> list[int]:
        stored = self._stored.failed_ids() if self._stored else []
        unsaved = [id for id, trial in self.unsaved.items() if trial.state == "failed"]
        return sorted({*stored, *unsaved})

    def scan(self, last_id: int, is_fit: bool = False) -> Iterator[list[Trial]]:
        """Every trial, in order, a page at a time."""
        size = limits.RESIDUALS_AT_ONCE // limits.RESIDUALS if is_fit else _SCAN_PAGE
        for first in range(1, last_id + 1, size):
            ids = range(first, min(first + size, last_id + 1))
            stored = {t.id: t for t in self._stored.by_id(ids)} if self._stored else {}
            yield [self.pending.get(id) or self.unsaved.get(id) or stored[id] for id in ids]

    def _in_memory(self, trial: Trial) -> bool:
        return trial.id in self.pending or trial.id in self.unsaved

    def _index(self, trial: Trial) -> None:
        if trial.id not in self.pending and trial.id not in self.unsaved:
            self._by_point[trial.point] = (*self._by_point.get(trial.point, ()), trial)
