"""Problems with one best point, where a search for many should cost little more than for one."""

from dataclasses import replace

import numpy as np

from benchmarks.problem import Floats, Problem, Suite, cube
from benchmarks.suites.parts import rosenbrock, squares, stretch

DIMENSIONS = (2, 5, 10, 20)
ACCURACIES = (1e-6,)


def valley(dimension: int) -> Problem:
    box, bottom = cube(-5, 5, dimension), np.ones((1, dimension))
    name = f"rosenbrock-{dimension}"
    return Problem(name, rosenbrock, box, bottom, 2000 * dimension, ACCURACIES, until_found=True)


def ellipsoid(dimension: int, condition: float, budget: int) -> Problem:
    rng = np.random.default_rng(dimension)
    centre, matrix = rng.uniform(-3, 3, (1, dimension)), stretch(rng, dimension, condition)

    def function(points: Floats) -> Floats:
        return squares((points - centre) @ matrix)

    name, box = f"ellipsoid-{dimension}", cube(-5, 5, dimension)
    return Problem(name, function, box, centre, budget, ACCURACIES, until_found=True)


def suite() -> Suite:
    problems = [valley(dimension) for dimension in DIMENSIONS]
    problems += [ellipsoid(dimension, 1e6, 2000 * dimension) for dimension in DIMENSIONS]
    problems.append(ellipsoid(100, 100, 50_000))
    # With one basin a restart gains nothing, so the peers are told to see each run through.
    patient = {peer: {"tolerance": 1e-12} for peer in ("bobyqa", "cma-es", "aposmm")}
    problems = [replace(problem, settings=patient) for problem in problems]
    return Suite("Rosenbrock's valley and rotated ellipsoids, run until 1e-6", problems)
