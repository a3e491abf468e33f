"""Puts the named tests to the trials at hand, for one point at a time."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from manypeaks_algorithms.interface import INFEASIBLE, Floats, Ints, Problem
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.models.grain import reach_of_ties
from manypeaks_algorithms.models.neighbours import Metric
from manypeaks_algorithms.models.surface import across
from manypeaks_algorithms.optima.axes import Moves, single_moves
from manypeaks_algorithms.optima.certificate import Certificate
from manypeaks_algorithms.optima.detours import is_barred, within_rules
from manypeaks_algorithms.optima.entries import Entry, Standing
from manypeaks_algorithms.optima.hills import Footing, hill
from manypeaks_algorithms.optima.judge import Hunch, certify
from manypeaks_algorithms.optima.patch import certify_on_surface
from manypeaks_algorithms.optima.site import Site

if TYPE_CHECKING:
    from manypeaks_algorithms.optima.residuals import Residuals

HILL = 1.5
"""A hill counts if it is higher than this many grains."""


class Examiner:
    def __init__(
        self,
        problem: Problem,
        metric: Metric,
        trials: tuple[Floats, Floats, Floats],
        ceiling: float,
        precision: float,
        residuals: "Residuals | None" = None,
    ) -> None:
        """`trials` are points, costs and outputs. Values above `ceiling` are penalties."""
        self.metric, self.ceiling, self.precision = metric, ceiling, precision
        self.problem, self.residuals = problem, residuals
        self.points, costs, self.outputs = trials
        self.sound = self.outputs[:, 0] < np.nextafter(ceiling, np.inf)
        self.costs = np.where(self.sound, costs, np.inf)

    def certify(self, entry: Entry, final: bool = False) -> tuple[Entry, Certificate | None]:
        """Judge the continuous variables that matter. Among ties, it moves to the middle one."""
        axes, discrete = self.metric.continuous & ~entry.idle, ~self.metric.continuous
        barred = across(self.problem.normals(entry.point), axes)[:, axes]
        if len(barred) == axes.sum():
            return replace(entry, standing=Standing.CONVERGED), None
        if self.residuals and (fitted := self.certify_fit(entry))[0].converged:
            return fitted
        rows = np.flatnonzero(self.sound)
        if discrete.any():
            rows = rows[(self.points[rows][:, discrete] == entry.point[discrete]).all(axis=1)]
        entry = self._amid_ties(entry, rows)
        seams = self.metric.seams
        centre = seams.centred(entry.point)[axes]
        offsets = seams.offsets(self.points[rows], entry.point)[:, axes]
        others = offsets.any(axis=1)
        site = Site(centre, offsets[others], entry.output, self.outputs[rows[others]])
        hunch = Hunch(entry.hessian[np.ix_(axes, axes)], entry.grain, final)
        if len(barred):
            found = certify_on_surface(site, barred, self.precision, hunch)
        else:
            found = certify(site, self.precision, hunch)
        if not found:
            return entry, None
        return entry.judged(found, axes), found.from_chart(seams.among(axes), entry.point[axes])

    def certify_fit(self, entry: Entry) -> tuple[Entry, Certificate | None]:
        """The same from a fit's residuals, which takes fewer trials where they are smooth."""
        axes = self.metric.continuous & ~entry.idle
        assert self.residuals
        normals = self.problem.normals(entry.point)
        found = self.residuals.certify(entry.point, normals, axes, self.ceiling, self.precision)
        unproven = replace(entry, standing=Standing.PROVISIONAL) if entry.converged else entry
        return unproven.judged(found, axes) if found else unproven, found

    def with_idle(self, entry: Entry) -> Entry:
        """Mark the continuous variables that the trials already show to be idle."""
        return replace(entry, idle=self.moves(entry).idle & self.metric.continuous)

    def moves(self, entry: Entry) -> Moves:
        moves, rules = single_moves(entry, self.metric, self.points, self.costs), self.problem.rules
        return within_rules(moves, entry.point, rules, self.metric, self.points) if rules else moves

    def with_moves(self, entry: Entry) -> Entry:
        """Name its idle variables, and take back a certificate if a step is yet to be tried."""
        moves = self.moves(entry)
        # Where nothing matters, nothing shows that this is a bottom.
        surrounded = moves.surrounded or self.metric.surrounded(entry.point, self.points)
        doubtful = not surrounded or moves.idle[self.metric.levels != 1].all()
        if entry.converged and (doubtful or (entry.idle & ~moves.idle).any()):
            entry = replace(entry, standing=Standing.LEAD, pending=not doubtful, rough=False)
        return replace(entry, idle=moves.idle)

    def is_outstepped(self, entry: Entry) -> bool:
        """Whether one step of the discrete variables leads to a better trial."""
        if not self.metric.has_steps:
            return False
        better = self.points[self.costs < entry.cost - entry.blur]
        return bool(self.metric.one_step(entry.point, better).size)

    def hill(self, entry: Entry, better: Entry) -> float:
        """The height of the hill between two entries, or 0 if none that counts was seen."""
        if ((entry.point != better.point) & self.metric.choice & ~better.idle).any():
            return np.inf
        footing = (
            Footing.CREASED
            if entry.rough or better.rough or len(entry.output) > 1
            else Footing.PLAIN
        )
        footing = Footing.CERTIFIED if entry.converged else footing
        if better.is_flat and entry.cost - better.cost < better.relief and not entry.converged:
            footing = Footing.LEVEL
        matter, seams = ~(entry.idle | better.idle), self.metric.seams
        ends = self.metric.place(np.array([entry.point, seams.beside(better.point, entry.point)]))
        (start, end), places = ends[:, matter], seams.beside(self._places, ends.mean(axis=0))
        height = hill(
            start,
            end,
            entry.cost,
            places if matter.all() else places[:, matter],
            self.costs,
            footing,
        )
        if not height and self.problem.rules and is_barred(self.problem, entry.point, better.point):
            return np.inf
        grain = max(entry.grain, better.grain)
        return height if height > max(HILL * grain, self.precision) else 0.0

    @cached_property
    def _places(self) -> Floats:
        return self.metric.place(self.points)

    def _amid_ties(self, entry: Entry, rows: Ints) -> Entry:
        if np.count_nonzero(self.costs[rows] == entry.cost) < 3 or entry.cost >= INFEASIBLE:
            return entry
        points = self.metric.seams.beside(self.points, entry.point)
        distances = lengths(points[rows] - entry.point)
        near = rows[distances.argsort(kind="stable")]
        tied = self.costs[near] == entry.cost
        count = reach_of_ties(tied, points[near] - entry.point)
        ties = near[:count][tied[:count]]
        if len(ties) < 3:
            return entry
        row = ties[lengths(points[ties] - points[ties].mean(axis=0)).argmin()]
        return replace(entry, point=self.points[row].copy(), output=self.outputs[row].copy())
