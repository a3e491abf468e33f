"""What the service's benchmarks share: server processes on loopback, and a cheap problem."""

import math
import subprocess
import sys
import tempfile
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


@contextmanager
def serving(module: str, *arguments: object) -> Iterator[Running]:
    """Run a module that prints its address once it serves. It ends by SIGKILL, as in a crash."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with (
        tempfile.NamedTemporaryFile() as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        try:
            assert process.stdout
            if not (line := process.stdout.readline()):
                raise SystemExit(f"{module} did not start: {Path(log.name).read_text()}")
            yield Running(line.split()[-1], process, Path(log.name))
        finally:
            process.kill()


@contextmanager
def manypeaks_server(data: Path) -> Iterator[Running]:
    with serving("manypeaks", "serve", "--data", data, "--listen", "127.0.0.1:0") as running:
        yield running
