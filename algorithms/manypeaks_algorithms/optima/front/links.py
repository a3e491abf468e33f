"""Whether two good designs are connected, or parted by a hill.

Every way from one to the other crosses the plane halfway between them. The designs may lie along a
curve, so it takes a hill across a whole disc of that plane to part them, not only at the middle.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.models.forecast import Forecast
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.optima.front.archive import Archive
from manypeaks_algorithms.optima.front.standings import Standings

HILL = 0.01
"""Ground is a hill if it lags this much more than both designs, in spans."""
DISC = 0.4
"""Its radius, as a share of the distance between the designs."""
HOPE = 1.0
"""The model must show the hill even if it is off by this many of its errors."""
TRIES = 48
FAILURES = 3
"""Fewer failed trials between the designs may be chance."""


class Verdict(Enum):
    JOINED = auto()
    UNTRIED = auto()
    """Nothing was seen that parts them, but a trial at the pass would tell more."""
    DOUBTFUL = auto()
    """The model shows a hill, but is not sure of it."""
    PARTED = auto()

    @property
    def is_open(self) -> bool:
        return self in (Verdict.UNTRIED, Verdict.DOUBTFUL)

    @property
    def shows_a_hill(self) -> bool:
        return self in (Verdict.DOUBTFUL, Verdict.PARTED)


@dataclass(frozen=True)
class Link:
    verdict: Verdict
    crossing: Floats
    """The point of the disc that is likeliest to be good."""


def examine(archive: Archive, standings: Standings, first: int, second: int) -> Link:
    """Judge the link between two rows of the archive."""
    problem, points = archive.problem, archive.kept.points
    way = problem.seams.offsets(points[second], points[first])
    middle = points[first] + way / 2
    if way[~problem.ordered].any():
        is_step = np.count_nonzero(way) == 1 and not problem.ordered.any()
        return Link(Verdict.JOINED if is_step else Verdict.PARTED, middle)
    if (np.abs(way) * problem.levels < 1.5).all() and not way[problem.levels == 0].any():
        return Link(Verdict.JOINED, middle)
    places = archive.places(points)
    ends = places[[first, second]]
    apart = lengths(places - archive.places(middle[None])) / (lengths(ends[0] - ends[1]) + 1e-300)
    between = np.flatnonzero(apart < 0.45)
    level = float(standings.lags_of(standings.goals[[first, second]]).max(initial=0)) + HILL
    poor = ~archive.feasible[between] | (standings.lags_of(standings.goals[between]) > level)
    if not (forecast := archive.forecast(middle)):
        return Link(Verdict.UNTRIED, middle)
    walled = np.count_nonzero(~archive.sound[between]) >= FAILURES
    disc = _Disc(archive, standings, forecast, way, walled)
    step, height = disc.lowest(0.0, level)
    if height <= level:
        return Link(Verdict.JOINED if len(between) else Verdict.UNTRIED, middle + step)
    step, height = disc.lowest(HOPE, level, step)
    is_seen = height > level and poor.any()
    return Link(Verdict.PARTED if is_seen else Verdict.DOUBTFUL, middle + step)


class _Disc:
    def __init__(
        self, archive: Archive, standings: Standings, forecast: Forecast, way: Floats, walled: bool
    ) -> None:
        self.standings, self.forecast, self.walled = standings, forecast, walled
        self.problem, self.goals = archive.problem, archive.goals
        scales = 1 / archive.kept.weights[: len(way)]
        self.radius = DISC * float(lengths(way / scales))
        self.along, self.scales = (
            way / scales / lengths(way / scales),
            scales * self.problem.ordered,
        )

    def lowest(
        self, hope: float, enough: float, start: Floats | None = None
    ) -> tuple[Floats, float]:
        """A step from the middle, and its lag. The same trials always give the same answer."""
        size, centre = len(self.along), self.problem.seams.centred(self.forecast.centre)
        rng, step = np.random.default_rng(0), np.zeros(size) if start is None else start
        height = float(self._heights(step[None], hope)[0])
        for spread in 1.0, 0.4, 0.15, 0.05:
            if height <= enough - HILL / 2:
                break
            moves = rng.standard_normal((TRIES, size)) * (spread * self.radius / size**0.5)
            moves += step / np.maximum(self.scales, 1e-300)
            moves -= np.outer(moves @ self.along, self.along)
            moves *= np.minimum(1, self.radius / (lengths(moves) + 1e-300))[:, None]
            steps = np.clip(centre + moves * self.scales, 0, 1) - centre
            heights = self._heights(steps, hope)
            if heights.min() < height:
                step, height = steps[heights.argmin()], float(heights.min())
        return step, height

    def _heights(self, steps: Floats, hope: float) -> Floats:
        """Lags. Points that fail or break a constraint rank above all others."""
        outputs, units = self.forecast.at(steps, hope), np.abs(self.forecast.units[self.goals :])
        breaks = np.maximum(outputs[:, self.goals :] / units, 0).sum(axis=1)
        breaks += self.walled * np.maximum(self.forecast.risks(steps), 0)
        return np.where(breaks > 0, 1e9 * (1 + breaks), self.standings.lags_of(outputs))
