"""Hands out the points of many tasks at once, and routes their results back."""

from dataclasses import dataclass, field

import numpy as np

from manypeaks_algorithms.auto.local import Probe, nothing
from manypeaks_algorithms.auto.planner import Knowledge, Planner, Task, blank
from manypeaks_algorithms.interface import Algorithm, Floats, Niche, Results

SAMPLE = -1
"""Stands for a task's number on the tickets of sample points."""
MAX_TASKS = 64
MAX_OUT = 20_000


@dataclass(frozen=True)
class Options:
    pass


@dataclass
class State:
    known: Knowledge
    tasks: dict[int, Task] = field(default_factory=dict)
    numbered: int = 0
    out: dict[int, tuple[int, int]] = field(default_factory=dict)
    """For each ticket that is out: its task, and how many results had come when it left."""
    delay: float = 0.0
    """How many other results usually come while a ticket is out: about the number of workers."""
    left: int | None = None


class Auto(Algorithm[Options, State]):
    summary = "Model-based descents, guesses and evolution strategies; no parameters"
    options_type = Options

    def start(self, rng: np.random.Generator) -> State:
        return State(blank(self.problem, rng))

    def ready(self) -> int:
        state = self.state
        queued = sum(len(task.search.queue) for task in state.tasks.values())
        return queued + (len(state.tasks) < self._breadth() and not (queued and self._breadth() == 1)) * self._batch()

    def _batch(self) -> int:
        return min(1 + self.state.known.results // 500, 64)

    def _breadth(self) -> int:
        """How many tasks to run side by side even for one worker, to spread the cost of a call."""
        return min(1 + self.state.known.results // (1000 * self.problem.dimension), 8)

    def propose(self, tickets: range, left: int | None) -> Floats:
        state = self.state
        planner = Planner(self.problem, state.known)
        points = np.empty((len(tickets), self.problem.dimension))
        done = 0
        while done < len(tickets):
            number, batch = self._next(planner, len(tickets) - done, left)
            points[done : done + len(batch)] = batch
            entry = number, state.known.results
            state.out.update(dict.fromkeys(tickets[done : done + len(batch)], entry))
            done += len(batch)
            if number != SAMPLE:
                task = state.tasks[number]
                task.waiting += len(batch)
                task.spent += len(batch)
                state.known.accounts[task.move].spent += len(batch)
        return points

    def _next(self, planner: Planner, count: int, left: int | None) -> tuple[int, Floats]:
        """Find the best use for up to `count` points."""
        state, known = self.state, self.state.known
        for number, task in state.tasks.items():
            if len(task.search.queue):
                batch, task.search.queue = task.search.queue[:count], task.search.queue[count:]
                return number, batch
        first = planner.first_sample(left)
        if len(known.starts.results) < first and known.results < first:
            return SAMPLE, planner.sample(count)
        if len(state.tasks) < MAX_TASKS:
            for move in planner.moves(left):
                if move == "sample":
                    return SAMPLE, planner.sample(min(count, self._batch()))
                if begun := planner.begin(move):
                    self._add(begun)
                    return self._next(planner, count, left)
        return SAMPLE, planner.sample(count)

    def _add(self, task: Task) -> None:
        self.state.numbered += 1
        self.state.tasks[self.state.numbered] = task
        task.waiting = 0

    def absorb(self, results: Results) -> None:
        state, known = self.state, self.state.known
        if not len(results):
            return
        planner = Planner(self.problem, known)
        known.basins.best = min(known.basins.best, float(results.costs.min()))
        rows: dict[int, list[int]] = {}
        for row, ticket in enumerate(results.tickets.tolist()):
            number, _ = state.out.pop(ticket, (SAMPLE, 0))
            rows.setdefault(number, []).append(row)
        known.results += len(results)
        for number, its in rows.items():
            part = results if len(rows) == 1 else results.take(np.array(its))
            if number == SAMPLE:
                planner.take_samples(part)
            elif number in state.tasks:
                self._deliver(planner, number, part, len(its))

    def _deliver(self, planner: Planner, number: int, results: Results, settled: int) -> None:
        task = self.state.tasks[number]
        task.waiting -= settled
        task.search.absorb(planner.context, results, task.waiting == 0)
        if task.search.end:
            del self.state.tasks[number]
            if planner.follow_up(task):
                self._add(task)

    def niches(self) -> list[Niche]:
        basins = self.state.known.basins
        niches = [
            Niche(point.copy(), cost, max(radius, 1e-5), 1, converged)
            for point, cost, radius, converged in zip(
                basins.points, basins.costs.tolist(), basins.radii.tolist(), basins.converged.tolist(), strict=True
            )
        ]
        for task in self.state.tasks.values():
            search = task.search
            if not isinstance(search, Probe) and search.cost < np.inf:
                niches.append(Niche(search.point.copy(), search.cost, search.radius, task.spent))
        return niches
