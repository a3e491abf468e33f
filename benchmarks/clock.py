"""Workers on a simulated clock, whose run times are log-normal with σ = 1.

This drives `Search`, as a session does, one result at a time in the order that they end.
"""

import heapq
from typing import Any

import numpy as np

from benchmarks.problem import BadRequest, Floats
from benchmarks.record import Reported, Tracker, next_look
from manypeaks_algorithms.interface import Problem, Results
from manypeaks_algorithms.search import Search


def simulate(
    algorithm: str, workers: int, tracker: Tracker, options: dict[str, Any], budget: int, seed: int
) -> None:
    objective = tracker.objective
    if objective.kinds:
        raise BadRequest(f"--workers needs continuous variables; {objective.problem.name} is mixed")
    low, widths = objective.box[:, 0], objective.box[:, 1] - objective.box[:, 0]
    sign = -1.0 if objective.problem.maximize else 1.0
    constraints = objective.constraints(low[None]).shape[1]
    problem = Problem.continuous(widths, constraints=constraints, noisy=objective.problem.noise > 0)
    search = Search(problem, algorithm, options, seed)

    def report() -> list[Reported]:
        return [
            Reported(
                (low + o.point * widths).tolist(), sign * o.cost, o.converged, o.standard_error
            )
            for o in search.optima()
        ]

    def evaluate(first: int, points: Floats) -> Results:
        placed, tickets = low + points * widths, np.arange(first, first + len(points))
        excesses = objective.constraints(placed) - objective.problem.limit
        return Results.of(tickets, points, sign * objective(placed), excesses)

    durations = np.random.default_rng([seed, workers]).lognormal(0, 1, budget).tolist()
    points = np.empty((budget, problem.dimension))
    running: list[tuple[float, int]] = []
    waiting: dict[int, Results] = {}
    now = busy_time = 0.0
    handed = evaluated = 0
    look_at = 1
    for told in range(1, budget + 1):
        if count := min(workers - len(running), budget - handed):
            for point in search.propose(range(handed, handed + count), budget - handed):
                points[handed] = point
                heapq.heappush(running, (now + durations[handed], handed))
                handed += 1
        end, ticket = running[0]
        if handed < budget:
            busy_time += len(running) * (end - now)
            tracker.busy = busy_time / (workers * end)
        now, _ = heapq.heappop(running)
        if ticket >= evaluated:
            # One call of the function serves every point handed out since the last call.
            batch = evaluate(evaluated, problem.snap(points[evaluated:handed]))
            waiting |= {evaluated + at: batch.take(slice(at, at + 1)) for at in range(len(batch))}
            evaluated = handed
        search.absorb(waiting.pop(ticket))
        if told == budget or (tracker.follows and told >= look_at):
            tracker.see(told, report)
            look_at = next_look(told)
