"""A data folder that commands can still read when its disk is full or read-only."""

from pathlib import Path
from typing import Any

from manypeaks.transport.channels import EmbeddedChannel
from manypeaks_proto.errors import Error
from manypeaks_server.api.access import writes
from manypeaks_server.api.service import Service
from manypeaks_server.storage.database import CannotOpen, CannotWrite
from manypeaks_server.storage.folder import DATABASE_FILE
from manypeaks_server.storage.read_only import copy_in_memory


class FolderChannel:
    remote = False

    def __init__(self, data: Path) -> None:
        self._data = data
        self._refusal: Error | None = None
        """Why nothing can be written. Once it is set, answers come from a copy in memory."""
        self._copy: Service | None = None
        self._folder: EmbeddedChannel | None = None
        try:
            self._folder = EmbeddedChannel(data)
        except CannotOpen as refusal:
            if not (data / DATABASE_FILE).exists():
                raise
            self._refusal = refusal

    def call(self, name: str, request: Any, patience: float | None = None) -> Any:
        if self._folder and not self._refusal:
            try:
                return self._folder.call(name, request)
            except CannotWrite as refusal:
                if writes(name):
                    raise
                self._refusal = refusal
        if self._refusal and writes(name):
            raise self._refusal
        if self._copy is None:
            self.close()
            self._copy = Service(copy_in_memory(self._data))
        return self._copy.handle(name, request)

    def close(self) -> None:
        for source in self._folder, self._copy:
            if source:
                source.close()
        self._folder = self._copy = None
