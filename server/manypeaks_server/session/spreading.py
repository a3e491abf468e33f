"""Picking a few designs that show the whole front."""

import numpy as np

from manypeaks_algorithms.interface import Floats, Ints

_SWEEPS = 10
_MOST_EVENED = 50
"""Among more picks than this, no one sees that the gaps differ."""


def spread(goals: Floats, families: Ints, count: int) -> list[int]:
    """Pick rows of `goals` (designs, goals): the ends, one of each family, then the widest gaps.

    A single pick is the compromise: the design whose worst goal is least bad, over each one's span.
    """
    low, span = goals.min(axis=0), np.ptp(goals, axis=0)
    shares = (goals - low) / np.where(span > 0, span, 1.0)
    if count == 1:
        return [int(shares.max(axis=1).argmin())]
    ends = (int(np.lexsort((shares.sum(axis=1), column))[0]) for column in shares.T)
    picks = list(dict.fromkeys(ends))[:count]
    fixed = len(picks)
    distances = np.linalg.norm(shares[:, None] - shares, axis=2)
    while len(picks) < count:
        gaps = np.where(_allowed(families, picks), distances[picks].min(axis=0), -1.0)
        picks.append(int(gaps.argmax()))
    # Halving gaps leaves some twice as wide as others. So the picks repel each other.
    repulsion = (distances + 1e-9) ** -4.0
    for _ in range(_SWEEPS if count <= _MOST_EVENED else 0):
        for place in range(fixed, count):
            others = picks[:place] + picks[place + 1 :]
            pushes = np.where(_allowed(families, others), repulsion[others].sum(axis=0), np.inf)
            picks[place] = int(pushes.argmin())
    return picks


def _allowed(families: Ints, picks: list[int]) -> np.ndarray:
    """The designs of families that have no pick yet; failing those, all that are not picked."""
    allowed = ~np.isin(families, families[picks])
    if not allowed.any():
        allowed[:] = True
        allowed[picks] = False
    return allowed
