"""Judges margins against the truth, which a walk along each variable finds."""

from collections import Counter

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.problem import Floats, Problem
from manypeaks import Margins

FACTOR = 1.5
NOTHING = 0.02
"""Distances below this share of what the value alone allows count as equal. Beside a constraint,
a margin of 0 is right for a truth of a billionth."""
SHARES = np.geomspace(1e-10, 1, 600)
"""The stops of a walk, as shares of the way to the bound: each 4% further than the last."""
STRAY = 6
"""Fewer failures in a row are stray, and end no margin."""
PENALTY = 1e3
"""A simulator that is this far above the truth has given up."""


def judge(problem: Problem, found: Margins) -> Counter[str]:
    """Count each way of each variable that has an order."""
    counts: Counter[str] = Counter()
    point = found.optimum.x.astype(float)
    for axis, name in enumerate(found.optimum.params):
        if "choices" in problem.kinds.get(axis, {}):
            continue
        walks = [_walk(problem, point, axis, sign, found.worse_by) for sign in (-1, 1)]
        floor = NOTHING * min(problem.widths[axis], *(by_value for _, by_value in walks))
        margin = found.variables.get(name)
        estimates = (margin.down, margin.up) if margin else (None, None)
        for estimate, (truth, by_value) in zip(estimates, walks, strict=True):
            counts["sides"] += 1
            if estimate is not None:
                low, high = sorted([max(estimate, floor), max(truth, floor)])
                is_right, is_by_value = bool(high <= FACTOR * low), bool(truth == by_value)
                counts.update(given=1, right=is_right, by_value=is_by_value)
                counts["right_by_value"] += is_right and is_by_value
    return counts


def _walk(
    problem: Problem, point: Floats, axis: int, sign: int, worse_by: float
) -> tuple[float, float]:
    """The true margin, and what it would be by the value alone: infinite if that allows all."""
    room = abs(problem.box[axis, int(sign > 0)] - point[axis])
    step = problem.kinds.get(axis, {}).get("step")
    distances = np.append(0, np.arange(step, room + step / 2, step) if step else room * SHARES)
    points = np.tile(point, (len(distances), 1))
    points[:, axis] = np.clip(point[axis] + sign * distances, *problem.box[axis])
    simulated = problem.function(points)
    values = problem.basins.truth(points) if problem.basins else simulated
    worse = (values - values[0]) * (-1 if problem.maximize else 1) > worse_by
    failed = np.pad(~(simulated - values < PENALTY), (0, STRAY - 1), mode="edge")
    ended = worse | sliding_window_view(failed, STRAY).all(axis=1)
    if problem.constraints:
        ended |= (problem.constraints(points) > problem.limit + 1e-14).any(axis=1)
    last = [float(distances[max(each.argmax() - 1, 0)]) for each in (ended, worse)]
    return last[0] if ended.any() else room, last[1] if worse.any() else np.inf
