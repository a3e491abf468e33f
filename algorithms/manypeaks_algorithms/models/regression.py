"""Quadratics fitted by least squares, with error bars: the models that certify an optimum.

The misfit of a smooth function shrinks towards the centre, as the cube of the distance. What does
not shrink is the function's wobble (Moré and Wild, "Estimating computational noise", 2011).

There are m points in n variables, as offsets from the centre. A point's *height* stands for its
squared distance: how far a bowl rises on the way there. So no variable's units matter.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from manypeaks_algorithms.interface import Floats, Ints

RIDGE = 1e-9
"""Keeps a term that no point bears on from making the fit singular. Its error comes out huge."""
TRUSTED = 0.1
"""A model holds up to the height at which it misses by this share."""


def term_count(size: int, crossed: bool = True) -> int:
    return 1 + (size * (size + 3) // 2 if crossed else 2 * size)


@lru_cache(maxsize=64)
def _pairs(size: int, crossed: bool) -> tuple[Ints, Ints]:
    return np.triu_indices(size) if crossed else (np.arange(size), np.arange(size))


def products(offsets: Floats, crossed: bool = True) -> Floats:
    """The second-order terms of each row; only the squares, unless `crossed`."""
    first, second = _pairs(offsets.shape[-1], crossed)
    return offsets[..., first] * offsets[..., second]


def hessian_of(weights: Floats, size: int, crossed: bool = True) -> Floats:
    """The matrix (n, n) of second derivatives, from the weights of `products`."""
    half = np.zeros((size, size))
    half[_pairs(size, crossed)] = weights
    return half + half.T


def design(offsets: Floats, crossed: bool = True) -> Floats:
    """A row for each point: 1, the offsets, and their products."""
    return np.column_stack([np.ones(len(offsets)), offsets, products(offsets, crossed)])


@dataclass(frozen=True)
class Misfit:
    """How the misfit grows with the height: as a power up to the knee, and then as any cubic's."""

    knee: float
    power: float = 0.0

    def at(self, heights: Floats) -> Floats:
        """As a share of the misfit at the knee."""
        shares = np.minimum(heights / self.knee, 1e50)
        return np.asarray(np.sqrt(shares ** (2 * self.power) + shares**3))


@dataclass(frozen=True)
class Regression:
    size: int
    crossed: bool
    weights: Floats
    """One for each column of `design`."""
    root: Floats
    """Times its own transpose, the covariance of the weights."""
    misfit: Misfit
    at_knee: float
    """The standard deviation of the misfit there."""
    scatter: float
    """The same at the centre."""
    likelihood: float
    """The logarithm of the restricted likelihood, by which to choose among kinds of misfit."""

    @property
    def gradient(self) -> Floats:
        return self.weights[1 : self.size + 1]

    @property
    def hessian(self) -> Floats:
        return hessian_of(self.weights[self.size + 1 :], self.size, self.crossed)

    @property
    def relief(self) -> float:
        """The height up to which the model holds."""
        knee = self.misfit.knee
        return knee * min(TRUSTED * knee / self.at_knee, 1e100) ** 2

    def errors(self, directions: Floats) -> tuple[Floats, Floats]:
        """The standard errors of the slope and of the curvature along each row (d, n)."""
        slopes = directions @ self.root[1 : self.size + 1]
        curvatures = 2 * products(directions, self.crossed) @ self.root[self.size + 1 :]
        return np.sqrt(np.vecdot(slopes, slopes)), np.sqrt(np.vecdot(curvatures, curvatures))


def regress(
    offsets: Floats,
    rises: Floats,
    heights: Floats,
    misfits: list[Misfit],
    crossed: bool = True,
    least_scatter: float = 0.0,
) -> list[Regression]:
    """Fit `rises` (m) once for each kind of misfit. There must be more points than terms."""
    columns = np.column_stack([design(offsets, crossed), rises])
    (count, size), terms = offsets.shape, columns.shape[1] - 1
    # Each kind of misfit is one layer of these arrays.
    expected = np.array([misfit.at(heights) for misfit in misfits])
    weighted = columns / expected[..., None]
    scales = np.abs(weighted).max(axis=1)
    scales[scales == 0] = RIDGE
    ridges = np.broadcast_to(RIDGE * np.eye(terms, terms + 1), (len(misfits), terms, terms + 1))
    stacked = np.concatenate([weighted / scales[:, None], ridges], axis=1)
    triangles = np.asarray(np.linalg.qr(stacked, mode="r"))
    inverses = np.linalg.inv(triangles[:, :terms, :terms]) / scales[:, :terms, None]
    weights = (inverses @ triangles[:, :terms, terms:])[..., 0] * scales[:, terms:]
    sizes = np.abs(triangles.diagonal(axis1=1, axis2=2)) * scales
    missed, least = sizes[:, terms] / math.sqrt(count - terms), expected.min(axis=1)
    at_knee = np.maximum(np.maximum(missed, least_scatter / least), 1e-100)
    likelihoods = -(count - terms) * (np.log(at_knee) + (missed / at_knee) ** 2 / 2)
    likelihoods -= np.log(expected).sum(axis=1) + np.log(sizes[:, :terms]).sum(axis=1)
    figures = np.column_stack([at_knee, at_knee * least, likelihoods]).tolist()
    return [
        Regression(size, crossed, weights[k], inverses[k] * at_knee[k], misfit, *figures[k])
        for k, misfit in enumerate(misfits)
    ]
