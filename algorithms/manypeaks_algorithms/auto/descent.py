"""A trust-region search on quadratic models, one result at a time."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from manypeaks_algorithms.auto import model
from manypeaks_algorithms.auto.basins import Basin
from manypeaks_algorithms.auto.frame import Frame, lengths
from manypeaks_algorithms.auto.local import Context, End, outputs
from manypeaks_algorithms.interface import INFEASIBLE, Bools, Floats, Results

ETA = 0.1
COVER = 0.05
NEARBY = 3.0
SHRINK = 0.5
GROW = 2.0
HOPE = 10.0
EXTRA = 1
CAP = 6
RGH = 3.0
GEO = 4

@dataclass
class Descent:
    point: Floats
    """The best point so far, and the centre of the trust region."""
    cost: float
    output: Floats
    radius: float
    frame: Frame
    hessians: Floats
    """On the cube: the objective's, then each constraint's."""
    points: Floats
    """The other points that the models are fitted to."""
    outputs: Floats
    queue: Floats
    """Points to hand out."""
    thorough: bool
    """Whether to go on even if the optimum will be a poor one."""
    needed: int = 0
    """How many more results to wait for before the next fit."""
    step: Floats | None = None
    """The model's lowest point, while its result is awaited."""
    promise: float = 0.0
    """How much lower the model says that `step` is."""
    before: float = 0.0
    stride: float = 0.0
    """The length of the last step, in the frame."""
    ratio: float = 0.5
    """The share of its promise that the last step kept."""
    repairs: int = 0
    """Points spent on the layout since the radius last changed."""
    overshoot: float = 0.0
    mark_radius: float = 0.0
    mark_curvature: float = np.inf
    sharpenings: int = 0
    """For how many tenfold cuts of the radius in a row the curvature has grown."""
    spent: int = 0
    end: End | None = None

    @classmethod
    def begin(
        cls,
        context: Context,
        start: Results,
        radius: float,
        free: Bools,
        hessian: Floats | None = None,
        thorough: bool = False,
    ) -> Self:
        """Start from the first row of `start`; its other rows are evaluated points nearby."""
        frame, known = Frame.along(free), outputs(start)
        point = start.points[0].copy()
        hessians = np.zeros((known.shape[1], len(point), len(point)))
        # Near a bound, both points of an axis go on the side that has room.
        first = np.where(point + radius <= 1, radius, -radius)
        second = np.where((point - first >= 0) & (point - first <= 1), -first, 2 * first)
        offsets = np.vstack([frame.to_cube * first, frame.to_cube * second])
        if hessian is not None and hessian.any():
            hessians[0], offsets = hessian, offsets[: frame.size]
        queue = context.problem.snap(point + offsets)
        cost = float(start.costs[0])
        others = start.points[1:].copy(), known[1:].copy()
        descent = cls(point, cost, known[0].copy(), radius, frame, hessians, *others, queue, thorough)
        descent.needed, descent.mark_radius = len(queue), radius
        return descent

    def basin(self) -> Basin:
        converged = self.end is End.CONVERGED
        radius = 0.0 if converged else min(self.stride or self.radius, self.radius)
        return Basin(self.point, self.cost, radius, self.hessians[0], converged)

    def result(self) -> Results:
        return Results.of(
            np.zeros(1, np.int64), self.point[None], self.output[:1], self.output[None, 1:]
        )

    def spare(self, context: Context, count: int) -> Floats:
        """Points for idle workers, which sharpen the next model."""
        steps = context.rng.standard_normal((count, self.frame.size))
        steps *= min(self.radius, self.stride or self.radius) / lengths(steps)[:, None]
        centre = self.point if self.step is None else self.step
        return context.problem.snap(centre + 0.5 * steps @ self.frame.to_cube)

    def absorb(self, context: Context, results: Results, idle: bool) -> None:
        """Take results; `idle` says that no more are on their way."""
        self.spent += len(results)
        self.needed -= len(results)
        for point, cost, output in zip(results.points, results.costs, outputs(results), strict=True):
            if self.step is not None and np.abs(point - self.step).max() <= 1e-3 * self.stride:
                self._judge(float(cost), output)
            if cost < self.cost:
                point, self.point = self.point, point.copy()
                output, self.output = self.output, output.copy()
                self.cost = float(cost)
            if cost < np.inf:
                self.points = np.concatenate([self.points, point[None]])
                self.outputs = np.concatenate([self.outputs, output[None]])
        if len(self.queue) or not (idle or (self.step is None and self.needed <= 0)):
            return
        if self.step is not None:  # lost, or moved by rounding
            self._judge(float(results.costs.min(initial=np.inf)), np.full_like(self.output, np.inf))
        self.end = self._plan(context)

    def _judge(self, cost: float, output: Floats) -> None:
        self.step, self.needed = None, 0
        if self.before >= INFEASIBLE:
            self.ratio = 1.0 if cost < self.before else -1.0
        elif INFEASIBLE <= cost < np.inf and self.overshoot < 0.1:
            # The models now know this side of the boundary: try again, aiming further inside.
            self.overshoot, self.ratio = max(10 * self.overshoot, 0.01), 0.5
            return
        else:
            self.ratio = max(self.before - cost, -self.promise) / self.promise
        if cost < INFEASIBLE:
            self.overshoot *= 0.3
        if self.ratio > 0.7:
            self.radius = max(0.5 * self.radius, GROW * self.stride)
        elif self.ratio > 0.1:
            self.radius = max(0.5 * self.radius, self.stride)
        else:
            self.radius = min(self.radius, max(2 * self.stride, 0.1 * self.radius))
        if self.ratio > 0.1:
            self.repairs = 0

    def _plan(self, context: Context) -> End | None:
        """Queue the next points, or say why there are none."""
        problem, basins = context.problem, context.basins
        offsets = self._nearest()
        if not len(offsets) or (self.outputs == self.output).all():
            return End.STUCK
        for _ in range(12):
            if self.ratio <= 0.1:
                if self._repair(context, offsets / self.radius):
                    return None
                self.radius *= SHRINK if self.stride > 0.4 * self.radius else 0.2
                self.repairs = 0
            self.radius = min(self.radius, 0.5 * self.frame.size**0.5 / self.frame.widths().max())
            if problem.levels.any():
                reach = self.radius * self.frame.widths() * problem.levels
                if ((reach > 0) & (reach < 0.7)).any():
                    return End.NARROW
            if self.radius < 1e-10:
                return End.ROUGH
            to_cube = self.frame.to_cube * self.radius
            step, self.promise, curvatures, directions = self._solve(offsets / self.radius, to_cube)
            length = math.sqrt(step @ step)
            self.stride = length * self.radius
            target = problem.snap(self.point + step @ to_cube)
            feasible = self.cost < INFEASIBLE
            tolerance = basins.tolerance(self.cost) if feasible else 0.0
            if self.promise > tolerance and (target != self.point).any():
                break
            if self.promise > 1e-4 * tolerance and self.stride > 1e-6 and not problem.levels.any():
                break
            # Nothing to gain, says the model. Believe it once it rests on points close by.
            if self.radius <= 1e-4:
                if self._repair(context, offsets / max(self.radius, 1e-5)):
                    self.ratio = 0.5
                    return None
                return End.CONVERGED if feasible else End.STUCK
            self.radius = max(0.01 * self.radius, 1e-5) if not problem.levels.any() else 0.2 * self.radius
            self.ratio = 0.5
            if self._repair(context, offsets / self.radius):
                return None
        else:
            return End.ROUGH
        if feasible and not self.thorough:
            if length < 0.9 and basins.draws_in(self.point, self.cost, target):
                return End.KNOWN
            settled = length < 0.9 and 0.5 < self.ratio < 1.5
            if settled and self.cost - HOPE * self.promise > basins.top and self.last_gain(basins.top):
                return End.OUTCLASSED
        if self._sharpens(float(np.abs(curvatures).sum()) / self.radius**2):
            return End.ROUGH
        if self.spent > 300 + 100 * self.frame.size + 30 * self.frame.size**2:
            return End.ROUGH
        if not problem.constraints:
            sizes = np.abs(curvatures)
            if sizes.max() > 0:
                self.frame.stretch(directions, -ETA * np.log(sizes / sizes.max() + 0.01))
        self.step, self.before, self.queue = target, self.cost, target[None]
        return None

    def last_gain(self, top: float) -> bool:
        return self.cost - 3 * (self.before - self.cost) > top and self.before != 0

    def _nearest(self) -> Floats:
        """Keep the points nearest the centre, in order, and return their local coordinates."""
        size = self.frame.size
        offsets = (self.points - self.point) @ self.frame.to_local
        distances = lengths(offsets)
        order = distances.argsort(kind="stable")
        limit = min(size * (size + 3) // 2 + EXTRA * size, max(min(CAP * size, 150), 2 * size + 10))
        order = order[distances[order] > 1e-6 * self.radius][:limit]
        self.points, self.outputs = self.points[order], self.outputs[order]
        return offsets[order]

    def _solve(self, offsets: Floats, to_cube: Floats) -> tuple[Floats, float, Floats, Floats]:
        """Fit the models; return a step, its promise and the objective's eigensystem."""
        rises = (self.outputs - self.output).T
        gradients, hessians = model.fit(offsets, rises, to_cube @ self.hessians @ to_cube.T)
        to_local = self.frame.to_local / self.radius
        self.hessians = to_local @ hessians @ to_local.T
        gradient, hessian = gradients[0], hessians[0]
        if self.cost >= INFEASIBLE:
            broken = self.output > 0
            broken[0] = False
            gradient, hessian = gradients[broken].sum(axis=0), hessians[broken].sum(axis=0)
        curvatures, directions = np.linalg.eigh(hessian)
        step = model.ball_step(gradient, curvatures, directions, 1.0)
        box = to_cube, -self.point, 1 - self.point
        target = self.point + step @ to_cube
        if target.min() < 0 or target.max() > 1:
            step = model.box_step(gradient, hessian, step, *box)
        if len(self.output) > 1 and self.cost < INFEASIBLE:
            slack = -self.output[1:]
            if ((gradients[1:] + 0.5 * hessians[1:] @ step) @ step > slack).any():
                step = model.constrained_step(gradients, hessians, slack, *box)
                margin = (self.overshoot + 1e-6) * math.sqrt(step @ step) * lengths(gradients[1:])
                step = model.constrained_step(gradients, hessians, slack - margin, *box)
        return step, -float((gradient + 0.5 * hessian @ step) @ step), curvatures, directions

    def _repair(self, context: Context, offsets: Floats) -> bool:
        """Queue points in the directions that no nearby point covers, if there are any."""
        size = self.frame.size
        if self.repairs >= size + 1:
            return False
        distances = lengths(offsets)
        weights = np.minimum(1 / np.maximum(distances, 0.3), NEARBY**2 / distances**3)
        weighted = offsets * weights[:, None]
        cover, directions = np.linalg.eigh(weighted.T @ weighted)
        count = min(int((cover < COVER).sum()), 1 + size // GEO)
        if count == 0:
            return False
        moves = self.radius * directions[:, :count].T @ self.frame.to_cube
        ahead, behind = (context.problem.snap(self.point + sign * moves) for sign in (1, -1))
        lead = lengths(ahead - self.point) - lengths(behind - self.point)
        lead += 1e-3 * self.radius * context.rng.standard_normal(count)
        self.queue = np.where(lead[:, None] > 0, ahead, behind)
        self.needed = count
        self.repairs += count
        self.ratio = 0.11
        return True

    def _sharpens(self, curvature: float) -> bool:
        """A smooth basin's curvature settles as the radius shrinks; that of a cusp keeps growing."""
        if self.radius < 0.1 * self.mark_radius:
            grew = curvature > RGH * self.mark_curvature
            self.sharpenings = self.sharpenings + 1 if grew else 0
            self.mark_radius, self.mark_curvature = self.radius, curvature
        return self.sharpenings >= 2
