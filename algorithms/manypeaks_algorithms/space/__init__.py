"""The search space: the user's variables, and their map to the unit cube."""

from manypeaks_algorithms.space.cube import Space

__all__ = ["Space"]
