"""The DNSPSO paper's 14 functions of 30 variables (its Table II), in their usual definitions.

A run succeeds if it meets the paper's acceptance threshold.
"""

from dataclasses import replace

import numpy as np

from benchmarks.problem import Floats, Function, Problem, Suite, cube
from benchmarks.suites.parts import rosenbrock, rotation, squares

SOURCE = (
    "Zeng, Wang, Liu, Zhang, Hone and Liu, A Dynamic-Neighborhood-Based Switching Particle Swarm "
    "Optimization Algorithm, Tables IV and V (30 runs)."
)
DIMENSION = 30
PARTICLES = 30


def rastrigin(x: Floats) -> Floats:
    return squares(x) + 20 * squares(np.sin(np.pi * x))


def stepped_rastrigin(x: Floats) -> Floats:
    return rastrigin(np.where(np.abs(x) < 0.5, x, np.round(2 * x) / 2))


def ackley(x: Floats) -> Floats:
    bowl = np.exp(-0.2 * np.sqrt(squares(x) / DIMENSION))
    return np.asarray(20 * (1 - bowl) + np.e - np.exp(np.cos(2 * np.pi * x).mean(axis=1)))


def griewank(x: Floats) -> Floats:
    waves = np.cos(x / np.sqrt(np.arange(1, DIMENSION + 1))).prod(axis=1)
    return np.asarray(squares(x) / 4000 - waves + 1)


def schwefel(x: Floats) -> Floats:
    return np.asarray((418.9829 - x * np.sin(np.sqrt(np.abs(x)))).sum(axis=1))


def weierstrass(x: Floats) -> Floats:
    """With a = 0.5, b = 3 and 21 terms, each written as a square; whole turns are taken out."""
    turns = x[:, :, None] * 3.0 ** np.arange(21)
    terms = np.sin(np.pi * (turns - np.round(turns))) ** 2
    return np.asarray(2 * terms.sum(axis=1) @ 0.5 ** np.arange(21))


def penalized(x: Floats) -> Floats:
    z = (x + 1) / 4
    waves = 10 * np.sin(np.pi * z) ** 2
    inner = waves[:, 0] + (z[:, :-1] ** 2 * (1 + waves[:, 1:])).sum(axis=1) + z[:, -1] ** 2
    penalty = 100 * squares(np.maximum(np.abs(x) - 10, 0) ** 2)
    return np.asarray(np.pi / DIMENSION * inner + penalty)


def rotated(function: Function) -> Function:
    matrix = rotation(np.random.default_rng(1), DIMENSION)
    return lambda x: function(x @ matrix)


def as_evaluations() -> Suite:
    # The function, its bound, where its minimum is, the threshold, and the paper's mean best value.
    table: list[tuple[Function, float, float, float, float]] = [
        (squares, 100, 0, 0.01, 0),
        (rosenbrock, 10, 1, 100, 4.95e-30),
        (rastrigin, 5.12, 0, 50, 1.19),
        (stepped_rastrigin, 5.12, 0, 50, 0),
        (ackley, 32, 0, 0.01, 6.57e-15),
        (griewank, 600, 0, 0.01, 0),
        (schwefel, 500, 420.968746, 2000, 545),
        (weierstrass, 0.5, 0, 0.01, 1.21e-14),
        (penalized, 50, -1, 0.01, 1.57e-32),
        (rotated(ackley), 32, 0, 0.01, 6.93e-15),
        (rotated(griewank), 600, 0, 100, 1.11e-17),
        (rotated(weierstrass), 0.5, 0, 10, 0.819),
        (rotated(rastrigin), 5.12, 0, 100, 38.7),
        (rotated(stepped_rastrigin), 5.12, 0, 100, 38.1),
    ]
    problems = [
        Problem(
            f"F{number}",
            function,
            cube(-bound, bound, DIMENSION),
            np.full((1, DIMENSION), float(place)),
            50_000,
            (threshold,),
            settings={"dnspso": {"population": PARTICLES}},
            published={"dnspso": {"success_rate": 1.0, "best": best}},
        )
        for number, (function, bound, place, threshold, best) in enumerate(table, 1)
    ]
    return Suite("the DNSPSO paper's functions, at 50,000 evaluations", problems, SOURCE)


def as_iterations() -> Suite:
    """An iteration evaluates each particle's move and its DE step."""
    problems = [
        replace(problem, budget=problem.budget * 2 * PARTICLES, exact=1e-12)
        for problem in as_evaluations().problems
    ]
    return Suite("the DNSPSO paper's functions, at 50,000 iterations", problems, SOURCE)
