"""The two questions that are left after a search: how exact must a design be, and can I stop?"""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Margin:
    """How far one variable can move, in its own units, while the others stay. An estimate."""

    down: float | None = None
    """None if the trials do not support an estimate."""
    up: float | None = None
    down_limit: str = ""
    """What ends the way down: "value", "bound", "failure", "constraint NAME" or "rule TEXT"."""
    up_limit: str = ""
    choices: list[Any] = field(default_factory=list)
    """For a choice: the others that were run with all else the same, and were good enough."""

    def __str__(self) -> str:
        if self.down is None and self.up is None:
            return " or ".join(map(str, self.choices)) or "no other"
        return f"{_side('-', self.down, self.down_limit)} {_side('+', self.up, self.up_limit)}"


def _side(sign: str, distance: float | None, limit: str) -> str:
    if distance is None:
        return f"{sign}?"
    kind, _, name = limit.partition(" ")
    cause = name if kind == "constraint" else kind
    return f"{sign}{float(f'{distance:.4g}'):g}" + f" ({cause})" * (kind not in ("", "value"))


@dataclass
class Outlook:
    """Whether to go on: what the results so far say of more trials."""

    state: str
    """"improving": the best value has lately got better. "finding": new optima still turn up.
    "settled": more optima are unlikely. "unknown": the evidence supports none of these."""
    message: str
    """The same in words, with the figures."""
    chance: float | None = None
    """About how likely the next local search is to find a new optimum. Only `auto` gives it."""
    came_back: int = 0
    """How many of the latest searches, in a row, came back to known optima."""
