"""The ways to spend a budget on an objective: `minimize`, simulated workers, or a peer."""

from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks import clock, peers
from benchmarks.problem import BadRequest, Floats, Problem
from benchmarks.record import Tracker
from manypeaks import Result, maximize, minimize
from manypeaks_algorithms import registry
from manypeaks_proto.suggestions import suggest

Driver = Callable[[Tracker, dict[str, Any], int, int], None]
"""Takes the tracker, the options, the budget and the seed."""


def find(algorithm: str, workers: int | None) -> Driver:
    """Import all that the run needs, so that this is not counted as its own time."""
    if algorithm in peers.PEERS:
        if workers:
            raise BadRequest(f"the peer '{algorithm}' runs on one worker; leave out --workers")
        return peers.find(algorithm)
    if algorithm not in registry.ALGORITHMS:
        advice = suggest(algorithm, [*registry.ALGORITHMS, *peers.PEERS])
        raise BadRequest(f"there is no algorithm or peer '{algorithm}'. {advice}")
    registry.find(algorithm)
    if workers:
        return partial(clock.simulate, algorithm, workers)
    return partial(call_minimize, algorithm)


def constraint_names(problem: Problem) -> list[str]:
    count = problem.constraints(problem.optima).shape[1] if problem.constraints else 0
    return [f"g{number}" for number in range(count)]


def call_minimize(
    algorithm: str, tracker: Tracker, options: dict[str, Any], budget: int, seed: int
) -> None:
    objective = tracker.objective
    problem = objective.problem
    names = constraint_names(problem)

    def with_constraints(points: Floats) -> tuple[Floats, dict[str, Floats]]:
        return objective(points), dict(zip(names, objective.constraints(points).T, strict=True))

    def look(result: Result) -> None:
        tracker.see(result.nfev, lambda: result.optima)

    optimize = maximize if problem.maximize else minimize
    result = optimize(
        with_constraints if names else objective,
        objective.variables,
        budget=budget,
        seed=seed,
        algorithm=algorithm,
        options=options,
        vectorized=True,
        constraints={name: {"high": problem.limit} for name in names},
        noise=problem.noise > 0,
        progress=look if tracker.follows else False,
    )
    look(result)
