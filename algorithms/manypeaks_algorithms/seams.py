"""Periodic axes, on which 0 and 1 are one point: the seam.

Every point that is kept or handed on lies in the cube. So code that compares or moves points never
subtracts or clips them itself, but asks `Seams`. With no periodic axis, each method gives just what
the plain arithmetic would. There are n variables.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]

MOST_WOUND = 6
"""`windings` goes round no more axes than this, since each makes three times as many."""


@dataclass(frozen=True)
class Seams:
    periodic: Bools | None = None
    """(n); None if no axis is."""

    def __bool__(self) -> bool:
        return self.periodic is not None

    def is_periodic(self, axis: int) -> bool:
        return self.periodic is not None and bool(self.periodic[axis])

    def offsets(self, points: Floats, centre: Floats) -> Floats:
        """`points - centre`, by the shorter way round."""
        offsets = points - centre
        return offsets if self.periodic is None else offsets - np.rint(offsets) * self.periodic

    def beside(self, points: Floats, centre: Floats) -> Floats:
        """The points, moved by whole turns to lie nearest to the centre, in the cube or not."""
        if self.periodic is None:
            return points
        return np.asarray(points - np.rint(points - centre) * self.periodic)

    def wrap(self, points: Floats) -> Floats:
        """Bring back what has crossed a seam. The other axes are left as they are."""
        if self.periodic is None:
            return points
        return np.where(self.periodic, points % 1 % 1, points)  # a speck below 0 first gives 1

    def clip(self, points: Floats) -> Floats:
        """Move points into the cube: across a seam, or onto a bound."""
        return np.minimum(np.maximum(self.wrap(points), 0.0), 1.0)

    def centred(self, centre: Floats) -> Floats:
        """Where a centre is in its *chart*: the cube, turned to put each seam half a turn away.

        A local model that works in the chart may take every side of the cube for a bound.
        """
        return centre if self.periodic is None else np.where(self.periodic, 0.5, centre)

    def to_chart(self, points: Floats, centre: Floats) -> Floats:
        if self.periodic is None:
            return points
        return np.where(self.periodic, 0.5 + self.offsets(points, centre), points)

    def from_chart(self, points: Floats, centre: Floats) -> Floats:
        if self.periodic is None:
            return points
        return self.wrap(np.where(self.periodic, centre + (points - 0.5), points))

    def rolled(self, points: Floats) -> Floats:
        """Roll each periodic axis into a circle, which takes one more column.

        This is for trees, `cdist` and models of the whole space. The straight distance is then that
        of the chord: 2% short at a tenth of a turn, and in the right order along each axis.
        """
        if self.periodic is None:
            return points
        angles, rolled = 2 * np.pi * points[..., self.periodic], points.copy()
        rolled[..., self.periodic] = np.sin(angles) / (2 * np.pi)
        return np.concatenate([rolled, (1 - np.cos(angles)) / (2 * np.pi)], axis=-1)

    def windings(self, axes: Bools) -> Floats:
        """(w, n): to add to an offset, for each way of going once round some of the axes or not."""
        wound = [axis for axis in np.flatnonzero(axes).tolist() if self.is_periodic(axis)][
            :MOST_WOUND
        ]
        turns = np.zeros((3 ** len(wound), len(axes)))
        turns[:, wound] = list(product((0, -1, 1), repeat=len(wound)))
        return turns

    def among(self, axes: Bools) -> "Seams":
        """For points that have only these axes."""
        return self if self.periodic is None else Seams(self.periodic[axes])
