"""Making sure that a call reaches the very session and trial that it is meant for.

Names and ids are used again: by a session that is deleted and created anew, and by one that is
restored from a backup and then hands out other points.
"""

from collections.abc import Iterable
from hashlib import blake2b

import msgspec

from manypeaks_proto.errors import NotFound, TrialGone
from manypeaks_proto.values import shown
from manypeaks_server.session.records import Trial
from manypeaks_server.session.session import Session

Presented = Iterable[tuple[int, str]]
"""Trials' ids, each with the ticket that a worker sent, or with "" if it sent none."""

_pack = msgspec.msgpack.encode


def ticket(session_uid: str, trial: Trial) -> str:
    """It is worked out, not stored, so it stays good over restarts and for a restored trial."""
    return blake2b(_pack((session_uid, trial.id, trial.params)), digest_size=8).hexdigest()


def check_session(session: Session, uid: str) -> None:
    if uid and uid != session.uid:
        raise NotFound(
            f"the session '{session.name}' that was joined is gone, and another has its name. "
            "Nothing in this call was stored. To work on the new one, join it."
        )


def check_results(session: Session, presented: Presented) -> None:
    for id, given in presented:
        if not fits(session, id, given):
            raise TrialGone(
                f"the ticket {shown(given)} is not that of trial {id} of session "
                f"'{session.name}': since it was handed out, the session was created anew or "
                "restored from a backup. Nothing in this call was stored. Drop this result, and "
                "ask for another trial."
            )


def fits(session: Session, id: int, given: str) -> bool:
    if not given:
        return True
    ledger = session.ledger
    trial = ledger.pending.get(id) or (ledger.get([id])[id] if 1 <= id <= ledger.last_id else None)
    return trial is not None and given == ticket(session.uid, trial)
