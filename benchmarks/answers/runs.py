"""One run of `auto`, and the verdicts on what it says."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import manypeaks
from benchmarks.answers import margins
from benchmarks.drivers import constraint_names
from benchmarks.fits.problem import EXACT, NEAR, Fit, Residuals
from benchmarks.objective import Objective
from benchmarks.problem import Floats, Problem
from benchmarks.scoring import Judge

LONGER = 4
"""A run that calls more optima unlikely is made again with this many times the budget."""


@dataclass(frozen=True)
class Case:
    problem: Problem
    residuals: Residuals | None = None
    """For a fit."""

    @classmethod
    def of_fit(cls, fit: Fit) -> "Case":
        def function(points: Floats) -> Floats:
            return np.array([fit.value(point) for point in points])

        accuracy = NEAR * fit.value(fit.solutions[0]) + EXACT * fit.typical
        box, budget = np.tile([0.0, 1.0], (fit.size, 1)), 30 * fit.size
        problem = Problem(fit.name, function, box, fit.solutions, budget, (accuracy,))
        return cls(problem, fit.on_cube)


def judge(case: Case, budget: int, seed: int) -> Counter[str]:
    problem = case.problem
    result, points = _run(problem, case.residuals, budget, seed)
    counts = sum((margins.judge(problem, found) for found in result.margins()), Counter())
    assert result.outlook
    is_settled = result.outlook.state == "settled"
    is_early = bool(_found(problem, points[: budget // 2]).all())
    counts.update(runs=1, settled=is_settled, early=is_early, said=is_early and is_settled)
    if is_settled:
        listed = _listed(problem, result)
        goals = (problem.basins.truth if problem.basins else problem.function)(problem.optima)
        same = problem.basins.clear if problem.basins else np.inf
        # With every best optimum listed already, no longer run could find another.
        if (missing := ~listed & (goals <= goals.min() + same)).any():
            longer, _ = _run(problem, case.residuals, LONGER * budget, seed)
            counts["wrong"] += bool((missing & _listed(problem, longer)).any())
    return counts


def _run(
    problem: Problem, residuals: Residuals | None, budget: int, seed: int
) -> tuple[manypeaks.Result, Floats]:
    """The result, and the points that were run."""
    objective, names = Objective(problem, seed), constraint_names(problem)
    points: list[Floats] = []

    def function(rows: Floats) -> object:
        points.append(rows)
        if residuals:
            return [residuals(row) for row in rows]
        return objective(rows), dict(zip(names, objective.constraints(rows).T, strict=True))

    optimize = manypeaks.maximize if problem.maximize else manypeaks.minimize
    result = (manypeaks.fit if residuals else optimize)(
        function,
        objective.variables,
        budget,
        seed=seed,
        vectorized=True,
        constraints={name: {"high": problem.limit} for name in names},
        noise=problem.noise > 0,
        progress=False,
    )
    return result, np.vstack(points)


def _listed(problem: Problem, result: manypeaks.Result) -> NDArray[np.bool_]:
    return _found(problem, np.array([optimum.x for optimum in result.optima], float))


def _found(problem: Problem, points: Floats) -> NDArray[np.bool_]:
    """For each of the problem's optima, whether one of the points has reached it."""
    judge, costs = Judge(problem), problem.costs(points)
    if not problem.basins:
        return judge.errors(points, costs) <= max(problem.accuracies)
    owners, floors = problem.basins.owners(points), problem.basins.truth(problem.optima)
    near = costs <= floors[owners] + max(problem.accuracies)
    return np.isin(np.arange(len(floors)), owners[near])
