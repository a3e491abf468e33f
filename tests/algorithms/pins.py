"""Pins the points that each algorithm proposes for a seed, so that a change to them is seen.

python -m tests.algorithms.pins             records them again
python -m tests.algorithms.pins --release   also marks them as released, and so as final
"""

import argparse
import itertools
import json
import sys
from pathlib import Path

import numpy as np

from manypeaks_algorithms.registry import ALGORITHMS
from tests.algorithms.driving import Run, cube, grid, himmelblau, options_of

RECORD = Path(__file__).with_suffix(".jsonl")
COMMAND = "python -m tests.algorithms.pins"
KINDS = "plain", "constrained", "discrete", "noisy"
BLOCK = 10
TOLERANCE = 1e-4
"""Far more than another processor's rounding moves a block's sum."""
BUDGET = 300
AUTO_BUDGETS = {"plain": 60, "constrained": 60, "discrete": 60, "noisy": 120}
"""Sooner or later a choice of `auto` hangs on the last digit, so its runs are short."""
SHAKES = 12


def run_of(name, kind, seed, shake=0):
    """Each `shake` but 0 changes the outputs' last digits in a way of its own."""
    noise, shaking = np.random.default_rng(2), np.random.default_rng(shake)

    def shaken(outputs):
        return outputs * (1 + shaking.normal(0, 1e-15 if shake else 0, outputs.shape))

    def value(points):
        values = himmelblau(points[:, :2]) + 3 * points[:, 0]  # tilted, so that no optima tie
        if kind == "discrete":
            values += 7 * points[:, 2]
        elif kind == "noisy":
            values += noise.normal(0, 0.5, len(points))
        return shaken(values)

    def outside_a_disc(points):
        return shaken(((points - 0.5) ** 2).sum(axis=1, keepdims=True)) - 0.1

    settings = {"population": 20} if "population" in options_of(name) else {}
    problem = cube(noisy=kind == "noisy")
    if kind == "constrained":
        problem, settings["constraints"] = cube(constraints=1), outside_a_disc
    elif kind == "discrete":
        problem = grid([0, 15, 2], [True, True, False])
    run = Run(name, value, problem, seed=seed, **settings)
    return run.alone(AUTO_BUDGETS[kind] if name == "auto" else BUDGET)


def sums_of(run):
    """A rounded sum for each block of points, weighted so that their order counts too."""
    blocks = run.points.reshape(-1, BLOCK * run.problem.dimension)
    return (blocks * np.linspace(1, 2, blocks.shape[1])).sum(axis=1).round(6).tolist()


def agree(sums, others):
    return len(sums) == len(others) and np.allclose(sums, others, rtol=0, atol=TOLERANCE)


def version_of(name, kind):
    """The catalogue chooses the repeats of a noisy problem, so there its version counts too."""
    search = Run(name, himmelblau).search
    return search.version if kind == "noisy" else str(search.algorithm.version)


def new_pin(name, kind):
    """For `auto`, take the first seed whose run certifies an optimum and withstands rounding."""
    for seed in range(1, 30):
        run = run_of(name, kind, seed)
        sums = sums_of(run)
        reaches = kind == "noisy" or any(optimum.converged for optimum in run.optima())
        shaken = (sums_of(run_of(name, kind, seed, 1 + shake)) for shake in range(SHAKES))
        if name != "auto" or (reaches and all(agree(sums, others) for others in shaken)):
            key = {"name": name, "kind": kind, "version": version_of(name, kind)}
            return key | {"released": False, "seed": seed, "sums": sums}
    sys.exit(f"No {kind} run of auto is both stable and certified. Change AUTO_BUDGETS.")


def read(path=RECORD):
    return [json.loads(line) for line in path.read_text().splitlines()]


def recorded(name, kind, record):
    key = name, kind, version_of(name, kind)
    return next((pin for pin in record if (pin["name"], pin["kind"], pin["version"]) == key), None)


def complaint(pin):
    """Say what to do if the points are no longer those of the pin."""
    name, kind, version = pin["name"], pin["kind"], pin["version"]
    if agree(pin["sums"], sums_of(run_of(name, kind, pin["seed"]))):
        return None
    changed = f"The points of {name} on the {kind} problem changed under version {version}"
    if not pin["released"]:
        return f"{changed}, which is not released yet. If that is meant, run `{COMMAND}`."
    repeats = " (or `VERSION` in search.py, if the repeats changed)" if kind == "noisy" else ""
    return f"{changed}, which is released. Raise its `version`{repeats}, and run `{COMMAND}`."


def write(runs, path=RECORD, release=False):
    """Released pins stay until the next release, so that their versions cannot be used again."""
    record, pins = read(path), []
    for name, kind in runs:
        old = recorded(name, kind, record)
        changed = old and complaint(old)
        if changed and old["released"]:
            sys.exit(f"Nothing was recorded. {changed}")
        pins.append(new_pin(name, kind) if changed or not old else old)
    if release:
        pins = [pin | {"released": True} for pin in pins]
    else:
        pins += [old for old in record if old["released"] and old not in pins]
    path.write_text("".join(json.dumps(pin) + "\n" for pin in pins))


def main():
    parser = argparse.ArgumentParser(COMMAND, description="Record the algorithms' points again.")
    parser.add_argument("--release", action="store_true", help="mark them as released")
    write(itertools.product(ALGORITHMS, KINDS), release=parser.parse_args().release)
    print(f"{RECORD.name} is up to date.")


if __name__ == "__main__":
    main()
