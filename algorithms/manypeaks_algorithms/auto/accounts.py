"""What each move has cost and earned, with the distant past fading."""

from dataclasses import dataclass

from manypeaks_algorithms.auto import tuning


@dataclass
class Account:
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

    def __getitem__(self, move: str) -> Account:
        return self.moves[move]

    @property
    def earned(self) -> float:
        return sum(account.earned for account in self.moves.values())

    def fade(self, results: int, size: int) -> None:
        if results > 1.1 * self.faded + 10 * size:
            self.faded = results
            for account in self.moves.values():
                account.spent *= tuning.FADE_SPENT
                account.earned *= tuning.FADE_EARNED
