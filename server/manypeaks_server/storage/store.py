"""Sessions as rows of an SQL database."""

import time
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from hashlib import blake2b
from typing import Any, TypeVar

import msgspec
from msgspec.structs import replace

from manypeaks_proto.errors import Error, Unavailable
from manypeaks_server.batcher import Batcher, Job
from manypeaks_server.session.records import (
    Asked,
    Event,
    Milestone,
    Settings,
    Status,
    Told,
    Trial,
)
from manypeaks_server.storage.database import Claim, Connection, Database

T = TypeVar("T")

_ROWS_A_QUERY = 500
_ROWS_A_DELETE = 2_000


@dataclass(frozen=True, slots=True)
class SessionRow:
    id: int
    name: str
    settings: Settings
    status: Status


@dataclass(slots=True)
class Changes:
    """What one commit adds to one session."""

    session: int
    first_sequence: int
    events: list[Event]
    trials: list[Trial]
    status: Status
    settings: Settings | None = None
    snapshot: bytes | None = None
    """The session after the last of the events."""
    milestones: Sequence[Milestone] = ()


class Store:
    def __init__(self, database: Database) -> None:
        self.database = database
        self._commits = Batcher(self._commit_together)
        self._commit_began: float | None = None
        for (id,) in database.read("SELECT id FROM sessions WHERE name IS NULL"):
            with suppress(Unavailable):  # a full disk must not keep the others from being read
                self.purge(id)

    @property
    def commit_wait(self) -> float:
        """The seconds that the commit under way has taken so far."""
        began = self._commit_began
        return 0.0 if began is None else time.monotonic() - began

    def create(self, name: str, settings: Settings, status: Status) -> None:
        """Add a session, unless there is one of that name."""
        with self.database.transaction() as connection:
            connection.execute(
                "INSERT INTO sessions (name, settings, status) VALUES (?, ?, ?) "
                "ON CONFLICT (name) DO NOTHING",
                (name, _json(settings), _json(status)),
            )

    def find(self, name: str) -> SessionRow | None:
        return next(iter(self._sessions("name = ?", name)), None)

    def sessions(self, after: str, limit: int) -> list[SessionRow]:
        return self._sessions("name > ? ORDER BY name LIMIT ?", after, limit)

    def delete(self, id: int, claim: Claim) -> None:
        """Make a session vanish at once. `purge` then removes its rows."""
        self._write([("UPDATE sessions SET name = NULL WHERE id = ?", [(id,)])], claim)

    def purge(self, id: int) -> None:
        """Remove a deleted session in small steps, so that others can commit in between."""
        for table, key in ("trials", "id"), ("journal", "sequence"):
            sql = f"SELECT MAX({key}) FROM {table} WHERE session = ?"
            for end in range(self.database.read(sql, (id,))[0][0] or 0, 0, -_ROWS_A_DELETE):
                sql = f"DELETE FROM {table} WHERE session = ? AND {key} > ?"
                self._write([(sql, [(id, end - _ROWS_A_DELETE)])])
        self._write(
            [
                ("DELETE FROM snapshots WHERE session = ?", [(id,)]),
                ("DELETE FROM milestones WHERE session = ?", [(id,)]),
                ("DELETE FROM sessions WHERE id = ?", [(id,)]),
            ]
        )

    def commit(self, changes: Changes, claim: Claim) -> None:
        """Return once the changes are on disk. Concurrent commits share a transaction."""
        self._write(_statements(changes), claim)

    def add_milestones(self, id: int, milestones: Sequence[Milestone], claim: Claim) -> None:
        self._write(_milestone_rows(id, milestones), claim)

    def close(self) -> None:
        self.database.close()

    def _sessions(self, condition: str, *parameters: object) -> list[SessionRow]:
        sql = f"SELECT id, name, settings, status FROM sessions WHERE {condition}"
        return [
            SessionRow(id, name, _parse(settings, Settings), _parse(status, Status))
            for id, name, settings, status in self.database.read(sql, parameters)
        ]

    def _write(self, statements: "Statements", claim: Claim | None = None) -> None:
        self._commits.submit((statements, claim))

    def _commit_together(self, jobs: list[Job[tuple["Statements", Claim | None]]]) -> None:
        self._commit_began = time.monotonic()
        try:
            with self.database.transaction() as connection:
                for job in jobs:
                    statements, claim = job.work
                    if claim and claim.lost:
                        raise Unavailable("the connection to the database was lost")
                    _execute(connection, statements)
        except Error as error:
            if len(jobs) == 1:
                jobs[0].error = error
                return
            for job in jobs:  # one session's trouble is not the others'
                self._commit_together([job])
        finally:
            self._commit_began = None


