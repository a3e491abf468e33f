"""Connecting to PostgreSQL without showing its password, and making the tables on first use."""

import logging
import os
import re
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from manypeaks_proto.errors import InvalidInput, NotFound
from manypeaks_server.storage.database import FORMAT_VERSION, check_format, schema

log = logging.getLogger(__name__)

Link = psycopg.Connection[Any]

_OLDEST_VERSION = 14  # for idle_session_timeout

# The URL can override each. With libpq's own, a vanished database goes unnoticed for hours.
_DEFAULTS: dict[str, Any] = {
    "fallback_application_name": "manypeaks",
    "connect_timeout": 5,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 3,
    "tcp_user_timeout": 10_000,
    "target_session_attrs": "read-write",
}

_SETTINGS = """
    SET search_path = manypeaks;
    SET default_transaction_isolation = 'read committed';
    SET lock_timeout = '10s';
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off'"""


class Address:
    """A postgresql:// URL. As text it has no password."""

    def __init__(self, url: str) -> None:
        # libpq's messages quote the URL, and it would read part of such a password as the host.
        try:
            if re.search(r"[@/?].*@", url.partition("://")[2], re.DOTALL):
                raise ValueError
            given = conninfo_to_dict(url)
        except (ValueError, psycopg.Error):
            raise InvalidInput(
                "the database's URL cannot be read. It must be like "
                "postgresql://USER@HOST:PORT/DATABASE, with the password in ~/.pgpass or "
                "PGPASSWORD. Within a URL, write @ as %40, / as %2F, ? as %3F and % as %25."
            ) from None
        self._options = {**_DEFAULTS, **given, "client_encoding": "UTF8"}
        port = f":{given['port']}" if "port" in given else ""
        self._shown = f"postgresql://{given.get('host', '')}{port}/{given.get('dbname', '')}"

    def __str__(self) -> str:
        return self._shown

    def connect(self, idle_seconds: int = 0) -> Link:
        """With `idle_seconds`, PostgreSQL ends the connection once it is silent for that long."""
        link = psycopg.connect(autocommit=True, **self._options)
        try:
            if link.info.server_version < _OLDEST_VERSION * 10_000:
                raise InvalidInput(f"{self} is too old: it must be {_OLDEST_VERSION} or later")
            link.execute(
                f"SET idle_session_timeout = '{idle_seconds}s'; "
                f"SET idle_in_transaction_session_timeout = '{idle_seconds}s'; "
                f"SET tcp_user_timeout = '{idle_seconds}s'; {_SETTINGS}"
            )
        except BaseException:
            link.close()
            raise
        return link

    def plainly(self, error: psycopg.Error) -> str:
        """An error's first line, which has the cause."""
        line = " ".join(str(error).strip().partition("\n")[0].split())
        line = re.sub(r"^connection failed: (connection to server .*? failed: )?", "", line)
        for password in self._options.get("password"), os.environ.get("PGPASSWORD"):
            line = line.replace(password, "***") if password else line
        return line


def prepare(link: Link, address: Address, create: bool) -> None:
    """Refuse a database that is not fit for use, and give an empty one its tables."""

    def value(sql: str) -> Any:
        return link.execute(sql).fetchall()[0][0]

    if (encoding := value("SHOW server_encoding")) not in ("UTF8", "SQL_ASCII"):
        raise InvalidInput(f"{address} has the encoding {encoding}; create one with UTF8")
    if value("SHOW fsync") == "off":
        log.warning("%s runs with fsync off: a power cut there can lose results", address)
    with link.transaction():
        link.execute("SELECT pg_advisory_xact_lock(7325, 0)")  # servers may start together
        if not create and value("SELECT to_regclass('manypeaks.format')") is None:
            raise NotFound(f"there are no sessions in {address}; check the database's name")
        if value("SELECT to_regnamespace('manypeaks')") is None:
            link.execute("CREATE SCHEMA manypeaks")
        tables = value("SELECT array_agg(tablename) FROM pg_tables WHERE schemaname = 'manypeaks'")
        if tables and "format" not in tables:
            raise InvalidInput(f"the schema 'manypeaks' of {address} is not a manypeaks store")
        if tables:
            check_format(value("SELECT version FROM format"), address)
            return
        for statement in (
            *schema("BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY", "BYTEA", 'TEXT COLLATE "C"'),
            "CREATE TABLE servers (backend INTEGER PRIMARY KEY, address TEXT NOT NULL)",
            "CREATE TABLE format (version INTEGER PRIMARY KEY)",
            f"INSERT INTO format VALUES ({FORMAT_VERSION})",
        ):
            link.execute(statement)
