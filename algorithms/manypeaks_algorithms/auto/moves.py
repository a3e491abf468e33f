"""The ways to begin a task."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from manypeaks_algorithms.auto.accounts import Accounts
from manypeaks_algorithms.auto.basins import Basin, Basins
from manypeaks_algorithms.auto.descent import Descent
from manypeaks_algorithms.auto.frame import lengths, ranks
from manypeaks_algorithms.auto.guesses import GUESSES, neighbours
from manypeaks_algorithms.auto.halton import Halton
from manypeaks_algorithms.auto.local import Context, Probe, Question, join, nothing
from manypeaks_algorithms.auto.roughness import WIDEST
from manypeaks_algorithms.auto.starts import GREED, Starts
from manypeaks_algorithms.auto.strategy import Strategy
from manypeaks_algorithms.interface import INFEASIBLE, Bools, Floats, Problem, Results

FATIGUE = 0.7
"""What is left of a lesser optimum's appeal after each search around it."""


@dataclass
class Task:
    """A chain of searches, each following from the last, that is charged to one move."""

    move: str
    search: Probe | Descent | Strategy
    parent: Basin | None = None
    """The optimum that it set out from."""
    start: Results | None = None
    """The start that a hill test is about."""
    radius: float = 0.0
    """The first radius of a descent from that start."""
    found: Basin | None = None
    """The optimum to record, unless one of its neighbours is better."""
    waiting: int = 0
    spent: int = 0


