"""Hands out the points of many tasks at once, and routes their results back."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.auto.accounts import Account, Accounts
from manypeaks_algorithms.auto.descent import Descent
from manypeaks_algorithms.auto.fitting import Fitting
from manypeaks_algorithms.auto.knowledge import Context, Knowledge
from manypeaks_algorithms.auto.moves.all import MOVES
from manypeaks_algorithms.auto.moves.base import Season
from manypeaks_algorithms.auto.moves.opening import Guessed, Scout
from manypeaks_algorithms.auto.moves.sampling import Sample
from manypeaks_algorithms.auto.starts import Starts
from manypeaks_algorithms.auto.tasks import Probe, Task
from manypeaks_algorithms.auto.trading import Trading
from manypeaks_algorithms.interface import Algorithm, Floats, Niche, Results
from manypeaks_algorithms.optima.catalogue import Catalogue

SAMPLE = 0
"""Stands for a task's number on the tickets of samples, and on those that nobody waits for."""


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
    version = 5
    several_goals = True
    counts_searches = True
    options_type = Options

    def start(self, rng: np.random.Generator) -> State:
        size = self.problem.dimension
        accounts = Accounts({move.name: Account(move.usual_cost * size or 4) for move in MOVES})
        seed, starts = int(rng.integers(2**62)), Starts.none(self.problem)
        return State(Knowledge(rng, seed, starts, accounts, np.empty((0, size))))

    def read(self, catalogue: Catalogue) -> None:
        """Must come before any other call, and again after `load`."""
        self.context = Context(self.problem, self.state.known, catalogue)
        moves = (move(self.context) for move in MOVES if move.serves(catalogue.goals))
        self.moves = {move.name: move for move in moves if move.is_needed()}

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
        if tickets:
            self.context.catalogue.catch_up()
        workers = len(state.out) + len(tickets)
        points = np.empty((len(tickets), self.problem.dimension))
        done = 0
        while done < len(tickets):
            number, batch = self._next(len(tickets) - done, left, workers)
            points[done : done + len(batch)] = batch
            state.out.update(dict.fromkeys(tickets[done : done + len(batch)], number))
            done += len(batch)
            task = state.tasks.get(number)
            state.known.accounts[task.move if task else Sample.name].spent += len(batch)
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
        if self.problem.constraints:
            known.clues.add(results)
        results = self.context.screened(results)
        known.results += len(results)
        rows: dict[int, list[int]] = {}
        for row, ticket in enumerate(results.tickets.tolist()):
            rows.setdefault(state.out.pop(ticket, SAMPLE), []).append(row)
        for number, its in rows.items():
            in_a_row = its[-1] - its[0] < len(its)
            part = results.take(slice(its[0], its[-1] + 1) if in_a_row else np.array(its))
            if number == SAMPLE:
                self.context.take_samples(part)
            elif number in state.tasks:
                self._deliver(number, part, len(its))
            elif part.costs.min() == self.context.best:  # too late for its search, but the best
                known.starts.add(part)

    def niches(self) -> list[Niche]:
        niches = [Niche(e.point.copy(), e.cost, e.radius, 1) for e in self.context.entries]
        for task in self.state.tasks.values():
            search = task.search
            if not isinstance(search, Probe | Trading) and search.cost < np.inf:
                size = (
                    len(search.region.points) if isinstance(search, Descent) else search.population
                )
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
        if known.guess and Guessed.name in self.moves and self._begin(Guessed.name):
            return self._next(count, left, workers)
        modelled = self.context.catalogue.residuals or self.context.catalogue.archive
        first = tuning.FIT_SAMPLE if modelled else tuning.FIRST_SAMPLE
        first *= self.problem.dimension
        if left is not None:
            budget = known.results + workers + left
            first = min(first, budget // 8 + 2)
            known.hurried |= (
                not known.drawn and budget <= tuning.SMALL_BUDGET * self.problem.dimension
            )
            if self._is_scouting(budget) and self._begin(Scout.name):
                return self._next(count, left, workers)
        if known.results < first:
            return SAMPLE, self.context.sample(count)
        if workers > 1 and (spare := self._spare(count, left, workers)):
            return spare
        if len(state.tasks) < tuning.MAX_TASKS:
            for name in self._due(left):
                if name == Sample.name:
                    count = min(count, self._samples_at_once())
                    break
                move, account = self.moves[name], known.accounts[name]
                if self._begin(name):
                    return self._next(count, left, workers)
                if not move.saves_up:
                    account.spent += account.usual / 4 + known.results / 1000
        return SAMPLE, self.context.sample(count)

    def _is_scouting(self, budget: int) -> bool:
        state, known = self.state, self.state.known
        if not known.hurried or Scout.name not in self.moves or known.accounts[Guessed.name].spent:
            return False
        return known.results + len(state.out) < tuning.SCOUTING * budget

    def _begin(self, name: str) -> bool:
        if task := self.moves[name].begin():
            self.state.known.accounts[name].running += 1
            self._add(task)
        return task is not None

    def _due(self, left: int | None) -> list[str]:
        """List the moves, the one furthest behind its share first."""
        known, size = self.state.known, self.problem.dimension
        accounts, contenders = known.accounts, self.context.contenders()
        accounts.fade(known.results, size)
        age = known.results / (tuning.MATURE * size)
        maturity = min(age * (1 + age / 2 + int((~contenders).sum()) / tuning.LESSER), 60.0)
        ending = left is not None and left < tuning.ENDING * known.results and maturity < 4
        season = Season(maturity, ending, contenders, accounts.earned)
        lags = {}
        for name, move in self.moves.items():
            account = accounts[name]
            if share := move.share(season) + account.earned:
                tasks = account.running + (0.0 if move.eager else 0.5)
                lags[name] = (account.spent + account.usual * tasks) / share
        return sorted(lags, key=lags.__getitem__)

    def _spare(self, count: int, left: int | None, workers: int) -> tuple[int, Floats] | None:
        """Give more workers to a search that would not end in time at one point after another."""
        known, size = self.state.known, self.problem.dimension
        rounds = (known.results + 100 * size if left is None else left + 1) / workers
        for number, task in self.state.tasks.items():
            search = task.search
            if isinstance(search, Probe | Trading):
                continue
            cost = max(known.accounts[task.move].usual, 20 * size)
            if isinstance(search, Fitting):
                cost = tuning.FIT_ROUNDS
            width = min(math.ceil(tuning.HASTE * cost / rounds), size + 2)
            if task.waiting < width:
                return number, search.spare(self.context, min(count, width - task.waiting))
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
            and search.radius > tuning.TRAIL
        ):
            self.state.known.starts.add(results, used=True)
        task.search.absorb(self.context, results, task.waiting == 0)
        if task.search.end is None:
            return
        del self.state.tasks[number]
        if sequel := self.moves[task.move].follow(task):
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
            crowded = len(state.batches) > 1 and state.batches[-1][1] - stop > tuning.MAX_OUT
            if state.known.results < overdue and not crowded:
                return
            state.batches.popleft()
            for ticket in filter(state.out.__contains__, range(first, stop)):
                if (number := state.out.pop(ticket)) in state.tasks:
                    self._deliver(number, Results.none(self.problem), 1)
