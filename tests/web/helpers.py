"""Calling a server over HTTP with every header in the test's hands."""

import json
import subprocess
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPMessage, HTTPSConnection
from urllib.parse import urlsplit

from manypeaks_server.server import Server
from tests.support import MANYPEAKS

LINE = {"name": "s", "variables": {"x": [-5, 5]}, "budget": 100, "algorithm": "random", "seed": 1}
S = "/v1/sessions/s"
WRITE, READ = "the-token-that-writes", "the-token-that-reads"


def serve(data=None, **settings):
    return Server(data, "127.0.0.1:0", http="127.0.0.1:0", **settings)


@dataclass
class Reply:
    status: int
    headers: HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def message(self):
        return self.json["error"]["message"]


@dataclass
class Web:
    url: str
    token: str | None = None
    tls: object = None

    def connection(self):
        address = urlsplit(self.url).netloc
        if self.tls:
            return HTTPSConnection(address, timeout=120, context=self.tls)
        return HTTPConnection(address, timeout=120)

    def send(self, method, path, body=None, headers=()):
        """A body of bytes goes as it is, and any other as JSON. A header of None is left out."""
        given = {
            "Content-Type": None if body is None else "application/json",
            "Authorization": self.token and f"Bearer {self.token}",
            **dict(headers),
        }
        data = body if body is None or isinstance(body, bytes) else json.dumps(body)
        with closing(self.connection()) as connection:
            connection.request(method, path, data, {k: v for k, v in given.items() if v})
            reply = connection.getresponse()
            return Reply(reply.status, reply.headers, reply.read())

    def get(self, path):
        return _accepted(self.send("GET", path))

    def post(self, path, body):
        return _accepted(self.send("POST", path, body))


def _accepted(reply):
    assert reply.status == 200, reply.body
    return reply.json


@contextmanager
def showing_dashboard(*arguments, stream="stdout", **keywords):
    """Start a command that prints a dashboard's address. Give the process and the address."""
    command = [*MANYPEAKS, *map(str, arguments)]
    with subprocess.Popen(command, text=True, **{stream: subprocess.PIPE}, **keywords) as process:
        try:
            line = next(line for line in getattr(process, stream) if "dashboard is at" in line)
            yield process, line.split()[-1]
        finally:
            process.terminate()
