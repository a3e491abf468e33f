"""Looks through the trials for optima that the catalogue has no entry for."""

from dataclasses import dataclass, replace

import numpy as np

from manypeaks_algorithms.interface import INFEASIBLE, Bools, Floats, Ints
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.optima.bottom import SMOOTH_DOUBT
from manypeaks_algorithms.optima.entries import Entries, Entry, Standing
from manypeaks_algorithms.optima.examiner import Examiner
from manypeaks_algorithms.optima.ground import Kind
from manypeaks_algorithms.optima.pool import CROWD, Pool, support_needed

CLOSED_IN = 0.1
"""A candidate is examined if its nearest neighbours rise by less than this share of the scale."""
LEADING = 0.1
"""A trial with no worse ones around it is a candidate only within this share of the scale."""
UNSETTLED = 0.05
"""Against a constraint, a model may promise this share of the way down to the best value."""
MOST_FAILURES = 24
"""After so many candidates with no certificate, the ground is too rugged to examine the rest."""
ZOOM = 100.0
"""Around a basin too small for the pool to see, how many of its widths are searched for others."""


@dataclass(frozen=True)
class Claim:
    entry: Entry
    supported: bool
    """Whether anything but its value speaks for it: a search, or worse trials all around."""


class Review:
    """Works on the entries that it is given: the catalogue's own, or a copy."""

    def __init__(self, entries: Entries, pool: Pool, examiner: Examiner, hinted: Ints) -> None:
        """The pool has a feasible point. The `hinted` rows are examined in any case."""
        self.entries, self.pool, self.examiner, self.hinted = entries, pool, examiner, hinted
        self.metric, self.scale = examiner.metric, pool.scale(examiner.ceiling)
        leaders = pool.leaders()
        if self.metric.continuous.any():
            leaders = leaders[pool.costs[leaders] <= pool.costs[0] + LEADING * self.scale]
        self.found = pool.candidates(self.metric, np.concatenate([hinted, leaders]))
        self.needed = support_needed(pool.points.shape[1])
        self._leading = np.isin(self.found.rows, leaders)

    def certify(self, closed_in: float) -> list[Claim]:
        """Admit each candidate that has a certificate. Return those that may yet get one."""
        known = {entry.point.tobytes() for entry in self.entries if entry.converged}
        worth = self._is_closed_in(closed_in) | np.isin(self.found.rows, self.hinted)
        supported = worth & (self.found.support >= self.needed)
        rough = {entry.point.tobytes() for entry in self.entries if entry.rough}
        rest, failures = [], 0
        for index in np.flatnonzero(worth | (self._leading & (closed_in == CLOSED_IN))).tolist():
            row = int(self.found.rows[index])
            if self.pool.points[row].tobytes() in known or self.examiner.costs[row] == np.inf:
                continue
            entry = self._bare(row)
            twins = self.entries.same(entry)
            if any(self.entries[twin].converged for twin in twins):
                continue
            # A search that found uneven ground has asked already. Only a known grain would help.
            asked = entry.point.tobytes() in rough and not self.entries.grain_near(entry.point)
            if worth[index] and not asked and failures < MOST_FAILURES:
                entry = self._examine(entry)
                failures += not entry.converged
            entry = replace(entry, rough=True) if asked else entry
            if not entry.converged:  # one that stalled on a slope may still be near the best value
                # A search that ended on a slope met a cliff: failures, or a jump in the value.
                at_a_cliff = len(twins) > 0 and len(entry.output) == 1
                level = entry.standing is Standing.PROVISIONAL
                rest.append(Claim(entry, supported[index] and (level or at_a_cliff)))
        self._look_closer()
        self._follow_better_trials()
        return rest

    def claims(self) -> list[Claim]:
        """All that may be listed, best first. The best trial is always among them."""
        claims = self.certify(CLOSED_IN)
        claims += [Claim(e, True) for e in self.entries if e.standing is not Standing.LEAD]
        if min((claim.entry.cost for claim in claims), default=np.inf) > self.pool.costs[0]:
            claims.append(Claim(self._bare(0), True))
        return sorted(claims, key=lambda claim: (claim.entry.cost, not claim.entry.converged))

    def nearest_better(self, entry: Entry) -> Entry | None:
        """The nearest trial that is clearly lower."""
        count = int(np.searchsorted(self.pool.costs, entry.cost - entry.grain))
        offsets = self.metric.seams.offsets(self.pool.points[:count], entry.point) * ~entry.idle
        return self._bare(int(lengths(offsets).argmin())) if count else None

    def _bare(self, row: int) -> Entry:
        return Entry.bare(self.pool.points[row], self.pool.outputs[row], Standing.PROVISIONAL)

    def _examine(self, entry: Entry) -> Entry:
        """Admit it if it has a certificate; make it a lead if the ground is seen to fall away."""
        examiner = self.examiner
        entry = replace(examiner.with_idle(entry), grain=self.entries.grain_near(entry.point))
        judged, found = examiner.certify(entry, final=True)
        if judged.converged:
            if examiner.is_outstepped(judged):
                return replace(entry, standing=Standing.LEAD)
            if not (judged := examiner.with_moves(judged)).converged:
                return replace(judged, standing=Standing.PROVISIONAL)
            self.entries.admit(judged)
            return judged
        if not found:
            return entry
        behind = entry.cost - self.pool.costs[0]
        unsettled = (
            len(entry.output) > 1
            and found.gain > UNSETTLED * behind + found.grain + SMOOTH_DOUBT * self.scale
        )
        if unsettled or (found.kind is Kind.SMOOTH and found.on_slope):
            return replace(entry, standing=Standing.LEAD)
        return replace(entry, rough=judged.rough, grain=max(entry.grain, found.grain))

    def _is_closed_in(self, share: float) -> Bools:
        found, costs = self.found, self.pool.costs
        if not self.metric.continuous.any():
            return np.asarray((found.support > 0) | (found.rows == 0))
        rises = costs[found.neighbours[:, :6]] - costs[found.rows, None]
        near = np.sort(rises, axis=1)[:, :2].max(axis=1, initial=0) <= share * self.scale
        return np.asarray(near & (found.support >= min(self.needed, 8)))

    def _follow_better_trials(self) -> None:
        """Move each certified entry to the lowest trial at its bottom."""
        pool, discrete = self.pool, self.entries.discrete
        for entry in [entry for entry in self.entries if entry.converged and entry.relief]:
            first, stop = np.searchsorted(pool.costs, [entry.cost - entry.relief, entry.cost])
            points = pool.points[first:stop]
            inside = entry.heights(points, self.metric.seams) <= entry.blur
            inside &= ~((points != entry.point) & discrete & ~entry.idle).any(axis=1)
            if inside.any():
                self.entries.admit(self._bare(first + int(inside.argmax())))

    def _look_closer(self) -> None:
        """Generous bounds can put many basins into what the pool takes for one crowd."""
        seen: list[Floats] = []
        for entry in [entry for entry in self.entries if entry.converged and not entry.rough]:
            radius = ZOOM * entry.width
            gaps = (np.abs(self.metric.seams.offsets(entry.point, point)).max() for point in seen)
            if not 0 < radius < CROWD or any(gap < radius for gap in gaps):
                continue
            seen.append(entry.point)
            pool, rows = self.pool.zoomed(entry.point, radius, self.metric)
            if len(pool) < 2 * self.needed:
                continue
            found = pool.candidates(self.metric)
            for row in rows[found.rows[found.support >= self.needed]].tolist():
                if self.pool.costs[row] < INFEASIBLE and not len(
                    self.entries.same(self._bare(row))
                ):
                    self._examine(self._bare(row))
