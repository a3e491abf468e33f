"""Asking a model of the whole space where a fit may be that has not been found.

Residuals are smooth and simple where their sum of squares has many basins. So a few trials show
roughly where all the basins are, and each search makes that clearer.
"""

import numpy as np
from scipy.spatial.distance import cdist

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.auto.moves import settling
from manypeaks_algorithms.auto.moves.base import Move, Season
from manypeaks_algorithms.auto.tasks import Probe, Sequel, Task
from manypeaks_algorithms.interface import Bools, Floats, Results
from manypeaks_algorithms.models.composed import Composed
from manypeaks_algorithms.models.frame import lengths


class Predict(Move):
    """Run the point that may most easily be as good as the best, and fit from there."""

    name, first_share, usual_cost, eager = "predict", 3.0, 4, True

    def is_needed(self) -> bool:
        context = self.context
        is_small = context.problem.dimension <= tuning.PREDICT_SIZE
        return bool(context.catalogue.residuals and context.movable.any() and is_small)

    def share(self, season: Season) -> float:
        """Its model rests on a bounded number of trials, so in the end it has no news."""
        age = self.context.known.results / (tuning.PREDICT_AGE * self.context.problem.dimension)
        return self.first_share / (1 + age**2)

    def begin(self) -> Task | None:
        context, known, problem = self.context, self.context.known, self.context.problem
        assert context.catalogue.residuals
        if not (fit := context.catalogue.residuals.everywhere(context.ceiling)):
            return None
        starts = problem.snap(context.rng.random((tuning.PREDICT_STARTS, problem.dimension)))
        if len(solved := context.entries.points[context.contenders()]) > 1:
            # Where parts of a design are independent, a cross of two fits is a third.
            parents = solved[context.rng.integers(len(solved), size=(2, len(starts) // 2))]
            starts[::2] = np.where(context.rng.random(parents[0].shape) < 0.5, *parents)
        points = _bottoms(fit, starts, context.movable, tuning.PREDICT_ROUNDS)
        if context.discrete:
            points = problem.snap(points)
            points = _bottoms(fit, points, problem.levels == 0, tuning.PREDICT_ROUNDS // 3)
        points = np.vstack([points, problem.snap((points + starts) / 2), starts])
        claimed = (point for point, _ in known.claims.values())
        old = np.vstack([known.tried, context.entries.points, *claimed])
        gaps = cdist(context.seams.rolled(points), context.seams.rolled(old)).min(
            axis=1, initial=1.0
        )
        odds = _odds(fit, points) + tuning.PREDICT_NEAR / (gaps + 1e-9)
        if gaps[row := int(odds.argmin())] < tuning.PREDICT_GAP:
            return None
        known.tried = np.vstack([known.tried[-300:], points[row]])
        return Task(self.name, Probe.at(context, points[row, None]))

    def after_probe(self, task: Task, results: Results) -> Sequel:
        if results.costs[0] == np.inf:
            return None
        self.context.starts.add(results, used=True)
        return settling.descend(self.context, task, results, self.context.widest)


def _weights(fit: Composed, outputs: Floats) -> Floats:
    """1 for each residual; for each constraint that is broken, what puts it on their scale."""
    spreads = np.sqrt((fit.model.rises**2).mean(axis=0)) + 1e-300
    weights = 3 * lengths(spreads[fit.residuals]) / spreads[fit.limits]
    return np.concatenate(
        [
            np.broadcast_to(weights, outputs[..., fit.limits].shape)
            * (outputs[..., fit.limits] > 0),
            np.ones_like(outputs[..., fit.residuals]),
        ],
        axis=-1,
    )


def _odds(fit: Composed, points: Floats) -> Floats:
    """By how many of its errors the model would have to be off, for a point to match the best."""
    model = fit.model
    outputs = model.at(points - model.anchor)
    sizes = lengths(outputs[:, 1:] * _weights(fit, outputs))
    best = min(lengths(model.output[1:] * _weights(fit, model.output)), sizes.min())
    errors = np.sqrt(model.variance(fit.residuals) * model.doubts(points - model.anchor)) + 1e-300
    return np.asarray(np.sqrt(np.maximum(sizes**2 - best**2, 0)) / errors)


def _bottoms(fit: Composed, points: Floats, free: Bools, rounds: int) -> Floats:
    """Go down from all the points at once, by the method of Levenberg and Marquardt."""
    model, points, size = fit.model, points.copy(), points.shape[1]
    outputs, damping = model.at(points - model.anchor), np.full(len(points), 0.3)
    for _ in range(rounds):
        weights = _weights(fit, outputs)
        misses = outputs[:, 1:] * weights
        slopes = model.slopes(points - model.anchor)[..., 1:] * weights[:, None]
        gradients = (slopes @ misses[..., None])[..., 0]
        moving = free & ~((points == 0) & (gradients > 0)) & ~((points == 1) & (gradients < 0))
        slopes *= moving[..., None]
        hessians = slopes @ slopes.transpose(0, 2, 1)
        ridges = damping * np.trace(hessians, axis1=1, axis2=2) / size + 1e-100
        steps = np.linalg.solve(
            hessians + ridges[:, None, None] * np.eye(size), (gradients * moving)[..., None]
        )[..., 0]
        steps *= np.minimum(1, tuning.WIDEST / (lengths(steps) + 1e-100))[:, None]
        tries = np.clip(points - steps, 0, 1)
        found = model.at(tries - model.anchor)
        lower = lengths(found[:, 1:] * _weights(fit, found)) < lengths(misses)
        points[lower], outputs[lower] = tries[lower], found[lower]
        damping = np.maximum(damping * np.where(lower, 0.2, 6.0), 1e-8)
    return points
