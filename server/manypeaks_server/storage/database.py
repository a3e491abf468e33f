"""What the store needs of an SQL database."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

from manypeaks_proto.errors import InvalidInput, Unavailable

FORMAT_VERSION = 1

Read = Callable[[str, Sequence[Any]], list[Any]]


class CannotOpen(InvalidInput):
    """A data folder cannot be opened for writing."""


class CannotWrite(Unavailable):
    """A data folder's disk has refused a commit."""


class StoreLost(Unavailable):
    """The store is no longer at its path."""


class Claim:
    """The sole right to a session. This one cannot be lost, as in a store of one process."""

    @property
    def lost(self) -> bool:
        """As far as is known. A transaction that sees it held commits only if it still is."""
        return False

    def confirm(self) -> None:
        """Ask the database, and raise `Unavailable` if the claim is lost."""

    def release(self) -> None:
        """Call it once. It returns at once."""


class Connection(Protocol):
    """Takes SQL with ? for each parameter."""

    def execute(self, sql: str, parameters: Sequence[Any] = (), /) -> Any: ...

    def executemany(self, sql: str, rows: Iterable[Sequence[Any]], /) -> Any: ...


class Database(Protocol):
    """Raises the database's own errors as `Unavailable`."""

    def read(self, sql: str, parameters: Sequence[Any] = ()) -> list[Any]:
        """Return the rows, as committed. It does not wait for a transaction."""

    def transaction(self) -> AbstractContextManager[Connection]:
        """All or nothing, and on disk once it ends."""

    def claim(self, name: str) -> Claim:
        """Take the session of this name, whether or not it exists, or raise `NotOwner`."""

    def loss(self) -> str:
        """If the store is no longer at its path, save what it holds, and say so."""

    def announce(self, address: str) -> None:
        """Let other processes know where this one serves."""

    def close(self) -> None: ...


def schema(identity: str, blob: str, name: str = "TEXT") -> list[str]:
    """The tables of format 1. The JSON in them has the shapes in `records`."""
    return [
        # A session whose name is NULL is deleted, and its rows are being removed.
        f"""CREATE TABLE sessions (
            id {identity}, name {name} UNIQUE, settings TEXT NOT NULL, status TEXT NOT NULL)""",
        """CREATE TABLE journal (
            session BIGINT NOT NULL, sequence BIGINT NOT NULL, request_id TEXT,
            event TEXT NOT NULL, PRIMARY KEY (session, sequence))""",
        "CREATE INDEX journal_requests ON journal (session, request_id) "
        "WHERE request_id IS NOT NULL",
        """CREATE TABLE trials (
            session BIGINT NOT NULL, id BIGINT NOT NULL, state TEXT NOT NULL,
            point_hash BIGINT NOT NULL, trial TEXT NOT NULL,
            PRIMARY KEY (session, id))""",
        "CREATE INDEX trials_points ON trials (session, point_hash)",
        "CREATE INDEX trials_failed ON trials (session, id) WHERE state = 'failed'",
        f"""CREATE TABLE snapshots (
            session BIGINT PRIMARY KEY, sequence BIGINT NOT NULL, checksum BIGINT NOT NULL,
            snapshot {blob} NOT NULL)""",
        """CREATE TABLE milestones (
            session BIGINT NOT NULL, results BIGINT NOT NULL, milestone TEXT NOT NULL,
            PRIMARY KEY (session, results))""",
    ]


def check_format(version: int, where: object) -> None:
    if version > FORMAT_VERSION:
        raise InvalidInput(
            f"{where} has storage format {version}, from a newer manypeaks; this one reads up to "
            f"format {FORMAT_VERSION}. Upgrade manypeaks. Nothing was changed."
        )
