"""The trials of a session with several goals that are kept at hand, and models through them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from manypeaks_algorithms.interface import Bools, Floats, Ints, Problem, Results
from manypeaks_algorithms.models import dominance
from manypeaks_algorithms.models.forecast import Forecast, Warped, coordinates
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.models.kriging import USUAL_SCALE, learn_scales, spaced
from manypeaks_algorithms.models.penalties import ceiling_of
from manypeaks_algorithms.optima.front.design import MOST_DESIGNS
from manypeaks_algorithms.optima.front.standings import Standings
from manypeaks_algorithms.plain import Plain, from_plain

CAPACITY = 1500
"""With more trials, they are thinned to the front's `MOST_DESIGNS` and the three kinds below."""
CLOSE, LATEST, SPREAD = 200, 100, 400
"""Beaten designs near the front; the latest trials; and others from all over the space."""
MOST_DROPPED = 10_000
"""The goals of so many designs are remembered after thinning, since they still beat others."""
BATCH = 400
"""An import is taken in parts, since comparing is quadratic."""
HUGE = 1e150
"""Outputs are cut off here, so that they can be squared."""
LEARNING, NEARER = 100, 0.85
"""How many trials the scales are learnt from, and the share nearest to the front that counts."""
PACE, ALIKE = 0.05, 4.0
"""As in `learn_scales`. Trials that crowd along a front make the likelihood too sure of itself."""
WILD = 3.0
"""For that, outputs beyond this many times their usual spread are drawn in."""
SUSPECT = 1e-3
"""More noise than this may be ripples, so the scales are learnt again from short ones."""
GAUGE = 25
"""The wobbles are measured anew after so many trials."""
CROWDED = 0.25
"""A local model passes over a trial that is within this share of its distance from another.
Designs crowd along the front, and would leave no room for the trials that show the way across."""


@dataclass
class Kept:
    """There are m trials, oldest first, with g goals and c constraints."""

    points: Floats
    outputs: Floats
    """(m, g + c); infinite for a trial that failed."""
    unbeaten: Bools
    """Only a feasible trial is."""
    dropped: Floats
    """The goals of unbeaten trials that thinning took out."""
    ceilings: Floats
    """(g): a goal above its ceiling is a penalty."""
    scales: Floats
    """As in `Kriging`: a row an output, and a column for each of the `coordinates`."""
    noises: Floats
    weights: Floats
    """How much each coordinate counts in a distance: 1, or less if no output bends along it."""
    wobbles: Floats
    """(g): how far a goal is usually off its model, where the trials are closest together."""
    seen: int = 0
    learnt: int = 0
    """How many trials had been seen when the scales were last learnt."""

    @classmethod
    def none(cls, problem: Problem, goals: int) -> Self:
        points = np.empty((0, problem.dimension))
        outputs = np.empty((0, goals + problem.constraints))
        ceilings = np.full(goals, HUGE)
        scales = np.full((outputs.shape[1], coordinates(problem, points).shape[1]), USUAL_SCALE)
        learnt = scales, np.zeros(len(scales)), np.ones(scales.shape[1]), np.zeros(goals)
        return cls(points, outputs, np.empty(0, np.bool_), outputs[:, :goals], ceilings, *learnt)


