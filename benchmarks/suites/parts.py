"""Pieces that several suites build their functions from."""

import numpy as np

from benchmarks.problem import Floats, Function, rows

HIMMELBLAU_MINIMA = rows(
    [
        (3.0, 2.0),
        (-2.805118086952745, 3.131312518250573),
        (-3.779310253377747, -3.283185991286170),
        (3.584428340330492, -1.848126526964404),
    ]
)


def himmelblau(points: Floats) -> Floats:
    x, y = points.T
    return np.asarray((x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2)


def rosenbrock(points: Floats) -> Floats:
    head, tail = points[:, :-1], points[:, 1:]
    return squares(10 * (tail - head**2)) + squares(1 - head)


def squares(residuals: Floats) -> Floats:
    """The sum of squares along the last axis."""
    return np.asarray((residuals**2).sum(axis=-1))


def misfit(model: Function, truth: Floats) -> Function:
    """The squared error of a model against data that it made itself, at `truth`."""
    data = model(truth[None])
    return lambda points: squares(model(points) - data)


def rotation(rng: np.random.Generator, dimension: int) -> Floats:
    return np.asarray(np.linalg.qr(rng.normal(size=(dimension, dimension))).Q, dtype=float)


def stretch(rng: np.random.Generator, dimension: int, condition: float) -> Floats:
    """A matrix M for which |x M|² is a rotated ellipsoid with this condition number."""
    return rotation(rng, dimension) * np.geomspace(1, np.sqrt(condition), dimension)


def offsets(points: Floats, centres: Floats, matrices: Floats) -> Floats:
    """Each point as seen from each centre, through that centre's matrix: point, centre, axis."""
    return np.asarray(np.einsum("pci,cij->pcj", points[:, None] - centres, matrices))
