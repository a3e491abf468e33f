"""Answering an ask: repeating an earlier answer, handing out trials, or waiting for some."""

import threading
import time
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass

from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.errors import InvalidInput, LimitExceeded, Unavailable
from manypeaks_proto.settings import SECONDS
from manypeaks_server import limits
from manypeaks_server.api import messages
from manypeaks_server.runtime.session_host import Host
from manypeaks_server.runtime.sessions_in_memory import SessionsInMemory
from manypeaks_server.session import tickets
from manypeaks_server.session.definition import Definition, check_name
from manypeaks_server.session.records import Asked, Trial
from manypeaks_server.session.session import Session

Connected = Callable[[], bool]
"""Says whether the caller is still there."""
Tell = Callable[[Session], list[int]]
"""Stores results, and returns the ids of those that are superseded."""


@dataclass(slots=True)
class _Answer:
    definition: Definition
    session_uid: str
    trials: list[Trial]
    lease: float
    finished: bool

    @property
    def is_wait(self) -> bool:
        return not self.trials and not self.finished


class Asks:
    def __init__(self, sessions: SessionsInMemory) -> None:
        self._sessions = sessions
        self.waiting = 0
        self._lock = threading.Lock()
        self._draining = False

    def drain(self) -> None:
        self._draining = True
        self._sessions.wake_all()

    def tell_and_ask(
        self, name: str, tell: Tell | None, ask: pb.AskRequest, connected: Connected
    ) -> pb.TellResponse:
        _check(ask)

        def first_turn(session: Session) -> tuple[list[int], _Answer]:
            tickets.check_session(session, ask.session_uid)  # before anything is changed
            return tell(session) if tell else [], _answer(host, session, ask)

        with self._sessions.use(name) as host:
            version = host.version
            superseded, answer = host.call(first_turn)
            if answer.is_wait and ask.wait_seconds:
                if self._count_waiting(1):
                    try:
                        answer = self._wait(host, version, ask, connected) or answer
                    finally:
                        self._count_waiting(-1)
                elif not tell:  # an error must not hide that results were stored
                    raise self._too_many()
        response = pb.TellResponse(superseded=superseded)
        messages.hand_out(
            response.ask, answer.trials, answer.definition, answer.session_uid, ask.compact
        )
        response.ask.finished, response.ask.lease_seconds = answer.finished, answer.lease
        return response

    @property
    def _most_waiting(self) -> int:
        """The other threads stay free for the tells that the asks wait for."""
        return self._sessions.threads.most // 2

    def _count_waiting(self, step: int) -> bool:
        with self._lock:
            if fits := step < 0 or self.waiting < self._most_waiting:
                self.waiting += step
            return fits

    def _too_many(self) -> Exception:
        if self._most_waiting < limits.WAITING_ASKS:
            return Unavailable("the server has no thread for one more waiting ask; ask again")
        return LimitExceeded(
            f"{limits.WAITING_ASKS:,} asks are waiting already, which is the limit; "
            "ask without waiting, or use fewer workers"
        )

    def _wait(
        self, host: Host, version: int, ask: pb.AskRequest, connected: Connected
    ) -> _Answer | None:
        deadline = time.monotonic() + min(ask.wait_seconds, limits.WAIT_SECONDS)
        while not self._draining and (seconds := deadline - time.monotonic()) > 0:
            host.wait_for_change(version, seconds)
            if not connected():  # a trial handed to no one would cost a lease
                host.wake(everyone=False)
                break
            version = host.version
            answer = host.call(lambda session: _answer(host, session, ask))
            if not answer.is_wait:
                return answer
            if self.waiting > self._most_waiting:
                break
        return None


def _answer(host: Host, session: Session, ask: pb.AskRequest) -> _Answer:
    tickets.check_session(session, ask.session_uid)  # it can be replaced while an ask waits
    definition = session.definition
    if ask.request_id and (earlier := _earlier(host, session, ask.request_id)):
        found = session.ledger.get(earlier.ids)
        trials = [copy(found[id]) for id in earlier.ids]
        for trial, attempt in zip(trials, earlier.attempts, strict=True):
            if trial.attempt == attempt:
                session.renew([trial.id])  # the caller's lease starts only with this reply
            trial.attempt = attempt
        return _Answer(definition, session.uid, trials, earlier.lease, finished=False)
    own_lease = ask.HasField("lease_seconds")
    lease = ask.lease_seconds if own_lease else definition.message.lease_seconds
    count = min(ask.count or 1, definition.trials_a_reply)
    trials = [copy(trial) for trial in session.ask(count, lease, ask.worker, ask.request_id)]
    finished = not trials and bool(session.reason)
    return _Answer(definition, session.uid, trials, lease, finished)


def _earlier(host: Host, session: Session, request_id: str) -> Asked | None:
    for event in session.events:  # not yet committed, but will be before this reply
        if isinstance(event, Asked) and event.request_id == request_id:
            return event
    return host.stored.asked(request_id)


def _check(ask: pb.AskRequest) -> None:
    if ask.count < 0:
        raise InvalidInput(f"count must be 1 or more; got {ask.count}")
    limits.check(ask.count, limits.BATCH, "trials in one call")
    SECONDS.check(ask.wait_seconds, "wait_seconds")
    SECONDS.check(ask.lease_seconds, "lease_seconds")
    for what, text in ("request_id", ask.request_id), ("worker", ask.worker):
        if text:
            check_name(text, what)
