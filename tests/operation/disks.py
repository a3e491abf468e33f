"""A small disk of the tests' own, which really fills up. Only Linux lets any user mount one."""

import errno
import os
import subprocess
from pathlib import Path

from tests.support import missing, need


class SmallDisk:
    """Commands that begin with `enter` see it at `path`. This process sees it at `outside`."""

    def __init__(self, path, size):
        path.mkdir()
        script = f'mount -t tmpfs -o size={size} none "$0" && echo mounted && exec cat'
        self._holder = subprocess.Popen(
            [need("unshare"), "--map-root-user", "--mount", "sh", "-c", script, path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        if not self._holder.stdout.readline():
            self.__exit__()
            missing("needs user namespaces, to mount a small disk")
        self.path = path
        self.outside = Path(f"/proc/{self._holder.pid}/root{path}")
        self.enter = [need("nsenter"), f"--target={self._holder.pid}", "--user", "--mount"]
        self.enter.append("--preserve-credentials")

    def fill(self):
        with (self.outside / "filler").open("ab", buffering=0) as filler:
            try:
                while True:
                    filler.write(bytes(2**20))
            except OSError as error:
                assert error.errno == errno.ENOSPC

    def make_room(self):
        """Only 32 MB, so that the next fill is quick."""
        filler = self.outside / "filler"
        os.truncate(filler, max(filler.stat().st_size - 32 * 2**20, 0))

    def make_read_only(self):
        subprocess.run([*self.enter, "mount", "-o", "remount,bind,ro", self.path], check=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._holder.communicate()
