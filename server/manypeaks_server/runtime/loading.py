"""Saving a session as a snapshot, and bringing it back: the snapshot, then the events after it."""

import msgspec
from google.protobuf import json_format
from msgspec.structs import replace

from manypeaks_algorithms.optima.legacy import Legacy
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.errors import Unavailable
from manypeaks_server.session import outcomes
from manypeaks_server.session.definition import Definition
from manypeaks_server.session.ledger import Ledger
from manypeaks_server.session.records import Asked, Event, Released, Settings, Snapshot, Told, Trial
from manypeaks_server.session.session import Session
from manypeaks_server.storage.store import SessionRow, StoredSession


def settings_of(session: Session) -> Settings:
    definition = json_format.MessageToJson(session.definition.message, indent=None)
    return Settings(
        definition,
        session.stop_at,
        session.out_of_time,
        session.uid,
        session.definition.short_decimals,
    )


def definition_of(row: SessionRow, lenient: bool = False) -> pb.Definition:
    """`lenient` passes over what a newer server added: enough to list a session, not to run it."""
    return json_format.Parse(row.settings.definition, pb.Definition(), lenient)


def snapshot_of(session: Session) -> bytes:
    return msgspec.msgpack.encode(
        Snapshot(
            # No version matches a stand-in's, so the next load tries the real algorithm again.
            search_version="given up" if session.broken else session.sampler.search.version,
            sampler=session.sampler.save(),
            counts=session.ledger.counts,
            pending=list(session.ledger.pending.values()),
            waiting=list(session.leases.waiting),
            goal_met=session.goal_met,
        )
    )


def load(row: SessionRow, stored: StoredSession) -> Session:
    """Return the session as it was last committed. It has events only if it had to be rebuilt."""
    definition = Definition(definition_of(row), row.settings.short_decimals, is_new=False)
    session = Session(row.name, definition, Ledger(stored))
    try:
        _replay(session, stored)
    except Unavailable:
        raise
    except Exception as error:  # whatever is wrong with the rest, the trials are the truth
        session = Session(row.name, definition, Ledger(stored))
        _count_trials(session, stored)
        session.rebuild(str(error) or repr(error), _legacy(stored))
    session.uid = row.settings.uid
    session.stop_at, session.out_of_time = row.settings.stop_at, row.settings.out_of_time
    session.leases.hold(session.ledger.pending.values())
    return session


def _legacy(stored: StoredSession) -> Legacy:
    """The optima in the snapshot. Each change to a trial takes a new one, so they still stand."""
    try:
        found = stored.snapshot()
        saved = found and msgspec.msgpack.decode(found[1], type=Snapshot).sampler["search"]
        return Legacy.of_saved(saved) if saved else Legacy()
    except Unavailable:
        raise
    except Exception:  # a damaged snapshot: the trials alone must show the optima
        return Legacy()


def _replay(session: Session, stored: StoredSession) -> None:
    sequence = 0
    if found := stored.snapshot():
        sequence, packed = found
        _restore(session, msgspec.msgpack.decode(packed, type=Snapshot))
    for event in stored.events(after=sequence):
        if isinstance(event, Told) and session.definition.loss:
            event = _with_residuals(event, stored)
        _apply(session, event)
        if session.events != [event]:
            raise ValueError("the replay of the journal went another way")
        session.events.clear()
    # The stored trials must be the replayed ones: those are what users were told.
    replayed = {trial.id: trial for trial in session.ledger.take_unsaved()}
    trials = stored.by_id(replayed)
    if session.ledger.last_id != stored.last_id() or any(
        not _agree(trial, replayed[trial.id]) for trial in trials
    ):
        raise ValueError("the journal and the trials disagree")
    for trial in trials:
        replayed[trial.id].params = trial.params  # another machine's exp may differ in a last digit


def _with_residuals(told: Told, stored: StoredSession) -> Told:
    found = {trial.id: trial.residuals for trial in stored.by_id([o.id for o in told.outcomes])}
    return Told([replace(outcome, residuals=found[outcome.id]) for outcome in told.outcomes])


def _agree(a: Trial, b: Trial) -> bool:
    return (a.point, a.state) == (b.point, b.state) and outcomes.is_same(a, b)


def _restore(session: Session, snapshot: Snapshot) -> None:
    if snapshot.search_version != session.sampler.search.version:
        raise ValueError("the snapshot is from another version of the algorithm")
    session.sampler.load(snapshot.sampler)
    session.ledger.counts = snapshot.counts
    session.goal_met = snapshot.goal_met
    for trial in snapshot.pending:
        session.ledger.count(trial)
    for id in snapshot.waiting:
        session.leases.queue(id)


def _apply(session: Session, event: Event) -> None:
    match event:
        case Asked():
            session.ask(event.count, event.lease, event.worker, event.request_id)
        case Told():
            session.tell([replace(o, value=None) if o.residuals else o for o in event.outcomes])
        case Released():
            session.release(dict.fromkeys(event.ids, 0), event.failure)
        case _:
            raise ValueError("the snapshot is missing")


def _count_trials(session: Session, stored: StoredSession) -> None:
    ledger = session.ledger
    for page in ledger.scan(stored.last_id(), session.definition.loss is not None):
        for trial in page:
            ledger.count(trial)
            if trial.state == "pending" and trial.lease is None:
                session.leases.queue(trial.id)
        if not session.definition.noisy:
            # `at` sees only the trials counted so far, so a point only on this page is new.
            at_point = ledger.at({trial.point for trial in page}).values()
            ledger.counts.distinct += sum(min(t.id for t in ts) >= page[0].id for ts in at_point)
