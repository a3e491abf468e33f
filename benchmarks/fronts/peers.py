"""Other libraries' searches for several goals, with their default settings.

Each gives every point that it ran, in order.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.fronts.problem import View
from benchmarks.problem import Floats


def nsga2(view: View, budget: int, seed: int) -> Floats:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    problem, run = view.problem, []

    class Cube(Problem):  # type: ignore[misc]
        def _evaluate(self, points: Floats, out: dict[str, Floats], **_: Any) -> None:
            run.append(points.copy())
            out["F"], out["G"] = np.split(view(points), [problem.goals], axis=1)

    cube = Cube(
        n_var=problem.size, n_obj=problem.goals, n_ieq_constr=problem.constraints, xl=0, xu=1
    )
    minimize(cube, NSGA2(), ("n_eval", budget), seed=seed)
    return np.vstack(run)[:budget]


def tpe(view: View, budget: int, seed: int) -> Floats:
    import optuna

    problem, run = view.problem, []

    def objective(trial: optuna.Trial) -> list[float]:
        run.append([trial.suggest_float(f"x{axis}", 0, 1) for axis in range(problem.size)])
        outputs: list[float] = view(np.array(run[-1:]))[0].tolist()
        for number, excess in enumerate(outputs[problem.goals :]):
            trial.set_constraint(f"g{number}", excess)
        return outputs[: problem.goals]

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=seed)
    study = optuna.create_study(directions=["minimize"] * problem.goals, sampler=sampler)
    study.optimize(objective, budget)
    return np.array(run)


PEERS: dict[str, Callable[[View, int, int], Floats]] = {"nsga2": nsga2, "tpe": tpe}
