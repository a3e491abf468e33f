"""Why a local search stopped."""

from enum import Enum, auto


class End(Enum):
    CONVERGED = auto()
    """It has a certificate."""
    KNOWN = auto()
    """It was running into a known optimum."""
    OUTCLASSED = auto()
    """It cannot come near the best value."""
    ROUGH = auto()
    """Kinks, ripples or noise stand between it and the bottom."""
    NARROW = auto()
    """It has closed in far enough for a descent on a finer scale to take over."""
    STUCK = auto()
    """Nothing leads on: the ground is flat, fails or is infeasible."""
