"""The eleven functions of the E-SPSO paper (its Table 3). Local peaks count too, but on F6."""

from itertools import product

import numpy as np

from benchmarks.problem import Floats, Function, Problem, Suite, cube, rows
from benchmarks.suites import cec2013
from benchmarks.suites.parts import HIMMELBLAU_MINIMA, camel, five_peaks, himmelblau

SOURCE = (
    "Li, Chen, Zhong and Huang, Niching particle swarm optimization with equilibrium factor for "
    "multi-modal optimization, Tables 5, 6, 8 and 9 (200 runs); optima found are shown as a share."
)
ENTRANTS = ("espso", "espso:equilibrium=false", "espso:local_search=false", "lips")
# Population, budget and accuracy (Table 4); then optima found, and success rate, as in ENTRANTS.
TABLES = (
    (50, 10_000, 5e-4, (5, 4.965, 4.865, 4.96), (1, 0.965, 0.925, 0.98)),
    (50, 20_000, 1e-7, (5, 5, 5, 5), (1, 1, 0.94, 1)),
    (50, 20_000, 1e-7, (5, 4.97, 3.98, 4.955), (1, 0.97, 0.87, 0.97)),
    (50, 20_000, 1e-7, (4, 4, 3.72, 4), (1, 1, 0.84, 1)),
    (50, 20_000, 1e-6, (4.715, 4.635, 3.955, 4.652), (0.14, 0.11, 0.12, 0.12)),
    (250, 100_000, 0.05, (16.975, 16.12, 14.84, 17.84), (0.42, 0.235, 0.24, 0.82)),
    (100, 20_000, 1e-4, (5.98, 5.925, 5.91, 5.975), (0.98, 0.945, 0.895, 0.98)),
    (250, 200_000, 1e-3, (27.04, 26.08, 22.825, 25.42), (0, 0, 0, 0)),
    (250, 100_000, 1e-7, (24.91, 24.825, 23.73, 24.82), (0.915, 0.895, 0.785, 0.88)),
    (2400, 200_000, 0.05, (31.985, 31.975, 31.425, 31.36), (0.985, 0.975, 0.96, 0.95)),
    (2000, 400_000, 0.05, (48.105, 46.66, 45.32, 47.74), (0, 0, 0, 0)),
)
CAMEL_HUMPS = rows(
    [
        cec2013.CAMEL_PEAK,
        (1.7036067149699814, -0.7960835686726251),
        (1.6071047529201974, 0.5686514548841313),
    ]
)

Landscape = tuple[Function, Floats, Floats]
"""A function, its box and its peaks."""


def vincent(dimension: int) -> Landscape:
    peaks = np.exp((np.pi / 2 + 2 * np.pi * np.arange(-2, 4)) / 10)
    return (
        lambda points: np.sin(10 * np.log(points)).mean(axis=1),
        cube(0.25, 10, dimension),
        rows(list(product(peaks, repeat=dimension))),
    )


def rastrigin(dimension: int, waves: int) -> Landscape:
    return (
        lambda points: -(10 + 9 * np.cos(2 * np.pi * waves * points)).sum(axis=1),
        cube(0, 1, dimension),
        rows(list(product((np.arange(waves) + 0.5) / waves, repeat=dimension))),
    )


def landscapes() -> list[Landscape]:
    trap, shubert = cec2013.problem(1), cec2013.problem(6)
    equal, decreasing = five_peaks(False, False), five_peaks(True, True)
    return [
        (trap.function, trap.box, rows([0, 5, 12.5, 22.5, 30])),
        (equal[0], cube(0, 1, 1), equal[1]),
        (decreasing[0], cube(0, 1, 1), decreasing[1]),
        (lambda points: 200 - himmelblau(points), cube(-6, 6, 2), HIMMELBLAU_MINIMA),
        (
            lambda points: 4 * camel(points),
            cube(-1.9, 1.9, 2),
            np.vstack([CAMEL_HUMPS, -CAMEL_HUMPS]),
        ),
        (shubert.function, shubert.box, shubert.optima),
        vincent(1),
        vincent(2),
        rastrigin(2, 5),
        rastrigin(5, 2),
        rastrigin(6, 2),
    ]


def suite() -> Suite:
    problems = []
    for number, (function, box, peaks) in enumerate(landscapes(), 1):
        population, budget, accuracy, found, successes = TABLES[number - 1]
        # The text names 0.06 as good on most functions, and 0.86 as best on F6.
        radius = 0.86 if number == 6 else 0.06
        problem = Problem(
            f"F{number}",
            function,
            box,
            peaks,
            budget,
            (accuracy,),
            maximize=True,
            reach=0.05,
            settings={
                "espso": {"population": population, "radius": radius},
                "lips": {"population": population},
            },
            published={
                entrant: {"peak_ratio": count / len(peaks), "success_rate": success}
                for entrant, count, success in zip(ENTRANTS, found, successes, strict=True)
            },
        )
        problems.append(problem)
    return Suite("the E-SPSO paper's functions and settings, for espso and lips", problems, SOURCE)
