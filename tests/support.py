"""Helpers shared by the tests."""

import contextlib
import importlib.util
import os
import random
import shutil
import socket
import subprocess
import sys
import tempfile
import time

import pytest

MANYPEAKS = [sys.executable, "-m", "manypeaks"]


def missing(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason, allow_module_level=True)


def need(tool):
    """Return the path of an outside tool. Without it a test skips, or fails in CI."""
    return shutil.which(tool) or missing(f"needs {tool} on PATH")


def need_module(name):
    """Like `need`, for an optional Python package."""
    if importlib.util.find_spec(name) is None:
        missing(f"needs the Python package {name}")
    return importlib.import_module(name)


def eventually(check, seconds=60):
    """Poll until `check` returns something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (outcome := check()):
        assert time.monotonic() < deadline, f"not true within {seconds} s"
        time.sleep(0.02)
    return outcome


def cli(*arguments, status=0, **keywords):
    """Run a manypeaks command to its end, and check its exit status."""
    done = subprocess.run(
        [*MANYPEAKS, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=240,
        **{"stdin": subprocess.DEVNULL, **keywords},
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


class ServerProcess:
    """`manypeaks serve` on a free loopback port, which it keeps over restarts."""

    def __init__(self, data, *arguments, prefix=(), **keywords):
        self._prefix = prefix
        self.data, self.arguments, self.keywords = data, arguments, keywords
        self.address = f"127.0.0.1:{free_port()}"
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115
        self.start()

    def start(self):
        command = ["serve", "--data", self.data, "--listen", self.address, *self.arguments]
        self.process = subprocess.Popen(
            [*self._prefix, *MANYPEAKS, *map(str, command)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=self._log,
            text=True,
            **self.keywords,
        )
        self.first_line = self.process.stdout.readline()
        assert "listening on" in self.first_line, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()

    def restart(self):
        self.kill()
        self.start()

    @property
    def log(self):
        self._log.seek(0)
        return self._log.read()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self._log.close()


def free_port():
    """A port below those that the system hands out, so nothing takes it during a restart."""
    while True:
        port = random.SystemRandom().randrange(10_000, 32_000)
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
