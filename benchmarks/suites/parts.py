"""Pieces that several suites build their functions from."""

from typing import Any

import numpy as np
from scipy.optimize import brentq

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


def camel(points: Floats) -> Floats:
    """The six-hump camel back, turned over so that its humps are maxima."""
    x, y = points.T
    return np.asarray(-((4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2))


def five_peaks(uneven: bool, decreasing: bool) -> tuple[Function, Floats]:
    """One of Deb's four functions on [0, 1], and where its five maxima are, highest first."""
    centre, width = (0.08, 0.854) if uneven else (0.1, 0.8)

    def height(x: Any) -> Any:
        envelope = np.exp(-2 * np.log(2) * ((x - centre) / width) ** 2) if decreasing else 1
        return envelope * np.sin(5 * np.pi * (x**0.75 - 0.05 if uneven else x)) ** 6

    def slope(x: float) -> float:
        # A complex step gives the derivative without cancellation.
        return float(height(x + 1e-20j).imag * 1e20)

    crests = np.arange(0.1, 1, 0.2)
    crests = (crests + 0.05) ** (4 / 3) if uneven else crests
    peaks = [brentq(slope, crest - 0.02, crest + 0.02, xtol=1e-15) for crest in crests]
    return lambda points: height(points[:, 0]), rows(peaks)
