"""What a quadratic, fitted to a candidate's neighbours, says about the ground that it is on."""

from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.archive.pool import FULL_MODEL
from manypeaks_algorithms.interface import Bools, Floats, Ints


@dataclass(frozen=True)
class Shapes:
    """One entry a candidate."""

    radius: Floats
    """The median distance to the neighbours."""
    error: Floats
    """How far the model misses the neighbours, as a share of their rise in cost."""
    blind: Bools
    """The neighbours leave some direction untried."""
    least_step: Floats
    most_step: Floats
    """Bounds on how far off the model's minimum is, given its error."""
    directions: Floats
    """Its principal directions, one a row, the least curved first."""
    flatness: Floats
    """The curvature in each, as a share of the greatest."""
    least_curvature: Floats
    """In each, a lower bound on the second derivative, in the units of the costs."""


def _products(dimension: int) -> tuple[Ints, Ints]:
    """The pairs of variables that have a term; only squares if there are many variables."""
    if dimension > FULL_MODEL:
        return np.arange(dimension), np.arange(dimension)
    return np.triu_indices(dimension)


def quadratic_terms(offsets: Floats) -> Floats:
    first, second = _products(offsets.shape[-1])
    return np.concatenate([offsets, offsets[..., first] * offsets[..., second]], axis=-1)


def hessians(weights: Floats, dimension: int) -> Floats:
    """Make a matrix of second derivatives from each row of weights of the quadratic terms."""
    halves = np.zeros((len(weights), dimension, dimension))
    halves[:, *_products(dimension)] = weights
    return halves + halves.mT


def fit(centres: Floats, neighbours: Floats, rises: Floats) -> Shapes:
    """Fit all candidates at once. `rises` is each neighbour's cost less the candidate's."""
    _, size, dimension = neighbours.shape
    offsets = neighbours - centres[:, None]
    distances = np.maximum(np.linalg.norm(offsets, axis=2), 1e-12)
    radius = np.median(distances, axis=1)
    # Far neighbours count for less: a quadratic is true only nearby.
    weights = np.minimum(radius[:, None] / distances, 1.0) ** 3
    terms = quadratic_terms(offsets / radius[:, None, None]) * weights[..., None]
    targets = rises * weights
    unit = np.maximum(np.abs(targets).max(axis=1, keepdims=True), 1e-300)
    targets /= unit
    covariance = np.linalg.inv(terms.mT @ terms + 1e-10 * np.eye(terms.shape[2]))
    solved = covariance @ (terms.mT @ targets[..., None])
    missed = (terms @ solved)[..., 0] - targets
    error = np.sqrt((missed**2).sum(axis=1) / (size - terms.shape[2]))

    slope = solved[:, :dimension, 0]
    hessian = hessians(solved[:, dimension:, 0], dimension)
    # A variable that the slope presses against a bound stays there.
    tried = np.abs(offsets).max(axis=1) > 0
    room = np.where(slope > 0, centres, 1 - centres)
    free = (room > np.minimum(radius[:, None], 1e-4)) | ~tried
    steepest = np.abs(hessian).max(axis=(1, 2), keepdims=True) + 1e-9
    held = np.eye(dimension) * ~free[:, None] * steepest
    curvatures, axes = np.linalg.eigh(hessian * free[:, None] * free[..., None] + held)
    directions = axes.mT * free[:, None]
    slopes = np.abs(directions @ slope[..., None])[..., 0]

    def doubt(probes: Floats, part: slice) -> Floats:
        """How much of the model's error passes into the weighted sum of some of its terms."""
        variance = ((probes[..., part] @ covariance[:, part, part]) * probes[..., part]).sum(axis=2)
        return np.asarray(np.sqrt(np.abs(variance)))

    probes = quadratic_terms(directions)
    slope_doubt = doubt(probes, slice(dimension))
    curvature_doubt = 2 * doubt(probes, slice(dimension, None))
    margin = 3 * error[:, None]
    least = np.maximum(slopes - margin * slope_doubt, 0.0)
    least /= np.maximum(curvatures + margin * curvature_doubt, 1e-9)
    most = slopes + margin * slope_doubt + 1e-9
    least_curvature = curvatures - margin * curvature_doubt
    most /= np.maximum(least_curvature, 1e-18)
    return Shapes(
        radius=radius,
        error=error,
        blind=np.asarray((slope_doubt > 1e3).any(axis=1)),
        least_step=np.linalg.norm(least, axis=1) * radius,
        most_step=np.linalg.norm(most, axis=1) * radius,
        directions=directions,
        flatness=np.abs(curvatures) / np.maximum(np.abs(curvatures).max(axis=1), 1e-18)[:, None],
        least_curvature=least_curvature * unit / radius[:, None] ** 2,
    )
