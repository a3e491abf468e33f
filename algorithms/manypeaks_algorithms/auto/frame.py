"""Local coordinates in which a basin looks round."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from manypeaks_algorithms.interface import Bools, Floats

MAX_STRETCH = 1e6


def lengths(rows: Floats) -> Floats:
    found: Floats = np.sqrt(np.vecdot(rows, rows))
    return found


def ranks(costs: Floats) -> Floats:
    """For each cost, the share of them that comes before it."""
    shares = np.empty(len(costs))
    shares[costs.argsort(kind="stable")] = np.arange(len(costs)) / len(costs)
    return shares


@dataclass
class Frame:
    """A linear map that keeps volume. It has one local coordinate for each axis that may move."""

    to_cube: Floats
    """A row of local coordinates times this is an offset on the cube."""
    to_local: Floats

    @classmethod
    def along(cls, free: Bools) -> Self:
        axes = np.eye(len(free))[free]
        return cls(axes, axes.T.copy())

    @property
    def size(self) -> int:
        return len(self.to_cube)

    def widths(self) -> Floats:
        """How far the local unit ball reaches along each axis of the cube."""
        return lengths(self.to_cube.T)

    def stretch(self, directions: Floats, logs: Floats) -> float:
        """Lengthen each orthonormal column by exp(log); return the common factor left out."""
        common = float(logs.sum()) / len(logs)
        factors = np.exp(logs - common)
        to_cube = (directions * factors) @ directions.T @ self.to_cube
        to_local = self.to_local @ (directions / factors) @ directions.T
        if np.vdot(to_cube, to_cube) * np.vdot(to_local, to_local) < (MAX_STRETCH * self.size) ** 2:
            self.to_cube, self.to_local = to_cube, to_local
        return math.exp(common)
