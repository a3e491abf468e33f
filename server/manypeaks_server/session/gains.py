"""How the best value has fallen lately."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

LATELY = 0.2
"""The share of the trials that count as the latest."""
APART = 1.01
"""Gains whose ids are nearer than this ratio are kept as one, so that there are few."""


@dataclass
class Gains:
    bests: list[tuple[int, float]] = field(default_factory=list)
    """The id and cost of the trials that were the best when they came; oldest first."""

    def see(self, ids: Iterable[int], costs: Iterable[float]) -> None:
        bests = self.bests
        for id, cost in zip(ids, costs, strict=True):
            if cost < (bests[-1][1] if bests else math.inf):
                id = max(id, bests[-1][0]) if bests else id  # a late result is news when it comes
                if len(bests) > 1 and id < APART * bests[-2][0]:
                    bests.pop()
                bests.append((id, cost))
                while len(bests) > 1 and bests[1][0] <= id - latest(id):
                    del bests[0]

    def lately(self, results: int) -> float:
        """By how much the best cost fell over the latest of so many results."""
        before = [cost for id, cost in self.bests if id <= results - latest(results)]
        return min(before, default=math.inf) - self.bests[-1][1] if self.bests else 0.0


def latest(results: int) -> int:
    return math.ceil(LATELY * results)
