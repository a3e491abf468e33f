"""The trials around a point, made ready for a fit."""

from dataclasses import dataclass, replace

import numpy as np

from manypeaks_algorithms.interface import Floats, Ints
from manypeaks_algorithms.models.frame import Frame
from manypeaks_algorithms.models.interpolation import interpolate
from manypeaks_algorithms.models.regression import term_count

MOST_CROSSED = 12
"""With more variables, a model has a curvature only along each of its principal directions."""
SPARE = 3
"""How many more trials than terms it takes to see a misfit."""


@dataclass(frozen=True)
class Cloud:
    """The m trials around a centre in n continuous variables, nearest first. Row 0 is the centre.

    All values are shares of `unit`, the largest rise, so that none is too large or small to square.
    """

    centre: Floats
    """(n), on the cube."""
    unit: float
    offsets: Floats
    """(m, n), in the frame."""
    frame: Frame
    rises: Floats
    """(m)"""
    slants: Floats
    """(m): the squares of the changes in each output that `rises` is made of."""
    grain: float
    """What is known of the grain before any fit."""
    precision: float
    is_exact: bool
    """Whether that is only the grain of any computed number."""
    ties: bool
    """Whether the nearest trials tie with the centre."""
    jump: float
    """The largest difference between two trials that is too sudden for the slopes around."""
    hessian: Floats | None
    """A guess at it, in the frame."""

    @property
    def size(self) -> int:
        return len(self.centre)

    @property
    def crossed(self) -> bool:
        return self.size <= MOST_CROSSED and len(self.rises) >= term_count(self.size) + SPARE

    @property
    def enough(self) -> int:
        """How many of the nearest trials make a good fit."""
        return term_count(self.size, self.size <= MOST_CROSSED) * 3 // 2 + 2 * SPARE

    def take(self, near: slice | Ints) -> "Cloud":
        return replace(
            self, offsets=self.offsets[near], rises=self.rises[near], slants=self.slants[near]
        )

    def turned(self) -> "Cloud":
        """Turn the frame to the principal directions, if the model has no terms for the rest."""
        if self.crossed:
            return self
        hessian = self.hessian
        if hessian is None:
            near, flat = slice(1, 301), np.zeros((1, self.size, self.size))
            hessian = interpolate(self.offsets[near], self.rises[None, near], flat)[1][0]
        curvatures, axes = np.linalg.eigh(hessian)
        frame = Frame(axes.T @ self.frame.to_cube, self.frame.to_local @ axes)
        return replace(self, offsets=self.offsets @ axes, frame=frame, hessian=np.diag(curvatures))
