"""The constraints and bounds that hold an optimum in place."""

from dataclasses import dataclass, replace

import numpy as np

from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.models.steps import multipliers
from manypeaks_algorithms.optima.cloud import Cloud
from manypeaks_algorithms.optima.ground import Ground, slope


@dataclass(frozen=True)
class Walls:
    """There are w of them, in n variables."""

    normals: Floats
    """(w, n), on the cube, pointing out of the allowed side."""
    gaps: Floats
    """(w): how far the centre is from each, in units of its normal."""
    gain: float
    """What closing the gaps would gain."""

    @classmethod
    def none(cls, size: int) -> "Walls":
        return cls(np.empty((0, size)), np.empty(0), 0.0)


def lean_on_constraints(cloud: Cloud, constraints: Floats, grains: Floats) -> tuple[Cloud, Walls]:
    """Find the constraints (m, k) that hold the centre, and add them to the rises by their prices.

    The sum is the Lagrangian. Along the walls it has the bowl that the value has on them.
    """
    changes, slack = constraints - constraints[0], -constraints[0]
    near = 3 * cloud.size + 3
    radius = float(lengths(cloud.offsets[:near]).max())
    reached = np.flatnonzero(np.abs(changes[:near]).max(axis=0) > slack / 10)
    rows, normals = [], []
    for row in reached.tolist():
        unit = float(np.abs(changes[:, row]).max())
        gradient, errors = slope(
            replace(cloud, rises=changes[:, row] / unit, grain=grains[row] / unit)
        )
        if np.linalg.norm(gradient) > 3 * np.median(errors):
            rows.append(row)
            normals.append(gradient * unit)
    if not rows:
        return cloud, Walls.none(cloud.size)
    to_cube = cloud.frame.to_cube
    sides = np.vstack([normals, to_cube.T, -to_cube.T])
    gaps = np.concatenate(
        [np.maximum(slack[rows] - grains[rows], 0), 1 - cloud.centre, cloud.centre]
    )
    prices = multipliers(slope(cloud)[0], sides, gaps / radius)[: len(rows)]
    held, prices = np.array(rows)[prices > 0], prices[prices > 0]
    priced = changes[:, held] * prices
    lagrangian = replace(
        cloud,
        rises=cloud.rises + priced.sum(axis=1),
        slants=cloud.rises**2 + np.vecdot(priced, priced),
        grain=cloud.grain + float(prices @ grains[held]),
    )
    outward = np.array(normals)[np.isin(rows, held)] @ cloud.frame.to_local.T
    return lagrangian, Walls(outward, slack[held], float(prices @ slack[held]))


def lean_on_bounds(ground: Ground, walls: Walls) -> Walls:
    """Add the bounds that the slope clearly presses the centre against."""
    model, frame, centre = ground.model, ground.cloud.frame, ground.cloud.centre
    axes = frame.to_local
    slopes, curvatures = axes @ model.gradient, np.vecdot(axes @ model.hessian, axes)
    room = np.where(slopes > 0, centre, 1 - centre)
    spans = np.abs(ground.cloud.offsets[: 3 * len(centre) + 3] @ frame.to_cube).max(axis=0)
    pressed = (room * np.abs(curvatures) < np.abs(slopes)) & (room <= spans)
    pressed &= np.abs(slopes) > 2 * model.errors(axes)[0]
    if not pressed.any():
        return walls
    normals = np.vstack([walls.normals, np.diag(-np.sign(slopes))[pressed]])
    gain = float(np.abs(slopes[pressed]) @ room[pressed])
    return Walls(normals, np.append(walls.gaps, room[pressed]), walls.gain + gain)
