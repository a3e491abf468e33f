"""What `manypeaks run` adds to each trial, against a plain loop that starts the same command.

    python -m benchmarks.service.runner [--trials 500] [--rounds 5]

The simulator is `cat` of a one-number template, so nearly all the time is the runner's. Each round
times every way in turn, and the table has the medians. Starting Python is not counted.
"""

import argparse
import os
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import manypeaks
from manypeaks.simulator import session_file
from manypeaks.simulator.session_file import SessionFile
from manypeaks.worker import folders, joining
from manypeaks.worker.loop import Worker
from manypeaks_server.server import Server

SESSION = """
algorithm = "random"
budget = {trials}
variables.x = [0, 1]
simulator = {{ command = "cat input.txt", templates = ["input.txt"], timeout = 60 }}
"""

Way = Callable[[SessionFile, int], AbstractContextManager[Callable[[], None]]]
"""Sets up, and gives the function to time."""


@contextmanager
def plain_loop(file: SessionFile, trials: int) -> Iterator[Callable[[], None]]:
    path = file.path.with_name("plain.txt")
    path.write_text("0.5\n")

    def loop() -> None:
        for _ in range(trials):
            float(subprocess.run(["cat", path], capture_output=True, check=True).stdout)

    yield loop


@contextmanager
def runner_alone(file: SessionFile, trials: int) -> Iterator[Callable[[], None]]:
    simulator, folder = file.runnable(), file.path.with_name("trial")

    def loop() -> None:
        for trial in range(trials):
            x = random.random()
            if simulator.run(trial, {"x": x}, folder).value != x:
                raise SystemExit("the runner read a wrong value")
            folders.remove(folder)

    yield loop


@contextmanager
def whole_run(file: SessionFile, trials: int) -> Iterator[Callable[[], None]]:
    data = file.default_data
    with Server(data, listen="127.0.0.1:0") as server, manypeaks.connect(server.address) as client:
        worker = Worker(joining.join(client, file, data, alone=True), file, data)

        def loop() -> None:
            worker.work()
            worker.folders.tidy(finished=True)

        yield loop
        if worker.session.status().done != trials:
            raise SystemExit("some trials have no value")


WAYS: dict[str, Way] = {
    "plain loop": plain_loop,
    "runner: folder, template, process, reading": runner_alone,
    "all of `run`: also spool, gRPC, fsync, tidying": whole_run,
}


def milliseconds(way: Way, trials: int) -> tuple[float, float]:
    """Wall time and processor time, children included, for one trial."""
    with tempfile.TemporaryDirectory() as home:
        Path(home, "input.txt").write_text("{{x}}\n")
        Path(home, "session.toml").write_text(SESSION.format(trials=trials))
        with way(session_file.load(Path(home, "session.toml")), trials) as loop:
            wall, processor = time.perf_counter(), sum(os.times()[:4])
            loop()
            wall, processor = time.perf_counter() - wall, sum(os.times()[:4]) - processor
    return 1000 * wall / trials, 1000 * processor / trials


def main() -> None:
    parser = argparse.ArgumentParser(description="Time what `manypeaks run` adds to each trial.")
    parser.add_argument("--trials", type=int, default=500)
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    rounds = [
        {name: milliseconds(way, options.trials) for name, way in WAYS.items()}
        for _ in range(options.rounds)
    ]
    print("| ms a trial | wall | added | processor | added |\n|---|---|---|---|---|")
    for name in WAYS:
        cells = []
        for clock in (0, 1):
            cells.append(statistics.median(r[name][clock] for r in rounds))
            cells.append(statistics.median(r[name][clock] - r["plain loop"][clock] for r in rounds))
        print(f"| {name} | {' | '.join(f'{cell:.2f}' for cell in cells)} |")


if __name__ == "__main__":
    main()
