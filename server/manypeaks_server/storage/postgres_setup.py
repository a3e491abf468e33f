"""Connecting to PostgreSQL without showing its password, checking it, and making its tables."""

import logging
import os
import re
from contextlib import closing
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from manypeaks_proto.errors import InvalidInput, NotFound
from manypeaks_server.storage.database import FORMAT_VERSION, check_format, schema
from manypeaks_server.storage.postgres_link import Link, Watchdog

log = logging.getLogger(__name__)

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
    SET lock_timeout = '8s';
    SET client_min_messages = warning;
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
        self._is_pooler_checked = False
        port = f":{given['port']}" if "port" in given else ""
        self._shown = f"postgresql://{given.get('host', '')}{port}/{given.get('dbname', '')}"

    def __str__(self) -> str:
        return self._shown

    def connect(self, watchdog: Watchdog, patience: float, idle_seconds: int = 0) -> Link:
        """With `idle_seconds`, PostgreSQL ends the connection once it is silent for that long."""
        connection = psycopg.connect(autocommit=True, **self._options)
        watchdog.add(link := Link(connection, patience))
        try:
            if connection.info.server_version < _OLDEST_VERSION * 10_000:
                raise InvalidInput(f"{self} is too old: it must be {_OLDEST_VERSION} or later")
            # A pooler makes up the first number. This precedes SET, which would reach its others.
            is_pooled = connection.info.backend_pid != _backend(link)
            if is_pooled and not self._is_pooler_checked:
                self._check_pooler(link, watchdog, patience)
            link.execute(
                f"SET idle_session_timeout = '{idle_seconds}s'; "
                f"SET idle_in_transaction_session_timeout = '{idle_seconds}s'; "
                f"SET tcp_user_timeout = '{idle_seconds}s'; {_SETTINGS}"
            )
        except BaseException:
            link.close()
            raise
        return link

    def _check_pooler(self, link: Link, watchdog: Watchdog, patience: float) -> None:
        """Refuse one that lets a connection change its backend, or two connections share one."""
        with closing(Link(psycopg.connect(autocommit=True, **self._options), patience)) as other:
            watchdog.add(other)
            own, others = zip(*[(_backend(link), _backend(other)) for _ in range(3)], strict=True)
        if len(set(own)) > 1 or len(set(others)) > 1 or own[0] == others[0]:
            raise InvalidInput(
                f"{self} is a pooler in transaction or statement mode, where two servers could own "
                "one session. Connect to PostgreSQL itself, or set the pooler to session mode."
            )
        self._is_pooler_checked = True

    def plainly(self, error: psycopg.Error) -> str:
        """An error's first line, which has the cause."""
        line = " ".join(str(error).strip().partition("\n")[0].split())
        line = re.sub(r"^connection failed: (connection to server .*? failed: )?", "", line)
        for password in self._options.get("password"), os.environ.get("PGPASSWORD"):
            line = line.replace(password, "***") if password else line
        return line


def _backend(link: Link) -> int:
    return int(link.value("SELECT pg_backend_pid()"))


def prepare(link: Link, address: Address, create: bool) -> None:
    """Refuse a database that is not fit for use, and give an empty one its tables."""
    value = link.value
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
