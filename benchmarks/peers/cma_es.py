"""CMA-ES from `cmaes`, with its default population, restarted from Sobol points."""

import numpy as np
from cmaes import CMA

from benchmarks.peers import Evaluator, starts


def search(f: Evaluator, seed: int, step: float = 0.1, tolerance: float = 1e-5) -> None:
    """A run starts with σ = `step`, and ends when its points lie within `tolerance`."""
    rng = np.random.default_rng(seed)
    bounds = np.tile([0.0, 1.0], (f.dimension, 1))
    for start in starts(f.dimension, seed):
        strategy = CMA(start, step, bounds, seed=int(rng.integers(2**31)))
        while True:
            points = np.array([strategy.ask() for _ in range(strategy.population_size)])
            strategy.tell(list(zip(points, f(points), strict=True)))
            if np.ptp(points, axis=0).max() < tolerance or strategy.should_stop():
                break
