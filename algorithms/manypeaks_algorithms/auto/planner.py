"""Decides which move comes next, and what follows when a task ends."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.distance import cdist

from manypeaks_algorithms.auto import starts as starts_module
from manypeaks_algorithms.auto.basins import Basins
from manypeaks_algorithms.auto.descent import Descent
from manypeaks_algorithms.auto.frame import lengths
from manypeaks_algorithms.auto.guesses import GUESSES
from manypeaks_algorithms.auto.local import Context, End, Probe, join, nothing
from manypeaks_algorithms.auto.starts import Sobol, Starts
from manypeaks_algorithms.auto.strategy import Strategy
from manypeaks_algorithms.interface import INFEASIBLE, Bools, Floats, Problem, Results

MOVES = ("sample", "descend", "finish", "evolve", "dig", *GUESSES)
P = dict(sample=0.3, finish=0.1, guess=0.04, evolve=1.0, dig=1.0, dig0=0.3, first=10, hill=1, radius=0.5, rmax=0.1,
         inherit=0, gq=0.25, growth=1.0, dgrow=2.0, local=0.02, esig=0.5, greed=0.5, dsig=0.3)


@dataclass
class Task:
    move: str
    search: Probe | Descent | Strategy
    origin: Results | None = None
    """The start under test, or the point whose neighbours are being tried."""
    parent: float = np.inf
    """The cost of the optimum that the task set out from."""
    digs: int = 0
    waiting: int = 0
    spent: int = 0
    last: Descent | Strategy | None = None
    """The search whose result stands unless a neighbouring level is better."""


@dataclass
class Account:
    """What a move has cost and earned, with the distant past fading."""

    spent: float = 0.0
    earned: float = 0.0
    usual: float = 1.0
    """The usual cost of one task."""
    running: int = 0


@dataclass
class Knowledge:
    rng: np.random.Generator
    sobol: Sobol
    starts: Starts
    basins: Basins
    accounts: dict[str, Account]
    tried: Floats
    """The latest guesses."""
    sampled: list[float] = field(default_factory=list)
    """The costs of the first random points."""
    results: int = 0
    samples: int = 0
    faded: int = 0


def blank(problem: Problem, rng: np.random.Generator) -> Knowledge:
    size = problem.dimension
    none = np.empty((0, size))
    accounts = {move: Account(usual=4 if move in GUESSES else 20 * size) for move in MOVES}
    sobol = Sobol(int(rng.integers(2**62)), none)
    return Knowledge(rng, sobol, Starts.none(problem), Basins.none(size), accounts, none)


class Planner:
    def __init__(self, problem: Problem, known: Knowledge) -> None:
        self.problem, self.known = problem, known
        self.basins, self.starts, self.rng = known.basins, known.starts, known.rng
        self.context = Context(problem, known.basins, known.rng)
        self.movable = problem.ordered & (problem.levels != 1)

    def first_sample(self, left: int | None) -> int:
        count = P["first"] * self.problem.dimension
        return count if left is None else min(count, (left + self.known.samples) // 8 + 2)

    def sample(self, count: int) -> Floats:
        self.known.samples += count
        self.known.accounts["sample"].spent += count
        return self.known.sobol.draw(count)

    def take_samples(self, results: Results) -> None:
        known = self.known
        self.starts.add(results)
        if len(known.sampled) < 200:
            known.sampled += results.costs[results.costs < INFEASIBLE][:200].tolist()
            if known.sampled:
                self.basins.typical = sorted(known.sampled)[(len(known.sampled) + 1) // 3]

    def moves(self, left: int | None) -> list[str]:
        """List the moves, the one furthest behind its share of the budget first."""
        known, size = self.known, self.problem.dimension
        if known.results > 1.1 * known.faded + 10 * size:
            known.faded = known.results
            for account in known.accounts.values():
                account.spent *= 0.8
                account.earned *= 0.7
        maturity = min(known.results / (1000 * size), 8.0)
        shares = dict.fromkeys(GUESSES, P["guess"] * (1 + maturity / 4))
        shares |= {"descend": 1.0, "finish": P["finish"], "evolve": P["evolve"] * maturity}
        shares["dig"] = P["dig0"] + P["dig"] * maturity
        if left is not None and left < 0.2 * known.results:
            shares["finish"] *= 10
        shares = {move: share + known.accounts[move].earned for move, share in shares.items()}
        shares["sample"] = P["sample"] * shares["descend"]

        def lag(move: str) -> float:
            account = known.accounts[move]
            ahead = account.usual * (account.running + (0.0 if move in ("sample", "descend") else 0.5))
            return (account.spent + ahead) / (shares[move] + 1e-9)

        return sorted(MOVES, key=lag)

    def begin(self, move: str) -> Task | None:
        """Make a task for a move, if there is anything for it to do."""
        if move == "descend":
            task = self._descend()
        elif move == "evolve":
            task = self._evolve()
        elif not len(self.basins):
            task = None
        elif move == "finish":
            task = self._finish()
        elif move == "dig":
            task = self._dig()
        else:
            task = self._guess(move)
        account = self.known.accounts[move]
        if task:
            account.running += 1
        elif move != "descend":  # a move may not save up its share while it has nothing to do
            account.spent += account.usual / 4
        return task

    def _probe(self, points: Floats) -> Probe:
        return Probe(self.problem.snap(points), nothing(self.problem))

    def _descend(self) -> Task | None:
        starts = self.starts
        row = starts.choose(starts_module.RANK)
        if row is None:
            return None
        starts.used[row] = True
        start = starts.results.take(np.array([row]))
        better = self.basins.points[self.basins.costs < start.costs[0]]
        if P["hill"] and len(better) and not starts.tested[row]:
            nearest = better[lengths(better - start.points[0]).argmin()]
            return Task("descend", self._probe((start.points + nearest) / 2), start)
        return Task("descend", self._descent(start, self._reach(starts.isolation[row])))

    def _reach(self, isolation: float) -> float:
        return max(min(P["radius"] * isolation, P["rmax"] * math.sqrt(self.problem.dimension), 0.3), 1e-4)

    def _free(self, reach: float | Floats) -> Bools:
        """The axes on which a step of this length gets anywhere."""
        return self.movable & ((self.problem.levels == 0) | (reach * self.problem.levels >= 0.8))

    def _descent(
        self, start: Results, radius: float, hessian: Floats | None = None, thorough: bool = False,
        free: Bools | None = None,
    ) -> Descent:
        free = self._free(radius) if free is None else free
        nearby = self.starts.around(start.points[0], 2 * radius, ~free)
        return Descent.begin(self.context, join(start, nearby), radius, free, hessian, thorough)

    def _evolve(self) -> Task | None:
        row = self.starts.choose(P["greed"])
        if row is None or not self.movable.any():
            return None
        self.starts.used[row] = True
        size = self.problem.dimension
        sigma = P["esig"] * max(self.starts.isolation[row], 1e-3) / math.sqrt(size)
        growth = P["growth"] * (1 + self.rng.random() * math.log2(1 + self.known.results / (1000 * size)))
        point = self.starts.results.points[row]
        return Task("evolve", Strategy.begin(self.context, point, sigma, self.movable, growth, False))

    def _finish(self) -> Task | None:
        basins = self.basins
        if not basins.pending.any():
            return None
        row = int(np.where(basins.pending, basins.costs, np.inf).argmin())
        basins.pending[row] = False
        return Task("finish", self._probe(basins.points[[row]]), digs=int(basins.digs[row]))

    def _heads(self) -> Floats:
        """Rate the basins short of the best as places to dig: lonely, low and little tried."""
        basins = self.basins
        ranks = basins.costs.argsort(kind="stable").argsort(kind="stable") / len(basins)
        return (basins.costs > basins.top) * basins.isolation * np.exp(-ranks) * 0.7**basins.digs

    def _dig(self) -> Task | None:
        basins = self.basins
        heads = self._heads()
        row = int(heads.argmax())
        if heads[row] == 0 or not self.movable.any():
            return None
        basins.digs[row] += 1
        digs = int(basins.digs[row])
        sigma = P["dsig"] * basins.isolation[row] / math.sqrt(self.problem.dimension) * 10 ** -self.rng.random()
        growth = min(P["dgrow"] * 1.4 ** (digs - 1), 30)
        search = Strategy.begin(self.context, basins.points[row], sigma, self.movable, growth, False)
        return Task("dig", search, parent=float(basins.costs[row]), digs=digs)

    def _guess(self, move: str) -> Task | None:
        basins, known = self.basins, self.known
        row = int(self.rng.choice(np.flatnonzero(basins.costs <= max(basins.top, basins.costs.min()))))
        if move == "shift" and self.rng.random() < 0.5:
            heads = self._heads() * self.rng.random(len(basins))
            row = int(heads.argmax()) if heads.any() else row
        guesses = GUESSES[move](self.context, row)
        guesses = self.problem.snap(guesses[(np.abs(guesses - 0.5) < 0.51).all(axis=1)])
        seen = cdist(guesses, np.concatenate([basins.points, known.tried, guesses])) < 1e-3
        seen[:, seen.shape[1] - len(guesses) :] &= np.tri(len(guesses), k=-1, dtype=bool)
        guesses = guesses[~seen.any(axis=1)][: 8 if move == "redraw" or known.results > 5000 else 3]
        if not len(guesses):
            return None
        known.tried = np.concatenate([known.tried[-300:], guesses])
        return Task(move, self._probe(guesses), parent=float(basins.costs[row]), digs=int(basins.digs[row]))

    def follow_up(self, task: Task) -> bool:
        """Give a task whose search has ended its next search; return False if it is done."""
        search = task.search
        if isinstance(search, Probe):
            following = self._after_probe(task, search.results)
        else:
            following = self._after_search(task, search)
        if following:
            task.search = following
            return True
        account = self.known.accounts[task.move]
        account.running -= 1
        account.usual += 0.3 * (task.spent - account.usual)
        return False

    def _after_probe(self, task: Task, results: Results) -> Descent | Strategy | None:
        basins = self.basins
        if not len(results):
            return None
        if task.origin:
            start, task.origin = task.origin, None
            reach = self._reach(2 * float(np.linalg.norm(start.points - results.points)))
            rows = np.flatnonzero((self.starts.results.points == start.points).all(axis=1))
            if results.costs[0] > start.costs[0]:
                return self._descent(start, min(reach / 2, self._reach(self.starts.isolation[rows].min(initial=1))))
            self.starts.used[rows], self.starts.tested[rows] = False, True
            self.starts.add(results, tested=True)
            return None
        if task.move == "finish":
            row, _ = basins.nearest(results.points[0])
            basin = basins[row]
            task.parent = basin.cost
            basins.forget(row)
            return self._descent(results, max(basin.radius, 1e-4), basin.hessian, thorough=True)
        for index in results.costs.argsort(kind="stable"):
            point, cost = results.points[index], float(results.costs[index])
            if cost > task.parent + P["gq"] * basins.scale:
                break
            row, distance = basins.nearest(point)
            above, rise = cost - basins.costs[row], basins.rise(row, point)
            if basins.same(point, cost) is not None or 0.3 * rise < above < 3 * rise:
                continue
            if abs(cost - task.parent) <= basins.top - basins.best and cost <= basins.top:
                twin = basins[row]
                twin.point, twin.cost, twin.converged, twin.radius = point, cost, False, 1e-4
                self.known.accounts[task.move].earned += basins.record(twin, True, 0)
                self.starts.add(results.take(np.array([index])), used=True)
                task.digs = -1
            elif task.digs >= 0:
                start = results.take(np.array([index]))
                return self._descent(start, self._reach(0.2 * distance), basins.hessians[row])
        return None

    def _after_search(self, task: Task, search: Descent | Strategy) -> Descent | Strategy | None:
        basins = self.basins
        if search.cost == np.inf:
            return None
        if search.end is End.NARROW:
            return self._descent(search.result(), search.radius, thorough=task.move == "finish")
        if search.end is End.ROUGH and isinstance(search, Descent) and search.cost < INFEASIBLE:
            spread = search.outputs[:, 0].max() - search.cost
            if search.thorough or search.cost - 100 * spread <= basins.top:
                sigma = max(min(10 * search.radius, 1e-3), 1e-7)
                return Strategy.begin(self.context, search.point, sigma, self.movable, 1.5, True)
        self.starts.add(search.result(), used=True)
        if search.end is End.KNOWN or search.cost >= INFEASIBLE:
            return None
        if search.end is End.STUCK and search.radius > 0.01:
            return None
        pending = search.end is End.OUTCLASSED and task.move != "finish"
        if basins.record(search.basin(), pending, task.digs):
            reward = 1.0 if search.cost <= basins.top else P["local"]
            if task.parent < np.inf and search.cost - basins.best < 0.7 * (task.parent - basins.best):
                reward = max(reward, 0.3)
            if task.move != "finish":
                self.known.accounts[task.move].earned += reward
        return None
