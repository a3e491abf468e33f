"""What the service's benchmarks share: server processes on loopback, and a cheap problem."""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import manypeaks

VARIABLES = {f"x{index}": (-5.12, 5.12) for index in range(10)}


def rastrigin(params: Mapping[str, float]) -> float:
    return sum(x * x + 10 - 10 * math.cos(2 * math.pi * x) for x in params.values())


def tell_batch(session: manypeaks.Session, count: int) -> int:
    trials = session.ask(count)
    session.tell_many({trial.id: rastrigin(trial.params) for trial in trials})
    return len(trials)


@dataclass(frozen=True)
class Running:
    address: str
    process: subprocess.Popen[str]
    log_file: Path

    def log(self) -> str:
        return self.log_file.read_text()

    def megabytes(self) -> float:
        command = ["ps", "-o", "rss=", "-p", str(self.process.pid)]
        return int(subprocess.check_output(command)) / 1024

    def cpu_seconds(self) -> float:
        """NaN anywhere but on Linux."""
        if sys.platform != "linux":
            return math.nan
        return time.clock_gettime((~self.process.pid << 3) | 2)  # as from clock_getcpuclockid


@contextmanager
def serving(module: str, *arguments: object, checkout: Path | None = None) -> Iterator[Running]:
    """Run a module that prints its address once it serves. It ends by SIGKILL, as in a crash.

    A `checkout` is another version of the project, from which to take the module.
    """
    command = [sys.executable, "-m", module, *map(str, arguments)]
    environment = dict(os.environ)
    if checkout:
        folders = [checkout / name for name in ("algorithms", "client", "proto", "server")]
        if not all(folder.is_dir() for folder in folders):
            raise SystemExit(f"{checkout} is not a checkout of manypeaks")
        environment["PYTHONPATH"] = os.pathsep.join(map(str, folders))
    with (
        tempfile.NamedTemporaryFile() as log,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=log, text=True, env=environment
        ) as process,
    ):
        try:
            assert process.stdout
            if not (line := process.stdout.readline()):
                raise SystemExit(f"{module} did not start: {Path(log.name).read_text()}")
            yield Running(line.split()[-1], process, Path(log.name))
        finally:
            process.kill()


@contextmanager
def manypeaks_server(data: Path, checkout: Path | None = None) -> Iterator[Running]:
    arguments = "serve", "--data", data, "--listen", "127.0.0.1:0"
    with serving("manypeaks", *arguments, checkout=checkout) as running:
        yield running
