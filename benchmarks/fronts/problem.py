"""A problem with several goals, and the disguise in which an entrant sees it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.problem import Floats

Outputs = Callable[[Floats], Sequence[Floats]]
"""Takes a row for each variable, and gives one for each goal and then for each constraint."""


@dataclass(frozen=True)
class TradeOff:
    name: str
    outputs: Outputs
    lows: Sequence[float]
    highs: Sequence[float]
    best: Sequence[float]
    """Each goal's lowest value on the true front."""
    worst: Sequence[float]
    """And its highest."""
    constraints: int = 0
    """Each is met at or below 0."""
    loose: Sequence[int] = ()
    """The axes whose bounds may be moved out, with no change to the front."""
    sets: Sequence[Floats] = ()
    """Points all along each connected set of designs that reaches the front."""

    @property
    def size(self) -> int:
        return len(self.lows)

    @property
    def goals(self) -> int:
        return len(self.best)


class View:
    """The problem on the unit cube. The seed mirrors and shuffles the axes, and widens the loose
    ones by up to 40% on one side, so that the centre is no gift."""

    def __init__(self, problem: TradeOff, seed: int, digits: int | None = None) -> None:
        self.problem, self.digits = problem, digits
        self.rng = rng = np.random.default_rng([seed, problem.size])
        lows, highs = np.array(problem.lows, float), np.array(problem.highs, float)
        loose = np.isin(np.arange(problem.size), problem.loose)
        shifts = rng.uniform(0.1, 0.4, problem.size) * (highs - lows) * loose
        below, mirrored = rng.random((2, problem.size)) < 0.5
        lows, highs = lows - shifts * below, highs + shifts * ~below
        self.origin = np.where(mirrored, highs, lows)
        self.ranges = np.where(mirrored, lows, highs) - self.origin
        self.order = rng.permutation(problem.size)

    def exact(self, points: Floats) -> Floats:
        """A row of goals and constraints for each point."""
        designs = self.origin + points[:, self.order] * self.ranges
        return np.column_stack(self.problem.outputs(designs.T))

    def __call__(self, points: Floats) -> Floats:
        """The same, as printed."""
        outputs = self.exact(points)
        if self.digits:
            return np.char.mod(f"%.{self.digits}g", outputs).astype(float)
        return outputs

    def seen(self, designs: Floats) -> Floats:
        """Where these designs are on the cube."""
        return np.asarray(((designs - self.origin) / self.ranges)[:, self.order.argsort()])
