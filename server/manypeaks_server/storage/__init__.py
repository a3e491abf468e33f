"""Where sessions are kept: a journal, the trials and a snapshot for each."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from manypeaks_proto.addresses import is_database_url
from manypeaks_proto.errors import InvalidInput
from manypeaks_server.storage.sqlite import SqliteDatabase
from manypeaks_server.storage.store import Store

if TYPE_CHECKING:
    from manypeaks_server.storage.postgres import PostgresDatabase


def open_store(data: str | PathLike[str] | None) -> Store:
    """Open the store in a folder or at a postgresql:// URL, making it if need be.

    None gives one in memory.
    """
    if is_database_url(data):
        return Store(open_postgres(str(data)))
    return Store(SqliteDatabase(None if data is None else Path(data)))


def open_postgres(url: str, create: bool = True) -> "PostgresDatabase":
    if not url.startswith(("postgresql://", "postgres://")):
        raise InvalidInput(
            "sessions are kept in a folder, or at a URL like postgresql://USER@HOST/DATABASE"
        )
    try:
        from manypeaks_server.storage.postgres import PostgresDatabase
    except ImportError:
        raise InvalidInput(
            "PostgreSQL needs the extra 'postgres': in the project's folder, run "
            'pip install ".[postgres]"'
        ) from None
    return PostgresDatabase(url, create)
