"""What a fitted model says about the bottom of a basin, along each of its principal directions."""

from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.interface import Bools, Floats
from manypeaks_algorithms.models.frame import lengths, null_space
from manypeaks_algorithms.optima.ground import Ground
from manypeaks_algorithms.optima.walls import Walls

SURE = 3.0
"""By how many standard errors a curvature or a slope must differ from 0 to count."""
SMOOTH_DOUBT = 1e-5
"""On smooth ground, the gain that may be left, as a share of the relief."""
SHARP = 2e-3
"""Along a valley, the same as a share of the rise that was seen along it."""
LONG = 0.25
"""A direction is level if nothing changes over this share of the range ..."""
CONTRAST = 1e4
"""... or over a way on which the steepest direction rises this many times the tolerance."""
LEVEL = 3e-13
"""On ground with no grain, that tolerance as a share of the relief."""
SOFT, BEND = 1e-3, 30.0
"""A curvature below the first share of the steepest may be that of a valley's side, seen from its
tangent. The second is how sharply such a valley may bend."""
FARTHEST = 0.35
"""The longest step to a wanted trial, as a share of the range."""


@dataclass(frozen=True)
class Bottom:
    """There are d directions along the walls, in n variables."""

    directions: Floats
    """(d, n), of length 1 on the cube."""
    slopes: Floats
    curvatures: Floats
    spans: Floats
    """How far along each the trials reach that the model holds for."""
    curved: Bools
    """The ground clearly rises both ways, and its lowest point is among the trials."""
    level: Bools
    doubts: Floats
    """How much lower the ground may get along each curved one, the model's errors included."""
    sloping: Bools
    """The ground clearly falls away, to beyond the trials."""
    relief: float
    long: float
    """How far a direction must be tried to count as level."""
    to_walls: Floats
    """(n): the step that closes the gaps to the walls."""

    @classmethod
    def of(cls, ground: Ground, walls: Walls, grain: float) -> "Bottom":
        model, cloud, frame = ground.model, ground.cloud, ground.cloud.frame
        normals = walls.normals @ frame.to_cube.T
        along, to_walls = np.eye(cloud.size), np.zeros(cloud.size)
        if len(normals):
            along = null_space(normals / lengths(normals)[:, None], 1e-6)
            to_walls = np.linalg.lstsq(normals, walls.gaps)[0] @ frame.to_cube
        axes = (along @ np.linalg.eigh(along.T @ model.hessian @ along)[1]).T
        widths = lengths(axes @ frame.to_cube)
        local = axes / widths[:, None]
        slopes, curvatures = local @ model.gradient, np.vecdot(local @ model.hessian, local)
        slope_errors, curvature_errors = model.errors(local)

        held = ground.heights <= max(ground.relief, 30 * grain, 3 * model.misfit.knee)
        spans = np.abs(cloud.offsets[held] @ axes.T).max(axis=0, initial=0) * widths
        least = curvatures - curvature_errors
        curved = (curvatures > SURE * curvature_errors) & (np.abs(slopes) < 0.7 * least * spans)
        curved &= ~_may_be_bends(ground, axes, widths, curvatures)
        doubts = (slopes**2 + slope_errors**2) / (2 * np.where(curved, least, np.inf))

        tolerance = max(grain, LEVEL * ground.relief)
        steepest = float(curvatures[curved].max(initial=1e-100))
        long = min(LONG, (2 * CONTRAST * tolerance / steepest) ** 0.5)
        seen = np.abs(slopes) * long + np.abs(curvatures) * long**2 / 2
        unseen = slope_errors * long + curvature_errors * long**2 / 2
        level = (spans >= 0.8 * long) & (seen + unseen <= 1.5 * tolerance)
        level &= (np.abs(slopes) < SURE * slope_errors) | (np.abs(slopes) * LONG <= grain)
        level &= ~curved | (curvatures * LONG**2 <= tolerance)
        curved &= ~level
        sloping = ~curved & ~level & (np.abs(slopes) > 2 * SURE * slope_errors)
        directions = local @ frame.to_cube
        return cls(
            directions,
            slopes,
            curvatures,
            spans,
            curved,
            level,
            doubts * curved,
            sloping,
            ground.relief,
            long,
            to_walls,
        )

    @property
    def is_seen(self) -> bool:
        """Whether every direction is accounted for."""
        return bool((self.curved | self.level).all())

    @property
    def is_sharp(self) -> bool:
        """Whether each direction's doubt is small beside its own rise, however flat the valley."""
        curvatures = self.curvatures.clip(0)
        own_relief = self.relief * curvatures / curvatures.max(initial=1e-100)
        allowed = np.maximum(SHARP * curvatures * self.spans**2 / 2, SMOOTH_DOUBT * own_relief)
        return bool((self.doubts <= allowed).all())

    def step(self) -> tuple[Floats, float]:
        """The way (n) to the lowest point that the model holds for, and what it gains."""
        bounded = np.abs(self.slopes) / np.maximum(self.spans, 1e-100)
        moves = (
            -self.slopes / np.maximum(np.maximum(self.curvatures, bounded), 1e-100) * ~self.level
        )
        gain = -float(moves @ (self.slopes + self.curvatures * moves / 2))
        return moves @ self.directions + self.to_walls, gain

    def star(self, height: float, tolerance: float) -> Floats:
        """Steps (w, n) both ways along each direction in doubt, to where the rise is `height`."""
        unsure = ~self.level & (
            ~self.curved
            | (2 * len(self.doubts) * self.doubts > tolerance)
            | (not self.is_sharp and self.long < LONG)
        )
        by_model = np.sqrt(2 * height / np.maximum(np.abs(self.curvatures), 1e-100))
        by_search = np.minimum(by_model, np.maximum(4 * self.spans, 1.2 * self.long))
        reaches = np.minimum(np.where(self.curved, by_model, by_search), FARTHEST)
        # A valley that bends is level only over a short way.
        soft = (
            unsure
            & ~self.curved
            & (np.abs(self.curvatures) < SOFT * self.curvatures.max(initial=0))
        )
        reaches = np.where(
            soft & (self.spans > 10 * self.long) & ~self.sloping, 3 * self.long, reaches
        )
        steps = (self.directions * reaches[:, None])[unsure]
        return np.vstack([steps, -steps])


def _may_be_bends(ground: Ground, axes: Floats, widths: Floats, curvatures: Floats) -> Bools:
    """Mark the curvatures that show only where a straight line has left a bending valley."""
    model, steepest = ground.model, curvatures.max(initial=0)
    ways = np.abs(ground.cloud.offsets @ axes.T) * widths
    misfits = model.at_knee * model.misfit.at(ground.heights)
    telling = curvatures * ways**2 / 2 > SURE * misfits[:, None]
    shortest = np.where(telling, ways, 1.0).min(axis=0)
    return np.asarray(curvatures < steepest * np.minimum(SOFT, BEND * shortest**2))
