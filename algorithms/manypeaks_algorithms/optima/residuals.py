"""The trials of a fit that are kept with their residuals, and the models through them."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy.spatial.distance import pdist

from manypeaks_algorithms.interface import Bools, Floats, Ints, Results
from manypeaks_algorithms.models import losses
from manypeaks_algorithms.models.composed import Composed
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.models.kriging import USUAL_SCALE, Kriging, learn_scales, spaced
from manypeaks_algorithms.models.surface import along
from manypeaks_algorithms.optima.certificate import Certificate
from manypeaks_algorithms.optima.errors import Errors, of_fit
from manypeaks_algorithms.optima.fitted import Shape, certify
from manypeaks_algorithms.optima.hills import SHARES
from manypeaks_algorithms.seams import Seams

CAPACITY = 1000
"""With 512 residuals, that is 4 MB."""
SPREAD = 200
"""How many trials the model of the whole space rests on."""
APART = 0.01
"""Trials that are nearer to each other tell it nothing more."""
CROWDED = 0.05
"""The same for a local model, as a share of their distance from its centre."""
COMPONENTS = 24
"""The model of the whole space follows so many combinations of the residuals, or one a variable."""
FLOOR = 0.01
"""On a flat bottom, the model's value may be off by this share."""
WILD = 3.0
"""It cuts residuals down to this many times their usual size, or they would drown the rest."""


