"""Sampling the whole space, and descending from the samples."""

import numpy as np

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.auto.knowledge import Context
from manypeaks_algorithms.auto.moves import settling
from manypeaks_algorithms.auto.moves.base import Move, Season
from manypeaks_algorithms.auto.tasks import Probe, Sequel, Task
from manypeaks_algorithms.interface import Results
from manypeaks_algorithms.models.frame import lengths


class Descend(Move):
    """Descend from a low sample with no better point near it."""

    name, first_share, usual_cost, eager, saves_up = "descend", 1.0, 20, True, True

    def share(self, season: Season) -> float:
        return descending(self.context)

    def begin(self) -> Task | None:
        context, starts, entries = self.context, self.context.starts, self.context.entries
        for _ in range(8):
            row = starts.take(tuning.GREED, horizon(context), context.focus)
            if row is None:
                return None
            start = starts.results.take(np.array([row]))
            if not context.foretells(start.points, start.values, margin=0.02):
                break
        else:
            return None
        radius = 0.5 * float(starts.isolation[row])
        task = Task(self.name, Probe.at(context, start.points), None, start, radius)
        ways = -entries.offsets(start.points[0])[entries.costs < start.costs[0]]
        if len(ways) and not starts.tested[row]:
            task.search = Probe.at(context, start.points + ways[lengths(ways).argmin()] / 2)
        elif search := settling.descend(context, task, start, radius):
            task.search = search
        return task

    def after_probe(self, task: Task, results: Results) -> Sequel:
        """With no hill on the way to a known optimum, the start waits for a later turn."""
        start, starts = task.start, self.context.starts
        assert start is not None
        if results.costs[0] > start.costs[0]:
            to_hill = float(
                np.linalg.norm(self.context.seams.offsets(start.points, results.points))
            )
            return settling.descend(self.context, task, start, min(task.radius, to_hill / 2))
        starts.put_back(start.points[0])
        starts.add(results, tested=True)
        return None


class Sample(Move):
    """Draw space-filling points. They need no task, so the scheduler draws them itself."""

    name, first_share, growth, eager = "sample", 0.0, 0.1, True

    @classmethod
    def serves(cls, goals: int) -> bool:
        return True

    def share(self, season: Season) -> float:
        share = descending(self.context) + self.context.known.accounts[Descend.name].earned
        return super().share(season) + tuning.SAMPLING * share


def horizon(context: Context) -> float:
    """No start above this is worth a descent: it is a penalty, or far out in generous bounds."""
    entries = context.entries
    if not (context.is_young and context.focus):
        return context.ceiling
    reliefs = entries.column("relief")[entries.column("converged")]
    return min(context.ceiling, context.best + tuning.OTHER_SCALE / 100 * float(reliefs.max()))


def descending(context: Context) -> float:
    return Descend.first_share * (tuning.FIT_DESCENDING if context.catalogue.residuals else 1.0)
