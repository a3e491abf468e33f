"""Rules on the inputs, beside the same limits as constraints: `python -m benchmarks.rules`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import manypeaks
from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.space.expressions import parse_rule

SEEDS = range(1, 11)
NEAR, ACCURACY = 0.02, 1e-6
"""A run has reached an optimum within this distance, and this much of its value."""
CUTS = np.array([0.1, 0.22, 0.3, 0.41, 0.55, 0.62, 0.8, 0.9])
RISING = " <= ".join(f"x{index}" for index in range(8))


@dataclass(frozen=True)
class Case:
    f: Callable[[Floats], float]
    bounds: tuple[float, float]
    rule: str
    optima: list[Any]
    budget: int = 150


CASES = {
    "eight rising cuts": Case(lambda x: ((x - CUTS) ** 2).sum(), (0, 1), RISING, [CUTS]),
    "two on the edge of a disc": Case(
        lambda x: 0.1 * x[0] - x[0] ** 2 - x[1] ** 2 / 2,
        (-2, 2),
        "x0^2 + x1^2 <= 1",
        [[-1, 0], [1, 0]],
    ),
    "two on the edge of a hole": Case(
        lambda x: 0.1 * x[0] + x[0] ** 2 + 2 * x[1] ** 2,
        (-2, 2),
        "x0^2 + x1^2 >= 1",
        [[-1, 0], [1, 0]],
    ),
    "two on a circle": Case(
        lambda x: x[0] * x[1],
        (-2, 2),
        "x0^2 + x1^2 == 1",
        list(np.array([[1, -1], [-1, 1]]) / 2**0.5),
    ),
    "five shares, one of them 0": Case(
        lambda x: np.cosh(3 * (x - [0.5, 0.4, 0.3, 0.2, -0.3])).sum(),
        (0, 1),
        "x0 + x1 + x2 + x3 + x4 == 1",
        [[0.4, 0.3, 0.2, 0.1, 0]],
    ),
    "three corners of shares": Case(
        lambda x: -np.cosh(2 * (x - [0.3, 0.32, 0.35])).sum(),
        (0, 1),
        "x0 + x1 + x2 == 1",
        list(np.eye(3)),
    ),
}


def run(case: Case, way: str, seed: int) -> tuple[float, int, int, int]:
    """The runs until all optima are reached, those that break the rule, and the missed and the
    false entries. An optimum counts as missed unless it is listed as converged."""
    truth = np.array(case.optima, float)
    names = [f"x{index}" for index in range(truth.shape[1])]
    comparisons, points, values = parse_rule(case.rule, names).comparisons, [], []
    sides = {"<=": {"high": 0}, ">=": {"low": 0}, "==": {"equal": 0}}
    limits = {str(one): sides[one.relation] for one in comparisons}

    def simulate(x: Floats) -> tuple[float, dict[str, float]]:
        named = dict(zip(names, x, strict=True))
        gaps = [float(one.left.evaluate(named) - one.right.evaluate(named)) for one in comparisons]
        is_broken = any(
            {"<=": gap > 0, ">=": gap < 0, "==": abs(gap) > ACCURACY}[one.relation]
            for one, gap in zip(comparisons, gaps, strict=True)
        )
        points.append(x)
        values.append(math.inf if is_broken else case.f(x))
        value = math.nan if is_broken and way == "failing" else case.f(x)
        return value, dict(zip(limits, gaps, strict=True))

    stated: dict[str, Any] = {"require": [case.rule]} if way == "rule" else {"constraints": limits}
    bounds = [case.bounds] * len(names)
    result = manypeaks.minimize(simulate, bounds, case.budget, seed=seed, progress=False, **stated)
    reached = np.linalg.norm(np.array(points) - truth[:, None], axis=2) < NEAR
    reached &= np.array(values) < np.array([case.f(x) for x in truth])[:, None] + ACCURACY
    runs = reached.argmax(axis=1).max() + 1 if reached.any(axis=1).all() else math.inf
    listed = [o for o in result.optima if o.feasible]
    hits = [[math.dist(o.x, x) < NEAR for o in listed] for x in truth]
    sure = sum(any(hit and o.converged for hit, o in zip(row, listed, strict=True)) for row in hits)
    return float(runs), values.count(math.inf), len(truth) - sure, len(listed) - sum(map(any, hits))


def main() -> None:
    print("| problem | as | median runs | most | mean broken | missed | false |")
    for name, case in CASES.items():
        for way in ["rule", "constraint"] + ["failing"] * (case.rule == RISING):
            runs, broken, missed, false = np.array([run(case, way, seed) for seed in SEEDS]).T
            cells = np.median(runs), runs.max(), broken.mean(), missed.sum(), false.sum()
            print(f"| {name} | {way} | {' | '.join(f'{cell:.0f}' for cell in cells)} |", flush=True)


if __name__ == "__main__":
    main()