class StoredSession:
    """Reads one session's rows."""

    def __init__(self, store: Store, id: int) -> None:
        self.id = id
        self._read = store.database.read

    def by_id(self, ids: Collection[int]) -> list[Trial]:
        return self._matching("id", list(ids))

    def by_point(self, points: Collection[bytes]) -> list[Trial]:
        wanted = set(points)
        hashes = [_hash(point) for point in wanted]
        return [trial for trial in self._matching("point_hash", hashes) if trial.point in wanted]

    def failed_ids(self) -> list[int]:
        sql = "SELECT id FROM trials WHERE session = ? AND state = 'failed' ORDER BY id"
        return [id for (id,) in self._read(sql, (self.id,))]

    def failed_ids_in(self, ids: range, limit: int) -> list[int]:
        """The first failed trials of a range that runs up or down."""
        if not ids:
            return []
        sql = (
            "SELECT id FROM trials WHERE session = ? AND state = 'failed' AND id BETWEEN ? AND ? "
            f"ORDER BY id {'ASC' if ids.step > 0 else 'DESC'} LIMIT ?"
        )
        return [id for (id,) in self._read(sql, (self.id, *sorted((ids[0], ids[-1])), limit))]

    def last_id(self) -> int:
        return self._greatest("id", "trials")

    def last_sequence(self) -> int:
        return self._greatest("sequence", "journal")

    def snapshot(self) -> tuple[int, bytes] | None:
        """The latest snapshot and the number of the last event in it. Raises if it is damaged."""
        sql = "SELECT sequence, checksum, snapshot FROM snapshots WHERE session = ?"
        for sequence, checksum, snapshot in self._read(sql, (self.id,)):
            if zlib.crc32(snapshot) != checksum:
                raise ValueError("the snapshot is damaged")
            return sequence, bytes(snapshot)
        return None

    def events(self, after: int) -> Iterator[Event]:
        sql = "SELECT event FROM journal WHERE session = ? AND sequence > ? ORDER BY sequence"
        return (_EVENT.decode(event) for (event,) in self._read(sql, (self.id, after)))

    def asked(self, request_id: str) -> Asked | None:
        sql = "SELECT event FROM journal WHERE session = ? AND request_id = ?"
        rows = self._read(sql, (self.id, request_id))
        return _parse(rows[0][0], Asked) if rows else None

    def milestones(self) -> list[Milestone]:
        sql = "SELECT milestone FROM milestones WHERE session = ? ORDER BY results"
        return [_parse(milestone, Milestone) for (milestone,) in self._read(sql, (self.id,))]

    def _greatest(self, column: str, table: str) -> int:
        sql = f"SELECT MAX({column}) FROM {table} WHERE session = ?"
        return int(self._read(sql, (self.id,))[0][0] or 0)

    def _matching(self, column: str, values: list[int]) -> list[Trial]:
        trials = []
        for start in range(0, len(values), _ROWS_A_QUERY):
            some = values[start : start + _ROWS_A_QUERY]
            marks = ", ".join("?" * len(some))
            sql = f"SELECT trial FROM trials WHERE session = ? AND {column} IN ({marks})"
            trials += [_TRIAL.decode(trial) for (trial,) in self._read(sql, (self.id, *some))]
        return trials


Statements = list[tuple[str, list[tuple[Any, ...]]]]
"""Each SQL statement with its rows of parameters."""

_TRIAL = msgspec.json.Decoder(Trial)
_EVENT = msgspec.json.Decoder(Event)


def _statements(changes: Changes) -> Statements:
    id = changes.session
    journal = [
        (id, sequence, getattr(event, "request_id", None) or None, _json(_journalled(event)))
        for sequence, event in enumerate(changes.events, changes.first_sequence)
    ]
    trials = [(id, t.id, t.state, _hash(t.point), _json(t)) for t in changes.trials]
    statements: Statements = [
        # The journal's key refuses a writer that has missed another's events.
        ("INSERT INTO journal VALUES (?, ?, ?, ?)", journal),
        (
            "INSERT INTO trials VALUES (?, ?, ?, ?, ?) ON CONFLICT (session, id) "
            "DO UPDATE SET state = excluded.state, trial = excluded.trial",
            trials,
        ),
        ("UPDATE sessions SET status = ? WHERE id = ?", [(_json(changes.status), id)]),
    ]
    if changes.settings:
        sql = "UPDATE sessions SET settings = ? WHERE id = ?"
        statements.append((sql, [(_json(changes.settings), id)]))
    if changes.snapshot:
        sql = (
            "INSERT INTO snapshots VALUES (?, ?, ?, ?) ON CONFLICT (session) DO UPDATE SET "
            "sequence = excluded.sequence, checksum = excluded.checksum, "
            "snapshot = excluded.snapshot"
        )
        last_sequence = changes.first_sequence + len(changes.events) - 1
        row = (id, last_sequence, zlib.crc32(changes.snapshot), changes.snapshot)
        statements.append((sql, [row]))
    return statements + _milestone_rows(id, changes.milestones)


def _milestone_rows(id: int, milestones: Sequence[Milestone]) -> Statements:
    sql = (
        "INSERT INTO milestones VALUES (?, ?, ?) ON CONFLICT (session, results) "
        "DO UPDATE SET milestone = excluded.milestone"
    )
    return [(sql, [(id, milestone.results, _json(milestone)) for milestone in milestones])]


def _journalled(event: Event) -> Event:
    """Residuals are stored once, in their trial."""
    if isinstance(event, Told) and any(outcome.residuals for outcome in event.outcomes):
        return Told([replace(outcome, residuals=None) for outcome in event.outcomes])
    return event


def _execute(connection: Connection, statements: Statements) -> None:
    for sql, rows in statements:
        if rows:
            connection.executemany(sql, rows)


def _hash(point: bytes) -> int:
    return int.from_bytes(blake2b(point, digest_size=8).digest(), "little", signed=True)


def _json(record: object) -> str:
    return msgspec.json.encode(record).decode()


def _parse(text: str, kind: type[T]) -> T:
    return msgspec.json.decode(text, type=kind)
