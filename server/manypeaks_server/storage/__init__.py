"""Where sessions are kept: a journal, the trials and a snapshot for each."""

from os import PathLike
from pathlib import Path

from manypeaks_server.storage.sqlite import SqliteDatabase
from manypeaks_server.storage.store import Store


def open_store(data: str | PathLike[str] | None) -> Store:
    """Open the store in a folder, making it if need be. None gives one in memory."""
    return Store(SqliteDatabase(None if data is None else Path(data)))
