"""How long 1,000 workers on one session wait for their next trial.

    python -m benchmarks.service.crowd [--workers 1000] [--trials 10] [--lease 60] [--together]

Each worker is a thread with a client of its own, which runs `for trial in session` and sleeps for
5 s in place of simulating. With `--lease 12`, every trial is renewed too. What is timed is the
whole pause between two simulations: telling one value and getting the next trial.
"""

import argparse
import multiprocessing
import random
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import manypeaks
from benchmarks.service.serving import VARIABLES, manypeaks_server, rastrigin
from manypeaks_proto.settings import SETTINGS

SIMULATION_SECONDS = 5.0
PROCESSES = 4
_SECONDS_TO_CONNECT = 10.0


def work(address: str, name: str, trials: int, start: float) -> list[float]:
    pauses = []
    with manypeaks.connect(address, timeout=60, patience=0) as client:  # no error is tried again
        session = client.session(name)
        time.sleep(max(start - time.time(), 0))
        idle_since = time.perf_counter()
        for trial in session:
            pauses.append(time.perf_counter() - idle_since)
            if len(pauses) > trials:
                break
            time.sleep(SIMULATION_SECONDS)
            idle_since = time.perf_counter()
            session.tell(trial.id, rastrigin(trial.params))
    return pauses


def work_in_threads(address: str, name: str, trials: int, starts: list[float]) -> list[float]:
    with ThreadPoolExecutor(len(starts)) as threads:
        each = threads.map(partial(work, address, name, trials), starts)
        return [pause for pauses in each for pause in pauses]


def measure(algorithm: str, workers: int, trials: int, lease: float, spread: float) -> str:
    with (
        tempfile.TemporaryDirectory(dir=".", prefix=".speed") as folder,
        manypeaks_server(Path(folder)) as server,
        manypeaks.connect(server.address) as client,
        ProcessPoolExecutor(PROCESSES, multiprocessing.get_context("spawn")) as processes,
    ):
        session = client.create_session(
            "crowd", VARIABLES, algorithm=algorithm, seed=1, lease=lease
        )
        first, rng = time.time() + _SECONDS_TO_CONNECT, random.Random(1)
        starts = [first + rng.uniform(0, spread) for _ in range(workers)]
        shares = [starts[index::PROCESSES] for index in range(min(PROCESSES, workers))]
        each = processes.map(partial(work_in_threads, server.address, "crowd", trials), shares)
        pauses = [1000 * pause for some in each for pause in some]
        lost = server.log().count("the lease ran out")
        done = session.status().done
    percentiles = statistics.quantiles(pauses, n=100, method="inclusive")
    times = " | ".join(f"{ms:.0f}" for ms in (percentiles[49], percentiles[98], max(pauses)))
    return f"| `{algorithm}` | {done:,} | {lost} | {times} |"


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the asks of many workers on one session.")
    parser.add_argument("algorithms", nargs="*", default=["random", "dsde", "auto"])
    parser.add_argument("--workers", type=int, default=1000)
    parser.add_argument("--trials", type=int, default=10, help="for each worker")
    parser.add_argument("--lease", type=float, default=SETTINGS["lease"].default, help="in seconds")
    parser.add_argument("--together", action="store_true", help="start at once, not within 5 s")
    options = parser.parse_args()
    spread = 0 if options.together else SIMULATION_SECONDS
    print("| | trials | leases lost | median, ms | 99%, ms | slowest, ms |\n" + "|---" * 6 + "|")
    for algorithm in options.algorithms:
        row = measure(algorithm, options.workers, options.trials, options.lease, spread)
        print(row, flush=True)


if __name__ == "__main__":
    main()
