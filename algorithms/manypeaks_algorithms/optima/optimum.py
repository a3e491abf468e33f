"""One line of the list that a session reports."""

from dataclasses import dataclass

from manypeaks_algorithms.interface import Floats


@dataclass(frozen=True, slots=True)
class Optimum:
    """The best point of one basin."""

    point: Floats
    """Exactly as it came in `Results.points`."""
    cost: float
    """As in `Results.costs`; for a noisy problem, the mean of its repeats."""
    converged: bool
    runs: int = 1
    """How many results `cost` is the mean of."""
    standard_error: float | None = None
    grain: float = 0.0
    """The smallest difference in value that means anything here; 0 if none was seen."""
    rounded: bool = False
    """Whether that is the last printed digit of an output, so that more digits would help."""
    idle: tuple[int, ...] = ()
    """The axes that do not matter to it."""
    linked: tuple[int, ...] = ()
    """The axes that can move together, along a level valley, and change nothing."""

    @property
    def deviation(self) -> float:
        """The standard deviation of one result under noise; 0 while that is unknown."""
        return float((self.standard_error or 0.0) * self.runs**0.5)
