"""Drives a search as a session would, on functions of the unit cube."""

import msgspec
import numpy as np

from manypeaks_algorithms import registry
from manypeaks_algorithms.interface import FOREIGN, Problem, Results
from manypeaks_algorithms.options import describe
from manypeaks_algorithms.search import Search
from tests import problems

HIMMELBLAU_MINIMA = np.array(problems.HIMMELBLAU_MINIMA) / 10 + 0.5


def cube(dimension=2, **more):
    return Problem.continuous(np.full(dimension, 10.0), **more)


def grid(levels, ordered, **more):
    return Problem(np.full(len(levels), 10.0), np.array(levels), np.array(ordered), **more)


def sphere(points):
    return ((10 * points - 5.7) ** 2).sum(axis=1)


def himmelblau(points):
    return problems.himmelblau(*(10 * points.T - 5))


def options_of(name):
    return {info.name for info in describe(registry.find(name).options_type)}


def packed(search):
    return msgspec.msgpack.encode(search.save())


def listed(optima):
    return [(o.point.tolist(), o.cost, o.converged, o.runs, o.standard_error) for o in optima]


def nearest(optima, targets):
    """The distance from each target to the nearest of the optima."""
    points = np.array([optimum.point for optimum in optima])
    return np.linalg.norm(points[:, None] - np.array(targets), axis=2).min(axis=0)


class Run:
    """Checks each proposal, and keeps every result in `told`."""

    def __init__(self, name, function, problem=None, *, seed=1, constraints=None, **settings):
        self.problem = problem or cube()
        self.function, self.constraints = function, constraints
        resolution = settings.pop("resolution", None)
        self.definition = self.problem, name, settings, seed, resolution
        self.search = Search(*self.definition)
        self.tickets, self.out, self.told = 0, [], []

    def ask(self, count, left=None):
        points = self.search.propose(range(self.tickets, self.tickets + count), left)
        assert points.shape[1:] == (self.problem.dimension,)
        assert len(points) == count or (len(points) < count and self.definition[2]["synchronous"])
        assert ((points >= 0) & (points <= 1)).all()
        self.out += enumerate(self.problem.snap(points), self.tickets)
        self.tickets += len(points)
        return points.copy()

    def tell(self, positions=None):
        """Tell the results at these positions of `out`, or all of them."""
        positions = range(len(self.out)) if positions is None else positions
        chosen = [self.out[position] for position in positions]
        for position in sorted(positions, reverse=True):
            del self.out[position]
        if chosen:
            tickets, points = map(np.array, zip(*chosen, strict=True))
            self.give(points, tickets)

    def give(self, points, tickets=None):
        tickets = np.full(len(points), FOREIGN) if tickets is None else tickets
        constraints = self.constraints(points) if self.constraints else None
        results = Results.of(tickets, points, self.function(points), constraints)
        self.told.append(results.take(np.arange(len(results))))
        self.search.absorb(results)
        return self

    def alone(self, budget, most=256):
        """Spend the budget as one worker would."""
        while self.tickets < budget:
            left = budget - self.tickets
            ready = self.search.ready()
            assert ready >= 1
            self.ask(min(ready, left, most), left)
            self.tell()
        return self

    def restart(self):
        saved = packed(self.search)
        self.search = Search(*self.definition)
        self.search.load(msgspec.msgpack.decode(saved))

    @property
    def points(self):
        return np.concatenate([results.points for results in self.told])

    @property
    def costs(self):
        return np.concatenate([results.costs for results in self.told])

    def optima(self):
        return self.search.optima()
