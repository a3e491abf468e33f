"""A trust region: the points near a centre, the models through them, and the step that they offer.

Unlike BOBYQA's, it is an ellipsoid that takes on the shape of the basin, and its models may rest on
any points. There are n variables, m points and k outputs: the value, and then each constraint.
"""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.interface import Bools, Floats, Problem, Results
from manypeaks_algorithms.models import steps, warp
from manypeaks_algorithms.models.frame import Frame, lengths
from manypeaks_algorithms.models.grain import DEVIATIONS, is_level_nearby, rounding
from manypeaks_algorithms.models.interpolation import interpolate
from manypeaks_algorithms.seams import Seams


@dataclass
class Step:
    """A move to the lowest point of the models."""

    target: Floats
    length: float
    """In the frame."""
    before: float
    """The merit that it sets out from."""
    promise: float
    """How much lower the models say that the merit is at the target."""
    expected: Floats
    """(k): the outputs there, by the models."""
    inside: bool
    """Whether it is the bottom of a bowl, and not just the edge of the region."""
    warped: bool
    curvatures: Floats
    """The value's, rising, where the radius is 1."""
    directions: Floats


@dataclass
class Region:
    points: Floats
    """(m, n). After `recentre`, the centre is first and the rest follow by distance."""
    outputs: Floats
    """(m, k)"""
    failures: Floats
    """The latest points that gave no value."""
    radius: float
    frame: Frame
    hessians: Floats
    """(k, n, n), on the cube."""
    grains: Floats
    """(k)"""
    prices: Floats
    """(k − 1): what a unit of each constraint's violation adds to the merit."""
    misses: Floats
    """(k − 1): how far each constraint's model was off at the last step, by its squared length."""
    caps: Floats
    """(k − 1): a violation above its cap is near a pole, such as the stress in a wall of no
    thickness. No quadratic can follow that, so the models see less of it."""

    stride: float = 0.0
    """The length of the last step, in the frame."""
    failed: bool = False
    """Whether that step fell far short of its promise."""
    sunk: bool = False
    """Whether that promise was lost in the grain."""
    blocked: float = 0.0
    """How many of the recent steps have led to points that gave no value."""
    repairs: int = 0
    """Points spent on the layout since the last success or cut of the radius."""
    seams: Seams = field(default_factory=Seams)

    @classmethod
    def around(
        cls,
        start: Results,
        radius: float,
        free: Bools,
        hessian: Floats | None,
        seams: Seams,
        usual: Floats,
    ) -> Self:
        """The first row of `start` is the centre; its other rows are evaluated points nearby.

        `usual` (k − 1) is the size of each constraint in the space as a whole.
        """
        caps = tuning.POLE * np.maximum(usual, np.abs(start.constraints[0]))
        caps = np.where(caps > 0, caps, np.inf)
        outputs, size = _capped(start.outputs, caps), len(free)
        hessians, none = np.zeros((outputs.shape[1], size, size)), np.zeros(outputs.shape[1])
        if hessian is not None:
            hessians[0] = hessian
        known = start.points.copy(), outputs, np.empty((0, size))
        return cls(
            *known,
            radius,
            Frame.along(free),
            hessians,
            none,
            none[1:] + np.inf,
            none[1:].copy(),
            caps,
            seams=seams,
        )

    @property
    def centre(self) -> Floats:
        return np.asarray(self.points[0])

    def offsets(self, points: Floats) -> Floats:
        """From the centre, on the cube."""
        return self.seams.offsets(points, self.centre)

    def merits(self, outputs: Floats) -> Floats:
        """A centre may break a constraint if that pays, or it could not follow a curved one."""
        if not len(self.prices):
            return outputs[..., 0]
        broken = np.maximum(outputs[..., 1:], 0)
        merits = outputs[..., 0] + broken @ np.minimum(self.prices, 1e100)
        return np.where((broken > self.caps).any(axis=-1), np.inf, merits)

    @property
    def grain(self) -> float:
        """Of the merit."""
        if not self.grains[1:].any():
            return float(self.grains[0])
        near = self.outputs[0, 1:] > -3 * self.grains[1:]
        return float(self.grains[0] + np.minimum(self.prices, 1e100) @ (self.grains[1:] * near) / 2)

    def rises(self, count: int | None = None) -> Floats:
        """By how much the value differs at the points nearest to the centre."""
        return np.asarray(np.abs(self.outputs[1:][:count, 0] - self.outputs[0, 0]))

    def read_grains(self, wobble: float) -> None:
        self.grains = np.array([rounding(column) for column in self.outputs.T])
        self.grains[0] = max(self.grains[0], wobble)

    def judge(self, step: Step, output: Floats) -> None:
        """Set the radius by the share of its promise that a step kept."""
        self.blocked = 0.8 * self.blocked + bool(output[0] == np.inf)
        if output[0] == np.inf:
            # It may be a stray failure, or a wall that the next step can keep clear of.
            self.failed = self.blocked > tuning.HOPELESS
            walled = self.blocked > tuning.WALL
            self.radius = 0.8 * (min(self.radius, 2 * self.stride) if walled else self.stride)
            return
        self.misses = np.abs(_capped(output, self.caps) - step.expected)[1:] / self.stride**2
        gain = step.before - float(self.merits(output))
        kept = min(max(gain, 0.0), step.promise) / step.promise if step.promise > 0 else 0.0
        self.failed = kept <= tuning.POOR
        self.sunk = self.failed and max(step.promise, -gain) < tuning.SINKING * self.grain
        if not self.failed:
            self.radius = max(0.7 * self.radius, (2 if kept > tuning.GOOD else 1) * self.stride)
            self.repairs = 0
        elif not self.sunk:
            self.radius = min(self.radius, max(2 * self.stride, 0.1 * self.radius))

    def shrink(self) -> None:
        """After a failed step, for which the layout was not to blame."""
        self.radius *= 0.5 if self.stride > 0.4 * self.radius else 0.2
        self.repairs = 0

    def star(self, rng: np.random.Generator) -> Floats:
        """A point each way along each of a new set of directions."""
        turn = np.linalg.qr(rng.standard_normal((self.frame.size, self.frame.size))).Q
        steps = self.radius * turn @ self.frame.to_cube
        return np.asarray(self.centre + np.vstack([steps, -steps]))

    def is_level(self) -> bool:
        moving, rises = self.frame.widths() > 0, self.outputs[1:, 0] - self.outputs[0, 0]
        offsets = self.offsets(self.points[1:])[:, moving]
        return is_level_nearby(self.seams.centred(self.centre)[moving], offsets, rises)

    def drop_idle_axes(self, start: Floats) -> Bools:
        """Stop moving the variables whose steps both ways from `start` changed no output."""
        moved = self.points != start
        single = moved.sum(axis=1) == 1
        level = single & (self.outputs == self.outputs[0]).all(axis=1)
        idle = (moved[level].sum(axis=0) >= 2) & ~moved[single & ~level].any(axis=0)
        free = (self.frame.widths() > 0) & ~idle
        if not idle.any() or not free.any():
            return np.zeros(len(idle), np.bool_)
        self.frame, kept = Frame.along(free), ~moved[:, idle].any(axis=1)
        self.points, self.outputs = self.points[kept], self.outputs[kept]
        return np.asarray(idle)

    def add(self, results: Results) -> None:
        sound = results.values < np.inf
        if not sound.all():
            self.failures = np.concatenate([results.points[~sound], self.failures])
            self.failures, results = self.failures[: 6 * self.frame.size + 6], results.take(sound)
        self.points = np.concatenate([self.points, results.points])
        self.outputs = np.concatenate([self.outputs, _capped(results.outputs, self.caps)])

    def recentre(self, ceiling: float) -> Floats:
        """Keep the points nearest to the best one. Return the offsets (m − 1) of the others."""
        size, merits = self.frame.size, self.merits(self.outputs)
        best = int(merits.argmin())
        offsets = self.seams.offsets(self.points, self.points[best]) @ self.frame.to_local
        distances = lengths(offsets)
        order = distances.argsort(kind="stable")
        limit = min(size * (size + 11) // 2, max(min(10 * size, 150), 2 * size + 10))
        usable = (distances > 1e-6 * self.radius) & (self.outputs[:, 0] <= ceiling)
        order = order[usable[order]][:limit]
        rows = np.concatenate([[best], order])
        self.points, self.outputs = self.points[rows], self.outputs[rows]
        self.radius = min(self.radius, 0.5 * size**0.5 / self.frame.widths().max())
        return np.asarray(offsets[order])

    def solve(self, problem: Problem, offsets: Floats) -> Step:
        """Fit the models, and find their step. It keeps clear of a wall of failures."""
        to_cube, to_local = self.frame.to_cube * self.radius, self.frame.to_local / self.radius
        offsets, output = offsets / self.radius, self.outputs[0]
        rises, hessians = (self.outputs[1:] - output).T, to_cube @ self.hessians @ to_cube.T
        # In units of the largest rise, so that no value is too large or small to square.
        units = np.abs(rises).max(axis=1, keepdims=True) + 1e-300
        rises, hessians = rises / units, hessians / units[:, None]
        deviations = self.grains / DEVIATIONS / units[:, 0]
        warped = (
            None if problem.constraints or deviations[0] > 1e-3 else warp.choose(offsets, rises[0])
        )
        if warped:
            rises, hessians = warped.rises[None], warped.hessian[None]
        gradients, hessians = interpolate(offsets, rises, hessians, deviations)
        gradients, hessians = gradients * units, hessians * units[:, None]
        self.hessians = to_local @ hessians @ to_local.T

        curvatures, directions = np.linalg.eigh(hessians[0])
        move = steps.ball_step(gradients[0], curvatures, directions, 1.0)
        here = self.seams.centred(self.centre)
        box, target = (to_cube, -here, 1 - here), here + move @ to_cube
        if target.min() < 0 or target.max() > 1:
            move = steps.box_step(gradients[0], hessians[0], move, *box)
        walled = self.blocked > tuning.WALL
        wall = steps.wall(offsets, self.offsets(self.failures) @ to_local) if walled else None
        if problem.constraints or wall:
            move = self._within(move, gradients, hessians, wall, box)
        change = (gradients + 0.5 * hessians @ move) @ move
        if problem.constraints:
            self._set_prices(gradients, hessians, move, change)
            near = (output + change)[1:] > -0.3 * lengths(gradients[1:])
            curvatures, directions = _bends(hessians, np.append(1.0, self.prices * near))
        before = float(self.merits(output))
        promise = -float(change[0])
        if problem.constraints:
            promise += float(self.prices @ (output[1:].clip(0) - (output + change)[1:].clip(0)))
        if warped and promise > 0:
            promise = warped.true_fall(promise / units.item()) * units.item()
        length, target = math.sqrt(move @ move), problem.snap(self.centre + move @ to_cube)
        shape = length < 0.9, bool(warped), curvatures, directions
        self.stride = length * self.radius
        return Step(target, self.stride, before, promise, output + change, *shape)

    def stretch(self, step: Step) -> None:
        """Bring the frame a little nearer to the shape of the basin."""
        floor = max(0.03 * step.curvatures[-1], -3 * step.curvatures[0])
        if floor > 0:
            sizes = np.maximum(step.curvatures, 0) / floor + 1
            self.frame.stretch(step.directions, -0.5 / self.frame.size * np.log(sizes))

    def gaps(self, problem: Problem, offsets: Floats, rng: np.random.Generator) -> Floats:
        """Points in the directions that no nearby point covers, if there are any."""
        if self.repairs > self.frame.size:
            return self.points[:0]
        offsets = offsets / self.radius
        distances = lengths(offsets)
        weighted = offsets * np.minimum(1 / np.maximum(distances, 0.3), 9 / distances**3)[:, None]
        cover, directions = np.linalg.eigh(weighted.T @ weighted)
        count = min(int((cover < 0.1).sum()), 1 + self.frame.size // 4)
        if count == 0:
            return self.points[:0]
        self.repairs += count
        moves = self.radius * directions[:, :count].T @ self.frame.to_cube
        ahead, behind = (problem.snap(self.centre + sign * moves) for sign in (1, -1))
        # Take the side that a bound cuts less, or that is away from the failures, or else either.
        lead = lengths(self.offsets(ahead)) - lengths(self.offsets(behind))
        lead += 1e-3 * self.radius * rng.standard_normal(count)
        if len(self.failures):
            towards = self.offsets(self.failures[:3]).mean(axis=0)
            lead -= 0.1 * self.radius * np.sign(moves @ towards)
        return np.where(lead[:, None] > 0, ahead, behind)

    def _within(
        self,
        move: Floats,
        gradients: Floats,
        hessians: Floats,
        wall: tuple[Floats, float] | None,
        box: tuple[Floats, Floats, Floats],
    ) -> Floats:
        """Bend a step to meet the constraints, with a margin for what their models miss."""
        slack, misses = -self.outputs[0, 1:], self.misses * self.radius**2
        if wall:
            gradients, slack, misses = (
                np.vstack([gradients, wall[0]]),
                np.append(slack, wall[1]),
                np.append(misses, 0),
            )
            hessians = np.concatenate([hessians, 0 * hessians[:1]])
        slack = slack - tuning.INSIDE / self.radius * lengths(gradients[1:])
        if ((gradients[1:] + 0.5 * hessians[1:] @ move) @ move <= slack).all():
            return move
        move = steps.constrained_step(gradients, hessians, slack, *box)
        length = math.sqrt(move @ move)
        margins = np.minimum(misses * length, 0.03 * lengths(gradients[1:])) * length
        margins += 1e-6 * length * lengths(gradients[1:])
        return steps.inward(move, gradients, hessians, slack - margins)

    def _set_prices(
        self, gradients: Floats, hessians: Floats, move: Floats, change: Floats
    ) -> None:
        """Keep the prices above the multipliers, and so high that the step lowers the merit."""
        slopes, after = gradients + hessians @ move, self.outputs[0, 1:] + change[1:]
        exchange = lengths(slopes[:1]) / (lengths(slopes[1:]) + 1e-300)
        needed = 2 * steps.multipliers(slopes[0], slopes[1:], np.maximum(-after, 0))
        needed = np.maximum(needed, 0.3 * exchange)
        # While the centre is outside, a price that fell would let it drift further out.
        kept = self.prices * np.where(self.outputs[0, 1:] > 0, 1.0, 0.7)
        self.prices = np.where(self.prices < np.inf, np.maximum(needed, kept), needed)
        self.prices = np.minimum(self.prices, 1e3 * needed + 1e-300) + 1e-300
        relief = float(self.prices @ (self.outputs[0, 1:].clip(0) - after.clip(0)))
        if 0 < relief < 2 * change[0]:
            self.prices *= 2 * change[0] / relief


def _capped(outputs: Floats, caps: Floats) -> Floats:
    """Bend each violation above its cap towards twice the cap. The order and the slope stay."""
    capped = outputs.copy()
    if (high := outputs[..., 1:] > caps).any():
        caps = np.broadcast_to(caps, high.shape)[high]
        capped[..., 1:][high] = caps * (2 - caps / outputs[..., 1:][high])
    return capped


def _bends(hessians: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The directions in which the models (k, n, n) bend, whether up or down, and by how much."""
    used = np.flatnonzero(weights)
    curvatures, axes = np.linalg.eigh(hessians[used])
    total = ((axes * (np.abs(curvatures) * weights[used, None])[:, None]) @ axes.mT).sum(axis=0)
    bends, directions = np.linalg.eigh(total)
    return bends, directions
