"""Finding the next step on the models of several goals, within a box around their centre."""

import numpy as np

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.auto.knowledge import Context
from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.models import surface
from manypeaks_algorithms.models.forecast import Forecast
from manypeaks_algorithms.models.worst import Worst


class Box:
    """There are n variables. It is wider along axes on which the outputs hardly bend."""

    def __init__(self, context: Context, centre: Floats, radius: float) -> None:
        self.context, self.centre = context, centre
        levels, here = context.problem.levels, context.seams.centred(centre)
        weights = context.archive.kept.weights[: len(centre)]
        self.shape = np.minimum(1 / weights, tuning.TRADE_STRETCH)
        level = (levels > 0) / np.maximum(levels, 1)
        widths = np.maximum(radius * self.shape, level)  # the next level is always within reach
        ends = np.maximum(-widths, level / 2 - here), np.minimum(widths, 1 - level / 2 - here)
        self.bounds = np.column_stack(ends) * context.movable[:, None]
        """(n, 2): the least and the greatest step."""
        self.barred = surface.across(context.problem.normals(centre), context.movable)

    def size_of(self, step: Floats) -> float:
        """The radius that it takes."""
        return float(np.abs(step * self.context.movable / self.shape).max())

    def lowest(self, forecast: Forecast, worst: Worst) -> Floats:
        """Round the stepped variables and try other choices, then let the rest make up for it."""
        start, bounds = np.zeros(len(self.centre)), self.bounds.copy()
        step = worst.lowest(forecast, start, bounds, self.barred, tuning.TRADE_MARGIN)
        if not self.context.discrete:
            return step
        discrete = self.context.problem.levels > 0
        tries = self._on_levels(np.vstack([step, step + discrete * self.scattered()]))
        outputs = forecast.at(tries)
        breaks = np.maximum(outputs / np.abs(forecast.units), 0)[:, len(worst.target) :]
        start = tries[(worst.values(outputs) + tuning.TRADE_BREAK * breaks.sum(axis=1)).argmin()]
        bounds[discrete] = start[discrete, None]
        return worst.lowest(forecast, start, bounds, self.barred, tuning.TRADE_MARGIN)

    def scattered(self) -> Floats:
        """Random steps, each along a few axes. Some change a choice."""
        rng, shape = self.context.rng, (tuning.TRADE_TRIES, len(self.centre))
        steps = np.clip(rng.uniform(-1, 1, shape) * np.ptp(self.bounds, axis=1), *self.bounds.T)
        steps = np.where(self.context.problem.ordered, steps, rng.random(shape) - self.centre)
        steps *= rng.random(shape) < max(0.3, 1.5 / len(self.centre))
        return self._on_levels(steps - steps @ self.barred.T @ self.barred)

    def _on_levels(self, steps: Floats) -> Floats:
        points = self.context.problem.on_levels(self.centre + steps)
        return self.context.seams.offsets(points, self.centre)