@dataclass
class Knowledge:
    rng: np.random.Generator
    halton: Halton
    starts: Starts
    basins: Basins
    accounts: Accounts
    tried: Floats
    """The latest guesses."""
    sampled: list[float] = field(default_factory=list)
    """The costs of the first samples."""
    results: int = 0

    @classmethod
    def none(cls, problem: Problem, rng: np.random.Generator) -> Self:
        empty = np.empty((0, problem.dimension))
        halton, basins = Halton(int(rng.integers(2**62)), empty), Basins.none(problem.dimension)
        return cls(rng, halton, Starts.none(problem), basins, Accounts.open(problem), empty)

    def take_samples(self, results: Results) -> None:
        self.starts.add(results)
        if len(self.sampled) < 200:
            self.sampled += results.costs[results.costs < INFEASIBLE][:200].tolist()
            if self.sampled:
                self.basins.typical = sorted(self.sampled)[(len(self.sampled) + 1) // 3]


class Moves:
    def __init__(self, problem: Problem, known: Knowledge) -> None:
        self.problem, self.known = problem, known
        self.basins, self.starts, self.rng = known.basins, known.starts, known.rng
        self.context = Context(problem, known.basins, known.rng)
        self.movable = problem.ordered & (problem.levels != 1)
        self.widest = min(0.1 * math.sqrt(problem.dimension), WIDEST)
        self.discrete = bool((problem.levels > 1).any())

    def begin(self, move: str) -> Task | None:
        """Make a task for a move, if there is anything for it to do."""
        if move in GUESSES:
            return self._guess(move) if len(self.basins) else None
        ways = {
            "descend": self._descend,
            "finish": self._finish,
            "evolve": self._evolve,
            "dig": self._dig,
            "gauge": self._gauge,
        }
        return ways[move]()

    def probe(self, question: Question, points: Floats) -> Probe:
        return Probe(question, self.problem.snap(points), nothing(self.problem))

    def descend(
        self,
        task: Task,
        start: Results,
        radius: float,
        hessian: Floats | None = None,
        free: Bools | None = None,
    ) -> Descent | Probe | None:
        """Go down along the axes on which a step of this radius gets anywhere."""
        levels, point = self.problem.levels, start.points[0]
        radius = max(min(radius, self.widest), 1e-4)
        free = (self.movable if free is None else free) & ((levels == 0) | (radius * levels >= 0.8))
        if not free.any():
            flat = np.zeros((len(point), len(point)))
            basin = Basin(point.copy(), float(start.costs[0]), 0.0, flat, converged=True)
            return self.look_around(task, basin) if self.discrete else None
        known = join(start, self.starts.around(point, 2 * radius, ~free))
        return Descent.begin(self.problem, known, radius, free, hessian, task.move == "finish")

    def look_around(self, task: Task, basin: Basin) -> Probe:
        task.found = basin
        return self.probe(Question.NEIGHBOURS, neighbours(self.context, basin.point))

    def _descend(self) -> Task | None:
        for _ in range(8):
            row = self.starts.take(GREED)
            if row is None:
                return None
            start = self.starts.results.take(np.array([row]))
            if not self.basins.foretells(start.points, start.values, margin=0.02):
                break
        else:
            return None
        radius = 0.5 * float(self.starts.isolation[row])
        task = Task("descend", self.probe(Question.HILL, start.points), None, start, radius)
        better = self.basins.points[self.basins.costs < start.costs[0]]
        if len(better) and not self.starts.tested[row]:
            nearest = better[lengths(better - start.points[0]).argmin()]
            task.search = self.probe(Question.HILL, (start.points + nearest) / 2)
        elif search := self.descend(task, start, radius):
            task.search = search
        return task

    def _finish(self) -> Task | None:
        """Take up a provisional optimum again."""
        basins = self.basins
        urgent = (basins.pending | self.problem.noisy) & basins.contenders()
        if urgent.any():
            need = -basins.digs if self.problem.noisy else basins.doubts
            row = int(np.where(urgent, need, -np.inf).argmax())
        elif basins.pending.any():
            row = int(np.lexsort((basins.costs, basins.rough, ~basins.pending))[0])
        else:
            return None
        basins.pending[row] = False
        basins.digs[row] += self.problem.noisy
        return Task("finish", self.probe(Question.RESUME, basins.points[[row]]), basins[row])

    def _evolve(self) -> Task | None:
        """Send a strategy from a sample, with a population that grows as the budget is spent."""
        row = self.starts.take(GREED / 3) if self.movable.any() else None
        if row is None:
            return None
        size, point = self.problem.dimension, self.starts.results.points[row]
        sigma = 0.5 * max(self.starts.isolation[row], 1e-3) / math.sqrt(size)
        growth = 1 + self.rng.random() * math.log2(1 + self.known.results / (1000 * size))
        search = Strategy.begin(self.context, point, sigma, self.movable, growth, rough=False)
        return Task("evolve", search)

    def _dig(self) -> Task | None:
        """Send a strategy from a lesser optimum, which may be a ripple on a deeper basin."""
        basins, appeal = self.basins, self._appeal()
        if not appeal.any() or not self.movable.any():
            return None
        row = int(appeal.argmax())
        sigma = 0.3 * basins.isolation[row] / math.sqrt(self.problem.dimension)
        sigma *= 10 ** -self.rng.random()
        growth = 2 * 1.4 ** min(basins.digs[row], 8)
        basins.digs[row] += 1
        point = basins.points[row]
        search = Strategy.begin(self.context, point, sigma, self.movable, growth, rough=False)
        return Task("dig", search, basins[row])

    def _appeal(self) -> Floats:
        """Rate the lesser optima as places to look further: lonely, low and little tried."""
        basins = self.basins
        if not len(basins):
            return np.empty(0)
        fresh = FATIGUE ** np.minimum(basins.digs, 200)
        appeal: Floats = basins.isolation * np.exp(-ranks(basins.costs)) * fresh
        return appeal * ~basins.contenders()

    def _gauge(self) -> Task | None:
        """Measure the noise where it matters most: at the best point."""
        results = self.starts.results
        if not len(results):
            return None
        copies = np.tile(results.points[results.costs.argmin()], (6, 1))
        return Task("gauge", self.probe(Question.NOISE, copies))

    def _guess(self, move: str) -> Task | None:
        basins, known, rng = self.basins, self.known, self.rng
        contenders = basins.contenders()
        order = np.lexsort((basins.costs, ~contenders))
        count = max(1, int(contenders.sum()))
        rows, others = order[rng.integers(count, size=48)], order[: max(count, 3)]
        row, wanted = int(basins.costs.argmin()), min(4 + known.results // 2000, 16)
        if move == "lattice":
            row = int((self._appeal() * rng.random(len(basins))).argmax())
            near = lengths(basins.points - basins.points[row]).argsort(kind="stable")
            rows, others = np.full(32, row), near[: 3 + rng.geometric(0.5 / self.problem.dimension)]
        elif move == "step":
            row = int(order[int(len(order) * rng.random() ** 4)])
            rows, wanted = np.full(16, row), 1
        guesses = GUESSES[move](self.context, basins.points[rows], basins.points[others])
        guesses = self.problem.snap(guesses[(np.abs(guesses - 0.5) < 0.51).all(axis=1)])
        seen = cdist(guesses, np.concatenate([basins.points, known.tried])) < 1e-3
        copies = np.tril(cdist(guesses, guesses) < 1e-3, -1)
        guesses = guesses[~seen.any(axis=1) & ~copies.any(axis=1)][:wanted]
        if not len(guesses):
            return None
        known.tried = np.concatenate([known.tried[-300:], guesses])
        return Task(move, self.probe(Question.GUESS, guesses), basins[row])
