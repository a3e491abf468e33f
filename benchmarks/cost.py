"""The CPU time that an algorithm takes for itself, beside other libraries in the same run."""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

import manypeaks
from benchmarks.problem import Floats
from benchmarks.runs import Entrant
from benchmarks.table import markdown
from manypeaks_algorithms import registry
from manypeaks_algorithms.options import describe

DIMENSION = 10
POPULATION = 100
ASK_DIMENSIONS = (2, 10, 30)
BOUNDS = (-2.2, 2.6)


def rastrigin(x: Floats) -> Any:
    """Of one point, or of one a row."""
    return (x**2 - 10 * np.cos(2 * np.pi * x)).sum(axis=-1)


def own_seconds(optimize: Callable[[Callable[[Floats], Any]], object]) -> float:
    """The time of a search on Rastrigin's function, less that of the same calls made alone."""
    arguments = []

    def recording(x: Floats) -> Any:
        arguments.append(x)
        return rastrigin(x)

    started = time.process_time()
    optimize(recording)
    searched = time.process_time()
    for argument in arguments:
        rastrigin(argument)
    return (searched - started) - (time.process_time() - searched)


def call_minimize(
    entrant: Entrant, f: Callable[[Floats], Any], budget: int, vectorized: bool
) -> None:
    known = [info.name for info in describe(registry.find(entrant.algorithm).options_type)]
    options = {"population": POPULATION} if "population" in known else {}
    manypeaks.minimize(
        f,
        [BOUNDS] * DIMENSION,
        budget,
        seed=1,
        algorithm=entrant.algorithm,
        options=options | dict(entrant.options),
        vectorized=vectorized,
        progress=False,
    )


def call_pymoo(f: Callable[[Floats], Any], budget: int, vectorized: bool) -> None:
    from pymoo.algorithms.soo.nonconvex.ga_niching import NicheGA
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Wrapped(Problem):  # type: ignore[misc]
        def _evaluate(self, x: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = f(x)

    problem = Wrapped(n_var=DIMENSION, xl=BOUNDS[0], xu=BOUNDS[1], elementwise=not vectorized)
    minimize(problem, NicheGA(pop_size=POPULATION), ("n_eval", budget), seed=1)


def scikit_learn_seconds(entrant: Entrant, budget: int) -> float:
    """How long scikit-learn takes to cluster the very points that `dsde` clusters in its run."""
    from sklearn.cluster import AffinityPropagation

    from manypeaks_algorithms.papers import affinity, dsde

    calls = []

    def recording(points: Floats, *settings: Any) -> Any:
        calls.append((points.copy(), *settings))
        return affinity.find_exemplars(points, *settings)

    with patch.object(dsde, "find_exemplars", recording):
        call_minimize(entrant, rastrigin, budget, True)
    started = time.process_time()
    with warnings.catch_warnings(action="ignore"):  # that it has not converged
        for points, damping, most, patience, *_ in calls:
            AffinityPropagation(
                damping=damping, max_iter=most, convergence_iter=patience, random_state=0
            ).fit(points)
    return time.process_time() - started


def evaluation_table(entrants: list[Entrant], budget: int) -> str:
    def timed(call: Callable[..., None]) -> list[float]:
        call(rastrigin, 2 * POPULATION, True)  # so that imports are not counted
        return [own_seconds(partial(call, budget=budget, vectorized=v)) for v in (False, True)]

    seconds = {"pymoo's NicheGA": timed(call_pymoo)}
    for entrant in entrants:
        seconds[str(entrant)] = timed(partial(call_minimize, entrant))
        if entrant.algorithm == "dsde":
            label = f"scikit-learn on the clustering of {entrant}"
            seconds[label] = [scikit_learn_seconds(entrant, budget)] * 2
    floor = seconds["pymoo's NicheGA"][0]
    lines = [["µs an evaluation", "point by point", "vectorized", "ratio to NicheGA"]]
    for label, pair in seconds.items():
        lines.append([label, *(f"{1e6 * s / budget:.1f}" for s in pair), f"{pair[0] / floor:.2f}"])
    return markdown(lines)


def call_seconds(entrant: Entrant, dimension: int, budget: int) -> Floats:
    """The time of each ask and each tell of one worker, in a session kept in memory."""
    seconds = []
    with manypeaks.open(None) as client:
        session = client.create_session(
            "cost",
            variables={f"x{axis}": BOUNDS for axis in range(dimension)},
            budget=budget,
            seed=1,
            algorithm=entrant.algorithm,
            options=dict(entrant.options),
        )
        for _ in range(budget):
            started = time.thread_time()
            (trial,) = session.ask()
            ask = time.thread_time() - started
            value = rastrigin(trial.x)
            started = time.thread_time()
            session.tell(trial.id, value)
            seconds.append((ask, time.thread_time() - started))
    return np.array(seconds)


def call_table(entrants: list[Entrant], budget: int) -> str:
    lines = [["ms a call", "variables", "mean ask", "slowest ask", "mean tell", "slowest tell"]]
    for entrant in entrants:
        for dimension in ASK_DIMENSIONS:
            asks, tells = 1e3 * call_seconds(entrant, dimension, budget).T
            figures = (asks.mean(), asks.max(), tells.mean(), tells.max())
            lines.append([str(entrant), str(dimension), *(f"{figure:.2f}" for figure in figures)])
    return markdown(lines)
