"""A scrambled Halton sequence whose state is plain data.

SciPy has such sequences, but they cannot be saved, and importing `scipy.stats` takes longer than
all the rest of starting a session.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import count, islice

import numpy as np

from manypeaks_algorithms.interface import Floats, Ints

BLOCK = 256


@dataclass
class Halton:
    seed: int
    upcoming: Floats
    made: int = 0

    def draw(self, wanted: int, rng: np.random.Generator) -> Floats:
        if len(self.upcoming) < wanted:
            self.upcoming = np.concatenate([self.upcoming, self._make(max(wanted, BLOCK), rng)])
        points, self.upcoming = self.upcoming[:wanted], self.upcoming[wanted:]
        return points

    def _make(self, wanted: int, rng: np.random.Generator) -> Floats:
        size = self.upcoming.shape[1]
        bases, scrambles, turns = _tables(self.seed, size)
        rest = np.arange(self.made, self.made + wanted)[:, None]
        points, cell = np.zeros((wanted, size)), np.ones(size)
        self.made += wanted
        for turn in turns[: self.made.bit_length()]:
            rest, digits = np.divmod(rest, bases)
            cell /= bases
            points += cell * scrambles[np.arange(size), (digits + turn) % bases]
        jittered: Floats = np.minimum(points + cell * rng.random(points.shape), 1.0)
        return jittered


@lru_cache(maxsize=8)
def _tables(seed: int, size: int) -> tuple[Ints, Ints, Ints]:
    """For each axis: a prime, a permutation of its digits, and an offset for each digit's place."""
    primes = (n for n in count(2) if all(n % d for d in range(2, int(n**0.5) + 1)))
    bases, rng = np.array(list(islice(primes, size))), np.random.default_rng(seed)
    scrambles = np.array([np.resize(rng.permutation(base), bases[-1]) for base in bases])
    return bases, scrambles, rng.integers(bases, size=(64, size))
