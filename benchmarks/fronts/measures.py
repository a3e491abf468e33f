"""What is measured on one problem with one seed."""

import heapq
import time
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.fronts.peers import PEERS
from benchmarks.fronts.problem import TradeOff, View
from benchmarks.problem import Floats

REFERENCE = 1.1
"""The far corner of the hypervolume, where each goal goes from 0 to 1 along the true front."""
CLOSE = 0.03
"""A design lies on a set if it is within this distance of it, on the unit cube."""
MOSTLY = 0.9
"""A family is a set's own if this share of its designs is nearer to that set than to any other."""


@dataclass(frozen=True)
class Conditions:
    budget: int
    digits: int | None = None
    workers: int = 1


@dataclass
class Score:
    hypervolume: float
    seconds: float
    """Of CPU, for a trial."""
    families: int = 0
    found: int = 0
    """How many sets have a family of their own. All other families are false."""
    covered: float = 0.0
    """The share of all the sets' length that has a design close by."""


def score(problem: TradeOff, entrant: str, conditions: Conditions, seed: int) -> Score:
    """A peer is scored on every point that it ran, and manypeaks on the front that it lists."""
    view, start = View(problem, seed, conditions.digits), time.process_time()
    if entrant in PEERS:
        points, families = PEERS[entrant](view, conditions.budget, seed), []
    else:
        points, families = _front(view, entrant, conditions, seed)
    seconds = (time.process_time() - start) / conditions.budget
    result = Score(hypervolume(view, points), seconds, len(set(families)))
    if problem.sets and families:
        result.found, result.covered = _sets_found(view, points, np.array(families))
    return result


def hypervolume(view: View, points: Floats) -> float:
    """Of the exact outputs, as a share of the box up to the reference."""
    from pymoo.indicators.hv import HV

    problem = view.problem
    goals, constraints = np.split(view.exact(points), [problem.goals], axis=1)
    goals = (goals - problem.best) / np.subtract(problem.worst, problem.best) / REFERENCE
    goals = goals[(constraints <= 0).all(axis=1) & (goals < 1).all(axis=1)]
    return float(HV(ref_point=np.ones(problem.goals))(goals)) if len(goals) else 0.0


def _sets_found(view: View, points: Floats, families: Floats) -> tuple[int, float]:
    tables = [cdist(points, view.seen(designs)) for designs in view.problem.sets]
    distances = np.column_stack([table.min(axis=1) for table in tables])
    found = set()
    for family in np.unique(families):
        own = distances[families == family]
        votes = np.bincount(own.argmin(axis=1))
        if votes.max() >= MOSTLY * len(own) and np.median(own[:, votes.argmax()]) <= CLOSE:
            found.add(votes.argmax())
    return len(found), float(np.mean([(table.min(axis=0) <= CLOSE).mean() for table in tables]))


def _front(
    view: View, algorithm: str, conditions: Conditions, seed: int
) -> tuple[Floats, list[int]]:
    """Each run takes a log-normal time."""
    from manypeaks_algorithms.interface import Problem, Results
    from manypeaks_algorithms.search import Search

    problem = view.problem
    cube = Problem.continuous(np.ones(problem.size), constraints=problem.constraints)
    search = Search(cube, algorithm, {}, seed, goals=problem.goals)
    view.search = search
    running = []
    now, asked = 0.0, 0
    while True:
        count = min(conditions.workers - len(running), conditions.budget - asked)
        for point in search.propose(range(asked, asked + count), conditions.budget - asked):
            heapq.heappush(running, (now + view.rng.lognormal(0, 0.3), asked, point))
            asked += 1
        if not running:
            front = search.front()
            return np.array([d.point for d in front]), [d.family for d in front]
        now, id, point = heapq.heappop(running)
        goals, limits = np.split(view(point[None]), [problem.goals], axis=1)
        search.absorb(Results.of(np.array([id]), point[None], goals[:, 0], limits), goals)
