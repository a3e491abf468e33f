"""Whether two good designs are connected, or parted by a hill.

Every way from one to the other crosses the plane halfway between them. The designs may lie along a
curve, so it takes a hill across a whole disc of that plane to part them, not only at the middle.
"""

from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.models import surface
from manypeaks_algorithms.models.forecast import Forecast
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.optima.front.archive import Archive
from manypeaks_algorithms.optima.front.standings import Standings

HILL = 0.01
"""Ground is a hill if it lags this much more than both designs, in spans."""
WOBBLES = 4.0
"""Where the goals wobble, it must be higher by this many of their usual wobbles."""
TILT = 0.1
"""As for any lag, but more: at the edges of a front, poor ground often ties in one goal."""
DISC, BETWEEN = 0.4, 0.45
"""As shares of the distance between the designs: the disc's radius, and how near to the middle a
trial lies between them. One such trial must be poor, so that a hill is not only predicted."""
LENIENCE = 0.1
"""A point may break a constraint by this share of its change over the disc. Random points would
never meet a narrow one."""
HOPE, SURE = 0.7, 1.7
"""The model must show the hill even if it is off by the first number of its errors. The search
goes on testing up to the second, so that the verdict does not change with the next model."""
TRIES = 48
FAILURES = 3
"""Fewer failed trials between the designs may be chance."""


@dataclass(frozen=True)
class Link:
    crossing: Floats
    """The point of the disc that is likeliest to be good."""
    hilly: bool = False
    """Whether the model shows a hill."""
    parted: bool = False
    """Whether the evidence for that is enough."""
    settled: bool = True
    """If not, a trial at the crossing would tell more."""


def examine(archive: Archive, standings: Standings, first: int, second: int) -> Link:
    """Judge the link between two rows of the archive."""
    problem, points = archive.problem, archive.kept.points
    way = problem.seams.offsets(points[second], points[first])
    middle = points[first] + way / 2
    if way[~problem.ordered].any():
        is_step = np.count_nonzero(way) == 1 and not problem.ordered.any()
        return Link(middle, hilly=not is_step, parted=not is_step)
    if (np.abs(way) * problem.levels < 1.5).all() and not way[problem.levels == 0].any():
        return Link(middle)
    places = archive.places(points)
    length = lengths(places[first] - places[second])
    between = np.flatnonzero(lengths(places - archive.places(middle[None])) < BETWEEN * length)
    if problem.rules and problem.rules.has_equalities:
        middle = np.where(problem.levels > 0, middle, problem.snap(middle[None])[0])
    if not (forecast := archive.forecast(middle)):
        return Link(middle, settled=False)
    heights = standings.lags_of(standings.goals[[first, second, *between]], TILT)
    wobble = float((archive.kept.wobbles / standings.spans).max())
    level = float(heights[:2].max(initial=0)) + HILL + WOBBLES * wobble
    walled = int((~archive.sound[between]).sum()) >= FAILURES
    disc = _Disc(archive, standings, forecast, way, walled)
    step, height = disc.lowest(np.zeros(len(way)), 0.0, level)
    if height <= level:
        return Link(middle + step, settled=len(between) > 0)
    step, height = disc.lowest(step, HOPE, level)
    is_seen = (~archive.feasible[between] | (heights[2:] > level)).any()
    if problem.rules:  # no trial can show what they forbid
        is_seen |= not problem.rules.allows(problem.on_levels(middle[None]))[0]
    if height <= level or not is_seen:
        return Link(middle + step, hilly=True, settled=False)
    step, height = disc.lowest(step, SURE, level)
    return Link(middle + step, hilly=True, parted=True, settled=height > level)


class _Disc:
    """Steps are from the middle. It is round in the archive's `places`."""

    def __init__(
        self, archive: Archive, standings: Standings, forecast: Forecast, way: Floats, walled: bool
    ) -> None:
        problem, weights = archive.problem, archive.kept.weights[: len(way)]
        self.standings, self.forecast, self.walled = standings, forecast, walled
        self.limits = slice(archive.goals, len(forecast.units))
        self.here = problem.seams.centred(forecast.centre)
        self.radius = DISC * float(lengths(way * weights))
        normals = np.vstack([way * weights, problem.normals(forecast.centre) / weights])
        axes = surface.along(normals, problem.ordered)
        self.to_cube, self.to_disc = axes / weights, (axes * weights).T
        slopes = forecast.with_slopes(0 * way)[1][:, self.limits] / weights[:, None]
        self.changes = self.radius * lengths(slopes.T) + 1e-3 * np.abs(forecast.units[self.limits])
        """How much each constraint changes over the radius."""

    def lowest(self, step: Floats, hope: float, enough: float) -> tuple[Floats, float]:
        """Go on from a step, and give its height too. The same trials give the same answer."""
        size, rng = len(self.to_cube), np.random.default_rng(0)
        height = float(self._heights(step[None], hope)[0])
        for spread in 1.0, 0.4, 0.15, 0.05:
            if height <= enough - HILL / 2 or not size:
                break
            moves = rng.standard_normal((TRIES, size)) * (spread * self.radius / size**0.5)
            moves += step @ self.to_disc
            moves *= np.minimum(1, self.radius / (lengths(moves) + 1e-300))[:, None]
            steps = np.clip(moves @ self.to_cube, -self.here, 1 - self.here)
            heights = self._heights(steps, hope)
            if heights.min() < height:
                step, height = steps[heights.argmin()], float(heights.min())
        return step, height

    def _heights(self, steps: Floats, hope: float) -> Floats:
        """Lags, raised where a point fails or breaks a constraint."""
        outputs = self.forecast.at(steps, hope)
        breaks = np.maximum(outputs[:, self.limits] / self.changes - LENIENCE, 0).sum(axis=1)
        breaks += self.walled * np.maximum(self.forecast.risks(steps), 0)
        return np.asarray(np.maximum(self.standings.lags_of(outputs, TILT), 0) + breaks)
