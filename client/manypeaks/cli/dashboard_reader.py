"""Reading sessions for hours without standing in anyone's way.

One process at a time can have a data folder. A dashboard left open must not keep `manypeaks run`
out, so it takes the folder only for a moment, and repeats its answers until the files change.
"""

import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from manypeaks import Client
from manypeaks.cli.connection import DEFAULT_DATA, Place
from manypeaks_proto.errors import Error, NotFound, PermissionDenied, Unavailable
from manypeaks_server.api.access import writes
from manypeaks_server.api.asks import Connected

_IDLE_SECONDS = 0.5
_PATIENCE_SECONDS = 1.0
_KEPT_ANSWERS = 64


class Onlooker:
    def __init__(self, place: Place) -> None:
        """Fails at once if there is nothing at `place`."""
        self._place = place
        self._lock = threading.Lock()
        self._stack = ExitStack()
        self._client: Client | None = None
        self._folder: Path | None = None
        """Set while the answers come from the folder itself, and not from a server."""
        self._answers: dict[tuple[str, bytes], Any] = {}
        self._files: object = None
        self._last_used = 0.0
        self._enter()

    def handle(self, call: str, request: Any, _: Connected) -> Any:
        if writes(call):
            raise PermissionDenied("this dashboard only reads; use `manypeaks serve --http`")
        key = call, request.SerializeToString()
        with self._lock:
            if self._client is None and self._files != self._look_at_files():
                self._answers.clear()
            answer = self._answers.pop(key, None)
            if answer is None:
                answer = self._call(call, request)
            if self._folder:
                self._answers[key] = answer
                if len(self._answers) > _KEPT_ANSWERS:
                    del self._answers[next(iter(self._answers))]
        if isinstance(answer, NotFound):
            raise NotFound(str(answer))
        return answer

    def leave_if_idle(self) -> None:
        with self._lock:
            if self._client and self._folder and time.monotonic() > self._last_used + _IDLE_SECONDS:
                self.close()

    def close(self) -> None:
        self._stack.close()
        self._client, self._files = None, self._look_at_files()

    def _call(self, call: str, request: Any, may_reconnect: bool = True) -> Any:
        try:
            client = self._client or self._enter()
        except Error as error:
            raise Unavailable(str(error)) from None
        try:
            return client.channel.call(call, request, _PATIENCE_SECONDS)
        except NotFound as error:
            return error
        except Unavailable:
            if self._folder or not may_reconnect:
                raise
            self.close()  # the run whose server this was may have ended, and left its folder
            return self._call(call, request, may_reconnect=False)
        finally:
            self._last_used = time.monotonic()

    def _enter(self) -> Client:
        self._client = client = self._stack.enter_context(self._place.client())
        folder = self._place.data or Path(DEFAULT_DATA)
        self._folder = None if client.channel.remote else folder
        return client

    def _look_at_files(self) -> object:
        with suppress(OSError):
            if self._folder:
                files = {file.name: file.stat() for file in self._folder.iterdir()}
                return {name: (stat.st_mtime_ns, stat.st_size) for name, stat in files.items()}
        return object()  # equal to no other look
