"""Lets an algorithm that steps in generations serve any number of workers.

The algorithm says how some members breed a point each, and how results enter the population. A
step breeds for every member that is not waiting for a result. With one worker, or under the option
`synchronous`, that is the whole population, so a step is a generation as in the papers. With
several workers the next step starts as soon as the last has been handed out, from the results
that are in by then.
"""

from abc import abstractmethod
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeVar

import numpy as np

from manypeaks_algorithms.interface import FOREIGN, Algorithm, Bools, Floats, Ints, Results
from manypeaks_algorithms.options import MAX_POPULATION, option
from manypeaks_algorithms.papers.levels import shake_levels
from manypeaks_algorithms.papers.neighbours import nearest

PATIENCE = 8
"""Steps after which a member breeds again though its result has not come."""

MAX_PENDING = 2 * MAX_POPULATION
"""Tickets remembered. The result of an older one still counts, as a foreign point."""

HALFWAY_WITHOUT_BUDGET = 250
"""Generations after which a run with no budget counts as half done, for schedules."""


def population_option(default: int, low: int = 2, high: int = MAX_POPULATION) -> int:
    return option(default, "How many members search at once", low=low, high=high)


@dataclass(frozen=True)
class GenerationalOptions:
    population: int = population_option(100)
    synchronous: bool = option(False, "Wait for a whole generation before starting the next")


@dataclass
class Schedule:
    """Where each point is on its way from breeding to selection."""

    fresh: Bools
    """Members whose own point is yet to be evaluated."""
    waiting: Bools
    """Members that have bred and have had no result since."""
    last_step: Ints
    queued_members: Ints
    queued_points: Floats
    pending: dict[int, int] = field(default_factory=dict)
    """The member behind each ticket that is out, oldest first."""
    arrived: list[tuple[Ints, Ints, Floats, Floats]] = field(default_factory=list)
    """Batches of tickets, members, points and costs that the next selection will take."""
    step: int = 0
    spent: int = 0


@dataclass
class Population:
    rng: np.random.Generator
    schedule: Schedule
    points: Floats
    """A row for each member: an individual, or a particle's personal best."""
    costs: Floats
    """Infinity until the member has a result that did not fail."""


OptionsT = TypeVar("OptionsT", bound=GenerationalOptions)
StateT = TypeVar("StateT", bound=Population)


