"""Rules on the inputs: which points they allow, and how to get there from any other."""

from manypeaks_algorithms.space.rules.allowed import Allowed, allowed_by

__all__ = ["Allowed", "allowed_by"]
