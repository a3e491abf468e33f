"""The CEC 2013 niching benchmark of Li, Engelbrecht and Epitropakis, with functions from `ioh`."""

from dataclasses import replace

import ioh
import numpy as np

from benchmarks.problem import Floats, Problem, Suite, rows

DIMENSIONS = (1, 1, 1, 2, 2, 2, 2, 3, 3, 2, 2, 2, 2, 3, 3, 5, 5, 10, 10, 20)
BUDGETS = (50_000,) * 5 + (200_000,) * 2 + (400_000,) * 2 + (200_000,) * 4 + (400_000,) * 7
ACCURACIES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)
CAMEL_PEAK = np.array([0.08984201310031807, -0.7126564030207396])


def problem(number: int) -> Problem:
    dimension = DIMENSIONS[number - 1]
    source = ioh.get_problem(1100 + number, 1, dimension, ioh.ProblemClass.CEC2013)

    def function(points: Floats) -> Floats:
        return np.array(source(points.tolist()))

    made = Problem(
        f"F{number}",
        function,
        box=np.column_stack([source.bounds.lb, source.bounds.ub]),
        optima=rows([optimum.x for optimum in source.optima]),
        budget=BUDGETS[number - 1],
        accuracies=ACCURACIES,
        maximize=True,
        radius=source.rho,
    )
    # Where the metadata of `ioh` differs from the competition's definition.
    if number == 3:
        return replace(made, runners_up=rows([0.2463]))
    if number == 5:
        box = rows([(-1.9, 1.9), (-1.1, 1.1)])
        return replace(made, box=box, optima=rows([CAMEL_PEAK, -CAMEL_PEAK]))
    if number in (7, 9):
        return replace(made, radius=0.2)
    return made


def suite() -> Suite:
    summary = "the 20 problems of the CEC 2013 niching competition"
    return Suite(summary, [problem(number) for number in range(1, 21)])
