"""A trust-region search on models of several goals, for the lowest of their weighted worst.

Like a fit's, it keeps no trials of its own. Most of these searches take one step, since the trials
of their neighbours along the front have already made the model good.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.auto.agenda import Aim
from manypeaks_algorithms.auto.ends import End
from manypeaks_algorithms.auto.knowledge import Context
from manypeaks_algorithms.interface import Floats, Results
from manypeaks_algorithms.models.forecast import Forecast
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.optima.front.links import HILL


@dataclass
class Trading:
    aim: Aim
    point: Floats
    """The best point so far."""
    output: Floats
    """Its goals and constraints."""
    radius: float
    seeking: bool
    """Whether it only looks for a way to the front, in a place where no design is known."""
    queue: Floats
    promise: float = 0.0
    stride: float = 0.0
    setbacks: int = 0
    slow: int = 0
    """Steps in a row that closed little of its lag."""
    spent: int = 0
    end: End | None = None

    @classmethod
    def begin(cls, context: Context, aim: Aim, seeking: bool) -> Self | None:
        """None if there is nothing to gain."""
        archive = context.archive
        if not len(rows := archive.rows_at(aim.anchor[None])):
            return None
        radius = max(aim.radius, 0 if seeking else context.known.agenda.radius)
        output = archive.kept.outputs[rows[0]].copy()
        search = cls(aim, aim.anchor, output, radius, seeking, np.empty((0, len(aim.anchor))))
        return None if search._plan(context) else search

    def absorb(self, context: Context, results: Results, idle: bool) -> None:
        archive, agenda, gain = context.archive, context.known.agenda, -np.inf
        self.spent += 1
        for row in archive.rows_at(results.points):
            output = archive.kept.outputs[row]
            if (gain := self._gain(context, output)) > 0:
                self.point, self.output = archive.kept.points[row].copy(), output.copy()
        kept = gain / self.promise
        if not self.seeking and self.spent == 1:
            factor = tuning.TRADE_GROWTH if kept > 0.5 else tuning.TRADE_SHRINKING
            agenda.radius = min(max(factor * agenda.radius, 1e-4), tuning.TRADE_RADIUS)
        if kept > tuning.POOR:
            growth = 2 if kept > tuning.GOOD else 1
            self.radius, self.setbacks = min(max(0.7 * self.radius, growth * self.stride), 0.5), 0
        else:
            self.radius, self.setbacks = 0.6 * self.stride, self.setbacks + 1
        self.end = self._verdict(context, gain) or self._plan(context)

    def _verdict(self, context: Context, gain: float) -> End | None:
        """Say why it stops, if that is clear with no new model."""
        standings = context.archive.standings()
        if self.spent > tuning.TRADE_PATIENCE * (len(self.point) + 3):
            return End.ROUGH
        if self._violation(context, self.output) or not standings:
            return End.STUCK if self.setbacks > 2 * tuning.TRADE_SETBACKS else None
        if not self.seeking:
            is_filled = self.aim.worst.counted.all() and gain > 0
            if (
                is_filled
                and self.aim.worst.values(self.output) > -tuning.TRADE_SURPLUS * self.aim.worth
            ):
                return End.CONVERGED
            return End.ROUGH if self.setbacks >= tuning.TRADE_SETBACKS else None
        if (lag := float(standings.lags_of(self.output[None])[0])) < HILL / 2:
            return End.CONVERGED
        self.slow = (self.slow + 1) * (gain < tuning.SEEK_SLOW * lag)
        return End.OUTCLASSED if self.slow >= tuning.SEEK_PATIENCE else None

    def _violation(self, context: Context, outputs: Floats) -> Floats:
        return np.asarray(np.maximum(outputs[..., context.archive.goals :], 0).sum(axis=-1))

    def _gain(self, context: Context, outputs: Floats) -> Floats:
        """In the weighted worst; or while that is infeasible, as a share of the violation."""
        violations, worst = self._violation(context, outputs), self.aim.worst
        is_sound = outputs[..., 0] < np.inf
        if before := self._violation(context, self.output):
            return np.where(is_sound, 1 - violations / before, -np.inf)
        gains = worst.values(self.output) - worst.values(outputs)
        return np.where(is_sound & (violations == 0), gains, -np.inf)

    def _plan(self, context: Context) -> End | None:
        """Queue the next point, or say why there is none."""
        archive, seams = context.archive, context.seams
        centre = self.point if self.spent else self.aim.start
        if not (forecast := archive.forecast(centre)):
            return self._go(
                context, centre + self._scattered(context, centre, 1)[0], self.aim.worth
            )
        own = seams.offsets(self.point, centre)
        step = self._step(context, forecast, own)
        promise = float(self._gain(context, forecast.at(step[None])[0]))
        if promise < self.aim.worth or len(
            archive.rows_at(context.problem.snap(centre + step[None]))
        ):
            if self.spent and not self.setbacks:
                return End.CONVERGED
            step, promise = self._hopeful(context, forecast)
            if promise < self.aim.worth:
                return End.STUCK
        elif self.seeking and self._runs_into_designs(context, centre + step):
            return End.KNOWN
        return self._go(context, centre + step, promise)

    def _go(self, context: Context, target: Floats, promise: float) -> End | None:
        self.queue, self.promise = context.problem.snap(target[None]), promise
        offsets = context.seams.offsets(self.queue[0], self.point)
        self.stride = max(
            float(np.abs(offsets / self._shape(context))[context.problem.ordered].max(initial=0)),
            1e-9,
        )
        return None

    def _shape(self, context: Context) -> Floats:
        """The region is wider along axes on which the outputs hardly bend."""
        return np.minimum(1 / context.archive.kept.weights[: len(self.point)], tuning.TRADE_STRETCH)

    def _box(self, context: Context, centre: Floats) -> Floats:
        """(n, 2): the least and the greatest step. It takes in the next level of a stepped axis."""
        levels, here = context.problem.levels, context.seams.centred(centre)
        level = (levels > 0) / np.maximum(levels, 1)
        widths = np.maximum(self.radius * self._shape(context), level) * context.movable
        box = np.column_stack(
            [np.maximum(-widths, level / 2 - here), np.minimum(widths, 1 - level / 2 - here)]
        )
        return box * context.movable[:, None]

    def _step(self, context: Context, forecast: Forecast, own: Floats) -> Floats:
        """Round the stepped variables and try other choices, then let the rest make up for it."""
        problem, worst, centre = context.problem, self.aim.worst, forecast.centre
        box, start = self._box(context, centre), np.zeros(len(own))
        step = worst.lowest(forecast, start, box, tuning.TRADE_MARGIN)
        if context.discrete:
            discrete = problem.levels > 0
            tries = np.vstack(
                [step, step + discrete * self._scattered(context, centre, tuning.TRADE_TRIES)]
            )
            tries = np.where(
                discrete, context.seams.offsets(problem.snap(centre + tries), centre), step
            )
            outputs = forecast.at(tries)
            breaks = np.maximum(outputs / np.abs(forecast.units), 0)[:, context.archive.goals :]
            start = tries[(worst.values(outputs) + 3 * breaks.sum(axis=1)).argmin()]
            box[discrete] = start[discrete, None]
            step = worst.lowest(forecast, start, box, tuning.TRADE_MARGIN)
        return step

    def _scattered(self, context: Context, centre: Floats, count: int) -> Floats:
        """Random steps within the region, each along a few axes. Some change a choice."""
        rng, size, box = context.rng, len(centre), self._box(context, centre)
        steps = rng.uniform(-1, 1, (count, size)) * (box[:, 1] - box[:, 0])
        steps = np.where(
            context.problem.ordered, np.clip(steps, *box.T), rng.random((count, size)) - centre
        )
        return np.asarray(steps * (rng.random((count, size)) < max(0.3, 1.5 / size)))

    def _hopeful(self, context: Context, forecast: Forecast) -> tuple[Floats, float]:
        """The model sees nothing to gain. Find the step where it may most easily be wrong."""
        centre = forecast.centre
        points = context.problem.snap(centre + self._scattered(context, centre, tuning.TRADE_TRIES))
        steps = context.seams.offsets(points, centre)
        gains = self._gain(context, forecast.at(steps, tuning.TRADE_HOPE))
        gains[(forecast.risks(steps) > 0) | context.archive.has(points)] = -np.inf
        return steps[gains.argmax()], float(gains.max())

    def _runs_into_designs(self, context: Context, target: Floats) -> bool:
        archive = context.archive
        if not (standings := archive.standings()):
            return False
        designs = archive.places(archive.kept.points[standings.lags < HILL])
        here, there = archive.places(np.array([self.point, target]))
        return bool(
            lengths(designs - there).min(initial=np.inf)
            < tuning.SEEK_BESIDE * lengths(there - here)
        )
