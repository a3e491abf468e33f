"""A task is a chain of searches, each following from the last, that is charged to one move."""

from dataclasses import dataclass
from typing import Self

from manypeaks_algorithms.auto.descent import Descent
from manypeaks_algorithms.auto.ends import End
from manypeaks_algorithms.auto.fitting import Fitting
from manypeaks_algorithms.auto.knowledge import Context
from manypeaks_algorithms.auto.strategy import Strategy
from manypeaks_algorithms.auto.trading import Trading
from manypeaks_algorithms.interface import Floats, Results
from manypeaks_algorithms.optima.entries import Entry


@dataclass
class Probe:
    """A few points to evaluate before deciding anything."""

    queue: Floats
    results: Results
    end: End | None = None

    @classmethod
    def at(cls, context: Context, points: Floats) -> Self:
        return cls(context.problem.snap(points), Results.none(context.problem))

    def absorb(self, context: Context, results: Results, idle: bool) -> None:
        self.results = self.results.joined(results)
        if idle and not len(self.queue):
            self.end = End.STUCK


Sequel = Probe | Descent | Fitting | Strategy | Trading | None


@dataclass
class Task:
    move: str
    search: Probe | Descent | Fitting | Strategy | Trading
    parent: Entry | None = None
    """The optimum that it set out from."""
    start: Results | None = None
    """The start that a hill test is about."""
    radius: float = 0.0
    """The first radius of a descent from that start."""
    found: Entry | None = None
    """The optimum to record, once its variables have been moved one by one."""
    asked: Floats | None = None
    """The last such moves that were asked for."""
    waiting: int = 0
    spent: int = 0
