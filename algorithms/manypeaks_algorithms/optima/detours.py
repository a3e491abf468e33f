"""Where a rule bars a move of one variable alone, other variables move with it."""

from dataclasses import replace

import numpy as np

from manypeaks_algorithms.interface import Floats, Problem, Rules
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.models.neighbours import Metric
from manypeaks_algorithms.optima.axes import FAR, Moves

TRIED = 1e-3
"""A trial this near to a detour, in each variable, stands for it."""
ASIDE = 0.3
"""A way round is long if it passes the middle of the straight way at this share of its length."""


def is_barred(problem: Problem, start: Floats, end: Floats) -> bool:
    """Whether the rules leave only a long way round, so that no trial lies between two points."""
    way, continuous = problem.seams.offsets(end, start), problem.levels == 0
    middle = start + way / 2
    aside = problem.seams.offsets(problem.snap(middle), middle) * continuous
    return bool(lengths(aside) > ASIDE * lengths(way) > 0)


def within_rules(
    moves: Moves, point: Floats, rules: Rules, metric: Metric, trials: Floats
) -> Moves:
    """Replace each wanted move from the point that a rule bars. `trials` are points (m, n)."""
    barred = ~rules.allows(moves.wanted)
    if not barred.any():
        return moves
    wanted, margins = list(moves.wanted[~barred]), np.where(metric.continuous, TRIED, 1e-9)
    for move in moves.wanted[barred]:
        axis = int(np.abs(move - point).argmax())
        if metric.continuous[axis]:  # to see whether it is idle, any far place will do
            tries = np.tile(point, (2, 1))
            tries[:, axis] += np.array([-1.01, 1.01]) * FAR
            tries = tries[np.abs(tries[:, axis] - 0.5) <= 0.5]
            wanted += list(tries[rules.allows(tries)][:1])
            continue
        for detour in rules.detours(move, axis):
            if not (np.abs(trials - detour) <= margins).all(axis=1).any():
                wanted.append(detour)
    rows = np.unique(np.array(wanted).reshape(-1, len(point)), axis=0)
    # Beside other variables, each choice has optima of its own.
    counted = metric.choice if metric.choice.all() else metric.stepped
    surrounded = not (np.abs(rows - point) > 1e-9)[:, counted].any()
    return replace(moves, surrounded=surrounded, wanted=rows)