class Generational(Algorithm[OptionsT, StateT]):
    """An algorithm writes `start`, `breed` and `niches`, and `select` unless it is greedy."""

    @abstractmethod
    def breed(self, members: Ints, progress: float) -> Floats:
        """Make a point for each of these members. `progress` is the share of the budget spent."""

    def select(self, members: Ints, points: Floats, costs: Floats) -> None:
        """Take the results of points that `members` bred. A member may appear more than once."""
        rows = best_for_each(members, costs)
        rows = rows[costs[rows] < self.state.costs[members[rows]]]
        self.state.points[members[rows]] = points[rows]
        self.state.costs[members[rows]] = costs[rows]

    def place(self, members: Ints, points: Floats, costs: Floats) -> None:
        """Start these members anew at these points."""
        self.state.points[members] = points
        self.state.costs[members] = costs

    def first_population(
        self, rng: np.random.Generator, points: Floats | None = None
    ) -> Population:
        size, dimension = self.options.population, self.problem.dimension
        schedule = Schedule(
            fresh=np.ones(size, np.bool_),
            waiting=np.zeros(size, np.bool_),
            last_step=np.zeros(size, np.int64),
            queued_members=np.empty(0, np.int64),
            queued_points=np.empty((0, dimension)),
        )
        points = rng.random((size, dimension)) if points is None else points
        return Population(rng, schedule, self.problem.scatter(points, rng), np.full(size, np.inf))

    def restart(self, members: Ints) -> None:
        """Send members to random points, which are evaluated before the next generation."""
        self.place(members, self._sample(len(members)), np.full(len(members), np.inf))
        self.state.schedule.fresh[members] = True

    def crowd(self, points: Floats, costs: Floats) -> None:
        """Let each point replace the member nearest to it, if it is better."""
        members = nearest(self.state.points, points)
        rows = best_for_each(members, costs)
        rows = rows[costs[rows] < self.state.costs[members[rows]]]
        self.place(members[rows], points[rows], costs[rows])
        self.state.schedule.fresh[members[rows]] = False

    def ready(self) -> int:
        schedule = self.state.schedule
        if len(schedule.queued_members):
            return len(schedule.queued_members)
        if self.options.synchronous and schedule.pending:
            return 0
        return int(schedule.fresh.sum() or self._idle().sum())

    def propose(self, tickets: range, left: int | None) -> Floats:
        schedule = self.state.schedule
        batches = [schedule.queued_points[:0]]
        while tickets:
            if not len(schedule.queued_members):
                if self.options.synchronous and schedule.pending:
                    break
                self._select_arrived()
                self._queue_step(left)
            count = min(len(tickets), len(schedule.queued_members))
            members = schedule.queued_members[:count].tolist()
            schedule.pending.update(zip(tickets[:count], members, strict=True))
            batches.append(schedule.queued_points[:count])
            schedule.queued_members = schedule.queued_members[count:]
            schedule.queued_points = schedule.queued_points[count:]
            schedule.spent += count
            tickets = tickets[count:]
            left = None if left is None else left - count
        if len(schedule.pending) > MAX_PENDING:
            for ticket in list(islice(schedule.pending, len(schedule.pending) - MAX_PENDING // 2)):
                del schedule.pending[ticket]
        return np.concatenate(batches)

    def absorb(self, results: Results) -> None:
        schedule = self.state.schedule
        owners = [schedule.pending.pop(ticket, FOREIGN) for ticket in results.tickets.tolist()]
        members = np.array(owners, np.int64)
        if FOREIGN in owners:
            # Crowding takes the best of each region, so a clump of imports costs no diversity.
            foreign = members == FOREIGN
            self.crowd(results.points[foreign], results.costs[foreign])
            schedule.spent += int(foreign.sum())
            members, results = members[~foreign], results.take(~foreign)
        if len(members):
            schedule.waiting[members] = False
            schedule.arrived.append(
                (results.tickets.copy(), members, results.points.copy(), results.costs.copy())
            )
        if not schedule.pending and not len(schedule.queued_members):
            self._select_arrived()

    def _idle(self) -> Bools:
        schedule = self.state.schedule
        return ~schedule.waiting | (schedule.last_step <= schedule.step - PATIENCE)

    def _queue_step(self, left: int | None) -> None:
        state, schedule = self.state, self.state.schedule
        if schedule.fresh.any():
            members = np.flatnonzero(schedule.fresh)
            points = state.points[members]
            schedule.fresh[:] = False
        else:
            # With more workers than members, those that have waited longest breed again. A step
            # is never tiny, because its cost depends little on its size.
            idle = self._idle()
            count = max(int(idle.sum()), len(idle) // 4, 1)
            members = np.lexsort((schedule.last_step, ~idle))[:count]
            points = self._breed_or_sample(members, left)
        schedule.step += 1
        schedule.last_step[members] = schedule.step
        schedule.waiting[members] = True
        schedule.queued_members, schedule.queued_points = members, points

    def _breed_or_sample(self, members: Ints, left: int | None) -> Floats:
        """A member with nothing but failures has nothing to breed from, so it samples again."""
        state, spent = self.state, self.state.schedule.spent
        if left is None:
            left = HALFWAY_WITHOUT_BUDGET * self.options.population
        points = np.empty((len(members), self.problem.dimension))
        able = state.costs[members] < np.inf
        parents = members[able]
        if len(parents):
            bred = self.breed(parents, spent / max(spent + max(left, 0), 1))
            bred = self.problem.seams.clip(bred)
            points[able] = shake_levels(self.problem, state.rng, bred, state.points[parents])
        if len(parents) < len(members):
            points[~able] = self._sample(len(members) - len(parents))
        return points

    def _sample(self, count: int) -> Floats:
        rng = self.state.rng
        return self.problem.scatter(rng.random((count, self.problem.dimension)), rng)

    def _select_arrived(self) -> None:
        schedule = self.state.schedule
        if not schedule.arrived:
            return
        tickets, members, points, costs = map(np.concatenate, zip(*schedule.arrived, strict=True))
        schedule.arrived.clear()
        rows = np.argsort(tickets)  # so that the order of arrival within a step does not matter
        first = self.state.costs[members[rows]] == np.inf
        if first.any():
            placed = rows[first][best_for_each(members[rows[first]], costs[rows[first]])]
            self.place(members[placed], points[placed], costs[placed])
            schedule.fresh[members[placed]] = False
            rows = rows[~first]
        if len(rows):
            self.select(members[rows], points[rows], costs[rows])


def best_for_each(members: Ints, costs: Floats) -> Ints:
    """The row with the lowest cost for each distinct member."""
    rows = np.lexsort((costs, members))
    ordered = members[rows]
    first = np.ones(len(rows), np.bool_)
    first[1:] = ordered[1:] != ordered[:-1]
    return rows[first]
