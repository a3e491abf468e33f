"""What a catalogue hands on when its session is rebuilt: the entries that still stand."""

from dataclasses import dataclass, field

import numpy as np

from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.models.neighbours import Metric
from manypeaks_algorithms.optima.entries import Entry
from manypeaks_algorithms.optima.noise.repeats import Repeats
from manypeaks_algorithms.plain import Plain, from_plain


@dataclass
class Legacy:
    entries: list[Entry] = field(default_factory=list)
    hints: list[Floats] = field(default_factory=list)
    """Points that were taken for optima. They are examined again when their trials have come."""
    repeats: Repeats | None = None

    @classmethod
    def of_saved(cls, search: Plain) -> "Legacy":
        """Read what any version of `Search` has saved."""
        if "catalogue" in search:
            return cls(from_plain(list[Entry], search["catalogue"]["entries"]))
        # In release 0.1, `auto` kept a list of its own, and its word was all the evidence.
        if basins := search["algorithm"].get("known", {}).get("basins"):
            return cls(hints=list(from_plain(Floats, basins["points"])))
        return cls()

    def without(self, changed: Floats, metric: Metric) -> "Legacy":
        """Leave out what the trials at these points (m, n) bear on."""
        kept, hints = [], list(self.hints)
        for entry in self.entries:
            if _bears_on(changed, entry, metric):
                hints.append(entry.point)
            else:
                kept.append(entry)
        tallied = (
            {t.point.tobytes() for t in self.repeats.tallies.values()} if self.repeats else set()
        )
        repeats = None if tallied & {point.tobytes() for point in changed} else self.repeats
        return Legacy(kept, hints, repeats)


def _bears_on(points: Floats, entry: Entry, metric: Metric) -> bool:
    differs = (points != entry.point) & ~entry.idle
    if (differs.sum(axis=1) == 0).any():
        return True
    if not entry.converged:
        return False
    same_levels = ~(differs & ~metric.continuous).any(axis=1)
    at_bottom = same_levels & (entry.heights(points, metric.seams) <= entry.blur)
    return bool(
        at_bottom.any() or (metric.has_steps and np.size(metric.one_step(entry.point, points)))
    )
