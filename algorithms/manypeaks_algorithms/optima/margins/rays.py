"""Walking from an optimum along each variable, both ways, to where a model reaches a level."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from manypeaks_algorithms.interface import Bools, Floats, Ints, Problem

Model = Callable[[Floats], Floats]
"""Takes offsets (p, n). Gives the rise (3, p): at the most, as expected, and at the least."""
Edges = Callable[[Floats], Floats]
"""Takes points (p, n), and gives the constraints (p, e) that the rules' inequalities make."""

STOPS = np.geomspace(1e-3, 100, 26)
"""Where the model is read, in widths."""


@dataclass(frozen=True)
class Rays:
    """There are n variables. An axis of length 2 stands for down and up."""

    room: Floats
    """(2, n): how far the bounds are."""
    levels: Ints
    """(n), as in `Problem`."""

    @classmethod
    def around(cls, point: Floats, problem: Problem) -> Self:
        """On a periodic axis, each ray goes half a turn."""
        edge = np.where(problem.levels, 0.5 / np.maximum(problem.levels, 1), 0)
        room = np.maximum([point - edge, 1 - edge - point], 0)
        periodic = [problem.seams.is_periodic(axis) for axis in range(len(point))]
        return cls(np.where(periodic, 0.5, room), problem.levels)

    def along(self, axes: Bools) -> Self:
        return type(self)(self.room[:, axes], self.levels[axes])

    def distances(self, widths: Floats) -> Floats:
        """(2, n, s): the stops on each ray. The last is on the bound."""
        distances = widths[:, None] * np.append(STOPS, np.inf)
        levels = np.maximum(self.levels, 1)[:, None]
        whole = np.ceil(distances * levels) / levels
        distances = np.where(self.levels[:, None], whole, distances)
        return np.asarray(np.minimum(distances, self.room[..., None]))

    def offsets(self, widths: Floats) -> Floats:
        """(p, n): from the optimum to each stop."""
        ways = np.array([-1.0, 1.0])[:, None, None, None] * np.eye(len(widths))[:, None]
        return np.asarray(self.distances(widths)[..., None] * ways).reshape(-1, len(widths))

    def reach(self, model: Model, widths: Floats, level: float = 1.0) -> Floats:
        """(3, 2, n): where the rise first passes the level: at the soonest, as expected, and at
        the latest. Infinity if that is not within the bounds."""
        return self.passing(model(self.offsets(widths)), widths, level)

    def passing(self, rises: Floats, widths: Floats, level: float) -> Floats:
        """As `reach`, from the rises (3, p) at the `offsets`."""
        distances = self.distances(widths)
        rises = rises.reshape(3, *distances.shape) * (distances > 0)
        passed = rises > level
        after = passed.argmax(axis=-1)[..., None]
        stops = np.broadcast_to(distances, rises.shape)
        far, high = (np.take_along_axis(each, after, -1) for each in (stops, rises))
        near, low = (
            np.take_along_axis(each, after - 1, -1) * (after > 0) for each in (stops, rises)
        )
        with np.errstate(all="ignore"):  # a power of the distance fits both a slope and a bowl
            power = near * (far / near) ** (np.log(level / low) / np.log(high / low))
            straight = near + (far - near) * (level - low) / (high - low)
        return np.where(passed.any(axis=-1), np.where(low > 0, power, straight)[..., 0], np.inf)

    def in_whole_steps(self, distances: Floats) -> Floats:
        levels = np.maximum(self.levels, 1)
        return np.where(self.levels, np.floor(distances * levels + 1e-9) / levels, distances)
