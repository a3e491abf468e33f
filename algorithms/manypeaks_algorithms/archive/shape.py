"""What a quadratic, fitted to a candidate's neighbours, says about the ground that it is on."""

from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.archive.pool import FULL_MODEL
from manypeaks_algorithms.interface import Floats


@dataclass(frozen=True)
class Shapes:
    """One entry a candidate."""

    step: Floats
    """How far off the model's minimum is, within the cube."""
    gain: Floats
    """How much lower the model gets among the neighbours, as a share of their rise in cost."""
    error: Floats
    """How far the model misses the neighbours, as a share of the same."""


def quadratic_terms(offsets: Floats) -> Floats:
    """The linear terms and then the quadratic ones; only squares if there are many variables."""
    dimension = offsets.shape[-1]
    if dimension > FULL_MODEL:
        return np.concatenate([offsets, offsets**2], axis=-1)
    first, second = np.triu_indices(dimension)
    return np.concatenate([offsets, offsets[..., first] * offsets[..., second]], axis=-1)


def fit(centres: Floats, neighbours: Floats, rises: Floats) -> Shapes:
    """Fit all candidates at once. `rises` is each neighbour's cost less the candidate's."""
    count, size, dimension = neighbours.shape
    offsets = neighbours - centres[:, None]
    distances = np.maximum(np.linalg.norm(offsets, axis=2), 1e-12)
    radius = np.median(distances, axis=1)[:, None]
    # Far neighbours count for less: a quadratic is true only nearby.
    weights = np.minimum(radius / distances, 1.0) ** 3
    terms = quadratic_terms(offsets / radius[..., None]) * weights[..., None]
    targets = rises * weights
    targets /= np.maximum(np.abs(targets).max(axis=1, keepdims=True), 1e-300)
    gram = terms.mT @ terms + 1e-12 * np.eye(terms.shape[2])
    solved = np.linalg.solve(gram, terms.mT @ targets[..., None])
    missed = ((terms @ solved)[..., 0] - targets) ** 2
    error = np.sqrt(missed.sum(axis=1) / max(size - terms.shape[2], 1))

    slope, bends = solved[:, :dimension, 0], solved[:, dimension:, 0]
    hessian = np.zeros((count, dimension, dimension))
    first, second = np.triu_indices(dimension, 0)
    if dimension > FULL_MODEL:
        first = second = np.arange(dimension)
    hessian[:, first, second] = bends
    hessian = hessian + hessian.mT
    # A variable that the slope presses against a bound stays there.
    room = np.where(slope > 0, centres, 1 - centres)
    free = room > np.minimum(radius, 1e-2)
    slope = slope * free
    hessian = hessian * free[:, None] * free[..., None] + np.eye(dimension) * ~free[:, None]
    curvatures, axes = np.linalg.eigh(hessian)
    slopes = np.abs(np.einsum("ni,nij->nj", slope, axes))
    # A slope that is within the model's error is no slope.
    slopes = np.maximum(slopes - 2 * error[:, None] - 1e-9, 0.0)
    steps = slopes / np.maximum(curvatures, 1e-12)
    inside = np.minimum(steps, 1.0)
    gain = (slopes * inside - np.maximum(curvatures, 0) * inside**2 / 2).sum(axis=1)
    return Shapes(np.linalg.norm(steps, axis=1) * radius[:, 0], gain, error)
