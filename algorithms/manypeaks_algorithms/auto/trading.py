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
from manypeaks_algorithms.auto.stepping import Box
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

    @property
    def has_moved(self) -> bool:
        return bool((self.point != self.aim.anchor).any())

    def absorb(self, context: Context, results: Results, idle: bool) -> None:
        archive, agenda, gain = context.archive, context.known.agenda, -np.inf
        self.spent += 1
        for row in archive.rows_at(results.points):
            output = archive.kept.outputs[row]
            if (gain := float(self._gain(context, output))) > 0:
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
            surplus = -float(self.aim.worst.values(self.output))
            if is_filled and surplus < tuning.TRADE_SURPLUS * self.aim.worth:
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
        gains = worst.values(self.output) - worst.values(np.minimum(outputs, 1e200))
        return np.where(is_sound & (violations == 0), gains, -np.inf)

    def _plan(self, context: Context) -> End | None:
        """Queue the next point, or say why there is none."""
        archive, worth = context.archive, self.aim.worth
        box = Box(context, self.point if self.spent else self.aim.start, self.radius)
        if not (forecast := archive.forecast(box.centre)):
            return self._go(context, box, max(box.scattered(), key=box.size_of), worth)
        step = box.lowest(forecast, self.aim.worst)
        if not (self.seeking or context.discrete) and self.aim.worst.counted.all():
            step = self._safest(context, forecast, step)
        predicted = forecast.at(step[None])[0]
        promise, target = float(self._gain(context, predicted)), box.centre + step
        if promise < worth or archive.has(context.problem.on_levels(target[None]))[0]:
            if self.spent and not self.setbacks:
                return End.CONVERGED
            step, promise = self._hopeful(context, forecast, box.scattered())
            if promise < worth:
                return End.STUCK
        elif self.seeking and self._leaves_the_front(context, predicted):
            return End.OUTCLASSED
        elif self.seeking and self._runs_into_designs(context, target):
            return End.KNOWN
        return self._go(context, box, step, promise)

    def _go(self, context: Context, box: Box, step: Floats, promise: float) -> End | None:
        self.queue, self.promise = context.problem.snap((box.centre + step)[None]), promise
        stride = box.size_of(context.seams.offsets(self.queue[0], self.point))
        self.stride = stride or self.radius
        return None

    def _safest(self, context: Context, forecast: Forecast, step: Floats) -> Floats:
        """In a gap, take part of the step if that gains more when the model is a little off."""
        steps, goals = np.outer(0.5 ** np.arange(4), step), context.archive.goals
        hopes = np.where(np.arange(len(forecast.units)) < goals, -tuning.TRADE_FEAR, 0.0)
        gains = self._gain(context, forecast.at(steps, hopes))
        gains[1:][gains[1:] < self.aim.worth] = -np.inf
        return np.asarray(steps[gains.argmax()])

    def _hopeful(self, context: Context, forecast: Forecast, steps: Floats) -> tuple[Floats, float]:
        """The model sees nothing to gain. Pick the step where it may most easily be wrong."""
        gains = self._gain(context, forecast.at(steps, tuning.TRADE_HOPE))
        is_known = context.archive.has(context.problem.on_levels(forecast.centre + steps))
        gains[is_known | (forecast.risks(steps) > 0)] = -np.inf
        return steps[gains.argmax()], float(gains.max())

    def _leaves_the_front(self, context: Context, predicted: Floats) -> bool:
        if not (standings := context.archive.standings()) or self._violation(context, self.output):
            return False
        before, after = standings.lags_of(np.array([self.output, predicted]))
        return bool(before < HILL and after > 2 * HILL)

    def _runs_into_designs(self, context: Context, target: Floats) -> bool:
        archive = context.archive
        if not (standings := archive.standings()):
            return False
        designs = archive.places(archive.kept.points[standings.lags < HILL])
        here, there = archive.places(np.array([self.point, target]))
        miss = lengths(designs - there).min(initial=np.inf)
        return bool(miss < tuning.SEEK_BESIDE * lengths(there - here))
