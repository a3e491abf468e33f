"""The repeated results of one point."""

from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.interface import INFEASIBLE, Floats


@dataclass
class Tally:
    key: bytes
    """The bytes of the point as it was first proposed."""
    point: Floats
    draw: float
    """The cost that got the point chosen. It was likely lucky, and is no part of the mean."""
    asked: int = 0
    runs: int = 0
    misses: int = 0
    """Repeats that failed or broke a constraint."""
    mean: float = 0.0
    squares: float = 0.0

    def add(self, point: Floats, cost: float) -> None:
        self.point = point.copy()
        if cost >= INFEASIBLE:
            self.misses += 1
            return
        self.runs += 1
        change = cost - self.mean  # Welford's update
        self.mean += change / self.runs
        self.squares += change * (cost - self.mean)

    @property
    def cost(self) -> float:
        return self.mean if self.runs else self.draw

    @property
    def unreliable(self) -> bool:
        return self.misses > self.runs + 2

    def standard_error(self, noise: float) -> float | None:
        """A few runs say little about their own spread, so the pooled `noise` has a share."""
        if self.runs < (1 if noise else 2):
            return None
        variance = (self.squares + 4 * noise * noise) / (self.runs + 3)
        return float(np.sqrt(variance / self.runs))
