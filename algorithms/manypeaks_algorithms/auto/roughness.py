"""How a descent tells that the ground is rough, and how it gets on over it.

Ripples make a trust region collapse far from the bottom. So a descent that meets them goes on in
legs, each with fresh points at a radius wide enough to see past them, much as in implicit
filtering.
"""

import math
from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.models.frame import Frame, lengths
from manypeaks_algorithms.optima.entries import Entries
from manypeaks_algorithms.seams import Seams


@dataclass
class Mark:
    """Where a descent stood at a tenfold cut of its radius.

    A smooth basin's curvature settles as the radius shrinks; that of a kink or of ripples keeps
    growing.
    """

    radius: float
    curvature: float
    point: Floats
    rippled: bool = False
    """Whether it met ripples since the mark before."""

    def rippled_since(self, wider: "Mark", frame: Frame, warped: bool, seams: Seams) -> bool:
        """Into a cusp, the curvature grows too, but the descent keeps moving."""
        moved = math.hypot(*seams.offsets(self.point, wider.point) @ frame.to_local)
        growth: float = (wider.radius / self.radius) ** (1.8 if warped else 1.1)
        return moved < 0.2 * wider.radius and self.curvature > growth * wider.curvature


def kinked(marks: list[Mark]) -> bool:
    seen = [mark.curvature for mark in marks]
    return len(seen) == 3 and seen[2] > 3 * seen[1] > 9 * seen[0]


@dataclass
class Leg:
    """How a descent began, or began again."""

    point: Floats
    cost: float
    radius: float
    relief: float = 0.0
    """How much its first points typically differed from `cost`."""
    idle: int = 0
    """How many legs before it gained next to nothing."""

    def after(self, point: Floats, cost: float, seams: Seams) -> "Leg":
        """The next leg, with the relief to be expected there."""
        moved = float(np.linalg.norm(seams.offsets(point, self.point)))
        radius = min(max(0.5 * moved, 0.3 * self.radius), 2 * self.radius, tuning.WIDEST)
        idle = self.idle + 1 if self.cost - cost < 0.1 * self.relief else 0
        return Leg(point, cost, radius, self.relief * min(radius / self.radius, 1), idle)

    @property
    def hope(self) -> float:
        return tuning.HOPE * self.relief

    def aim_at(self, best: float) -> None:
        """A radius whose relief dwarfs the way down to the best value would overshoot."""
        self.radius *= min(max(self.relief and 3 * (self.cost - best) / self.relief, 0.1), 1.0)
        self.idle = 0

    def covers_better(self, entries: Entries) -> bool:
        better = entries.points[entries.column("converged") & (entries.costs < self.cost)]
        return bool((lengths(entries.seams.offsets(better, self.point)) < self.radius).any())
