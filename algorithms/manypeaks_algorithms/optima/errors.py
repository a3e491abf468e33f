"""What the data of a fit says of its n variables: their standard errors, and what it cannot fix."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.optima.entries import INVOLVED
from manypeaks_algorithms.optima.fitted import Shape

KNOWN = 0.2
"""Standard errors are given once every slope is known to this share."""
LOOSE = 0.5
"""With a standard error of this share of the range, the data does not fix a combination."""


@dataclass(frozen=True)
class Errors:
    standard: Floats
    """(n), on the cube; NaN where there is none."""
    undetermined: Floats
    """(d, n): directions with as few variables as can be, each with a largest entry of 1."""


def of_fit(shape: Shape, count: int) -> Errors:
    """The usual estimate, s² (JᵀJ)⁻¹, with s² from the `count` residuals themselves."""
    fit, curved = shape.fit, ~shape.level
    standard, loose = np.full(len(shape.free), np.nan), shape.level.copy()
    is_known = (shape.errors < KNOWN**2 * shape.squares)[curved].all()
    if fit.loss == "squares" and is_known and not shape.walled and count > curved.sum():
        variance = max(float(fit.values(fit.model.output)), 0.0) / (count - curved.sum())
        variances = variance / shape.squares[curved]
        loose[curved] = variances > LOOSE**2
        unbounded = (np.abs(shape.directions[shape.level]) > INVOLVED).any(axis=0)
        given = shape.free & ~shape.held & ~unbounded
        standard[given] = np.sqrt(variances @ shape.directions[curved] ** 2)[given]
    return Errors(standard, _simplest(shape.directions[loose]))


def _simplest(directions: Floats) -> Floats:
    if not len(directions):
        return directions
    pivots = qr(directions, mode="r", pivoting=True)[1][: len(directions)]
    rows = np.linalg.solve(directions[:, np.sort(pivots)], directions)
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    return np.where(np.abs(rows) > INVOLVED, rows, 0.0)
