"""Where the session of `minimize` is kept: in memory, or in a data folder."""

import logging
import sqlite3
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager
from os import PathLike
from os.path import expanduser
from typing import Protocol, TypeVar

import msgspec

from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.errors import Conflict
from manypeaks_server.session import reports
from manypeaks_server.session.definition import Definition
from manypeaks_server.session.ledger import Ledger
from manypeaks_server.session.records import Trial
from manypeaks_server.session.session import Session

log = logging.getLogger("manypeaks")

T = TypeVar("T")

MEMORY_BYTES = 100_000_000
"""About how much the trials in memory may take, before they move to a temporary file."""
_TRIAL_BYTES, _VARIABLE_BYTES, _RESIDUAL_BYTES = 500, 40, 8
_KEYS_A_QUERY = 500


class Turn(Protocol):
    def __call__(self, function: Callable[[Session], T], /) -> T:
        """Run a function on the session, and keep what it changed."""


@contextmanager
def in_memory(definition: Definition) -> Iterator[Turn]:
    session = Session("minimize", definition, Ledger(None))
    session.start_clock()
    ledger, overflow = session.ledger, _Overflow()
    size = _TRIAL_BYTES + _VARIABLE_BYTES * len(definition.space.names)

    def turn(function: Callable[[Session], T]) -> T:
        answer = function(session)
        session.events.clear()  # nothing keeps a journal here
        if len(ledger.unsaved) * (size + _RESIDUAL_BYTES * ledger.counts.residuals) > MEMORY_BYTES:
            overflow.relieve(ledger)
        return answer

    with closing(overflow):
        yield turn


@contextmanager
def in_folder(data: str | PathLike[str], definition: pb.Definition) -> Iterator[Turn]:
    """Create the session or resume it, as `manypeaks.open` would."""
    from manypeaks_server.api.service import Service
    from manypeaks_server.storage import open_store

    name = pb.Goal.Name(definition.goal).removeprefix("GOAL_").lower()
    name = "pareto" if definition.goals else name
    with closing(Service(open_store(expanduser(data)))) as service:
        try:
            service.create_session(pb.CreateSessionRequest(session=name, definition=definition))
        except Conflict as conflict:
            raise Conflict(f"{conflict}\nTo start over, give another `data` than {data}.") from None
        with service.sessions.use(name) as host:
            # Only one process has the folder, so whoever held these is gone.
            host.call(lambda session: session.release(dict.fromkeys(session.ledger.pending, 0)))
            if results := host.call(reports.results):
                log.warning("resuming from the %d results in %s", results, data)
            yield host.call


class _Overflow:
    """The earlier trials of a long run, in a temporary file that SQLite itself removes."""

    def __init__(self) -> None:
        self._file: sqlite3.Connection | None = None
        self._is_full = False
        self._decode = msgspec.msgpack.Decoder(Trial).decode

    def relieve(self, ledger: Ledger) -> None:
        if self._is_full:
            return
        encode = msgspec.msgpack.encode
        rows = ((t.id, hash(t.point), t.state, encode(t)) for t in ledger.unsaved.values())
        try:
            with self._opened() as file:
                file.executemany("INSERT OR REPLACE INTO trials VALUES (?, ?, ?, ?)", rows)
        except sqlite3.Error as error:
            self._is_full = True
            log.warning("trials now stay in memory, as a temporary file takes no more: %s", error)
        else:
            ledger.look_up_in(self)
            ledger.take_unsaved()

    def by_id(self, ids: Collection[int]) -> list[Trial]:
        return self._matching("id", list(ids))

    def by_point(self, points: Collection[bytes]) -> list[Trial]:
        wanted = set(points)
        found = self._matching("point_hash", sorted(set(map(hash, wanted))))
        return [trial for trial in found if trial.point in wanted]

    def failed_ids(self) -> list[int]:
        rows = self._opened().execute("SELECT id FROM trials WHERE state = 'failed'")
        return [id for (id,) in rows]

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _opened(self) -> sqlite3.Connection:
        if self._file is None:
            self._file = sqlite3.connect("")
            self._file.executescript(
                "PRAGMA cache_size = -64000;"  # in kB
                "CREATE TABLE trials (id INTEGER PRIMARY KEY, point_hash, state, trial);"
                "CREATE INDEX points ON trials (point_hash)"
            )
        return self._file

    def _matching(self, column: str, keys: list[int]) -> list[Trial]:
        trials = []
        for start in range(0, len(keys), _KEYS_A_QUERY):
            some = keys[start : start + _KEYS_A_QUERY]
            sql = f"SELECT trial FROM trials WHERE {column} IN ({', '.join('?' * len(some))})"
            trials += [self._decode(trial) for (trial,) in self._opened().execute(sql, some)]
        return trials
