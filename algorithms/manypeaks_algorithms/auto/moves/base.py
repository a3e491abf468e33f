"""A move is one way to spend evaluations: its share of them, how it begins, and what follows."""

from dataclasses import dataclass
from typing import ClassVar

from manypeaks_algorithms.auto.knowledge import Context
from manypeaks_algorithms.auto.moves import settling
from manypeaks_algorithms.auto.tasks import Probe, Sequel, Task
from manypeaks_algorithms.auto.trading import Trading
from manypeaks_algorithms.interface import Bools, Results


@dataclass(frozen=True)
class Season:
    """How far the search has come."""

    maturity: float
    """0 at first. It grows with the results, and faster where lesser optima abound."""
    ending: bool
    """A small budget is nearly spent."""
    contenders: Bools
    news: float
    """What all the moves have earned lately."""


class Move:
    name: ClassVar[str]
    first_share: ClassVar[float]
    growth: ClassVar[float] = 0.0
    """How much share it gains with each unit of maturity."""
    usual_cost: ClassVar[int] = 0
    """Evaluations a variable that one task takes; 0 for a few in all."""
    eager: ClassVar[bool] = False
    """Other moves wait until they are owed half a task."""
    saves_up: ClassVar[bool] = False
    """Whether it keeps its share while it has no work."""
    thorough: ClassVar[bool] = False
    """As for a descent."""

    def __init__(self, context: Context) -> None:
        self.context = context

    @classmethod
    def serves(cls, goals: int) -> bool:
        return goals == 1

    def is_needed(self) -> bool:
        return True

    def share(self, season: Season) -> float:
        return self.first_share + self.growth * season.maturity

    def begin(self) -> Task | None:
        """Make a task, if there is anything to do."""
        raise NotImplementedError

    def after_probe(self, task: Task, results: Results) -> Sequel:
        """Go on from the probe that `begin` made. It has one result or more."""
        return None

    def follow(self, task: Task) -> Sequel:
        """Give the search that comes after the one that has just ended, if any."""
        search = task.search
        assert not isinstance(search, Trading)
        if not isinstance(search, Probe):
            return settling.after_search(self.context, task, search, self.thorough)
        if task.found is not None:
            return settling.after_single_moves(self.context, task, search.results, self.thorough)
        return self.after_probe(task, search.results) if len(search.results) else None
