"""Hands out the points of many tasks at once, and routes their results back."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from manypeaks_algorithms.auto.descent import Descent
from manypeaks_algorithms.auto.local import Probe, nothing
from manypeaks_algorithms.auto.moves import Knowledge, Moves, Task
from manypeaks_algorithms.auto.sequels import follow
from manypeaks_algorithms.interface import Algorithm, Floats, Niche, Problem, Results
from manypeaks_algorithms.plain import Plain

SAMPLE = 0
"""Stands for a task's number on the tickets of samples, and on those that nobody waits for."""
FIRST_SAMPLE = 10
"""Points a variable to sample before the first descent."""
MAX_TASKS = 128
MAX_OUT = 20_000
"""Past this many tickets without a result, the oldest are given up."""
HASTE = 3.0
"""With many workers, a task gets enough of them to end within this part of the time left."""
TRAIL = 0.05
"""While a descent's radius is above this, its path marks the samples near it as poor starts."""


@dataclass(frozen=True)
class Options:
    pass


@dataclass
class State:
    known: Knowledge
    tasks: dict[int, Task] = field(default_factory=dict)
    numbered: int = SAMPLE
    out: dict[int, int] = field(default_factory=dict)
    """The task of each ticket that is out."""
    batches: deque[tuple[int, int, int]] = field(default_factory=deque)
    """Oldest first: a range of tickets, and the count of results by which they are overdue."""


