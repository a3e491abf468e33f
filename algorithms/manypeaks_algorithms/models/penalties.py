"""Tells a penalty, such as the 1e10 of a simulator that gave up, from a value that is just high."""

import math
from dataclasses import dataclass, field

import numpy as np

from manypeaks_algorithms.interface import Floats

GAP = 1e3
"""A penalty lies this many times further above the ordinary values than those are spread."""
FEWEST = 3
"""So many of the lowest among the first values are taken to be ordinary."""
APART = 0.01
"""The first values come from points this far apart. Those of a search that has closed in early
are so alike that every other value would look like a penalty."""


@dataclass
class Penalties:
    """Follows the range of the ordinary values. Any value that is not far above it widens it."""

    window: int
    """How many different values count as the first. They come from all over the space."""
    first: list[float] = field(default_factory=list)
    low: float = math.inf
    high: float = math.inf
    places: list[Floats] = field(default_factory=list)
    """Where the first values came from."""

    @property
    def ceiling(self) -> float:
        """Values above it are kept out of every model. They still rank by their value."""
        return self.high + GAP * (self.high - self.low) if self.high < math.inf else math.inf

    def see(self, values: Floats, points: Floats | None = None) -> None:
        """Without their `points`, the values are taken to come from far apart."""
        for row, value in enumerate(values.tolist()):
            if not math.isfinite(value):
                continue
            is_first = len(self.first) < self.window and value not in self.first
            if is_first and (points is None or self._take_place(points[row])):
                self.first = sorted([*self.first, value])
                if len(self.first) >= FEWEST:
                    self.low, self.high = self.first[0], self.first[FEWEST - 1]
                    for earlier in self.first[FEWEST:]:
                        self._widen(earlier)
            else:
                self._widen(value)

    def _take_place(self, point: Floats) -> bool:
        if any(np.abs(point - place).max() < APART for place in self.places):
            return False
        self.places.append(point.copy())
        return True

    def _widen(self, value: float) -> None:
        self.low = min(self.low, value)
        if self.high < value <= self.ceiling:
            self.high = value


def ceiling_of(values: Floats) -> float:
    """The same from values at hand, oldest first, of which many may crowd at the lowest.

    The lower half of the different values is taken to be ordinary, and so is one of the first ten.
    """
    values = values[np.isfinite(values)]
    if len(levels := np.unique(values)) <= FEWEST:
        return math.inf
    rises, first = levels - levels[0], values[:10] - levels[0]
    ordinary = max(rises[max(len(rises) // 2, FEWEST - 1)], first[first > 0].min(initial=rises[-1]))
    jumps = (rises[:-1] >= ordinary) & (rises[1:] > GAP * rises[:-1])
    return float(levels[jumps.argmax()]) if jumps.any() else math.inf
