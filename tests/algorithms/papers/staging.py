"""Puts an algorithm in a state that is small enough to work out by hand."""

import numpy as np

from manypeaks_algorithms import registry
from manypeaks_algorithms.interface import Problem, Results

CHI = 0.729843788
C = 2.05


class Halves:
    """Stands in for a generator: every uniform draw is 0.5, and every normal draw 1."""

    def random(self, shape):
        return np.full(shape, 0.5)

    def standard_normal(self, shape):
        return np.ones(shape)


def rows(points):
    return np.array(points, float).reshape(len(points), -1)


class Stage:
    """An algorithm on ranges of 10, whose first population has these points and costs."""

    def __init__(self, name, points, costs, seed=1, **options):
        points = rows(points)
        problem = Problem.continuous(np.full(points.shape[1], 10.0))
        options["population"] = len(points)
        self.algorithm = registry.create(name, problem, options, seed)
        self.state = self.algorithm.state
        self.tickets = range(0)
        self.ask()
        self.tell(costs, points)

    def at_rest(self):
        self.state.velocities[:] = 0
        self.state.rng = Halves()
        return self

    def ask(self, left=None):
        self.tickets = range(self.tickets.stop, self.tickets.stop + self.algorithm.ready())
        self.asked = self.algorithm.propose(self.tickets, left)
        return self.asked

    def tell(self, costs, points=None):
        """Answer the last ask: at other points, if they are given."""
        points = self.asked if points is None else rows(points)
        costs = np.broadcast_to(np.array(costs, float), len(points))
        self.algorithm.absorb(Results.of(np.array(self.tickets), points, costs))

    def niches(self):
        """The first coordinate and the size of each."""
        return [(niche.point[0], niche.size) for niche in self.algorithm.niches()]
