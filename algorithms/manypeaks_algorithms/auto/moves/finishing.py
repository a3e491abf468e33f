"""Settling what is in doubt about the optima already found."""

import numpy as np

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.auto.knowledge import Context
from manypeaks_algorithms.auto.moves import settling
from manypeaks_algorithms.auto.moves.base import Move, Season
from manypeaks_algorithms.auto.strategy import Strategy
from manypeaks_algorithms.auto.tasks import Probe, Sequel, Task
from manypeaks_algorithms.interface import INFEASIBLE, Bools, Results
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.optima.entries import Entry
from manypeaks_algorithms.optima.hills import SHARES


class Finish(Move):
    """Take up again an optimum that has no certificate, or that may have lower ground in it."""

    name, first_share, growth, usual_cost, thorough = "finish", 0.1, 0.03, 20, True

    def share(self, season: Season) -> float:
        entries, share = self.context.entries, super().share(season)
        pending = self._pending(season.contenders)
        if self.context.problem.noisy or (pending & season.contenders).any():
            share *= tuning.URGENT
        guessed = (pending & season.contenders & (entries.column("doubt") == 0)).any()
        unfinished = (
            pending & ~entries.column("converged") & (season.contenders | ~entries.column("rough"))
        ).any()
        return 10 * share if guessed or (season.ending and unfinished) else share

    def begin(self) -> Task | None:
        context, entries, noisy = self.context, self.context.entries, self.context.problem.noisy
        contenders = context.contenders()
        pending = self._pending(contenders)
        urgent = (pending | noisy) & contenders
        if urgent.any():
            need = -entries.column("visits") if noisy else entries.column("doubt")
            row = int(np.where(urgent, need, -np.inf).argmax())
        elif pending.any():
            row = int(np.lexsort((entries.costs, entries.column("rough"), ~pending))[0])
        else:
            return None
        entries.update(row, pending=False, visits=entries[row].visits + noisy)
        task = Task(self.name, Probe.at(context, entries.points[:0]), entries[row])
        if search := self._resume(task, entries[row]):
            task.search = search
            return task
        return None

    def _pending(self, contenders: Bools) -> Bools:
        entries = self.context.entries
        untested = _on_a_known_level(self.context) & (entries.column("parted") == np.inf)
        wanted = (contenders | ~entries.column("converged")) & ~untested
        return np.asarray(entries.column("pending") & wanted)

    def _resume(self, task: Task, entry: Entry) -> Sequel:
        context, noisy = self.context, self.context.problem.noisy
        if (entry.rough or noisy) and context.movable.any() and not entry.converged:
            sigma = max((1 if noisy else 3) * entry.radius, 1e-12)
            growth = 1.5 * (1.4 ** min(entry.visits, 8) if noisy else 1)
            if entry.hessian.any():  # a descent can stall at a radius far below the way left to go
                sigma = max(sigma, (0.03 * entry.radius) ** 0.5)
            search = Strategy.begin(context, entry.point, sigma, context.movable, growth, True)
            search.shape_after(context, entry.hessian)
            return search
        start = Results.one(entry.point, entry.output)
        return settling.descend(context, task, start, entry.radius, entry.hessian, thorough=True)


class HillTest(Move):
    """Look for a hill between an optimum and the nearest better one, where that is in doubt."""

    name, first_share, eager = "hill test", 0.1, True

    def is_needed(self) -> bool:
        return bool(self.context.movable.any()) and not self.context.problem.noisy

    def begin(self) -> Task | None:
        entries = self.context.entries
        unsure = entries.column("rough") | (
            ~entries.column("converged") & (entries.column("doubt") > 0)
        )
        unsure |= _on_a_known_level(self.context)
        rows = np.flatnonzero(unsure & (entries.isolation < entries.column("parted")))
        if not len(entries) or not len(rows := rows[rows != entries.costs.argmin()]):
            return None
        row = int(rows[entries.costs[rows].argmin()])
        entries.update(row, parted=float(entries.isolation[row]))
        entry = entries[row]
        better = (entries.costs <= entry.cost) & (np.arange(len(entries)) != row)
        ways = -entries.offsets(entry.point)[better]
        way = ways[lengths(ways).argmin()]
        task = Task(self.name, Probe.at(self.context, entry.point + SHARES[0] * way[None]), entry)
        task.asked = entry.point + np.outer(SHARES[1:], way)
        return task

    def after_probe(self, task: Task, results: Results) -> Sequel:
        assert task.parent is not None and task.asked is not None
        hill = task.parent.cost + 2 * task.parent.grain < results.costs[0] < INFEASIBLE
        if hill:
            return None
        if not len(task.asked):  # if it is on a known level, it is on that very flat bottom
            same = (self.context.entries.points == task.parent.point).all(axis=1)
            self.context.entries.remove(
                np.flatnonzero(same & _on_a_known_level(self.context)).tolist()
            )
            return None
        following, task.asked = task.asked[:1], task.asked[1:]
        return Probe.at(self.context, following)


def _on_a_known_level(context: Context) -> Bools:
    """Mark the entries with no certificate that have the very value of a flat bottom."""
    entries = context.entries
    return np.asarray(np.isin(entries.costs, entries.flat_levels) & ~entries.column("converged"))


class Gauge(Move):
    """Measure the noise where it matters most: at the best point."""

    name, first_share, growth, eager = "gauge", 0.03, 0.01, True

    def is_needed(self) -> bool:
        return self.context.problem.noisy

    def begin(self) -> Task | None:
        results = self.context.starts.results
        if not len(results):
            return None
        copies = np.tile(results.points[results.costs.argmin()], (6, 1))
        return Task(self.name, Probe.at(self.context, copies))

    def after_probe(self, task: Task, results: Results) -> Sequel:
        known, costs = self.context.known, results.costs[results.costs < INFEASIBLE]
        if len(costs) > 1:
            spread = 0.886 * float(np.abs(np.diff(costs)).mean())  # for normal noise, its deviation
            known.noise += (0.3 if known.noise else 1.0) * (spread - known.noise)
        return None
