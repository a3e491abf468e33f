"""Making the first runs count. These moves have no share: the scheduler begins them first."""

import numpy as np
from scipy.spatial.distance import cdist

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.auto.descent import Descent
from manypeaks_algorithms.auto.moves import settling
from manypeaks_algorithms.auto.moves.base import Move
from manypeaks_algorithms.auto.tasks import Probe, Sequel, Task
from manypeaks_algorithms.interface import Floats, Results
from manypeaks_algorithms.models.kriging import USUAL_SCALE, Kriging, learn_scales, spaced


class Guessed(Move):
    """Descend from a user's guess."""

    name, first_share = "guessed", 0.0

    def begin(self) -> Task | None:
        context = self.context
        start, context.known.guess = context.known.guess, None
        if start is None:
            return None
        context.starts.used |= (context.starts.results.points == start.points).all(axis=1)
        task, is_fit = Task(self.name, Probe.at(context, start.points)), context.catalogue.residuals
        radius = tuning.FIT_GUESS_RADIUS if is_fit else tuning.GUESS_RADIUS
        if not (search := settling.descend(context, task, start, radius)):
            return None
        if isinstance(search, Descent):  # near a good guess, the slopes alone lead the right way
            search.needed = len(search.queue) // 2
            search.queue = search.queue[: search.needed]
        task.search = search
        return task


class Scout(Move):
    """On a small budget, let a model of the value and the constraints choose most of the samples.

    The first descent may be the only one, so its start matters more than an even spread.
    """

    name, first_share = "scout", 0.0

    def is_needed(self) -> bool:
        problem = self.context.problem
        return not self.context.catalogue.residuals and problem.dimension <= tuning.PREDICT_SIZE

    def begin(self) -> Task | None:
        context, known, problem = self.context, self.context.known, self.context.problem
        results = context.starts.results
        results = results.take(results.costs.argsort(kind="stable"))
        results = results.take(results.values <= context.ceiling)
        results = results.take(
            spaced(results.points, np.full(len(results), 1e-3), tuning.SCOUT_TRIALS)
        )
        if len(results) < problem.dimension + 2 or np.ptp(results.values) == 0:
            return None
        outputs, places = _tamed(results), context.seams.rolled(results.points)
        scales, noise = learn_scales(places, outputs[:, :1], np.full(places.shape[1], USUAL_SCALE))
        model = Kriging.through(places, outputs, scales, noise)
        point = results.points[0]
        for spread in np.geomspace(0.3, 0.02, tuning.SCOUT_ROUNDS):
            moves = spread * context.rng.standard_normal((tuning.SCOUT_TRIES, problem.dimension))
            moves *= context.rng.random(moves.shape) < max(0.3, 2 / problem.dimension)
            tries = problem.snap(np.vstack([point + moves[1:], point]))
            point = tries[self._prospects(model, tries).argmin()]
        known.tried = np.vstack([known.tried[-300:], point])
        return Task(self.name, Probe.at(context, point[None]))

    def after_probe(self, task: Task, results: Results) -> Sequel:
        self.context.starts.add(results)
        return None

    def _prospects(self, model: Kriging, points: Floats) -> Floats:
        """A hopeful value, but none beside a point that was run, has failed or is being run."""
        rolled = self.context.seams.rolled
        offsets = rolled(points) - model.anchor
        outputs = model.at(offsets)
        errors = np.sqrt(model.variance(slice(1)) * model.doubts(offsets))
        old = np.vstack([self.context.known.tried, self.context.starts.results.points])
        gaps = cdist(rolled(points), rolled(old)).min(axis=1)
        crowded = gaps < tuning.SCOUT_GAP * np.sqrt(points.shape[1])
        breaks = np.maximum(outputs[:, 1:], 0).sum(axis=1) + crowded
        return np.asarray(outputs[:, 0] - tuning.SCOUT_HOPE * errors + 10 * breaks)


def _tamed(results: Results) -> Floats:
    """The outputs on a scale of about 1, with the far ones drawn in."""
    rises = results.values - results.values.min()
    columns = np.column_stack([rises, results.constraints])
    usual = np.median(np.abs(columns), axis=0) + 1e-6 * np.abs(columns).max(axis=0) + 1e-300
    return np.asarray(np.arcsinh(columns / usual))
