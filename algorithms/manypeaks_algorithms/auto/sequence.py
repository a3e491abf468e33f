"""The space-filling samples: SciPy's scrambled Sobol sequence, resumed from a count."""

import numpy as np
from scipy.stats import qmc

from manypeaks_algorithms.interface import Floats

BLOCK = 256


class Sequence:
    def __init__(self, size: int, seed: int, drawn: int) -> None:

        self._engine = qmc.Sobol(size, bits=32, rng=seed)  # with more, it cannot fast_forward
        if skipped := drawn - drawn % BLOCK:
            self._engine.fast_forward(skipped)
        self._upcoming: Floats = np.asarray(self._engine.random(BLOCK))[drawn % BLOCK :]

    def draw(self, count: int) -> Floats:
        if (missing := count - len(self._upcoming)) > 0:
            more = self._engine.random(-(-missing // BLOCK) * BLOCK)
            self._upcoming = np.concatenate([self._upcoming, more])
        points, self._upcoming = self._upcoming[:count], self._upcoming[count:]
        return points
