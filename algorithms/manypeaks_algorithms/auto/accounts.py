"""Shares the budget among the moves: by a schedule, and by the optima that each has earned."""

from dataclasses import dataclass
from typing import Self

from manypeaks_algorithms.auto.basins import Basins
from manypeaks_algorithms.auto.guesses import GUESSES
from manypeaks_algorithms.interface import Problem

SHARES = {
    "gauge": (0.03, 0.01),
    "sample": (0.0, 0.1),
    "descend": (1.0, 0.0),
    "finish": (0.1, 0.03),
    "evolve": (0.0, 1.0),
    "dig": (0.3, 1.0),
    **dict.fromkeys(GUESSES, (0.04, 0.002)),
    "step": (0.3, 0.01),
    "lattice": (0.04, 0.01),
}
"""Each move's share at first, and how much it gains with each unit of maturity."""

SAMPLING = 0.3
"""The samples drawn for each evaluation that descents spend."""
URGENT = 3
"""The factor on the share of `finish` while a provisional optimum may hold the best value."""
LESSER = 60
"""So many lesser optima double the maturity."""


@dataclass
class Account:
    """What a move has cost and earned, with the distant past fading."""

    usual: float
    """The usual cost of one task."""
    spent: float = 0.0
    earned: float = 0.0
    running: int = 0


@dataclass
class Accounts:
    moves: dict[str, Account]
    faded: int = 0
    """How many results had come when the past last faded."""

    @classmethod
    def open(cls, problem: Problem) -> Self:
        size = problem.dimension
        usual = {
            "descend": 20 * size,
            "finish": 20 * size,
            "dig": 100 * size,
            "evolve": 100 * size,
        }
        needless = {
            "gauge": not problem.noisy,
            "step": not (problem.levels > 1).any(),
        }
        return cls({move: Account(usual.get(move, 4)) for move in SHARES if not needless.get(move)})

    def __getitem__(self, move: str) -> Account:
        return self.moves[move]

    def due(self, problem: Problem, basins: Basins, results: int, left: int | None) -> list[str]:
        """List the moves, the one furthest behind its share first."""
        size, contenders = problem.dimension, basins.contenders()
        if results > 1.1 * self.faded + 10 * size:
            self.faded = results
            for account in self.moves.values():
                account.spent *= 0.8
                account.earned *= 0.7
        # Strategies pay only with a large budget, and sooner where lesser optima abound.
        age = results / (1000 * size)
        maturity = min(age * (1 + age / 2 + int((~contenders).sum()) / LESSER), 60.0)
        shares = {move: SHARES[move][0] + SHARES[move][1] * maturity for move in self.moves}
        if problem.noisy or (basins.pending & contenders).any():
            shares["finish"] *= URGENT
        unfinished = (basins.pending & (contenders | ~basins.rough)).any()
        guessed = (basins.pending & contenders & (basins.doubts == 0)).any()
        ending = left is not None and left < 0.15 * results and maturity < 4
        if guessed or (unfinished and ending):
            shares["finish"] *= 10
        # Each new optimum, whichever move found it, gives the guesses more to go on.
        news = sum(account.earned for account in self.moves.values())
        for move in GUESSES.keys() & shares.keys():
            shares[move] *= 1 + news / 2
        shares = {move: share + self[move].earned for move, share in shares.items()}
        shares["sample"] += SAMPLING * shares["descend"]

        def lag(move: str) -> float:
            account = self[move]
            # A costly move waits until it is owed half a task, but the first descent need not.
            tasks = account.running + (0.0 if move in ("gauge", "sample", "descend") else 0.5)
            return (account.spent + account.usual * tasks) / shares[move]

        return sorted((move for move in shares if shares[move]), key=lag)
