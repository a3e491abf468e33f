"""Several goals: spreading designs along the front, and along each family."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.auto.agenda import Aim
from manypeaks_algorithms.auto.moves.aiming import Trade
from manypeaks_algorithms.auto.moves.base import Season
from manypeaks_algorithms.auto.tasks import Probe, Sequel, Task
from manypeaks_algorithms.interface import Floats, Ints, Results
from manypeaks_algorithms.models import dominance
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.models.worst import Worst
from manypeaks_algorithms.optima.front import links
from manypeaks_algorithms.optima.front.standings import Standings


class Fill(Trade):
    """Aim at the widest gaps of the front, and at its ends."""

    name, first_share = "fill", 6.0

    def share(self, season: Season) -> float:
        """Once the gaps are too narrow to matter, runs are better spent on other families."""
        gap = self.context.known.agenda.gap
        return self.first_share * min(1.0, max(gap / tuning.NARROW_GAP, 0.2))

    def draw_up(self) -> list[Aim]:
        if not (standings := self.context.archive.standings()):
            return []
        count = min(1 + len(standings.rows) // 8, tuning.MAX_AIMS)
        ranked = self._gaps(standings, count)
        ranked += self._ends(standings, ranked[-1][0] if ranked else 0.0)
        return [aim for _, aim in sorted(ranked, key=lambda pair: -pair[0])]

    def _gaps(self, standings: Standings, count: int) -> list[tuple[float, Aim]]:
        """Each aim with its appeal, which is the room in its gap. The widest comes first."""
        context, front = self.context, standings.front
        agenda, points = context.known.agenda, context.archive.kept.points[standings.rows]
        if not len(pairs := self._pairs(front)):
            return []
        tries = agenda.tries_of(self.name)
        firsts, ways = front[pairs[:, 0]], front[pairs[:, 1]] - front[pairs[:, 0]]
        targets, counts = firsts + ways / 2, np.zeros(len(pairs))
        if tries.targets:
            tried = cdist(targets, standings.scaled(np.array(tries.targets)))
            counts = (tried < tuning.TRIED_NEAR * lengths(ways)[:, None]).sum(axis=1)
        odds = tuning.TRADE_FATIGUE**counts
        rows = np.argsort(-dominance.room(targets, front) * odds, kind="stable")[: 3 * count]
        ranked: list[tuple[float, Aim]] = []
        for _ in range(min(count, len(rows))):
            rooms = dominance.room(targets[rows], front) * odds[rows]
            if (room := float(rooms.max())) <= 0:
                break
            row, rows = rows[rooms.argmax()], np.delete(rows, rooms.argmax())
            agenda.gap = agenda.gap if ranked else room ** (1 / front.shape[1])
            share = context.rng.uniform(0.2, 0.8) if counts[row] else 0.5
            target, ends = firsts[row] + share * ways[row], points[pairs[row]]
            misses = (front[pairs[row]] - target).max(axis=1)
            worth = tuning.TRADE_WORTH * min(float(misses.min()), agenda.gap)
            aim = Aim.at(standings, target, ends[misses.argmin()], worth)
            ranked.append((room, self._between(aim, ends, share)))
            tries.add(standings.best + targets[row] * standings.spans, aim.anchor)
            front = np.vstack([front, targets[row]])
        return ranked

    def _pairs(self, front: Floats) -> Ints:
        """Of a crowded front, a random part is looked at each time."""
        rng = self.context.rng
        if front.shape[1] == 2:
            order = front[:, 0].argsort(kind="stable")
            return np.column_stack([order[:-1], order[1:]])
        rows = rng.permutation(len(front))[: tuning.MAX_GAPS // 2]
        return rng.permutation(rows[dominance.neighbours(front[rows])])[: tuning.MAX_GAPS]

    def _between(self, aim: Aim, ends: Floats, share: float) -> Aim:
        """Start between the two designs (2, n), unless they are of different families."""
        context = self.context
        way = context.seams.offsets(ends[1], ends[0]) * context.problem.ordered
        start = np.where(context.problem.ordered, ends[0] + share * way, aim.anchor)
        radius = 0.5 * float(np.abs(way).max())
        census = context.known.agenda.census
        if census and census.families > 1:
            places = context.archive.places
            labels = census.labels[cdist(places(ends), places(census.points)).argmin(axis=1)]
            if labels[0] != labels[1]:
                return replace(aim, radius=min(radius, context.known.agenda.gap))
        return replace(aim, start=start, radius=min(radius, tuning.TRADE_RADIUS))

    def _ends(self, standings: Standings, least: float) -> list[tuple[float, Aim]]:
        """Those with the `least` appeal or more. An end is the best in one goal, or all but one."""
        context, front, ranked = self.context, standings.front, []
        agenda, size = context.known.agenda, front.shape[1]
        singles = np.eye(size, dtype=np.bool_)
        for number, counted in enumerate(singles if size == 2 else np.vstack([singles, ~singles])):
            worst = Worst(standings.best, standings.spans, counted, tuning.END_TILT)
            row = standings.rows[worst.values(standings.goals[standings.rows]).argmin()]
            goals, point = standings.goals[row], context.archive.kept.points[row].copy()
            tries = agenda.tries_of(f"end {number}")
            tried = worst.values(np.array([*tries.targets, goals]))
            count = int((tried < tried[-1] + tuning.END_NEAR).sum()) - 1
            if (room := tuning.END_ROOM**size * tuning.TRADE_FATIGUE**count) >= least:
                tries.add(goals, point)
                worth = min(agenda.gap, tuning.END_GAP) ** 2
                worth *= 1.0 if least else tuning.TRADE_FATIGUE ** min(count, 12)  # no gap competes
                radius = tuning.TRADE_RADIUS * 0.1 ** (context.rng.random() * (count > 0))
                ranked.append((room, Aim(worst, point, point, worth, radius)))
        return ranked


class Extend(Trade):
    """Lead each family to the part of the front that it covers worst."""

    name, first_share, seeking = "extend", 0.3, True

    def draw_up(self) -> list[Aim]:
        context, census = self.context, self.census()
        if not census or census.families < 2 or not (standings := context.archive.standings()):
            return []
        archive, tries = context.archive, context.known.agenda.tries_of(self.name)
        rows, known = np.flatnonzero(standings.lags < links.HILL), archive.places(census.points)
        points, goals = archive.kept.points[rows], standings.scaled(standings.goals[rows])
        labels = census.labels[cdist(archive.places(points), known).argmin(axis=1)]
        targets = context.rng.permutation(standings.front)[:60]
        tried = standings.scaled(np.reshape(tries.targets, (-1, archive.goals)))
        anchors = archive.places(np.reshape(tries.anchors, (-1, points.shape[1])))
        tried_by, apart = census.labels[cdist(anchors, known).argmin(axis=1)], cdist(targets, tried)
        ranked = []
        for label in np.unique(labels):
            own = np.flatnonzero(labels == label)
            table = cdist(targets, goals[own])
            misses = table.min(axis=1)
            counts = (apart[:, tried_by == label] < 0.7 * misses[:, None]).sum(axis=1)
            scores = np.minimum(misses, tuning.EXTEND_FAR) * tuning.TRADE_FATIGUE**counts
            if scores[row := scores.argmax()] > tuning.EXTEND_NEAR * context.known.agenda.gap:
                ranked.append((scores[row], row, own[table[row].argmin()], misses[row]))
        aims = []
        for _, row, nearest, miss in sorted(ranked, reverse=True)[: 1 + len(ranked) // 2]:
            radius = min(miss, tuning.EXTEND_RADIUS)
            aim = Aim.at(
                standings, targets[row], points[nearest], tuning.TRADE_WORTH * radius, radius
            )
            tries.add(aim.worst.target, aim.anchor)
            aims.append(aim)
        return aims

    def arrived(self, point: Floats) -> None:
        self.context.known.accounts[self.name].earned += tuning.EXTEND_EARNS


class Bridge(Trade):
    """Run the likeliest pass between two designs, to see whether they are of one family."""

    name, first_share = "bridge", 0.25

    def share(self, season: Season) -> float:
        census = self.context.known.agenda.census
        doubtful = min(census.doubtful, tuning.BRIDGE_LINKS) if census else 0
        return self.first_share + tuning.BRIDGE_DOUBT * doubtful

    def begin(self) -> Task | None:
        census = self.census()
        while census and census.untried:
            ends = census.untried.pop(0)
            if probe := self._probe(ends):
                return Task(self.name, probe, asked=ends)
        return None

    def after_probe(self, task: Task, results: Results) -> Sequel:
        assert task.asked is not None
        return self._probe(task.asked) if task.spent < tuning.BRIDGE_RUNS else None

    def _probe(self, ends: Floats) -> Probe | None:
        archive = self.context.archive
        rows, standings = archive.rows_at(ends), archive.standings()
        if len(rows) != 2 or not standings:
            return None
        link = links.examine(archive, standings, *rows)
        probe = Probe.at(self.context, link.crossing[None])
        return None if link.settled or archive.has(probe.queue)[0] else probe
