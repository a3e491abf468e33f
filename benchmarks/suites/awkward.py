"""What real simulators add to a function: failures, constraints, noise and discrete variables."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from benchmarks.problem import Floats, Problem, Suite, cube, rows
from benchmarks.suites import users
from benchmarks.suites.parts import HIMMELBLAU_MINIMA, himmelblau, rotation, squares


def whole_and_failing(problem: Problem, danger: Callable[[Floats], Floats]) -> list[Problem]:
    """The third of the box where `danger` is highest fails. Both seek the optima in the rest."""
    shares = np.random.default_rng(0).random((20_000, problem.dimension))
    limit = np.quantile(danger(problem.box[:, 0] + shares * problem.widths), 2 / 3)

    def function(points: Floats) -> Floats:
        return np.where(danger(points) > limit, np.nan, problem.function(points))

    rest = problem.optima[danger(problem.optima) <= limit]
    whole = replace(problem, optima=rest, runners_up=problem.optima, reach=0.05)
    whole = replace(whole, budget=6000, until_found=True)
    return [whole, replace(whole, name=f"{problem.name}-failing", function=function)]


def failing() -> Suite:
    plain = Problem("himmelblau", himmelblau, cube(-6, 6, 2), HIMMELBLAU_MINIMA, 3000, (1e-4,))
    problems = [
        *whole_and_failing(plain, lambda points: points.sum(axis=1)),
        *whole_and_failing(users.arm(), lambda points: np.sin(2 * points + 1).sum(axis=1)),
        *whole_and_failing(users.filter_circuit(), lambda points: points.sum(axis=1)),
    ]
    return Suite("a third of the space fails, beside the same problem whole", problems)


def disc() -> Problem:
    """The largest rectangle in a circle, by any of its four corners."""

    def function(points: Floats) -> Floats:
        return np.asarray(1 - 4 * points.prod(axis=1) ** 2)

    def constraints(points: Floats) -> Floats:
        return squares(points)[:, None] - 1

    corners = rows(list(product((-1, 1), repeat=2))) / np.sqrt(2)
    box = rows([(-1.3, 1.6), (-1.5, 1.2)])
    return Problem("disc", function, box, corners, 2000, (1e-4,), constraints=constraints)


def ellipsoid_surface() -> Problem:
    """The largest product of three coordinates within a rotated ellipsoid."""
    matrix = rotation(np.random.default_rng(1), 3) / [2.0, 1.2, 0.7]

    def function(points: Floats) -> Floats:
        return np.asarray(1 - np.sqrt(27) * (points @ matrix).prod(axis=1))

    def constraints(points: Floats) -> Floats:
        return squares(points @ matrix)[:, None] - 1

    signs = rows([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)])
    optima = signs / np.sqrt(3) @ np.linalg.inv(matrix)
    box = cube(-2, 2.2, 3)
    return Problem("ellipsoid", function, box, optima, 3000, (1e-4,), constraints=constraints)


def keep_out() -> Problem:
    """The points nearest to an axis that are outside two zones: both constraints hold there."""

    def function(points: Floats) -> Floats:
        x, y, u, v = points.T
        return np.asarray(x**2 + y**2 - 1.6 + (u - 0.5 * x) ** 2 + 3 * (v - x * y) ** 2)

    def constraints(points: Floats) -> Floats:
        return 4 - points[:, :2] ** 2 @ rows([(1, 4), (4, 1)])

    side = np.sqrt(0.8)
    optima = rows([(x, y, 0.5 * x, x * y) for x, y in product((-side, side), repeat=2)])
    box = cube(-2.5, 3, 4)
    return Problem("keep-out", function, box, optima, 4000, (1e-4,), constraints=constraints)


def constrained() -> Suite:
    return Suite("optima on the boundary of constraints", [disc(), ellipsoid_surface(), keep_out()])


def noisy() -> Suite:
    """An optimum is found if its true value is within one standard deviation of the best."""
    box = cube(-6, 6, 2)
    problem = Problem("himmelblau", himmelblau, box, HIMMELBLAU_MINIMA, 3000, (1.0,), noise=1.0)
    return Suite("noise of standard deviation 1", [problem])


def mixed() -> Suite:
    """Two of four materials are best, each with its own teeth, width and two settings."""
    moduli = np.array([70.0, 110.0, 200.0, 400.0])
    # For each material: its handicap, and the best teeth, width and logarithm of the damping.
    materials = rows(
        [(0.3, 20, 5.0, 1.5), (0, 47, 2.5, 4.0), (0.2, 33, 4.0, 2.0), (0, 18, 4.5, 2.6)]
    )

    def function(points: Floats) -> Floats:
        offset, damping, teeth, width, modulus = points.T
        handicap, *best = materials[np.abs(modulus[:, None] - moduli).argmin(axis=1)].T
        extra_teeth, extra_width = (teeth - best[0]) / 10, width - best[1]
        residuals = [
            offset**2 - 1 - 0.2 * extra_width,
            np.log10(damping) - best[2] + 0.5 * extra_teeth,
            extra_teeth,
            0.5 * extra_width,
        ]
        return np.asarray(handicap + squares(np.column_stack(residuals)))

    optima = [
        (offset, 10 ** materials[row, 3], *materials[row, 1:3], moduli[row])
        for row, offset in product((1, 3), (-1, 1))
    ]
    kinds = {
        1: {"low": 10.0, "high": 1e5, "scale": "log"},
        2: {"low": 12, "high": 60, "step": 1},
        3: {"low": 1.0, "high": 6.0, "step": 0.5},
        4: {"choices": moduli.tolist()},
    }
    box = rows([(-2, 2.5), (10, 1e5), (12, 60), (1, 6), (70, 400)])
    problem = Problem("gear", function, box, rows(optima), 3000, (1e-4,), kinds=kinds)
    return Suite("continuous, log, integer, stepped and choice variables", [problem])
