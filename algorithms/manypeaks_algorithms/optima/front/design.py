"""What is reported of a front."""

from dataclasses import dataclass

from manypeaks_algorithms.interface import Floats

NEAR = 0.01
"""Unless the user says otherwise, a family is listed within this share of each goal's span."""
MOST_DESIGNS = 500
"""A front with more designs is thinned evenly."""


@dataclass(frozen=True, slots=True)
class Design:
    point: Floats
    """Exactly as it came in `Results.points`."""
    goals: Floats
    """Each to be minimized."""
    family: int
    """From 1. The family with the most designs that are not beaten comes first."""
    beaten: bool
    """Another trial is no worse in any goal, and better in one."""
