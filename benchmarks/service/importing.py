"""How an import's time grows with its rows, and what an ask costs afterwards.

    python -m benchmarks.service.importing [--rows 10000 100000] [--algorithm auto]

Each size is a CSV file of random points on Rastrigin's function in 5 variables, imported into a
data folder of its own. Then come 200 trials, one at a time. A session with no import is the floor.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

import manypeaks

T = TypeVar("T")

VARIABLES = {f"x{index}": (-5.12, 5.12) for index in range(5)}
TRIALS = 200


def rastrigin(points: NDArray[np.float64]) -> NDArray[np.float64]:
    values: NDArray[np.float64] = (points**2 + 10 - 10 * np.cos(2 * np.pi * points)).sum(axis=-1)
    return values


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """Its result, and the seconds of processor time that it took."""
    start = time.process_time()
    return work(), time.process_time() - start


def measure(rows: int, algorithm: str) -> tuple[float, float, float, float]:
    """Seconds for the import, the first ask, the median ask and the mean trial."""
    points = np.random.default_rng(1).uniform(-5.12, 5.12, (rows, len(VARIABLES)))
    with tempfile.TemporaryDirectory() as home, manypeaks.open(Path(home, "data")) as client:
        path, header = Path(home, "runs.csv"), ",".join([*VARIABLES, "value"])
        table = np.column_stack([points, rastrigin(points)])
        np.savetxt(path, table, "%.17g", ",", header=header, comments="")
        session = client.create_session("s", VARIABLES, algorithm=algorithm, seed=1)
        imported, importing = timed(lambda: session.import_file(path))
        if imported != rows:
            raise SystemExit(f"{imported} of {rows} rows were imported")
        asks, start = [], time.process_time()
        for _ in range(TRIALS):
            [trial], seconds = timed(session.ask)
            asks.append(seconds)
            session.tell(trial.id, float(rastrigin(trial.x)))
        return importing, asks[0], statistics.median(asks), (time.process_time() - start) / TRIALS


def main() -> None:
    parser = argparse.ArgumentParser(description="Time imports, and the asks that follow them.")
    parser.add_argument("--rows", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--algorithm", default="auto")
    options = parser.parse_args()
    measure(100, options.algorithm)  # loads the modules
    print("| rows | import, s | against the first | next ask, ms | median ask, ms | trial, ms |")
    print("|---|---|---|---|---|---|")
    first = None
    for rows in [0, *options.rows]:
        importing, *seconds = measure(rows, options.algorithm)
        cells = ["", ""]
        if rows:
            first = first or importing
            cells = [f"{importing:.2f}", f"{importing / first:.1f} ×"]
        cells += [f"{1000 * each:.2f}" for each in seconds]
        print(f"| {rows:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
