"""A Monte Carlo model of a tracer test on two stirred tanks in series.

    python tanks.py FIRST_MINUTES SECOND_MINUTES

Each tracer particle stays in each tank for a random time with the given mean. The model counts
how many have come out at each time in outlet.csv, and prints its misfit to that curve as JSON.
"""

import bisect
import csv
import json
import os
import random
import sys

PARTICLES = 4000


def recovered_percent(first: float, second: float, times: list[float]) -> list[float]:
    # Seeding with the trial's id gives each run its own noise, and the same again on a repeat.
    draw = random.Random(os.environ.get("MANYPEAKS_TRIAL")).expovariate
    exits = sorted(draw(1 / first) + draw(1 / second) for _ in range(PARTICLES))
    return [100 * bisect.bisect(exits, time) / PARTICLES for time in times]


if __name__ == "__main__":
    with open("outlet.csv") as file:
        rows = list(csv.DictReader(file))
    first, second = map(float, sys.argv[1:])
    modelled = recovered_percent(first, second, [float(row["minutes"]) for row in rows])
    errors = [m - float(row["recovered_percent"]) for m, row in zip(modelled, rows, strict=True)]
    mean_square = sum(error**2 for error in errors) / len(errors)
    print(json.dumps({"error": {"rms": mean_square**0.5, "worst": max(map(abs, errors))}}))
