"""Several goals: looking for other families, and for pieces of the front that are not yet known."""

import numpy as np
from scipy.spatial.distance import cdist

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.auto.agenda import Aim
from manypeaks_algorithms.auto.moves.aiming import Trade
from manypeaks_algorithms.auto.moves.base import Season
from manypeaks_algorithms.auto.moves.guesses import Mirror, Redraw, Swap
from manypeaks_algorithms.auto.moves.sampling import Sample
from manypeaks_algorithms.auto.tasks import Probe, Sequel, Task
from manypeaks_algorithms.auto.trading import Trading
from manypeaks_algorithms.interface import Floats, Results
from manypeaks_algorithms.models import dominance
from manypeaks_algorithms.models.frame import lengths, ranks
from manypeaks_algorithms.models.worst import Worst
from manypeaks_algorithms.optima.front.links import HILL, examine


class Prospect(Trade):
    """Descend from a trial that lags little and has no better one near it."""

    name, first_share, seeking = "prospect", 0.7, True

    def share(self, season: Season) -> float:
        """Where there are several families, there are likely to be more."""
        census = self.context.known.agenda.census
        more = min(census.families - 1, tuning.SEEK_FAMILIES) if census else 0
        return self.first_share * (1 + tuning.SEEK_MORE * more)

    def draw_up(self) -> list[Aim]:
        archive, tries = self.context.archive, self.context.known.agenda.tries_of(self.name)
        points, costs = archive.kept.points, self._costs()
        places, used = archive.places(points), np.zeros(len(points), np.bool_)
        if tries.anchors:
            used[archive.rows_at(np.array(tries.anchors))] = True
        is_start = archive.sound & ~used & ~archive.kept.unbeaten & (costs > HILL)
        if not len(rows := np.flatnonzero(is_start)):
            return []
        rows = self.context.rng.permutation(rows)[: tuning.MAX_STARTS]
        distances = np.where(costs < costs[rows, None], cdist(places[rows], places), 1.0)
        isolation = distances.min(axis=1)
        scores = isolation * np.exp(-tuning.GREED * ranks(costs[rows]))
        aims = []
        for best in np.argsort(-scores, kind="stable")[: 1 + len(points) // 150]:
            tries.add(archive.kept.outputs[rows[best], : archive.goals], points[rows[best]])
            aims.append(self.aim_from(rows[best], 0.5 * float(isolation[best])))
        return aims

    def aim_from(self, row: int, radius: float) -> Aim:
        """From a row of the archive, at a part of the front that is like it in its goals."""
        archive, radius = self.context.archive, min(radius, tuning.TRADE_RADIUS)
        point, goals = archive.kept.points[row].copy(), archive.kept.outputs[row, : archive.goals]
        if not (standings := archive.standings()):  # only the violation counts
            spans = np.ptp(archive.kept.outputs[archive.sound, : archive.goals], axis=0) + 1e-100
            worst = Worst(goals.copy(), spans, np.ones(len(goals), np.bool_), tuning.TRADE_TILT)
            return Aim(worst, point, point, HILL, tuning.TRADE_RADIUS)
        own = standings.scaled(goals)
        if (lag := standings.lags_of(goals[None])) < tuning.SEEK_OWN:
            target = own - lag
        else:
            target = own * self.context.rng.dirichlet(np.ones(len(own)) * 3) * len(own)
            target = target / max(target.sum(), 1e-9) * np.median(standings.front.sum(axis=1))
            target -= dominance.lags(target[None], standings.front)
        return Aim.at(standings, target, point, HILL / 2, radius)

    def arrived(self, point: Floats) -> None:
        """A design that a hill parts from its nearest earns more of the same."""
        archive, accounts = self.context.archive, self.context.known.accounts
        standings, rows = archive.standings(), archive.rows_at(point[None])
        if not standings or not len(rows) or standings.lags[rows[0]] > HILL:
            return
        if not len(others := np.setdiff1d(np.flatnonzero(standings.lags < HILL), rows)):
            return
        places = archive.places(archive.kept.points)
        nearest = others[lengths(places[others] - places[rows[0]]).argmin()]
        if examine(archive, standings, rows[0], nearest).hilly:
            accounts[self.name].earned += tuning.SEEK_EARNS
            accounts[Sample.name].earned += tuning.SAMPLING * tuning.SEEK_EARNS

    def _costs(self) -> Floats:
        """The lag of each feasible trial. The others follow, by how far they break constraints."""
        archive = self.context.archive
        standings, excess = archive.standings(), archive.kept.outputs[:, archive.goals :]
        usual = np.median(np.abs(excess[archive.sound]), axis=0) if archive.sound.any() else 1
        violations = np.minimum(np.maximum(excess, 0) / (usual + 1e-100), 1e9).sum(axis=1)
        lags = standings.lags_of(standings.goals, tuning.SEEK_TILT) if standings else 0.0
        costs = np.maximum(lags, 0) + violations + ~archive.feasible * 2 * HILL
        return np.where(archive.sound, costs, np.inf)


class Cross(Prospect):
    """Guess a new family from designs of others that have the same goals.

    Where parts of a design are independent, a cross of two is a third. Where they repeat, so does
    the step from one family to the next.
    """

    name, first_share = "cross", 0.3

    def begin(self) -> Task | None:
        context, census = self.context, self.census()
        archive, rng, seams = context.archive, context.rng, context.seams
        if not census or census.families < 2 or not (standings := archive.standings()):
            return None
        goals, tries = standings.scaled(census.goals), context.known.agenda.tries_of(self.name)
        groups = [np.flatnonzero(census.labels == label) for label in range(census.families)]
        firsts = np.array([rng.choice(groups[k]) for k in rng.integers(len(groups), size=20)])
        table = cdist(goals[firsts], goals)
        matches = np.array([own[table[:, own].argmin(axis=1)] for own in groups])
        columns = np.tile(np.arange(len(firsts)), 5)
        others = matches[rng.integers(len(groups), size=(2, len(columns))), columns]
        misses = table[columns, others].max(axis=0)
        first, (second, third) = census.points[firsts[columns]], census.points[others]
        crossed = np.where(rng.random(first.shape) < 0.5, first, second)
        shifted = np.where(context.problem.ordered, first + seams.offsets(second, third), first)
        points = seams.wrap(np.where(rng.random((len(first), 1)) < 0.5, crossed, shifted))
        old = np.vstack([archive.kept.points[standings.lags < HILL], *tries.anchors])
        gaps = cdist(archive.places(points), archive.places(old)).min(axis=1)
        gaps *= (np.abs(points - 0.5) <= 0.5).all(axis=1) * (misses < tuning.CROSS_MATCH)
        if gaps[row := gaps.argmax()] < tuning.CROSS_GAP:
            return None
        tries.add(census.goals[firsts[columns[row]]], points[row])
        return Task(self.name, Probe.at(context, points[row, None]), radius=0.3 * float(gaps[row]))

    def after_probe(self, task: Task, results: Results) -> Sequel:
        archive = self.context.archive
        if not len(rows := archive.rows_at(results.points)):
            return None
        if (cost := self._costs()[rows[0]]) < HILL or archive.kept.unbeaten[rows[0]]:
            self.arrived(results.points[0])
        elif cost < tuning.GUESS_LAG:
            return Trading.begin(self.context, self.aim_from(rows[0], task.radius), seeking=True)
        return None


class Vary(Cross):
    """Redraw, mirror or swap variables of one design, where the model leaves room for hope."""

    name, first_share = "vary", 0.6

    def begin(self) -> Task | None:
        context, archive, rng = self.context, self.context.archive, self.context.rng
        if not (standings := archive.standings()):
            return None
        aim = rng.dirichlet(np.full(archive.goals, 0.5))
        parent = archive.kept.points[standings.rows[(standings.front / aim).max(axis=1).argmin()]]
        if not (forecast := archive.forecast(parent)):
            return None
        kind = (Redraw, Redraw, Redraw, Mirror, Swap)[rng.integers(5)]
        parents = np.tile(parent, (tuning.TRADE_TRIES if kind is Redraw else 8, 1))
        points = context.problem.on_levels(kind(context).make(parents, parents))
        tries = context.known.agenda.tries_of(self.name)
        old = np.vstack([archive.kept.points[standings.lags < HILL], *tries.anchors])
        gaps = cdist(archive.places(points), archive.places(old)).min(axis=1)
        outputs = forecast.at(context.seams.offsets(points, parent), rng.uniform(*tuning.VARY_HOPE))
        lags = standings.lags_of(outputs) + 1e9 * (outputs[:, archive.goals :] > 0).any(axis=1)
        lags[(gaps < tuning.VARY_GAP) | archive.has(points)] = np.inf
        if lags[row := lags.argmin()] > HILL:
            return None
        tries.add(outputs[row, : archive.goals], points[row])
        return Task(self.name, Probe.at(context, points[row, None]), radius=0.3 * float(gaps[row]))
