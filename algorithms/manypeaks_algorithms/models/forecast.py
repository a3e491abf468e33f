"""Local models of several goals and the constraints, and of where trials fail.

There are n variables and k outputs: the goals, and then the constraints. Steps are offsets from
the centre, which need not be a trial.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import cho_solve

from manypeaks_algorithms.interface import Floats, Problem
from manypeaks_algorithms.models.kriging import Kriging

FEATURES = 12
"""A choice with no more levels than this has them all equally far apart."""
SHIFTS = np.array([1e3, 0.3, 0.03, 3e-3, 3e-4, -0.3, -0.03, -3e-3])
"""An output is modelled as the logarithm of its distance from a pole. That lies this share of its
range below the lowest trial, or if negative, above the highest. The first is as good as no warp."""
EVIDENCE = 4.0
"""A warp must raise the log-likelihood by this much."""
ABRUPT = 1e-3
"""Failures begin abruptly, so their model bends over so short a distance."""
SHARPER = (0.25, 0.05, 0.01)
"""The shares of the usual scales that are tried, each if the last was a gain."""
SMOOTH = 3e-8
"""An output that the whole space shows with less noise than this has no kink, so none is tried."""


def coordinates(problem: Problem, points: Floats) -> Floats:
    """(p, n or more): where a model has the points. Each choice adds columns, for its levels."""
    if problem.ordered.all():
        return points
    columns = [points * problem.ordered]
    for axis in np.flatnonzero(~problem.ordered):
        waves = np.arange(1, min(problem.levels[axis], FEATURES))
        columns.append(
            np.cos(np.pi * points[:, axis, None] * waves) / (2 * (len(waves) + 1) ** 0.5)
        )
    return np.hstack(columns)


@dataclass(frozen=True)
class Warped:
    """One output: its pole, plus its unit times the exponential of a model."""

    model: Kriging
    pole: float
    unit: float
    surprise: float
    """Minus the log-likelihood of the trials."""

    @classmethod
    def likeliest(cls, places: Floats, values: Floats, scales: Floats, noise: float) -> Self:
        """Beside a kink or a cusp, a smooth model swings wildly, and a sharper one is likelier."""
        best = cls.through(places, values, scales, noise)
        for share in SHARPER if noise > SMOOTH else ():
            if (
                sharper := cls.through(places, values, share * scales, 0.0)
            ).surprise >= best.surprise:
                break
            best = sharper
        return best

    @classmethod
    def through(cls, places: Floats, values: Floats, scales: Floats, noise: float) -> Self:
        """With the likeliest warp, a stress that spans decades becomes smooth."""
        low, high = values.min(), values.max()
        span = high - low if high > low else 1e-9 * abs(high) + 1e-100
        poles, units = np.where(SHIFTS > 0, low, high) - SHIFTS * span, np.sign(SHIFTS) * span
        logs = np.log(np.maximum((values[:, None] - poles) / units, np.abs(SHIFTS)))
        model = Kriging.through(places, logs, scales, noise)
        sizes = np.abs((model.rises * model.weights).sum(axis=0)) + 1e-300
        surprises = len(model.rises) / 2 * np.log(sizes) + np.log(model.factor.diagonal()).sum()
        surprises += logs.sum(axis=0) - logs.min(axis=0)  # what the warp squeezes is no gain
        surprises[0] -= EVIDENCE
        best = int(surprises.argmin()) if high > low else 0
        model = replace(model, output=model.output[best, None], rises=model.rises[:, best, None])
        return cls(model, poles[best], units[best], surprises[best])

    def misses(self) -> Floats:
        """By how much each trial but the first is mispredicted from all the others."""
        model = self.model
        inverse = cho_solve((model.factor, True), np.eye(len(model.factor)), check_finite=False)
        slopes = self.unit * np.exp(model.output + model.rises[:, 0])
        return np.asarray(np.abs(slopes * model.weights[:, 0] / inverse.diagonal()))


class Forecast:
    """Each output has its own scales, since a mass and a stress seldom bend along the same axes.

    Their sums are stacked, with the risk of failing last, so that all are worked out at once.
    """

    def __init__(
        self,
        problem: Problem,
        centre: Floats,
        points: Floats,
        outputs: Floats,
        scales: Floats,
        noises: Floats,
    ) -> None:
        """Three of the trials, or more, have finite outputs. `scales` has a row for each output."""
        self.problem, self.centre = problem, centre
        sound, places = np.isfinite(outputs[:, 0]), coordinates(problem, points)
        self.parts = [
            Warped.likeliest(places[sound], *each)
            for each in zip(outputs[sound].T, scales, noises, strict=True)
        ]
        self.units = np.array([part.unit for part in self.parts])
        self._poles = np.array([part.pole for part in self.parts])
        self.has_failures = not sound.all()
        models, rows = [part.model for part in self.parts], [np.flatnonzero(sound)] * len(scales)
        if self.has_failures:
            signs = np.where(sound, -1.0, 1.0)[:, None]
            models.append(Kriging.through(places, signs, np.full(places.shape[1], ABRUPT)))
            rows.append(np.arange(len(places)))
        self._weights = np.zeros((len(models), len(places)))
        for weights, model, own in zip(self._weights, models, rows, strict=True):
            weights[own] = np.append(model.weights.sum(), -model.weights)
        self._origin = coordinates(problem, centre[None])[0]
        self._knots, self._metrics = places - self._origin, np.array([m.scales**-2 for m in models])
        self._levels = np.array([m.at(self._origin[None] - m.anchor)[0, 0] for m in models])
        self._roots = np.sqrt(1 + self._metrics @ self._knots.T**2)

    def at(self, steps: Floats, hope: float | Floats = 0.0) -> Floats:
        """(p, k), each lowered by `hope` times its error."""
        logs = self._sums(steps)[:, : len(self.parts)]
        if np.any(hope):
            places = coordinates(self.problem, self.centre + steps)
            hopes = np.broadcast_to(hope, len(self.parts))
            for index in np.flatnonzero(hopes):
                part = self.parts[index]
                variances = part.model.doubts(places - part.model.anchor) * part.model.variance(
                    slice(1)
                )
                logs[:, index] -= hopes[index] * np.sign(part.unit) * np.sqrt(variances)
        return np.asarray(self._poles + self.units * np.exp(np.minimum(logs, 50)))

    def risks(self, steps: Floats) -> Floats:
        """(p): about -1 where trials succeed, and 1 where they fail."""
        return self._sums(steps)[:, -1] if self.has_failures else np.full(len(steps), -1.0)

    def with_slopes(self, step: Floats) -> tuple[Floats, Floats]:
        """(k) and (n, k); and if there are failures, one more for the risk."""
        ways, count = self._offsets(step[None]) - self._knots, len(self.parts)
        roots = np.sqrt(1 + self._metrics @ (ways * ways).T)
        sums = self._levels + np.vecdot(roots - self._roots, self._weights)
        slopes = (self._weights / roots) @ ways * self._metrics
        heights = self.units * np.exp(np.minimum(sums[:count], 50))
        sums[:count] = self._poles + heights
        slopes[:count] *= heights[:, None]
        return sums, slopes.T[: len(step)]

    def _sums(self, steps: Floats) -> Floats:
        squares = (self._offsets(steps)[:, None] - self._knots) ** 2
        roots = np.sqrt(1 + self._metrics @ squares.transpose(0, 2, 1))
        return np.asarray(self._levels + np.vecdot(roots - self._roots, self._weights))

    def _offsets(self, steps: Floats) -> Floats:
        if len(self._origin) == len(self.centre):
            return steps
        return np.asarray(coordinates(self.problem, self.centre + steps) - self._origin)