@dataclass
class Residuals:
    """There are n variables and m trials, none of which failed, with k outputs as in `Composed`."""

    loss: str
    constraints: int
    choices: Bools
    """(n): the axes whose levels have no order."""
    points: Floats
    """(m, n), oldest first."""
    costs: Floats
    values: Floats
    outputs: Floats
    """(m, k)"""
    scales: Floats
    """(n): as in `Kriging`."""
    noise: float = 0.0
    gap: float = APART
    """How far apart the trials of the model of the whole space are."""
    seen: int = 0
    learnt: int = 0
    """How many trials had been seen when the scales were last learnt."""
    seams: Seams = field(default_factory=Seams)

    @classmethod
    def none(cls, loss: str, constraints: int, choices: Bools, seams: Seams) -> Self:
        size, none = len(choices), np.empty(0)
        trials = np.empty((0, size)), none, none, np.empty((0, 0))
        return cls(loss, constraints, choices, *trials, np.full(size, USUAL_SCALE), seams=seams)

    def add(self, results: Results, residuals: Floats, optima: Floats, ceiling: float) -> None:
        """`residuals` has each result's summary. The trials around the `optima` stay longest."""
        sound = results.values < np.inf
        results, residuals = results.take(sound), residuals[sound]
        if not len(results):
            return
        rest = results.values - losses.value(self.loss, residuals)
        rest *= residuals.shape[1] == losses.MOST
        outputs = np.column_stack([rest, results.constraints, residuals])
        self.points = np.vstack([self.points, results.points])
        self.costs = np.append(self.costs, results.costs)
        self.values = np.append(self.values, results.values)
        self.outputs = np.vstack([self.outputs, outputs]) if self.seen else outputs
        self.seen += len(results)
        size = len(self.scales)
        if len(self.costs) > CAPACITY + 10 * size:
            self._thin(optima, ceiling)
        if (
            self.seen >= 1.2 * self.learnt + size + 2
            and len(rows := self._spread(ceiling)) > size + 1
        ):
            self.learnt = self.seen
            if len(rows) > SPREAD // 2:
                self.gap = max(APART, 0.9 * float(pdist(self.points[rows]).min()))
            outputs = self._tamed(rows)[:, 1 + self.constraints :]
            self.scales, self.noise = learn_scales(self.points[rows], outputs, self.scales)

    def near(self, point: Floats, ceiling: float, normals: Floats | None = None) -> Composed | None:
        """The model around a trial, in its chart; None if it is no longer kept, or stands alone."""
        rows = self._neighbours(point, ceiling, min(6 * len(point) + 20, 2 * len(point) + 90))
        if len(rows) < 2 or (self.points[rows[0]] != point).any():
            return None
        outputs, unit = self._in_units(self.outputs[rows])
        points = self.seams.to_chart(self.points[rows], point)
        model = Kriging.likeliest(points, outputs, self.scales, slice(1 + self.constraints, None))
        normals = self.points[:0] if normals is None else normals
        return Composed(model, self.loss, self.constraints, unit, normals)

    def certify(
        self, point: Floats, normals: Floats, axes: Bools, ceiling: float, precision: float
    ) -> Certificate | None:
        """Judge a feasible trial along some axes; None if too few trials are near."""
        shape = self._shape(point, normals, axes, ceiling)
        if not shape:
            return None
        return certify(shape, precision).from_chart(self.seams.among(axes), point[axes])

    def errors(
        self, point: Floats, normals: Floats, axes: Bools, ceiling: float, count: int
    ) -> Errors | None:
        """At an optimum, where each trial had `count` residuals before they were summed up."""
        shape = self._shape(point, normals, axes, ceiling)
        return of_fit(shape, count) if shape else None

    def share_a_floor(self, point: Floats, other: Floats, ceiling: float) -> bool:
        """Whether two trials of equal value lie on one flat bottom.

        A kinked loss has those: "max" does not heed what changes only the lesser residuals. The
        twins that a symmetry makes are told apart by having all their residuals alike.
        """
        rows = [np.flatnonzero((self.points == one).all(axis=1)) for one in (point, other)]
        if self.loss == "squares" or not all(map(len, rows)):
            return False
        ours, theirs = (self.outputs[found[0], 1 + self.constraints :] for found in rows)
        if lengths(ours - theirs) <= FLOOR * lengths(ours) or not (
            fit := self.near(point, ceiling)
        ):
            return False
        outputs = fit.model.at(np.outer(SHARES, self.seams.offsets(other, point)))
        return bool((fit.values(outputs) <= (1 + FLOOR) * fit.values(fit.model.output)).all())

    def everywhere(self, ceiling: float) -> Composed | None:
        """The model of the whole space, of the sum of squares. Its anchor is the best trial."""
        if len(rows := self._spread(ceiling)) < 3:
            return None
        outputs = self._in_units(self._tamed(rows))[0]
        limits, residuals = np.split(outputs[:, 1:], [self.constraints], axis=1)
        if residuals.shape[1] > (most := max(COMPONENTS, len(self.scales) + 4)):
            squares, shares = np.linalg.eigh(residuals @ residuals.T)
            residuals = shares[:, -most:] * np.sqrt(np.maximum(squares[-most:], 0))
        outputs = np.column_stack([np.zeros(len(rows)), limits, residuals])
        model = Kriging.through(self.points[rows], outputs, self.scales, self.noise)
        return Composed(model, "squares", self.constraints, 1.0, self.points[:0])

    def _shape(self, point: Floats, normals: Floats, axes: Bools, ceiling: float) -> Shape | None:
        fit = self.near(point, ceiling, normals)
        return (
            Shape(fit, axes)
            if fit and 0 < len(along(normals, axes)) <= len(fit.model.rises)
            else None
        )

    def _neighbours(self, point: Floats, ceiling: float, most: int) -> Ints:
        """Nearest first."""
        alike = (self.points[:, self.choices] == point[self.choices]).all(axis=1)
        rows = np.flatnonzero(alike & (self.values <= ceiling))
        places = self.seams.offsets(self.points[rows], point) / self.scales
        distances = lengths(places)
        order = distances.argsort(kind="stable")[: 4 * most]
        return np.asarray(rows[order[spaced(places[order], CROWDED * distances[order], most)]])

    def _spread(self, ceiling: float) -> Ints:
        """Best first, and as close together as their number allows."""
        rows = self.costs.argsort(kind="stable")
        rows, gap = rows[self.values[rows] <= ceiling], self.gap
        while len(taken := spaced(self.points[rows], np.full(len(rows), gap), SPREAD + 1)) > SPREAD:
            gap *= 1.3
        return np.asarray(rows[taken])

    def _tamed(self, rows: Ints) -> Floats:
        outputs = self.outputs[rows]
        sizes = lengths(outputs[:, 1 + self.constraints :]) + 1e-300
        # Most trials lie where the residuals are small, so only those far apart show the usual.
        oldest = rows.argsort()
        gaps = np.full(len(rows), 0.15 * len(self.scales) ** 0.5)
        usual = WILD * np.quantile(sizes[oldest[spaced(self.points[rows[oldest]], gaps, 30)]], 0.75)
        shares = np.minimum(usual / sizes, 1)
        outputs[:, 1 + self.constraints :] *= (shares * (1 - np.log(shares) / WILD))[:, None]
        return outputs

    def _in_units(self, outputs: Floats) -> tuple[Floats, float]:
        """Scale a copy of some rows. Return the unit of the value too."""
        size = max(float(np.abs(outputs[:, 1 + self.constraints :]).max()), 1e-150)
        unit = size**2 if self.loss == "squares" else size
        outputs[:, 1 + self.constraints :] /= size
        outputs[:, 0] /= unit
        return outputs, unit

    def _thin(self, optima: Floats, ceiling: float) -> None:
        size = len(self.scales)
        kept = np.arange(len(self.costs)) >= len(self.costs) - CAPACITY // 5 - 5 * size
        kept[self._spread(ceiling)] = True
        for point in optima:
            if kept.sum() > 0.7 * CAPACITY + 5 * size:
                break
            kept[self._neighbours(point, ceiling, 2 * size + 4)] = True
        self.points, self.outputs = self.points[kept], self.outputs[kept]
        self.costs, self.values = self.costs[kept], self.values[kept]
