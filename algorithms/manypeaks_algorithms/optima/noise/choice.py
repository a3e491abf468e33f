"""Chooses the point that stands for a basin."""

from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.interface import INFEASIBLE
from manypeaks_algorithms.optima.noise.survey import Bowl, Survey
from manypeaks_algorithms.optima.noise.tally import Tally

LUCK = 1.5
"""By how many standard deviations a draw that was picked for being low is taken to be too low."""


@dataclass
class Choice:
    key: bytes
    at_bottom: bool
    """A model of the basin puts the point within half a standard deviation of the minimum."""
    stand_in: bytes | None
    """The most repeated point of the basin, to report until this one has been repeated enough."""


def choose(
    survey: Survey, row: int, reach: float, tallies: list[Tally], keep: bool
) -> tuple[Choice, Tally] | None:
    """Take the most repeated of the points that are as good as any: a new one, unless `keep`.

    The basin is within `reach` of the pool's `row`, and has the points of `tallies` in it.
    """
    bowl = survey.bowl(row, reach)
    usable = [tally for tally in tallies if not tally.unreliable]
    stand_in = max((tally for tally in usable if tally.runs), key=lambda t: t.runs, default=None)
    if keep and stand_in:
        options = usable
    else:
        tried = {tally.key for tally in tallies}
        options = usable + _untried(survey, row, reach, bowl, tried, modelled=bool(stand_in))
    if not options:
        return None
    costs = [_expected(survey, bowl, tally) for tally in options]
    good = np.flatnonzero(np.array(costs) <= min(costs) + 0.05 * survey.noise)
    best = max(good, key=lambda index: options[index].asked)
    at_bottom = bool(bowl and costs[best] - bowl.bottom < 0.5 * survey.noise)
    return Choice(options[best].key, at_bottom, stand_in.key if stand_in else None), options[best]


def _untried(
    survey: Survey, row: int, reach: float, bowl: Bowl | None, tried: set[bytes], modelled: bool
) -> list[Tally]:
    """Offer the best drawn point and, if `modelled`, the model's minimum."""
    pool, offers = survey.pool, []
    if bowl:
        rows = bowl.rows[np.argsort(survey.predict(bowl, pool.points[bowl.rows]), kind="stable")]
    else:
        near = survey.distances(survey.places[row]) < reach
        rows = np.flatnonzero(near & (pool.costs < INFEASIBLE))
    for index in rows:
        point = pool.points[index]
        if point.tobytes() not in tried:
            offers.append(Tally(point.tobytes(), point.copy(), float(pool.costs[index])))
            break
    if modelled and bowl and bowl.lowest is not None and bowl.lowest.tobytes() not in tried:
        offers.append(Tally(bowl.lowest.tobytes(), bowl.lowest, bowl.bottom))
    return offers


def _expected(survey: Survey, bowl: Bowl | None, tally: Tally) -> float:
    """What a point is thought to cost: by the model, unless its own results say otherwise."""
    cost = tally.mean if tally.runs else tally.draw + LUCK * survey.noise
    if bowl:
        modelled = float(survey.predict(bowl, tally.point[None])[0])
        doubt = 4 * survey.noise * np.sqrt(1 / max(tally.runs, 1) + 0.05)
        return modelled if abs(modelled - cost) < doubt else max(cost, min(modelled, cost + doubt))
    return cost
