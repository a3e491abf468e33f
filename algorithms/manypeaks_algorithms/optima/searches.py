"""How the local searches have ended, and what that says of the optima that are not yet found."""

from dataclasses import dataclass, field

import numpy as np

from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.optima.optimum import Optimum
from manypeaks_algorithms.seams import Seams

MOST_FINDS = 100
FEWEST = 3
"""Fewer searches give no chance."""
ENOUGH = 5
"""So many must have come back, with no find among them, for more optima to be unlikely."""


@dataclass(frozen=True)
class Recent:
    """The later half of the searches, or all since the last find if those are more.

    The earlier half had the easy optima to find, so it says little of the next search.
    """

    searches: int
    finds: int
    came_back: int
    """How many of the latest, in a row, came back to known optima."""
    total: int
    """How many searches have ended, early ones included."""

    @property
    def chance(self) -> float | None:
        """That the next search is a find, with half a find added to each side (Jeffreys's rule)."""
        return (self.finds + 0.5) / (self.searches + 1) if self.total >= FEWEST else None

    @property
    def is_settled(self) -> bool:
        return not self.finds and self.came_back >= ENOUGH


@dataclass
class Searches:
    came_back: int = 0
    """How many have ended at a known optimum."""
    finds: list[tuple[Floats, int]] = field(default_factory=list)
    """The latest that ended elsewhere: the point, and how many had come back before."""

    def add_find(self, point: Floats) -> None:
        self.finds = [*self.finds[1 - MOST_FINDS :], (point.copy(), self.came_back)]

    def could_give(self, chance: float) -> bool:
        """Whether enough have come back for so low a chance. This needs no list of the optima."""
        return 0.5 / (self.came_back + 1) <= chance

    def recent(self, optima: list[Optimum], seams: Seams) -> Recent:
        """Only the first find of each listed optimum counts: later ones were merged with it.

        An optimum with no find, such as an imported one, counts as found before any search.
        """
        points = np.array([optimum.point for optimum in optima])
        matter = np.ones(points.shape, np.bool_)
        for row, optimum in enumerate(optima):
            matter[row, list(optimum.idle)] = False
        first: dict[int, int] = {}
        for point, before in self.finds:
            first.setdefault(int(lengths(seams.offsets(points, point) * matter).argmin()), before)
        earlier, total = len(optima) - len(first), len(optima) + self.came_back
        numbers = [earlier + count + before for count, before in enumerate(first.values(), 1)]
        in_a_row = total - max(numbers, default=earlier)
        known = self.finds[0][1] if len(self.finds) == MOST_FINDS else 0
        start = max(min(total // 2, total - in_a_row), earlier + known)
        finds = sum(number > start for number in numbers)
        return Recent(total - start, finds, in_a_row, total - earlier)
