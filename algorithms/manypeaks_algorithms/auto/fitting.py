"""A trust-region search on models of the residuals. Results may come in any order.

It keeps no trials of its own: each step rests on all the trials nearby, whoever asked for them.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.auto.ends import End
from manypeaks_algorithms.auto.knowledge import Context
from manypeaks_algorithms.interface import INFEASIBLE, Bools, Floats, Results
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.optima.entries import Entry, Standing
from manypeaks_algorithms.optima.fitted import Shape


@dataclass
class Fitting:
    point: Floats
    """The best point so far."""
    cost: float
    output: Floats
    radius: float
    free: Bools
    thorough: bool
    """Whether to go on where it cannot come near the best value."""
    number: int
    """Its key among the claims."""
    queue: Floats
    target: Floats | None = None
    """The step whose result is awaited."""
    promise: float = 0.0
    stride: float = 0.0
    setbacks: int = 0
    """Rounds since it last gained much of what was promised."""
    slow: int = 0
    """Steps in a row that closed little of the gap to the best value."""
    spent: int = 0
    found: Entry | None = None
    """What the last certificate said that passed."""
    end: End | None = None

    @classmethod
    def begin(cls, context: Context, start: Results, radius: float, thorough: bool) -> Self:
        """It may have ended already."""
        best = start.points[0].copy(), float(start.costs[0]), start.outputs[0].copy()
        number = max(context.known.claims, default=0) + 1
        search = cls(
            *best,
            max(radius, tuning.FIT_RADIUS),
            context.movable,
            thorough,
            number,
            start.points[:0],
        )
        search.end = search._plan(context)
        return search

    @property
    def population(self) -> int:
        return self.spent + 1

    def entry(self) -> Entry:
        """Where it ended. The best point must be feasible."""
        if self.end is End.CONVERGED and self.found:
            return self.found
        known = {"doubt": tuning.FIT_HOPE * self.promise, "radius": self.stride, "pending": True}
        return Entry.bare(self.point, self.output, Standing.LEAD, **known)

    def is_a_rival(self, context: Context, hidden: float = 0.0) -> bool:
        """Whether it may yet come near the best value."""
        return self.cost - tuning.FIT_HOPE * self.promise - hidden <= tuning.FIT_RIVAL * context.top

    def spare(self, context: Context, count: int) -> Floats:
        """Points for idle workers, which sharpen the next model."""
        steps = context.rng.standard_normal((count, len(self.point))) * self.free
        steps *= 0.3 * (self.stride or self.radius) / lengths(steps)[:, None]
        return context.problem.snap((self.point if self.target is None else self.target) + steps)

    def absorb(self, context: Context, results: Results, idle: bool) -> None:
        """Take results; `idle` says that no more are on their way."""
        self.spent += len(results)
        answered = False
        if self.target is not None:
            misses = lengths(context.seams.offsets(results.points, self.target))
            if answered := bool((misses < 0.01 * self.stride).any()) or idle:
                self._judge(
                    context, float(results.costs[misses.argmin()]) if len(misses) else np.inf
                )
        if len(results) and results.costs[row := results.costs.argmin()] < self.cost:
            self.point, self.cost = results.points[row].copy(), float(results.costs[row])
            self.output = results.outputs[row].copy()
        if not len(self.queue) and (idle or answered):
            self.end = self._plan(context)

    def _judge(self, context: Context, cost: float) -> None:
        """Set the radius by the share of its promise that the step kept."""
        self.target, gain = None, self.cost - cost
        kept = (
            float(gain > 0)
            if self.cost >= INFEASIBLE
            else min(max(gain, 0), self.promise) / self.promise
        )
        is_slow = self.cost < INFEASIBLE and gain < tuning.FIT_SLOW * (self.cost - context.best)
        self.slow = (self.slow + 1) * is_slow
        if kept > tuning.POOR:
            growth = 2 if kept > tuning.GOOD else 1
            self.radius, self.setbacks = min(max(0.7 * self.radius, growth * self.stride), 1.0), 0
        else:
            # The result corrects the model, so only a second setback counts against the radius.
            self.radius = self.stride * (0.5 if self.setbacks or cost == np.inf else 1.0)
            self.setbacks += 1

    def _plan(self, context: Context) -> End | None:
        """Queue the next points, or say why there are none."""
        problem, size = context.problem, int(self.free.sum())
        context.claim(self.number, self.point, self.cost)
        if self.setbacks > tuning.FIT_SETBACKS or self.spent > tuning.FIT_PATIENCE * (size + 3):
            return (
                End.CONVERGED
                if self.cost < INFEASIBLE and self._examine(context) is End.CONVERGED
                else End.ROUGH
            )
        assert context.catalogue.residuals
        fit = context.catalogue.residuals.near(
            self.point, context.ceiling, problem.normals(self.point)
        )
        if fit is None or len(fit.model.rises) < size:
            return self._surround(context)
        shape = Shape(fit, self.free)
        step = self._step(context, shape)
        outputs = fit.at(step)
        promise = shape.value - float(fit.values(outputs))
        self.promise, self.stride = max(promise * fit.unit, 1e-300), float(lengths(step))
        target = problem.snap(self.point + step)
        if self.cost >= INFEASIBLE:
            if outputs[fit.limits].clip(0).sum() < 0.99 * self.output[1:].clip(0).sum():
                return self._go(target)
            return None if self._learn(context, shape) else End.STUCK
        if self._runs_into_another(context, target):
            return End.KNOWN
        hidden = shape.hidden_gain(self.radius)
        if self.slow >= 2 and not self.thorough and not self.is_a_rival(context, hidden * fit.unit):
            return End.OUTCLASSED
        tolerance = shape.tolerance(context.catalogue.precision)
        is_exact = (
            shape.value < tolerance and not fit.model.noise and not context.catalogue.precision
        )
        if (
            promise <= tolerance * (tuning.FIT_POLISH if is_exact else 0.3)
            or (target == self.point).all()
        ):
            return self._examine(context)
        is_blind = hidden > tuning.FIT_HIDDEN * promise or self.setbacks % 3 == 2
        if is_blind and self._learn(context, shape):
            self.setbacks += self.setbacks % 3 == 2
            return None
        return self._go(target)

    def _step(self, context: Context, shape: Shape) -> Floats:
        """Round the discrete variables, and let the others make up for that."""
        fit, problem = shape.fit, context.problem
        margins, free, start = np.zeros(fit.constraints), self.free, shape.origin
        step = fit.lowest(self.radius, free, start, margins)
        if (stepped := free & (problem.levels > 0)).any():
            start = context.seams.offsets(problem.snap(self.point + step), self.point) * stepped
            free = free & ~stepped
            step = fit.lowest(self.radius, free, start, margins)
            if start.any() and fit.values(fit.at(step)) >= shape.value and self.cost < INFEASIBLE:
                start = shape.origin
                step = fit.lowest(self.radius, free, start, margins)
        if fit.constraints:  # keep clear of them by what their models may miss
            variances = [fit.model.variance(slice(k, k + 1)) for k in range(1, 1 + fit.constraints)]
            margins = tuning.FIT_MARGIN * np.sqrt(
                np.array(variances) * fit.model.doubts(step[None])
            )
            if (fit.at(step)[fit.limits] > -margins).any():
                step = fit.lowest(self.radius, free, start, margins)
        return step

    def _go(self, target: Floats) -> End | None:
        self.target, self.queue = target, target[None]
        return None

    def _learn(self, context: Context, shape: Shape) -> bool:
        """Queue trials in the directions whose slopes are least known, if there are any."""
        offsets = shape.wanted(tuning.FIT_ROUGHLY, self.radius, 1 + len(self.point) // 6)
        points = context.problem.snap(self.point + offsets)
        self.queue = points[(points != self.point).any(axis=1)]
        return len(self.queue) > 0

    def _surround(self, context: Context) -> End | None:
        """Too few trials are near for any model. Take a step along each axis."""
        if self.spent:  # some have failed: try nearer, and the other way
            self.radius, self.setbacks = 0.5 * self.radius, self.setbacks + 3
        levels = context.problem.levels
        steps = (
            np.maximum(self.radius, (levels > 0) / np.maximum(levels, 1)) * (-1) ** self.setbacks
        )
        here = context.seams.centred(self.point)
        steps = np.where(np.abs(here + steps - 0.5) <= 0.5, steps, -steps)
        self.queue = context.problem.snap(self.point + np.diag(steps)[self.free])
        return None

    def _runs_into_another(self, context: Context, target: Floats) -> bool:
        """Whether the step ends beside a lower point: another search's, or a known optimum."""
        entries = context.entries
        rivals = [entries.points[entries.column("converged") & (entries.costs <= self.cost)]]
        if not self.thorough:
            rivals += [
                p[None]
                for n, (p, cost) in context.known.claims.items()
                if n != self.number and cost <= self.cost
            ]
        offsets = context.seams.offsets(np.concatenate(rivals), target)
        alike = ~offsets[:, ~context.problem.ordered].any(axis=1)
        return bool((lengths(offsets[alike]) < tuning.FIT_BESIDE * self.stride).any())

    def _examine(self, context: Context) -> End | None:
        """The models see nothing more to gain. Ask for a certificate."""
        entry = Entry.bare(self.point, self.output, Standing.LEAD)
        judged, found = context.catalogue.examiner().certify_fit(entry)
        if found is None or context.problem.noisy:
            return End.ROUGH
        if found.converged:
            self.found = judged
            return End.CONVERGED
        self.setbacks += 2
        wanted = found.wanted if len(found.wanted) else found.lowest[None]
        points = np.tile(self.point, (len(wanted), 1))
        points[:, context.catalogue.metric.continuous] = wanted
        self.queue = points[(points != self.point).any(axis=1)]
        return None if len(self.queue) else End.ROUGH
