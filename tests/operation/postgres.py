"""A real PostgreSQL of the tests' own, in a temporary folder, on loopback."""

import contextlib
import glob
import os
import pwd
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support import eventually, free_port, missing, need_module

PASSWORD = "p4ssw0rd-of-the-tests"


class Postgres:
    def __init__(self):
        self._psycopg = need_module("psycopg")
        found = shutil.which("initdb") or max(
            glob.glob("/usr/lib/postgresql/*/bin/initdb"), default=""
        )
        if not found:
            missing("needs PostgreSQL's initdb")
        self._programs = Path(found).resolve().parent
        self._folder = Path(tempfile.mkdtemp(prefix="manypeaks-postgres-"))
        self._options = {"cwd": self._folder, "stdout": subprocess.DEVNULL}
        self._as_user = []
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            user = pwd.getpwnam("nobody")
            os.chown(self._folder, user.pw_uid, user.pw_gid)
            # Popen's own `user` would fork, which is not safe beside gRPC's threads.
            become = f"os.setgid({user.pw_gid}); os.setuid({user.pw_uid})"
            script = f"import os, sys; {become}; os.execv(sys.argv[1], sys.argv[1:])"
            self._as_user = [sys.executable, "-S", "-c", script]
        (self._folder / "password").write_text(PASSWORD)
        (self._folder / "password").chmod(0o644)
        arguments = "-D data -U tests --pwfile password -A password -E UTF8 --locale C --no-sync"
        command = [*self._as_user, self._programs / "initdb", *arguments.split()]
        subprocess.run(command, check=True, **self._options)
        self.port = free_port()
        self.url = f"postgresql://tests:{PASSWORD}@127.0.0.1:{self.port}/postgres"
        self.start()

    def start(self):
        arguments = ["-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        self._process = subprocess.Popen(
            [*self._as_user, self._programs / "postgres", *arguments],
            stderr=subprocess.DEVNULL,
            **self._options,
        )
        eventually(self._answers)

    def crash(self):
        """End at once, with no checkpoint: the next start recovers from the log."""
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()

    def restart(self):
        self.crash()
        self.start()

    def sql(self, statement, url=None):
        with self._psycopg.connect(url or self.url, autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else []

    def set(self, name, value):
        self.sql(f"ALTER SYSTEM SET {name} = '{value}'")
        self.sql("SELECT pg_reload_conf()")
        eventually(lambda: self.sql(f"SHOW {name}") == [(value,)])

    @contextlib.contextmanager
    def pooler(self, **settings):
        """Give the URL of a PgBouncer in front of this database."""
        program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
        port = free_port()
        settings |= {"listen_addr": "127.0.0.1", "listen_port": port, "unix_socket_dir": ""}
        (self._folder / "pooler.ini").write_text(
            f"[databases]\npostgres = host=127.0.0.1 port={self.port} user=tests "
            f"password={PASSWORD}\n[pgbouncer]\nauth_type = any\n"
            + "".join(f"{key} = {value}\n" for key, value in settings.items())
        )
        command = [*self._as_user, program or missing("needs pgbouncer"), "pooler.ini"]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL, **self._options) as process:
            try:
                eventually(lambda: _listens(port))
                yield f"postgresql://tests@127.0.0.1:{port}/postgres"
            finally:
                process.kill()

    def _answers(self):
        assert self._process.poll() is None, "PostgreSQL did not start"
        try:
            return self.sql("SELECT 1")
        except self._psycopg.OperationalError:
            return False

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self._folder)


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
