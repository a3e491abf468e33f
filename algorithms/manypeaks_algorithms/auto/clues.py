"""Failed runs that still gave their constraints' outputs, and so say which way is allowed.

There are m results in n variables, with c constraints.
"""

from dataclasses import dataclass

import numpy as np

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.interface import Bools, Floats, Results
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.models.kriging import USUAL_SCALE, Kriging, spaced


@dataclass
class Clues:
    results: Results | None = None
    """The latest that lie apart, newest first; None until a failed one has broken a constraint."""

    def add(self, results: Results) -> None:
        if self.results is None and not _fatal(results).any():
            return
        rows = np.flatnonzero(np.isfinite(results.constraints).any(axis=1))[::-1]
        results = results.take(rows[: 4 * tuning.CLUES])
        results = results if self.results is None else results.joined(self.results)
        size = results.points.shape[1]
        gaps = np.full(len(results), tuning.CLUE_GAP)
        self.results = results.take(spaced(results.points, gaps, tuning.CLUES + 2 * size))

    def steer(self, samples: Floats, movable: Bools, rng: np.random.Generator) -> Floats:
        """Move most of the samples that would fail to where the constraints should be met."""
        if self.results is None or not (fatal := _fatal(self.results)).any():
            return samples
        outputs = self.results.constraints[:, fatal]
        known = np.isfinite(outputs).all(axis=1)
        if known.sum() < movable.sum() + 2:
            return samples
        model = _Model(self.results.points[known], outputs[known])
        points, rows = samples.copy(), np.flatnonzero(rng.random(len(samples)) < tuning.STEERED)
        # A mirror image in the edge keeps samples spread out. Shorter steps reach a narrow part.
        for factor in np.linspace(2, 1.05, 30 + 4 * outputs.shape[1]):
            if not len(rows):
                break
            excess, slopes = model.at(points[rows])
            slopes *= movable
            distances = excess / (lengths(slopes) + 1e-100)
            worst = np.arange(len(rows)), distances.argmax(axis=1)
            ways = slopes[worst] / (lengths(slopes[worst])[:, None] + 1e-100)
            moved = points[rows] - factor * distances[worst].clip(0, 1)[:, None] * ways
            points[rows] = np.clip(1 - np.abs(1 - np.abs(moved)), 0, 1)
            rows = rows[distances[worst] > 0]
        return points


class _Model:
    """A plane, and kriging of what that leaves."""

    def __init__(self, points: Floats, outputs: Floats) -> None:
        outputs = outputs / (np.abs(outputs).max(axis=0) + 1e-300)
        terms = np.column_stack([points - 0.5, np.ones(len(points))])
        self._plane = np.linalg.lstsq(terms, outputs, rcond=1e-6)[0]
        scales = np.full(points.shape[1], USUAL_SCALE * points.shape[1] ** 0.5)
        self._rest = Kriging.through(points, outputs - terms @ self._plane, scales)

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        """The outputs (p, c) and their slopes (p, c, n)."""
        slopes, offsets = self._plane[:-1], points - self._rest.anchor
        outputs = (points - 0.5) @ slopes + self._plane[-1] + self._rest.at(offsets)
        return outputs, (slopes + self._rest.slopes(offsets)).mT


def _fatal(results: Results) -> Bools:
    """Mark the constraints (c) that most runs fail with, once they break them."""
    broken = (results.constraints > 0) & (results.constraints < np.inf)
    return np.asarray(2 * broken[results.values == np.inf].sum(axis=0) > broken.sum(axis=0))
