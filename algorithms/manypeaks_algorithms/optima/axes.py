"""What moving one variable alone does to an optimum: steps, choices, and idle variables."""

from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.interface import INFEASIBLE, Bools, Floats
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.models.neighbours import Metric
from manypeaks_algorithms.optima.entries import Entry

FAR = 0.25
"""A variable is idle if moving it by this share of its range changes nothing."""
ALONG = 0.95
"""A continuous variable may be idle if this share of a move in it is along level directions."""


@dataclass(frozen=True)
class Moves:
    idle: Bools
    """(n)"""
    surrounded: bool
    """Each discrete variable is idle, or has been moved both ways until the value rose."""
    wanted: Floats
    """(w, n): the trials that are still needed to say both."""


def single_moves(entry: Entry, metric: Metric, points: Floats, costs: Floats) -> Moves:
    """Read the trials, `points` (m, n) and `costs` (m), that differ from the entry in one axis."""
    point, seams = entry.point, metric.seams
    idle, wanted, surrounded = np.zeros(len(point), np.bool_), [], True
    suspects = entry.idle | (lengths(entry.level.T) > ALONG)
    if len(entry.output) > 1:  # it may move only a constraint that has room, which no model shows
        suspects |= _moved_for_nothing(points, costs) & metric.continuous
    differs = points != point
    rows = np.flatnonzero(differs.sum(axis=1) == 1)
    moved, ties = differs[rows].argmax(axis=1), np.abs(costs[rows] - entry.cost) <= entry.grain
    for axis in sorted(
        {*np.flatnonzero(suspects | (metric.levels > 1)).tolist(), *moved[ties].tolist()}
    ):
        places = seams.beside(points[rows[moved == axis]], point)[:, axis]
        level, periodic = ties[moved == axis], seams.is_periodic(axis)
        here, count = float(point[axis]), int(metric.levels[axis])
        if metric.choice[axis]:
            others = [(k + 0.5) / count for k in range(count) if k != int(here * count)]
            asked = [place for place in others if not (np.abs(places - place) < 0.1 / count).any()]
            idle[axis] = not asked and level.all()
            # Beside other variables, each choice has optima of its own.
            surrounded &= not (asked and metric.choice.all())
        elif metric.continuous[axis]:
            far = np.abs(places - here) >= FAR
            broken = far & _is_infeasible(costs[rows[moved == axis]])
            far &= ~broken
            idle[axis] = far.any() and level[far].all()
            way = 0.45 if here < 0.5 else -0.45
            sides = [here + way, min(max(here - way, 0.0), 1.0)][np.count_nonzero(broken) :]
            sides = [side for side in sides[:1] if abs(side - here) >= FAR]
            asked = sides if suspects[axis] and not far.any() else []
        else:
            idle[axis] = level.all() and (np.abs(places - here) >= FAR).any()
            ways = (_next_step(here, count, sign, places, level, periodic) for sign in (-1, 1))
            asked = [] if idle[axis] else [place for place in ways if place is not None]
            surrounded &= not asked
        wanted += [np.where(np.arange(len(point)) == axis, place, point) for place in asked]
    return Moves(idle, surrounded, seams.wrap(np.array(wanted).reshape(-1, len(point))))


def _is_infeasible(costs: Floats) -> Bools:
    return (costs >= INFEASIBLE) & (costs < np.inf)


def _moved_for_nothing(points: Floats, costs: Floats) -> Bools:
    """Mark the variables that are all that differs between two feasible trials of one value."""
    order = costs.argsort(kind="stable")[: np.count_nonzero(costs < INFEASIBLE)]
    ties = np.flatnonzero(np.diff(costs[order]) == 0)
    differs = points[order[ties]] != points[order[ties + 1]]
    return np.asarray(differs[differs.sum(axis=1) == 1].any(axis=0))


def _next_step(
    here: float, count: int, sign: int, places: Floats, level: Bools, periodic: bool
) -> float | None:
    """The next level to try on one side: the nearest, or one further off than those that tie."""
    steps = np.rint((places - here) * count * sign)
    index = int(here * count)
    room = index if sign < 0 else count - 1 - index
    if periodic:  # each side has half a turn, and the level opposite is on both
        room = count // 2
        steps = np.where(steps % count <= room, steps % count, -1)
    farthest = int(steps[level].max(initial=0).clip(0))
    wanted = min(max(4 * farthest, 1), room)
    if farthest >= room or ((steps > farthest) & (steps <= wanted)).any():
        return None
    return (index + sign * wanted + 0.5) / count
