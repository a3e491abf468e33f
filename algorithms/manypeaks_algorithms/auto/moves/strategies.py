"""Sending an evolution strategy, which pays on rugged ground and with a large budget."""

import math

import numpy as np

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.auto.knowledge import Context
from manypeaks_algorithms.auto.moves.base import Move
from manypeaks_algorithms.auto.strategy import Strategy
from manypeaks_algorithms.auto.tasks import Task
from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.models.frame import ranks


def appeal(context: Context) -> Floats:
    """Rate the lesser optima as places to look further: lonely, low and little tried."""
    entries = context.entries
    fresh = tuning.FATIGUE ** np.minimum(entries.column("visits"), 200)
    rating = entries.isolation * np.exp(-ranks(entries.costs)) * fresh
    return np.asarray(rating * ~context.contenders())


class Evolve(Move):
    """From a sample, with a population that grows as the budget is spent."""

    name, first_share, growth, usual_cost = "evolve", 0.0, 1.0, 100

    def is_needed(self) -> bool:
        return bool(self.context.movable.any())

    def begin(self) -> Task | None:
        context, starts, size = self.context, self.context.starts, self.context.problem.dimension
        row = starts.take(tuning.GREED / 3, context.ceiling, context.focus)
        if row is None:
            return None
        sigma = 0.5 * max(starts.isolation[row], 1e-3) / math.sqrt(size)
        age = context.known.results / (tuning.MATURE * size)
        growth = 1 + context.rng.random() * math.log2(1 + age)
        point = starts.results.points[row]
        return Task(
            self.name, Strategy.begin(context, point, sigma, context.movable, growth, False)
        )


class Dig(Evolve):
    """From a lesser optimum, which may be a ripple on a deeper basin."""

    name, first_share = "dig", 0.3

    def begin(self) -> Task | None:
        context, entries = self.context, self.context.entries
        if not len(entries) or not (appeals := appeal(context)).any():
            return None
        row = int(appeals.argmax())
        sigma = 0.3 * entries.isolation[row] / math.sqrt(context.problem.dimension)
        sigma *= 10 ** -context.rng.random()
        growth = 2 * 1.4 ** min(entries[row].visits, 8)
        entries.update(row, visits=entries[row].visits + 1)
        search = Strategy.begin(context, entries[row].point, sigma, context.movable, growth, False)
        return Task(self.name, search, entries[row])
