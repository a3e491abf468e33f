"""The rules of one optimization: budget, leases, repeats and stopping.

A session is plain memory, used by one thread at a time. It records each change as an event; whoever
keeps it commits those events, and its unsaved trials, before replying.
"""

import logging
import secrets
import time
import zlib
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from manypeaks_algorithms.optima.legacy import Legacy
from manypeaks_algorithms.options import BadOption
from manypeaks_proto.errors import Error, InvalidInput
from manypeaks_server.session import outcomes, residuals, stop_rules
from manypeaks_server.session.definition import Definition
from manypeaks_server.session.leases import Leases
from manypeaks_server.session.ledger import Ledger
from manypeaks_server.session.records import (
    Amended,
    Asked,
    Event,
    Outcome,
    Released,
    Status,
    Told,
    Trial,
)
from manypeaks_server.session.sampler import Sampler

log = logging.getLogger(__name__)

T = TypeVar("T")

MAX_STRIKES = 3
MAX_ALGORITHM_FAULTS = 3


class Session:
    def __init__(self, name: str, definition: Definition, ledger: Ledger) -> None:
        self.name, self.definition, self.ledger = name, definition, ledger
        self.uid = secrets.token_hex(8)
        """Tells it from other sessions of its name. Loading puts the stored one in its place."""
        self.leases = Leases()
        try:
            self.sampler = Sampler(definition, ledger, definition.message.seed)
        except BadOption as error:
            raise InvalidInput(str(error)) from None
        self.events: list[Event] = []
        self.stop_at: float | None = None
        self.out_of_time = False
        self.goal_met = ""
        self.broken = ""
        """Why the algorithm was given up, until the session is next loaded."""
        self._faults = 0

    @property
    def reason(self) -> str:
        """Why the session is finished, or empty."""
        ledger, budget = self.ledger, self.definition.budget
        if self.goal_met:
            return self.goal_met
        if not ledger.pending and budget is not None and ledger.spent >= budget:
            return "budget"
        if not ledger.pending and self.sampler.untried <= 0:
            return "exhausted"
        return "time" if self.out_of_time else ""

    @property
    def residual_count(self) -> int:
        """How many residuals each result must have; 0 if that is not settled."""
        return self.definition.measured or self.ledger.counts.residuals

    def status(self) -> Status:
        counts, pending = self.ledger.counts, len(self.ledger.pending)
        budget = self.definition.budget
        return Status(counts.done, counts.failed, pending, counts.imported, budget, self.reason)

    def ask(
        self,
        count: int,
        lease: float,
        worker: str = "",
        request_id: str = "",
        *,
        only_ready: bool = False,
    ) -> list[Trial]:
        """Hand out trials: first those that came back, then new ones.

        `only_ready` is for a lone worker in a session that is never replayed; see `Sampler.draw`.
        """
        if self.goal_met or self.out_of_time:
            return []
        ledger, budget = self.ledger, self.definition.budget
        left = None if budget is None else budget - ledger.spent
        wanted = count - len(self.leases.waiting)
        wanted = wanted if left is None else min(wanted, left)
        first_ticket = self.sampler.state.next_ticket
        new = self._draw(wanted, left, only_ready) if wanted > 0 else []
        ledger.counts.distinct += len(new)
        ledger.open(new)
        trials = new
        if self.leases.waiting:
            again = [ledger.pending[id] for id in self.leases.dequeue(count)]
            for trial in again:
                ledger.touch(trial)
            trials = again + new
        for trial in trials:
            trial.attempt += 1
            trial.lease, trial.worker = lease, worker
        if lease:
            self.leases.hold(trials)
        if ledger.is_stored and (trials or self.sampler.state.next_ticket != first_ticket):
            ids, attempts = [t.id for t in trials], [t.attempt for t in trials]
            checksum = zlib.crc32(b"".join([trial.point for trial in trials]))
            request_id = request_id if trials else ""
            self.events.append(Asked(count, lease, worker, request_id, ids, attempts, checksum))
        return trials

    def tell(self, told: Sequence[Outcome]) -> list[int]:
        """Take results, all or none. Return the ids for which another holder's result stands."""
        trials = self.ledger.get([outcome.id for outcome in told])
        counting: dict[int, Outcome] = {}
        superseded = []
        for outcome in told:
            outcome = outcomes.checked(outcome, self.definition)
            id = outcome.id
            if id in counting and not outcomes.is_same(outcome, counting[id]):
                raise InvalidInput(f"trial {id} has two different results in this call")
            if outcomes.counts(outcome, trials[id]):
                counting[id] = outcome
            elif outcomes.is_superseded(outcome, trials[id]):
                superseded.append(id)
        if counting:
            residuals.check_counts(counting.values(), self.residual_count)
            self.events.append(Told(list(counting.values())))
            if late := [id for id in counting if trials[id].abandoned]:
                self.events.append(Amended(f"late values for trials {late}"))
            for outcome in counting.values():
                self.record(outcome, trials[outcome.id])
            self.absorb([trials[id] for id in counting])
        return superseded

    def renew(self, ids: Iterable[int]) -> list[int]:
        """Start leases anew. Return the ids that no one holds."""
        held = {trial.id: trial for trial in self._held(ids)}
        self.leases.hold(held.values())
        return [id for id in ids if id not in held]

    def release(self, holds: dict[int, int], failure: str = "") -> int:
        """Take trials back. `holds` gives for each id the attempt that is meant, or 0 for any."""
        trials = [t for t in self._held(holds) if holds[t.id] in (0, t.attempt)]
        if not trials:
            return 0
        self.events.append(Released([trial.id for trial in trials], failure))
        given_up = []
        for trial in trials:
            trial.lease = None
            trial.strikes += bool(failure)
            if trial.strikes < MAX_STRIKES:
                self.leases.queue(trial.id)
                self.ledger.touch(trial)
            else:
                message = f"given up after {MAX_STRIKES} attempts: {failure}"
                self.record(Outcome(trial.id, failure=message), trial)
                trial.abandoned = True
                given_up.append(trial)
        self.absorb(given_up)
        return len(trials)

    @property
    def due(self) -> bool:
        """Whether `tick` may have something to do. Safe to read from any thread."""
        return self.leases.due or self.time_is_up

    def tick(self) -> None:
        """Turn the passing of time into events."""
        if expired := self.leases.expired():
            log.warning("session '%s': the lease ran out on trials %s", self.name, expired[:20])
            self.release(dict.fromkeys(expired, 0), "the lease ran out")
        if self.time_is_up:
            self.out_of_time = True
            self.events.append(Amended("the time limit is up"))

    def redefine(self, definition: Definition) -> None:
        """Go on under a definition that differs at most in its settings."""
        if definition.message != self.definition.message:
            new_time_limit = definition.stop_seconds != self.definition.stop_seconds
            self.definition = definition
            self.sampler.search.adjust(definition.space.resolution, definition.message.precision)
            self.sampler.search.set_near(definition.near)
            if new_time_limit:
                self.start_clock()
            self.check_goal()
            self.events.append(Amended(f"new settings, with a budget of {definition.budget}"))

    def start_clock(self) -> None:
        seconds = self.definition.stop_seconds
        self.stop_at = None if seconds is None else time.time() + seconds
        self.out_of_time = False

    def record(self, outcome: Outcome, trial: Trial) -> None:
        """Give a trial its result. The search is yet to hear of it."""
        if trial.state == "pending":
            self.leases.end(trial.id)
            outcomes.record(outcome, trial)
            self.ledger.close(trial)
        else:
            self.ledger.count(trial, -1)
            outcomes.record(outcome, trial)
            self.ledger.enter(trial)

    def absorb(self, trials: Sequence[Trial]) -> None:
        try:
            self.sampler.absorb(trials)
            self.check_goal(fresh=len(trials))
        except Exception as fault:  # the results are kept, whatever the algorithm does
            self._recover(fault)

    def check_goal(self, fresh: int | None = None) -> None:
        """Note whether the stop rules are met: after `fresh` new results, or else anew."""
        if fresh is None:
            self.goal_met = ""
        if not self.goal_met:
            results = self.ledger.last_id - len(self.ledger.pending)
            self.goal_met = stop_rules.met(self.definition, self.sampler, results, fresh)

    def rebuild(self, why: str, legacy: Legacy, *, routine: bool = False) -> None:
        """Start the algorithm anew from the results, with the optima that still stand.

        This takes linear time.
        """
        level = logging.INFO if routine else logging.WARNING
        message = "session '%s': rebuilding the algorithm from the results: %s"
        log.log(level, message, self.name, why)
        try:
            self._rebuild(None, legacy)
        except Error:
            raise  # storage failed, not the algorithm
        except Exception as fault:
            self._give_up(fault)
        self.events.append(Amended(f"rebuilt: {why}"))

    def _rebuild(self, algorithm: str | None, legacy: Legacy) -> None:
        last_id = self.ledger.last_id
        # Another seed, or the algorithm would begin by proposing its first points again.
        seed = self.definition.message.seed + (last_id << 64)
        self.sampler = Sampler(self.definition, self.ledger, seed, algorithm)
        self.ledger.counts.residuals = 0  # once every result is withdrawn, any number will do
        catalogue = self.sampler.search.catalogue
        catalogue.inherit(legacy)
        for page in self.ledger.scan(last_id, self.definition.loss is not None):
            for trial in page:
                self.ledger.note_residuals(trial)
            self.sampler.absorb([trial for trial in page if trial.state != "pending"])
        catalogue.inherit_repeats(legacy)
        self.check_goal()
        self.leases.hold(self.ledger.pending.values())  # no one could renew in the meantime

    def _draw(self, count: int, left: int | None, only_ready: bool) -> list[Trial]:
        while not self.broken:
            try:
                return self.sampler.draw(count, left, only_ready)
            except Exception as fault:
                self._recover(fault)
        raise Error(self.broken)

    def surely(self, look: Callable[["Session"], T]) -> T:
        """Read from the algorithm where its failure would keep results from being stored."""
        while True:
            try:
                return look(self)
            except Exception as fault:
                if self.broken:
                    raise
                self._recover(fault)

    def _recover(self, fault: Exception) -> None:
        if isinstance(fault, Error):
            raise fault  # storage failed, not the algorithm
        self._faults += 1
        if self._faults < MAX_ALGORITHM_FAULTS:
            log.error("session '%s': the algorithm failed", self.name, exc_info=fault)
            self.rebuild("the algorithm failed", self.sampler.legacy([]))
        else:
            self._give_up(fault)
            self.events.append(Amended("the algorithm was given up"))

    def _give_up(self, fault: Exception) -> None:
        """Hand out nothing new, but go on taking results and reporting optima."""
        log.error("session '%s': giving up on the algorithm", self.name, exc_info=fault)
        self.broken = (
            f"the algorithm of session '{self.name}' keeps failing ({fault!r}). Its results are "
            "safe: restart the server to try again, or import them into a session with another "
            "algorithm. Please report this, with the server's log."
        )
        self._rebuild("random", self.sampler.legacy([]))

    def _held(self, ids: Iterable[int]) -> list[Trial]:
        return [trial for trial in self.ledger.get(ids).values() if trial.lease is not None]

    @property
    def time_is_up(self) -> bool:
        return self.stop_at is not None and not self.out_of_time and time.time() >= self.stop_at
