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


def distances_among(points: Floats) -> Floats:
    """(m, m) from (m, n). SciPy has this and `null_space`, but a server starts without SciPy."""
    return np.sqrt(
        sum((column - column[:, None]) ** 2 for column in points.T) + np.zeros((len(points),) * 2)
    )


def null_space(rows: Floats, least: float = 1e-14) -> Floats:
    """Orthonormal columns (n, d) that are square to the rows (w, n)."""
    _, sizes, axes = np.linalg.svd(rows)
    return np.asarray(axes[np.count_nonzero(sizes > least * sizes.max(initial=0)) :].T)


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

    @classmethod
    def of_cloud(cls, offsets: Floats, count: int) -> Self:
        """The frame in which the `count` nearest of the offsets (m, n) lie evenly all round.

        This is Tyler's estimate of scatter (1987), which heeds directions but not distances.
        """
        frame = cls.along(np.ones(offsets.shape[1], np.bool_))
        for _ in range(3 if frame.size > 1 else 0):
            local = offsets @ frame.to_local
            distances = lengths(local)
            near = distances.argsort(kind="stable")[:count]
            units = local[near] / distances[near, None]
            spreads, directions = np.linalg.eigh(units.T @ units)
            frame.stretch(directions, np.log(np.maximum(spreads, 1e-3 * spreads[-1])) / 2)
        return frame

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