class Archive:
    """Only `add` and `load` change it."""

    def __init__(self, problem: Problem, goals: int) -> None:
        self.problem, self.goals, self.kept = problem, goals, Kept.none(problem, goals)
        self._standings: Standings | None = None

    @property
    def feasible(self) -> Bools:
        return self._feasible(self.kept.outputs)

    @property
    def sound(self) -> Bools:
        """Mark the trials that neither failed nor gave a penalty."""
        return np.asarray((self.kept.outputs[:, : self.goals] <= self.kept.ceilings).all(axis=1))

    def add(self, results: Results, goals: Floats) -> None:
        sound = (results.values < np.inf) & np.isfinite(goals).all(axis=1)
        outputs = np.clip(np.hstack([goals, results.constraints]), -HUGE, HUGE)
        outputs[~sound] = np.inf
        kept, before, self._standings = self.kept, self.kept.seen, None
        for start in range(0, len(results), BATCH):
            self._enter(results.points[start : start + BATCH], outputs[start : start + BATCH])
            if len(kept.points) > CAPACITY:
                self._thin()
                self._standings = None
        if kept.seen >= 1.4 * kept.learnt + self.problem.dimension + 2:
            self._learn()
        if kept.seen // GAUGE > before // GAUGE:
            self._gauge()

    def rows_at(self, points: Floats) -> Ints:
        """Of those that are kept. Of several results at a point, an unbeaten or sound one."""
        own, rows = self._matches(points)
        if len(rows) > 1:
            order = np.lexsort((~self.sound[rows], ~self.kept.unbeaten[rows], own))
            rows = rows[order[np.unique(own[order], return_index=True)[1]]]
        return rows

    def has(self, points: Floats) -> Bools:
        return np.bincount(self._matches(points)[0], minlength=len(points)) > 0

    def places(self, points: Floats) -> Floats:
        """Coordinates for distances."""
        weights, size = self.kept.weights, self.problem.dimension
        places = coordinates(self.problem, points) * weights
        if (periodic := self.problem.seams.periodic) is None:
            return places
        rolled = self.problem.seams.rolled(points)
        rolled *= np.append(weights[:size], weights[:size][periodic])
        places[:, :size][:, periodic] = rolled[:, :size][:, periodic]
        return np.hstack([places, rolled[:, size:]])

    def standings(self) -> Standings | None:
        """None if no trial is feasible."""
        kept = self.kept
        if not self._standings and kept.unbeaten.any():
            goals = kept.outputs[:, : self.goals]
            self._standings = Standings(goals, self.feasible, kept.unbeaten, self.sound)
        return self._standings

    def forecast(self, centre: Floats) -> Forecast | None:
        """The model around a point; None if too few trials are near."""
        kept, size = self.kept, self.problem.dimension
        most = min(6 * size + 20, 2 * size + 70)
        places = self.places(kept.points) - self.places(centre[None])
        distances = lengths(places)
        order = distances.argsort(kind="stable")[: 6 * most]
        rows = order[spaced(places[order], CROWDED * distances[order], most)]
        if (sound := self.sound[rows]).sum() < 3:
            return None
        outputs = np.where(sound[:, None], kept.outputs[rows], np.inf)
        points = self.problem.seams.beside(kept.points[rows], centre)
        return Forecast(self.problem, centre, points, outputs, kept.scales, kept.noises)

    def load(self, saved: Plain) -> None:
        self.kept, self._standings = from_plain(Kept, saved), None

    def _matches(self, points: Floats) -> tuple[Ints, Ints]:
        own, rows = np.nonzero(self.kept.points.sum(axis=1) == points.sum(axis=1)[:, None])
        same = (self.kept.points[rows] == points[own]).all(axis=1)
        return own[same], rows[same]

    def _feasible(self, outputs: Floats) -> Bools:
        return np.asarray((outputs[:, 0] < np.inf) & (outputs[:, self.goals :] <= 0).all(axis=1))

    def _enter(self, points: Floats, outputs: Floats) -> None:
        kept, count = self.kept, self.goals
        # A point that is proposed again comes back with its first result. A late one is news.
        old, trials = self._matches(points)[1], np.hstack([points, outputs])
        known = {trial.tobytes() for trial in np.hstack([kept.points[old], kept.outputs[old]])}
        firsts = {trial.tobytes(): row for row, trial in reversed(list(enumerate(trials)))}
        new = sorted(row for key, row in firsts.items() if key not in known)
        points, outputs = points[new], outputs[new]
        unbeaten, front = self._feasible(outputs), np.flatnonzero(kept.unbeaten)
        for rivals in kept.outputs[front, :count], outputs[unbeaten, :count], kept.dropped:
            unbeaten[unbeaten] = ~dominance.beaten(outputs[unbeaten, :count], rivals)
        kept.unbeaten = np.append(kept.unbeaten, unbeaten)
        kept.unbeaten[front] = ~dominance.beaten(
            kept.outputs[front, :count], outputs[unbeaten, :count]
        )
        kept.points = np.vstack([kept.points, points])
        kept.outputs = np.vstack([kept.outputs, outputs])
        kept.seen += len(points)
        kept.ceilings = np.array([min(ceiling_of(goal), HUGE) for goal in kept.outputs.T[:count]])

    def _learn(self) -> None:
        kept, rows = self.kept, np.flatnonzero(self.sound)
        if len(rows) <= self.problem.dimension + 1:
            return
        if len(rows) > LEARNING // 2 and (standings := self.standings()):  # where it matters
            lags = standings.lags_of(standings.goals[rows])
            rows = rows[lags <= np.quantile(lags, NEARER)]
        rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), LEARNING)).astype(np.int64)]
        places, kept.learnt = coordinates(self.problem, kept.points[rows]), kept.seen
        offsets = kept.outputs[rows] - np.median(kept.outputs[rows], axis=0)
        usual = np.median(np.abs(offsets), axis=0) + 1e-6 * np.abs(offsets).max(axis=0) + 1e-300
        start = np.full(places.shape[1], USUAL_SCALE)
        for column in np.flatnonzero(offsets.any(axis=0)):
            tamed = np.arcsinh(offsets[:, column, None] / (WILD * usual[column]))
            found = [learn_scales(places, tamed, start, PACE, ALIKE)]
            if found[0][1] > SUSPECT:
                found.append(learn_scales(places, tamed, start / 8, PACE, ALIKE))
            kept.scales[column], kept.noises[column] = min(
                found, key=lambda each: Warped.through(places, tamed[:, 0], *each).surprise
            )
        kept.weights = (kept.scales.min(axis=1, keepdims=True) / kept.scales)[
            offsets.any(axis=0)
        ].max(axis=0, initial=0.03)

    def _gauge(self) -> None:
        kept, rows = self.kept, np.flatnonzero(self.sound)
        count = 2 * self.problem.dimension + 8
        if len(rows) < 2 * count or not kept.unbeaten.any():
            return
        designs = kept.points[kept.unbeaten][-50:]
        distances = cdist(self.places(designs), self.places(kept.points[rows]))
        densest = np.partition(distances, count, axis=1)[:, count].argmin()
        rows = rows[distances[densest].argsort(kind="stable")[: 3 * count]]
        points = self.problem.seams.beside(kept.points[rows], designs[densest])
        for goal in range(self.goals):
            learnt = kept.outputs[rows, goal], kept.scales[goal], kept.noises[goal]
            model = Warped.likeliest(coordinates(self.problem, points), *learnt)
            kept.wobbles[goal] = np.median(model.misses()[:count])

    def _thin(self) -> None:
        kept, standings = self.kept, self.standings()
        places, count = self.places(kept.points), len(kept.points)
        stays = np.arange(count) >= count - LATEST
        if standings:
            close = np.flatnonzero(standings.within(0.05) & ~kept.unbeaten)
            stays[standings.evenly(standings.rows, places, MOST_DESIGNS)] = True
            stays[standings.evenly(close, places, CLOSE)] = True
        stays[dominance.evenly(places, SPREAD, np.zeros(1, np.int64))] = True
        dropped = kept.outputs[kept.unbeaten & ~stays, : self.goals]
        kept.dropped = np.vstack([kept.dropped, dropped])[-MOST_DROPPED:]
        kept.points, kept.outputs = kept.points[stays], kept.outputs[stays]
        kept.unbeaten = kept.unbeaten[stays]
