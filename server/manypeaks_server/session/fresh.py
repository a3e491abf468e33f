"""Points that no algorithm proposed, to fill up with when it only repeats itself."""

import math
import random
from collections.abc import Iterator
from functools import cached_property
from itertools import count

import numpy as np

from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.space import Space
from manypeaks_algorithms.space.rules import Allowed

BATCHES = (1, 64, *[1024] * 20)
"""Where the allowed points are too many to list, they count as used up once so many random ones
in a row were all tried before."""


class Fresh:
    def __init__(self, space: Space, allowed: Allowed | None, seed: int) -> None:
        self._space, self._allowed, self._seed = space, allowed, seed

    def after(self, number: int) -> Iterator[Floats]:
        """The batches that follow the one of that number, until none can have a new point."""
        space, allowed = self._space, self._allowed
        if allowed is None:
            for later in count(number + 1):
                yield space.point(later * self._stride % self._size)[None]
        elif allowed.listed is None:
            for later, size in enumerate(BATCHES, number + 1):
                rng = np.random.default_rng([self._seed, later])
                yield space.snap(allowed.scatter(rng.random((size, len(space.axes))), rng))
        else:
            for later in range(number + 1, self._size + 1):
                index, row = divmod(later * self._stride % self._size, len(allowed.listed))
                point = np.empty(len(space.axes))
                point[allowed.used] = allowed.listed[row]
                for column in self._unused:
                    index, level = divmod(index, space.axes[column].count)
                    point[column] = space.axes[column].position(level)
                yield point[None]

    @cached_property
    def _unused(self) -> list[int]:
        assert self._allowed
        return [at for at in range(len(self._space.axes)) if at not in self._allowed.used]

    @cached_property
    def _size(self) -> int:
        if self._allowed is None or self._allowed.listed is None:
            return self._space.size
        others = math.prod(self._space.axes[column].count for column in self._unused)
        return len(self._allowed.listed) * others

    @cached_property
    def _stride(self) -> int:
        """It walks through the points in a scattered order, and reaches each once."""
        rng = random.Random(self._seed)
        while math.gcd(stride := rng.randint(1, self._size), self._size) != 1:
            pass
        return stride
