"""Keeps algorithms that were made for continuous variables moving on discrete ones."""

import numpy as np

from manypeaks_algorithms.interface import Floats, Problem

SHAKE_RATE = 0.15
"""The share of points that get another level on one discrete axis."""


def shake_levels(
    problem: Problem, rng: np.random.Generator, points: Floats, parents: Floats
) -> Floats:
    """Change one discrete axis in some points, and in all that would repeat their parent.

    Steps are made of differences between members, which are zero once neighbours share a level.
    An ordered axis moves to the next level up or down; a choice moves to any other.
    """
    discrete = np.flatnonzero(problem.levels > 1)
    if not len(discrete):
        return points
    repeats = (np.abs(problem.snap(points) - parents) < 1e-12).all(axis=1)
    rows = np.flatnonzero(repeats | (rng.random(len(points)) < SHAKE_RATE))
    axes = rng.choice(discrete, len(rows))
    levels = problem.levels[axes]
    level = np.minimum((points[rows, axes] * levels).astype(np.int64), levels - 1)
    upwards = (level == 0) | ((level < levels - 1) & (rng.random(len(rows)) < 0.5))
    step = np.where(problem.ordered[axes], np.where(upwards, 1, -1), rng.integers(1, levels))
    shaken = points.copy()
    shaken[rows, axes] = ((level + step) % levels + 0.5) / levels
    return shaken
