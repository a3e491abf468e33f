"""Converged is a certificate: a model of the trials around a point promises no gain.

It is worked out from the trials alone, so it is the same for any algorithm, and after an import.
"""

from dataclasses import dataclass, replace

import numpy as np

from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.optima.bottom import Bottom
from manypeaks_algorithms.optima.ground import Ground, Kind
from manypeaks_algorithms.optima.walls import Walls, lean_on_bounds
from manypeaks_algorithms.seams import Seams

GRAINS = 1.5
"""The gain that may be left, in grains."""
CLEARLY = 8.0
"""A basin shows clearly at this many grains above its bottom."""
NEARER = 2e-7
"""A wobble is told from a kink at this share of its height. It must be so near that a jump is
steeper than even the far sides: a quick descent leaves no trials between."""


@dataclass(frozen=True)
class Certificate:
    converged: bool
    kind: Kind
    on_slope: bool
    """The ground clearly falls away, to beyond the trials."""
    doubt: float
    """How much lower the bottom may be. Never less than the grain."""
    grain: float
    """0 if the value is as good as exact."""
    rounded: bool
    """Whether that grain is the last printed digit, and not a wobble."""
    relief: float
    radius: float
    """How far off the bottom may be."""
    hessian: Floats
    """(n, n): the basin's shape, with no curvature along `level`."""
    level: Floats
    """(d, n): the directions in which nothing changes."""
    lowest: Floats
    """(n): the model's lowest point."""
    gain: float
    """What the model promises there."""
    wanted: Floats
    """(w, n): the trials that would tell most about what is in doubt."""
    power: float = 2.0
    """Above the doubt, the rise grows as this power of the distance."""

    def from_chart(self, seams: Seams, centre: Floats) -> "Certificate":
        """Bring its points back to the cube, from the chart that it was worked out in."""
        lowest, wanted = (seams.from_chart(p, centre) for p in (self.lowest, self.wanted))
        return replace(self, lowest=lowest, wanted=wanted)

    @classmethod
    def of(cls, ground: Ground, walls: Walls, grain: float, tolerance: float) -> "Certificate":
        """Read a fit. `tolerance` is the gain that may be left; it and `grain` are in its unit."""
        cloud = ground.cloud
        walls = lean_on_bounds(ground, walls)
        bottom = Bottom.of(ground, walls, grain)
        step, gain = bottom.step()
        doubt = float(bottom.doubts.sum()) + walls.gain + ground.model.scatter
        converged = (
            bottom.is_seen and doubt <= tolerance and bool(bottom.curved.any() or len(walls.gaps))
        )
        if ground.kind is Kind.SMOOTH and doubt > max(GRAINS * grain, cloud.precision):
            converged &= bottom.is_sharp
        wanted = _wanted(ground, bottom, grain, doubt, tolerance)
        level = np.linalg.qr(bottom.directions[bottom.level].T).Q.T
        doubt = max(doubt, grain, 0.0 if bottom.is_seen else gain)
        softest = float(bottom.curvatures[bottom.curved].min(initial=np.inf))
        return cls(
            converged=converged,
            kind=ground.kind,
            on_slope=bool(bottom.sloping.any()),
            doubt=doubt * cloud.unit,
            grain=grain * cloud.unit,
            rounded=False,
            relief=max(ground.relief, CLEARLY * grain) * cloud.unit,
            radius=min((2 * doubt / softest) ** 0.5, 1.0),
            hessian=_shape(ground, walls, level) * cloud.unit,
            level=level,
            lowest=np.clip(cloud.centre + step, 0, 1),
            gain=(gain + walls.gain) * cloud.unit,
            wanted=np.clip(cloud.centre + wanted, 0, 1),
        )


def _wanted(ground: Ground, bottom: Bottom, grain: float, doubt: float, tolerance: float) -> Floats:
    """The steps (w, n) from the centre to the trials that would tell most."""
    if ground.kind is Kind.UNCLEAR and not len(bottom.directions):
        # In a corner, only the ways back to its trials are known to be open.
        cloud = ground.cloud
        return np.asarray(cloud.offsets[1 : cloud.size + 2] @ cloud.frame.to_cube / 100)
    if ground.kind is Kind.UNCLEAR:
        height = NEARER * ground.model.scatter
        nearer = np.sqrt(height / np.maximum(np.abs(bottom.curvatures), 1e-100))
        steps = bottom.directions * np.minimum(nearer, bottom.spans / 100)[:, None]
        return np.vstack([steps[-2:], -steps[-1:] / 2])
    # Low, so that the model holds; but where there is a grain, well above it.
    height = min(30 * doubt, ground.relief / 100, 0.1 * tolerance)
    height = max(height, CLEARLY * grain, min(4 * CLEARLY * grain, ground.relief / 5, 0.1))
    if ground.kind is Kind.KINKED:
        height = max(height, float(np.median(np.abs(ground.cloud.rises))))
    return bottom.star(height, tolerance)


def _shape(ground: Ground, walls: Walls, level: Floats) -> Floats:
    """A bowl (n, n) on the cube that rises in every direction but the level ones."""
    to_local = ground.cloud.frame.to_local
    curvatures, axes = np.linalg.eigh(ground.model.hessian)
    hessian = to_local @ (axes * np.abs(curvatures)) @ axes.T @ to_local.T
    # The value rises in a straight line away from a wall. Any bowl that is steep enough will do.
    normals = walls.normals / lengths(walls.normals)[:, None]
    hessian += normals.T @ normals * max(float(np.trace(hessian)), 1.0)
    across = np.eye(len(hessian)) - level.T @ level
    return np.asarray(across @ hessian @ across)
