"""The moves that `auto` makes. Of two that are equally far behind their shares, the first goes."""

from manypeaks_algorithms.auto.moves import (
    finishing,
    guesses,
    opening,
    predicting,
    prospecting,
    sampling,
    spreading,
    strategies,
)
from manypeaks_algorithms.auto.moves.base import Move

MOVES: list[type[Move]] = [
    finishing.Gauge,
    opening.Guessed,
    opening.Scout,
    predicting.Predict,
    sampling.Sample,
    sampling.Descend,
    finishing.Finish,
    finishing.HillTest,
    strategies.Evolve,
    strategies.Dig,
    guesses.Mix,
    guesses.Shift,
    guesses.Swap,
    guesses.Mirror,
    guesses.Redraw,
    guesses.Borrow,
    guesses.Slide,
    guesses.Step,
    guesses.Lattice,
    spreading.Fill,
    spreading.Extend,
    spreading.Bridge,
    prospecting.Prospect,
    prospecting.Cross,
    prospecting.Vary,
]
