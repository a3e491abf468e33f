"""What `auto` aims at when there are several goals, and what it has aimed at before."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.interface import Floats, Ints
from manypeaks_algorithms.models.worst import Worst
from manypeaks_algorithms.optima.front.standings import Standings


@dataclass(frozen=True)
class Aim:
    worst: Worst
    anchor: Floats
    """The trial to improve on."""
    start: Floats
    """Where the first model is centred. In a gap, that is between two designs."""
    worth: float
    """A smaller gain is not worth a run."""
    radius: float = 0.0
    """The least that the search begins with."""

    @classmethod
    def at(
        cls, standings: Standings, target: Floats, anchor: Floats, worth: float, radius: float = 0.0
    ) -> Self:
        """The target is in spans."""
        goals, counted = standings.best + target * standings.spans, np.ones(len(target), np.bool_)
        worst = Worst(goals, standings.spans, counted, tuning.TRADE_TILT)
        return cls(worst, anchor.copy(), anchor.copy(), worth, radius)


@dataclass
class Tries:
    """The latest aims of one kind. A gap that is still open after a try may be a true one."""

    targets: list[Floats] = field(default_factory=list)
    anchors: list[Floats] = field(default_factory=list)

    def add(self, target: Floats, anchor: Floats) -> None:
        self.targets = [*self.targets[-tuning.MAX_TRIES :], target.copy()]
        self.anchors = [*self.anchors[-tuning.MAX_TRIES :], anchor.copy()]


@dataclass
class Census:
    """The designs near the front, when they were last sorted into families."""

    points: Floats
    goals: Floats
    labels: Ints
    untried: list[Floats]
    """Pairs of designs (2, n), between which a trial would tell more."""
    doubtful: int
    """How many of them seemed to have a hill between them. Those come first."""
    taken: int
    """How many trials there were."""

    @property
    def families(self) -> int:
        return int(np.max(self.labels)) + 1


@dataclass
class Agenda:
    aims: dict[str, list[Aim]] = field(default_factory=dict)
    """Each move's next few, since one look at the front serves for several."""
    tries: dict[str, Tries] = field(default_factory=dict)
    census: Census | None = None
    radius: float = tuning.TRADE_RADIUS
    """How far the models have lately held along the front."""
    gap: float = 1.0
    """The side of the widest gap, in spans."""

    def tries_of(self, kind: str) -> Tries:
        return self.tries.setdefault(kind, Tries())