class Auto(Algorithm[Options, State]):
    summary = "Model-based descents, guesses and evolution strategies; no parameters"
    version = 3
    options_type = Options

    def __init__(self, problem: Problem, options: Options, seed: int) -> None:
        super().__init__(problem, options, seed)
        self.moves = Moves(problem, self.state.known)

    def start(self, rng: np.random.Generator) -> State:
        return State(Knowledge.none(self.problem, rng))

    def load(self, saved: Plain) -> None:
        super().load(saved)
        self.moves = Moves(self.problem, self.state.known)

    def ready(self) -> int:
        state = self.state
        queued = sum(len(task.search.queue) for task in state.tasks.values())
        # Late in a long run, tasks go side by side even for one worker, to spread a call's cost.
        breadth = min(1 + state.known.results // (1000 * self.problem.dimension), 12)
        # A descent in legs takes many turns, and would be left behind among new populations.
        searches = (task.search for task in state.tasks.values())
        in_legs = (isinstance(search, Descent) and search.rippled for search in searches)
        if len(state.tasks) < breadth and not any(in_legs):
            return queued + self._samples_at_once()
        return queued or int(not state.out)

    def propose(self, tickets: range, left: int | None) -> Floats:
        state = self.state
        workers = len(state.out) + len(tickets)
        points = np.empty((len(tickets), self.problem.dimension))
        done = 0
        while done < len(tickets):
            number, batch = self._next(len(tickets) - done, left, workers)
            points[done : done + len(batch)] = batch
            state.out.update(dict.fromkeys(tickets[done : done + len(batch)], number))
            done += len(batch)
            task = state.tasks.get(number)
            state.known.accounts[task.move if task else "sample"].spent += len(batch)
            if task:
                task.waiting += len(batch)
                task.spent += len(batch)
        if tickets:
            overdue = state.known.results + 20 * workers + 50
            state.batches.append((tickets.start, tickets.stop, overdue))
            self._give_up()
        return points

    def absorb(self, results: Results) -> None:
        state, known = self.state, self.state.known
        if not len(results):
            return
        known.basins.best = min(known.basins.best, float(results.costs.min()))
        known.results += len(results)
        rows: dict[int, list[int]] = {}
        for row, ticket in enumerate(results.tickets.tolist()):
            rows.setdefault(state.out.pop(ticket, SAMPLE), []).append(row)
        for number, its in rows.items():
            in_a_row = its[-1] - its[0] < len(its)
            part = results.take(slice(its[0], its[-1] + 1) if in_a_row else np.array(its))
            if number == SAMPLE:
                known.take_samples(part)
            elif number in state.tasks:
                self._deliver(number, part, len(its))
            elif part.costs.min() == known.basins.best:  # too late for its search, but the best
                known.starts.add(part)

    def niches(self) -> list[Niche]:
        basins = self.state.known.basins
        costs, radii = basins.costs.tolist(), np.maximum(basins.radii, 1e-5).tolist()
        columns = basins.points.copy(), costs, radii, [1] * len(costs), basins.converged.tolist()
        niches = list(map(Niche, *columns))
        for task in self.state.tasks.values():
            search = task.search
            if not isinstance(search, Probe) and search.cost < np.inf:
                size = max(len(search.points), 1)
                niches.append(Niche(search.point.copy(), search.cost, search.radius, size))
        return niches

    def _samples_at_once(self) -> int:
        return min(1 + self.state.known.results // 500, 64)

    def _next(self, count: int, left: int | None, workers: int) -> tuple[int, Floats]:
        """Find the best use for up to `count` points."""
        state, known = self.state, self.state.known
        for number, task in state.tasks.items():
            if len(task.search.queue):
                batch, task.search.queue = task.search.queue[:count], task.search.queue[count:]
                return number, batch
        first = FIRST_SAMPLE * self.problem.dimension
        if left is not None:
            first = min(first, (known.results + workers + left) // 8 + 2)
        if known.results < first:
            return SAMPLE, known.halton.draw(count, known.rng)
        if workers > 1 and (spare := self._spare(count, left, workers)):
            return spare
        if len(state.tasks) < MAX_TASKS:
            for move in known.accounts.due(self.problem, known.basins, known.results, left):
                if move == "sample":
                    count = min(count, self._samples_at_once())
                    break
                account = known.accounts[move]
                if begun := self.moves.begin(move):
                    account.running += 1
                    self._add(begun)
                    return self._next(count, left, workers)
                if move != "descend":  # a move may not save up its share while it has no work
                    account.spent += account.usual / 4 + known.results / 1000
        return SAMPLE, known.halton.draw(count, known.rng)

    def _spare(self, count: int, left: int | None, workers: int) -> tuple[int, Floats] | None:
        """Give more workers to a search that would not end in time at one point after another."""
        known, size = self.state.known, self.problem.dimension
        rounds = (known.results + 100 * size if left is None else left + 1) / workers
        for number, task in self.state.tasks.items():
            search = task.search
            if isinstance(search, Probe):
                continue
            cost = max(known.accounts[task.move].usual, 20 * size)
            width = min(math.ceil(HASTE * cost / rounds), size + 2)
            if task.waiting < width:
                return number, search.spare(self.moves.context, min(count, width - task.waiting))
        return None

    def _add(self, task: Task) -> None:
        """A new number keeps the late results of a task's last search from its next."""
        self.state.numbered += 1
        self.state.tasks[self.state.numbered] = task
        task.waiting = 0

    def _deliver(self, number: int, results: Results, settled: int) -> None:
        task = self.state.tasks[number]
        task.waiting -= settled
        search = task.search
        if (
            isinstance(search, Descent)
            and len(results) == 1
            and results.costs[0] < search.cost
            and search.radius > TRAIL
        ):
            self.state.known.starts.add(results, used=True)
        task.search.absorb(self.moves.context, results, task.waiting == 0)
        if task.search.end is None:
            return
        del self.state.tasks[number]
        if sequel := follow(self.moves, task):
            task.search = sequel
            self._add(task)
        else:
            account = self.state.known.accounts[task.move]
            account.running -= 1
            account.usual += 0.3 * (task.spent - account.usual)

    def _give_up(self) -> None:
        """Stop waiting for overdue results. If they still come, they count as samples."""
        state = self.state
        while state.batches:
            first, stop, overdue = state.batches[0]
            crowded = len(state.batches) > 1 and state.batches[-1][1] - stop > MAX_OUT
            if state.known.results < overdue and not crowded:
                return
            state.batches.popleft()
            for ticket in filter(state.out.__contains__, range(first, stop)):
                if (number := state.out.pop(ticket)) in state.tasks:
                    self._deliver(number, nothing(self.problem), 1)
