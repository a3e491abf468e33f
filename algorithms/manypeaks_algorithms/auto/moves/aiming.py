"""What all the moves for several goals share: their aims, and the families as last sorted."""

from typing import ClassVar

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.auto.agenda import Aim, Census
from manypeaks_algorithms.auto.ends import End
from manypeaks_algorithms.auto.moves.base import Move
from manypeaks_algorithms.auto.tasks import Sequel, Task
from manypeaks_algorithms.auto.trading import Trading
from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.optima.front.families import sort_into_families


class Trade(Move):
    """A move that serves several goals. It draws up a few aims at a time."""

    eager = True
    seeking: ClassVar[bool] = False
    """As in `Trading`."""

    @classmethod
    def serves(cls, goals: int) -> bool:
        return goals > 1

    def begin(self) -> Task | None:
        aims = self.context.known.agenda.aims.setdefault(self.name, [])
        for _ in range(tuning.TRADE_ATTEMPTS):
            aims += [] if aims else self.draw_up()
            if not aims:
                break
            if search := Trading.begin(self.context, aims.pop(0), self.seeking):
                return Task(self.name, search)
        return None

    def draw_up(self) -> list[Aim]:
        """The next aims, best first."""
        raise NotImplementedError

    def follow(self, task: Task) -> Sequel:
        search = task.search
        if not isinstance(search, Trading):
            return super().follow(task)
        if search.seeking and search.end is End.CONVERGED and search.has_moved:
            self.arrived(search.point)
        return None

    def arrived(self, point: Floats) -> None:
        """A search has come to the front, or to the bottom of its basin."""

    def census(self) -> Census | None:
        """None while no trial is feasible."""
        archive, agenda = self.context.archive, self.context.known.agenda
        kept, old = archive.kept, agenda.census
        is_due = not old or kept.seen > old.taken + 10 + min(tuning.CENSUS * old.taken, 300)
        if is_due and (standings := archive.standings()):
            found = sort_into_families(
                archive, standings, self.context.catalogue.near, tuning.CENSUS_PATIENCE
            )
            points, goals = kept.points[found.rows], standings.goals[found.rows]
            untried = list(kept.points[found.untried])
            agenda.census = Census(points, goals, found.labels, untried, found.doubtful, kept.seen)
        return agenda.census
