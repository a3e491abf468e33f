"""What is measured on one problem with one seed."""

import heapq
import time
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

import manypeaks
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
        result.found, result.covered = sets_found(view, points, np.array(families))
    return result


def hypervolume(view: View, points: Floats) -> float:
    """Of the exact outputs, as a share of the box up to the reference."""
    from pymoo.indicators.hv import HV

    problem = view.problem
    goals, constraints = np.split(view.exact(points), [problem.goals], axis=1)
    goals = (goals - problem.best) / np.subtract(problem.worst, problem.best) / REFERENCE
    goals = goals[(constraints <= 0).all(axis=1) & (goals < 1).all(axis=1)]
    return float(HV(ref_point=np.ones(problem.goals))(goals)) if len(goals) else 0.0


def sets_found(view: View, points: Floats, families: Floats) -> tuple[int, float]:
    """How many sets have a family of their own, and the share of all that is covered."""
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
    problem = view.problem
    goals = {f"f{number}": "minimize" for number in range(problem.goals)}
    limits = {f"g{number}": {"high": 0} for number in range(problem.constraints)}
    with manypeaks.open(None) as client:
        session = client.create_session(
            "front",
            {f"x{axis}": (0, 1) for axis in range(problem.size)},
            goals=goals,
            constraints=limits,
            algorithm=algorithm,
            budget=conditions.budget,
            seed=seed,
        )
        running: list[tuple[float, int, Floats]] = []
        now = 0.0
        while True:
            for trial in session.ask(conditions.workers - len(running), lease=0):
                heapq.heappush(running, (now + view.rng.lognormal(0, 0.3), trial.id, trial.x))
            if not running:
                front = session.front()
                return np.array([d.x for d in front]), [d.family for d in front]
            now, id, point = heapq.heappop(running)
            outputs = view(point[None])[0].tolist()
            session.tell(id, outputs=dict(zip([*goals, *limits], outputs, strict=True)))
