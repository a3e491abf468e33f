"""One session in service: calls take turns on it, and each reply waits for its commit."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar, cast

from manypeaks_proto.errors import Error, NotFound, NotOwner, Unavailable
from manypeaks_server.batcher import Batcher, Job
from manypeaks_server.runtime import loading
from manypeaks_server.runtime.milestones import Milestones
from manypeaks_server.session import reports
from manypeaks_server.session.records import Amended, Status
from manypeaks_server.session.session import Session
from manypeaks_server.storage.database import CannotWrite, Claim, StoreLost
from manypeaks_server.storage.store import Changes, Store, StoredSession

log = logging.getLogger(__name__)

T = TypeVar("T")


@dataclass(frozen=True)
class _Deletion:
    """It takes a turn like any call, but needs nothing loaded."""

    uid: str


Call = Callable[[Session], Any] | _Deletion

SNAPSHOT_EVERY = 2_000
"""Changes to trials between snapshots: the most that a restart replays."""


class Host:
    def __init__(self, name: str, store: Store, threads: Executor) -> None:
        self.name, self._store, self._threads = name, store, threads
        self._calls: Batcher[Call] = Batcher(self._run)
        self._session: Session | None = None
        self._claim: Claim | None = None
        self._sequence = 0
        self._since_snapshot = self._saved_optima = 0
        self._news_wait_until = 0.0
        self.milestones = Milestones(0, threads)
        self._listing = threading.Lock()
        self._pace: deque[tuple[float, int]] = deque(maxlen=120)
        self._changed = threading.Condition()
        self.version = 0
        """Counts the commits."""
        self.status: Status | None = None
        """As last committed, once the session is loaded."""
        self.stored: StoredSession
        """Set once the session is loaded. Reading it needs no turn."""

    def call(self, function: Callable[[Session], T]) -> T:
        """Run `function` on the session, alone, and return once its changes are on disk.

        It must raise a manypeaks error only before it has changed anything, and return nothing that
        the next call could change.
        """
        return cast(T, self._calls.submit(function))

    def report(self, function: Callable[[Session], T]) -> T:
        """As `call`, for a function that only reads, and needs the optima or the front.

        Listing those is slow, so it is done first, on a copy, while other calls have their turns.
        """
        sampler, search = self.call(lambda s: (s.sampler, s.sampler.search.frozen()))
        with self._listing:  # so that calls which come together list them once
            search.front() if search.catalogue.goals > 1 else search.optima()

        def look(session: Session) -> T:
            if session.sampler is sampler:  # or else a result was corrected meanwhile
                session = copy(session)
                session.sampler = copy(sampler)
                session.sampler.search = search
            return function(session)

        return self.call(look)

    def delete(self, uid: str) -> int | None:
        """Make the session vanish. Return the id under which its rows remain, if it was there.

        Unless `uid` is empty, a session with another one stays.
        """
        id: int | None = self._calls.submit(_Deletion(uid))
        self.wake(everyone=True)
        return id

    def unload(self) -> None:
        """Forget the session, and let another server have it. Only in a turn, or with no user."""
        claim, self._claim, self._session = self._claim, None, None
        if claim:
            claim.release()

    def wait_for_change(self, version: int, seconds: float) -> None:
        with self._changed:
            if self.version == version:
                self._changed.wait(seconds)

    def wake(self, everyone: bool) -> None:
        """Wake waiting asks. One is enough: if it gets a trial, its commit wakes the next."""
        with self._changed:
            self.version += 1
            self._changed.notify_all() if everyone else self._changed.notify()

    @property
    def loaded(self) -> bool:
        return self._session is not None

    @property
    def due(self) -> bool:
        session, claim = self._session, self._claim
        if session is None or claim is None:
            return False
        return session.due or claim.lost or self.milestones.ready

    @property
    def has_leases(self) -> bool:
        session = self._session
        return session is not None and session.leases.running

    def seconds_left(self, status: Status) -> float | None:
        """Within a call: the time to the end of the budget, at the recent pace."""
        if status.budget is None or status.reason or not status.pending or len(self._pace) < 2:
            return None
        (start, first), results = self._pace[0], status.done + status.failed
        if results <= first:
            return None
        return (status.budget - results) * (time.monotonic() - start) / (results - first)

    def _run(self, jobs: list[Job[Call]]) -> None:
        calls = [job for job in jobs if not isinstance(job.work, _Deletion)]
        if calls:
            self._run_together(calls)
        for job in jobs:
            if isinstance(job.work, _Deletion):
                try:
                    job.result = self._delete(job.work.uid)
                except Error as error:
                    job.error = error

    def _run_together(self, calls: list[Job[Call]]) -> None:
        try:
            self._run_calls(calls)
        except Exception as error:
            for job in calls:
                if isinstance(error, Error) or len(calls) == 1:
                    job.error = error
                else:  # a fault in one call must not cost another its result
                    job.error = None
                    self._run_together([job])

    def _delete(self, uid: str) -> int | None:
        claim = self._claimed()
        if uid and self._session and self._session.uid != uid:
            return None  # and it stays loaded, with its leases running
        try:
            row = self._store.find(self.name)
            if row is None or uid not in ("", row.settings.uid):
                return None
            self._store.delete(row.id, claim)
            return row.id
        finally:
            self.unload()

    def _claimed(self) -> Claim:
        if self._claim and self._claim.lost:  # another server may have had the session since
            self.unload()
            self.wake(everyone=True)
        if self._claim is None:
            self._claim = self._store.database.claim(self.name)
        return self._claim

    def _run_calls(self, jobs: list[Job[Any]]) -> None:
        try:
            claim = self._claimed()
            session = self._session or self._load()
            was_finished = bool(session.reason)
            if session.time_is_up:
                session.tick()
            for job in jobs:
                try:
                    job.result = job.work(session)
                except Unavailable:
                    raise  # storage failed, perhaps in the middle of a change
                except Error as refusal:
                    job.error = refusal
            # After the calls, so that a renewal which waited for its turn is in time.
            session.tick()
            self._commit(session, claim, was_finished)
        except BaseException as error:
            held = self._claim
            self.unload()  # memory may be ahead of the disk, so load it again
            if isinstance(error, Unavailable) and not isinstance(error, NotOwner | StoreLost):
                _log_trouble(self.name, str(error), minute=int(time.monotonic() // 60))
            elif held and not isinstance(error, Error):
                held.confirm()  # the fault may come only of being out of date
            raise

    def _load(self) -> Session:
        row = self._store.find(self.name)
        if row is None:
            raise NotFound(f"there is no session '{self.name}'; create it, or list the sessions")
        self.stored = StoredSession(self._store, row.id)
        self._sequence, self.status = self.stored.last_sequence(), row.status
        self._session = session = loading.load(row, self.stored)
        self._since_snapshot = SNAPSHOT_EVERY  # what was replayed must not pile up over restarts
        self.milestones = Milestones(reports.results(session), self._threads)
        return session

    def _commit(self, session: Session, claim: Claim, was_finished: bool) -> None:
        if not session.events:
            claim.confirm()  # with no commit to show it, the answers could be a deposed owner's
            if self.milestones.ready:
                with suppress(CannotWrite):  # on a full disk, reading must go on
                    self._store.add_milestones(self.stored.id, self.milestones.take(), claim)
            return
        changes = self._take_changes(session)
        self._store.commit(changes, claim)
        self._sequence += len(changes.events)
        self.milestones.begin_if_due(session)
        self.status = status = changes.status

        now = time.monotonic()
        if not self._pace or now - self._pace[-1][0] >= 1:
            self._pace.append((now, status.done + status.failed))
        if status.reason and not was_finished:
            log.info(
                "session '%s' is finished (%s): %d done, %d failed",
                *(self.name, status.reason, status.done, status.failed),
            )
        self.wake(everyone=bool(status.reason))

    def _has_news(self, session: Session) -> bool:
        """A new optimum is saved at once, unless the simulator is so quick that it would notice."""
        if session.sampler.search.catalogue.entries.certified == self._saved_optima:
            return False
        return bool(session.reason) or time.monotonic() >= self._news_wait_until

    def _take_changes(self, session: Session) -> Changes:
        # What reads the algorithm comes first: if it fails, the rebuild is one more event.
        snapshot = settings = None
        # A replay holds its trials in memory, so those with many residuals count for more.
        weight = 1 + SNAPSHOT_EVERY // session.ledger.trials_at_once
        self._since_snapshot += weight * len(session.ledger.unsaved) or 1
        amended = any(isinstance(event, Amended) for event in session.events)
        if amended or self._since_snapshot >= SNAPSHOT_EVERY or self._has_news(session):
            start = time.monotonic()
            snapshot, settings = session.surely(loading.snapshot_of), loading.settings_of(session)
            self._since_snapshot, self._saved_optima = (
                0,
                session.sampler.search.catalogue.entries.certified,
            )
            self._news_wait_until = start + 100 * (time.monotonic() - start)
        events, session.events = session.events, []
        trials, first = session.ledger.take_unsaved(), self._sequence + 1
        milestones = self.milestones.take()
        return Changes(
            self.stored.id, first, events, trials, session.status(), settings, snapshot, milestones
        )


@lru_cache(1_000)
def _log_trouble(name: str, message: str, minute: int) -> None:
    """Once a minute, however many workers keep trying."""
    log.error("session '%s': %s", name, message)
