"""A Monte Carlo model of a tracer test on two stirred tanks in series.

    python tanks.py FIRST_MINUTES SECOND_MINUTES

Each tracer particle stays in each tank for a random time with the given mean. The model prints,
as CSV, the share of them that has come out at each time in the first hour.
"""

import bisect
import os
import random
import sys

PARTICLES = 4000

if __name__ == "__main__":
    first, second = (60 * float(minutes) for minutes in sys.argv[1:])
    # Seeding with the trial's id gives each run its own noise, and the same again on a repeat.
    draw = random.Random(os.environ.get("MANYPEAKS_TRIAL")).expovariate
    exits = sorted(draw(1 / first) + draw(1 / second) for _ in range(PARTICLES))
    print("seconds,share")
    for seconds in range(0, 3601, 25):
        print(f"{seconds},{bisect.bisect(exits, seconds) / PARTICLES}")
