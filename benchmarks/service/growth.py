"""A session of 1,000,000 trials against one of 10,000: a call, the memory and a restart.

    python -m benchmarks.service.growth [ALGORITHM ...] [--large 1000000]

Each session has a server of its own, and is filled through it in batches. The two are then timed
in turns, so that they meet the same load. A restart is a SIGKILL, a new process and the first ask.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from rich.console import Console
from rich.progress import track

import manypeaks
from benchmarks.service.serving import VARIABLES, manypeaks_server, rastrigin, tell_batch

_BATCH = 250
_TURNS, _CALLS_A_TURN = 10, 200
_RESTARTS = 5


def call_seconds(session: manypeaks.Session, trials: Iterator[manypeaks.Trial]) -> float:
    start = time.perf_counter()
    for _ in range(_CALLS_A_TURN):
        trial = next(trials)
        session.tell(trial.id, rastrigin(trial.params))
    return (time.perf_counter() - start) / _CALLS_A_TURN


def restart_seconds(data: Path) -> float:
    start = time.perf_counter()
    with manypeaks_server(data) as server, manypeaks.connect(server.address) as client:
        session = client.session("growth")
        tell_batch(session, 1)
        seconds = time.perf_counter() - start
        if "rebuilding" in server.log():
            raise SystemExit("the session did not resume exactly")
        for _ in range(9):  # something for the next restart to replay
            tell_batch(session, 100)
    return seconds


def measure(algorithm: str, sizes: tuple[int, int], folder: Path) -> str:
    folders = folder / "small", folder / "large"
    with ExitStack() as stack:
        servers = [stack.enter_context(manypeaks_server(data)) for data in folders]
        clients = [stack.enter_context(manypeaks.connect(server.address)) for server in servers]
        sessions = [
            client.create_session("growth", VARIABLES, algorithm=algorithm, seed=1)
            for client in clients
        ]
        for session, size in zip(sessions, sizes, strict=True):
            batches = range(size // _BATCH)
            for _ in track(batches, algorithm, console=Console(stderr=True), transient=True):
                tell_batch(session, _BATCH)
        loops = [(session, iter(session)) for session in sessions]
        calls = [[1000 * call_seconds(*loop) for loop in loops] for _ in range(_TURNS)]
        memory = [server.megabytes() for server in servers]
    restarts = [[restart_seconds(data) for data in folders] for _ in range(_RESTARTS)]
    pairs = [
        [statistics.mean(times) for times in zip(*calls, strict=True)],
        memory,
        [statistics.median(times) for times in zip(*restarts, strict=True)],
    ]
    cells = [f"{small:.3g} → {large:.3g}: {large / small:.2f} ×" for small, large in pairs]
    return f"| `{algorithm}` | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare a large session with a small one.")
    parser.add_argument("algorithms", nargs="*", default=["random", "dsde", "auto"])
    parser.add_argument("--small", type=int, default=10_000)
    parser.add_argument("--large", type=int, default=1_000_000)
    options = parser.parse_args()
    print("| | a call, ms | memory, MB | a restart, s |\n|---|---|---|---|")
    for algorithm in options.algorithms:
        with tempfile.TemporaryDirectory(dir=".", prefix=".speed") as folder:
            print(measure(algorithm, (options.small, options.large), Path(folder)), flush=True)


if __name__ == "__main__":
    main()
