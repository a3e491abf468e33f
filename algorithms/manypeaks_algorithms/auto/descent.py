"""A trust-region search on quadratic models, one result at a time.

Unlike BOBYQA's, the region is an ellipsoid that takes on the shape of the basin, the models may
rest on any points, and results may come in any order.
"""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from manypeaks_algorithms.auto import model, warp
from manypeaks_algorithms.auto.basins import Basin
from manypeaks_algorithms.auto.frame import Frame, lengths
from manypeaks_algorithms.auto.local import Context, End, outputs
from manypeaks_algorithms.auto.roughness import COLLAPSE, Leg, Mark, kinked
from manypeaks_algorithms.interface import INFEASIBLE, Bools, Floats, Problem, Results

HOPE = 30.0
"""How many times its recent gain a descent may yet make."""
CLOSE = 1e-4
"""A model that sees nothing to gain is believed once the radius is this small."""
FINE = 1e-6
"""Down to this radius, a descent that may reach the best value goes on over rough ground."""


@dataclass
class Step:
    """A move to the lowest point of the models."""

    target: Floats
    before: float
    """The cost that it sets out from."""
    promise: float
    """How much lower the models say that the target is."""
    inside: bool
    """Whether it is the bottom of a bowl, and not just the edge of the trust region."""
    warped: bool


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
    needed: int
    """How many more results to wait for before the next fit."""
    leg: Leg
    marks: list[Mark] = field(default_factory=list)
    rippled: bool = False
    """Whether it has met ripples, in this leg or an earlier one."""
    step: Step | None = None
    """The step whose result is awaited."""
    stride: float = 0.0
    """The length of the last step, in the frame."""
    failed: bool = False
    """Whether the last step fell far short of its promise."""
    repairs: int = 0
    """Points spent on the layout since the last success or cut of the radius."""
    overshoot: float = 0.0
    """How far inside the constraints to aim, as a share of the step."""
    history: list[float] = field(default_factory=list)
    hope: float = 0.0
    """How much more it may yet gain."""
    spent: int = 0
    blocked: int = 0
    """How many of its steps have led to points that fail."""
    end: End | None = None

    @classmethod
    def begin(
        cls,
        problem: Problem,
        start: Results,
        radius: float,
        free: Bools,
        hessian: Floats | None,
        thorough: bool,
    ) -> Self:
        """Start from the first row of `start`; its other rows are evaluated points nearby."""
        frame, known = Frame.along(free), outputs(start)
        point, cost = start.points[0].copy(), float(start.costs[0])
        hessians = np.zeros((known.shape[1], len(point), len(point)))
        if hessian is not None:
            hessians[0] = hessian
        # Near a bound, both points of an axis go on the side that has room.
        first = np.where(point + radius <= 1, radius, -radius)
        second = np.where((point - first >= 0) & (point - first <= 1), -first, 2 * first)
        queue = problem.snap(point + np.vstack([frame.to_cube * first, frame.to_cube * second]))
        others = start.points[1:].copy(), known[1:].copy()
        centre = point, cost, known[0].copy(), radius, frame
        leg = Leg(point, cost, radius)
        return cls(*centre, hessians, *others, queue, thorough, len(queue), leg)

    def basin(self, context: Context) -> Basin:
        basin = Basin(self.point, self.cost, 0.0, self.hessians[0])
        if self.end is End.CONVERGED:
            basin.converged = True
            return basin
        basin.radius = min(self.stride or self.radius, self.radius)
        basin.doubt = self.hope if self.end is End.OUTCLASSED else self._doubt()
        basin.rough, basin.pending = self.end is End.ROUGH, self.end is not End.STUCK
        if self.rippled:
            basin.doubt, basin.radius = self.hope, max(basin.radius, 0.3 * self.leg.radius)
        elif context.problem.noisy:
            basin.radius = self.radius
        return basin

    def coarse(self, problem: Problem) -> Bools:
        """Mark the discrete axes on which the trust region no longer reaches the next level."""
        reach = self.radius * self.frame.widths() * problem.levels
        return (reach > 0) & (reach < 0.7)

    def spare(self, context: Context, count: int) -> Floats:
        """Points for idle workers. They stand in for a slow result, and sharpen the next model."""
        steps = context.rng.standard_normal((count, self.frame.size))
        centre, length = self.point, self.radius
        if self.step:
            centre, length = self.step.target, 0.3 * self.stride
        steps *= length / lengths(steps)[:, None]
        return context.problem.snap(centre + steps @ self.frame.to_cube)

    def absorb(self, context: Context, results: Results, idle: bool) -> None:
        """Take results; `idle` says that no more are on their way."""
        self.spent += len(results)
        rows = zip(results.points, results.costs.tolist(), outputs(results), strict=True)
        for point, cost, output in rows:
            if self.step is None:
                self.needed -= 1
            else:
                miss = math.hypot(*(point - self.step.target) @ self.frame.to_local) / self.stride
                self.needed -= miss < 0.6
                if miss < 1e-3 or (miss < 0.6 and (cost < self.cost or self.needed <= 0)):
                    self._judge(self.step, cost)
            if cost < self.cost:
                point, self.point = self.point, point.copy()
                output, self.output = self.output, output.copy()
                self.cost = cost
            if cost < np.inf:
                self.points = np.concatenate([self.points, point[None]])
                self.outputs = np.concatenate([self.outputs, output[None]])
        if len(self.queue) or not (idle or (self.step is None and self.needed <= 0)):
            return
        if self.step is not None:  # lost, or moved by rounding
            self._judge(self.step, float(results.costs.min(initial=np.inf)))
        self.end = self._plan(context)
        if self.end is End.ROUGH and self._may_retry(context.problem):
            self.rippled |= self.cost - self._doubt() > context.basins.top

    def _judge(self, step: Step, cost: float) -> None:
        """Set the radius by the share of its promise that the step kept."""
        self.step, self.needed = None, 0
        self.blocked += cost == np.inf
        if step.before >= INFEASIBLE:
            kept = float(cost < step.before)
        elif INFEASIBLE <= cost < np.inf and self.overshoot < 0.1:
            # The models now know this side of the boundary: try again, aiming further inside.
            self.overshoot = max(10 * self.overshoot, 0.01)
            return
        else:
            kept = min(max(step.before - cost, 0.0), step.promise) / step.promise
        if cost < INFEASIBLE:
            self.overshoot *= 0.3
        self.failed = kept <= 0.1
        if self.failed:
            self.radius = min(self.radius, max(2 * self.stride, 0.1 * self.radius))
        else:
            self.radius = max(0.7 * self.radius, (2 if kept > 0.7 else 1) * self.stride)
            self.repairs = 0

    def _plan(self, context: Context) -> End | None:
        """Queue the next points, or say why there are none."""
        problem, basins = context.problem, context.basins
        offsets = self._nearest()
        if not len(offsets) or (self.outputs == self.output).all():
            return End.STUCK
        if not self.leg.relief:
            self.leg.relief = float(np.median(np.abs(self.outputs[:, 0] - self.output[0])))
        if self.rippled and self.radius < COLLAPSE * self.leg.radius:
            return End.ROUGH
        if basins.noise and self.cost < INFEASIBLE:
            rises = self.outputs[: 2 * self.frame.size + 2, 0] - self.output[0]
            if np.median(np.abs(rises)) < 3 * basins.noise:
                return End.ROUGH
        if self.failed:
            self.failed = False
            if self._repair(context, offsets / self.radius):
                return None
            self.radius *= 0.5 if self.stride > 0.4 * self.radius else 0.2
            self.repairs = 0
        self.radius = min(self.radius, 0.5 * self.frame.size**0.5 / self.frame.widths().max())
        discrete = problem.levels.any() and self.frame.to_cube[:, problem.levels > 0].any()
        while True:
            if discrete and self.coarse(problem).any():
                return End.NARROW
            if self.radius < 1e-11:
                return End.ROUGH
            step, curvatures, directions = self._solve(problem, offsets / self.radius)
            tolerance = basins.tolerance(self.cost) if self.cost < INFEASIBLE else 0.0
            if self.stride > FINE:  # a long step for little gain: the valley may be very flat
                tolerance *= 1e-4
            if step.promise > tolerance and (step.target != self.point).any():
                break
            if self.radius <= CLOSE:
                if self._repair(context, offsets / max(self.radius, 0.1 * CLOSE)):
                    return None
                return End.CONVERGED if self.cost < INFEASIBLE else End.STUCK
            self.radius = max((0.2 if discrete else 0.01) * self.radius, 0.1 * CLOSE)
            if not discrete and self._repair(context, offsets / self.radius):
                return None
        if end := self._verdict(context, step, curvatures):
            return end
        floor = max(0.03 * curvatures[-1], -3 * curvatures[0])
        if floor > 0 and not problem.constraints:
            sizes = np.maximum(curvatures, 0) / floor + 1
            self.frame.stretch(directions, -0.5 / self.frame.size * np.log(sizes))
        self.step, self.queue, self.needed = step, step.target[None], 2
        return None

    def _verdict(self, context: Context, step: Step, curvatures: Floats) -> End | None:
        """Say why the step is not worth taking, if it is not."""
        basins, size = context.basins, self.frame.size
        if self._meets_ripples(context.problem, step, curvatures):
            self.rippled = True
            return End.ROUGH
        if self.cost < INFEASIBLE and not self.thorough:
            self.history = [*self.history[-(size + 1) :], self.cost]
            self.hope = HOPE * (self.history[0] - self.cost + step.promise)
            if self.blocked > 2 and self.cost - 3 * step.promise > basins.top:
                return End.OUTCLASSED
            if len(self.history) > 2 and self.spent % 3 == 0 and self._foretold(context):
                return End.KNOWN
            if step.inside:
                if basins.draws_in(self.point, self.cost, step.target, step.promise):
                    return End.KNOWN
                settled = len(self.history) > size + 1 and not self.rippled
                if settled and self.cost - self.hope > basins.top:
                    return End.OUTCLASSED
        if kinked(self.marks) and (
            (self.radius < FINE and not step.warped) or self.cost - self._doubt() > basins.top
        ):
            return End.ROUGH
        return End.ROUGH if self.spent > 300 + 100 * size + 30 * size**2 else None

    def _meets_ripples(self, problem: Problem, step: Step, curvatures: Floats) -> bool:
        if self.radius >= (0.1 * self.marks[-1].radius if self.marks else 0.4 * self.leg.radius):
            return False
        mark = Mark(self.radius, float(np.abs(curvatures).sum()) / self.radius**2, self.point)
        self.marks = [*self.marks[-2:], mark]
        if len(self.marks) < 2 or not self._may_retry(problem):
            return False
        return mark.rippled_since(self.marks[-2], self.frame, step.warped)

    def _may_retry(self, problem: Problem) -> bool:
        return not (problem.noisy or problem.constraints)

    def _foretold(self, context: Context) -> bool:
        rows = slice(3 * self.frame.size + 2)
        return context.basins.foretells(self.points[rows], self.outputs[rows, 0], margin=0.2)

    def _doubt(self) -> float:
        rises = self.outputs[: 2 * self.frame.size, 0] - self.output[0]
        return 10 * float(np.abs(rises).max(initial=0))

    def _nearest(self) -> Floats:
        """Keep the points nearest the centre, in order, and return their local coordinates."""
        size = self.frame.size
        offsets = (self.points - self.point) @ self.frame.to_local
        distances = lengths(offsets)
        order = distances.argsort(kind="stable")
        limit = min(size * (size + 11) // 2, max(min(10 * size, 150), 2 * size + 10))
        order = order[distances[order] > 1e-6 * self.radius][:limit]
        self.points, self.outputs = self.points[order], self.outputs[order]
        return offsets[order]

    def _solve(self, problem: Problem, offsets: Floats) -> tuple[Step, Floats, Floats]:
        """Fit the models; return their step, and the objective's curvatures and directions."""
        to_cube, to_local = self.frame.to_cube * self.radius, self.frame.to_local / self.radius
        rises, hessians = (self.outputs - self.output).T, to_cube @ self.hessians @ to_cube.T
        # In units of the largest rise, so that no value is too large or small to square.
        units = np.abs(rises).max(axis=1, keepdims=True) + 1e-300
        rises, hessians = rises / units, hessians / units[:, None]
        warped = None if problem.constraints else warp.choose(offsets, rises[0])
        if warped:
            rises, hessians = warped.rises[None], warped.hessian[None]
        gradients, hessians = model.fit(offsets, rises, hessians)
        gradients, hessians = gradients * units, hessians * units[:, None]
        self.hessians = to_local @ hessians @ to_local.T
        gradient, hessian = gradients[0], hessians[0]
        if self.cost >= INFEASIBLE:
            broken = self.output > 0
            broken[0] = False
            gradient, hessian = gradients[broken].sum(axis=0), hessians[broken].sum(axis=0)
        curvatures, directions = np.linalg.eigh(hessian)
        move = model.ball_step(gradient, curvatures, directions, 1.0)
        box = to_cube, -self.point, 1 - self.point
        target = self.point + move @ to_cube
        if target.min() < 0 or target.max() > 1:
            move = model.box_step(gradient, hessian, move, *box)
        if problem.constraints and self.cost < INFEASIBLE:
            slack = -self.output[1:]
            if ((gradients[1:] + 0.5 * hessians[1:] @ move) @ move > slack).any():
                move = model.constrained_step(gradients, hessians, slack, *box)
                margin = (self.overshoot + 1e-6) * math.sqrt(move @ move) * lengths(gradients[1:])
                move = model.constrained_step(gradients, hessians, slack - margin, *box)
        length, fall = math.sqrt(move @ move), -float((gradient + 0.5 * hessian @ move) @ move)
        self.stride = length * self.radius
        target = problem.snap(self.point + move @ to_cube)
        if warped and fall > 0:
            fall = warped.true_fall(fall / units.item()) * units.item()
        return Step(target, self.cost, fall, length < 0.9, bool(warped)), curvatures, directions

    def _repair(self, context: Context, offsets: Floats) -> bool:
        """Queue points in the directions that no nearby point covers, if there are any."""
        size = self.frame.size
        if self.repairs > size:
            return False
        distances = lengths(offsets)
        weighted = offsets * np.minimum(1 / np.maximum(distances, 0.3), 9 / distances**3)[:, None]
        cover, directions = np.linalg.eigh(weighted.T @ weighted)
        count = min(int((cover < 0.1).sum()), 1 + size // 4)
        if count == 0:
            return False
        moves = self.radius * directions[:, :count].T @ self.frame.to_cube
        ahead, behind = (context.problem.snap(self.point + sign * moves) for sign in (1, -1))
        # Take the side that a bound cuts less, or else either.
        lead = lengths(ahead - self.point) - lengths(behind - self.point)
        lead += 1e-3 * self.radius * context.rng.standard_normal(count)
        self.queue, self.needed = np.where(lead[:, None] > 0, ahead, behind), count
        self.repairs += count
        return True
