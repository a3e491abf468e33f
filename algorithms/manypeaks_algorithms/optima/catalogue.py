"""The one place that knows the optima: for every algorithm, for imported trials and for noise."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np

from manypeaks_algorithms.import_lock import IMPORT_LOCK
from manypeaks_algorithms.interface import (
    FOREIGN,
    INFEASIBLE,
    Floats,
    Ints,
    Problem,
    Results,
)
from manypeaks_algorithms.models.neighbours import Metric
from manypeaks_algorithms.models.penalties import Penalties
from manypeaks_algorithms.optima.entries import Entries, Entry, Standing
from manypeaks_algorithms.optima.examiner import Examiner
from manypeaks_algorithms.optima.front.design import NEAR, Design
from manypeaks_algorithms.optima.legacy import Legacy
from manypeaks_algorithms.optima.listing import list_optima
from manypeaks_algorithms.optima.noise.repeats import Repeats
from manypeaks_algorithms.optima.optimum import Optimum
from manypeaks_algorithms.optima.pool import Pool
from manypeaks_algorithms.optima.review import CLOSED_IN, Review
from manypeaks_algorithms.optima.searches import Searches
from manypeaks_algorithms.optima.trials import Trials
from manypeaks_algorithms.plain import Plain, from_plain, to_plain

if TYPE_CHECKING:
    from manypeaks_algorithms.optima.front.archive import Archive
    from manypeaks_algorithms.optima.residuals import Residuals

VERSION = 1
"""Raise it when the saved shape changes, or the points that are repeated under noise."""

TIGHT = 1e-8
"""`CLOSED_IN` for a search that still goes on: sooner than this, its certificate can wait."""
MANY_FOREIGN = 10
"""So many foreign trials may hold an optimum that the algorithm should know of."""


@dataclass
class Notes:
    penalties: Penalties
    hints: Floats
    """Points that were once taken for optima, to be examined when their trials have come."""
    best: float = INFEASIBLE
    """The lowest cost of any result."""
    foreign: int = 0
    """How many foreign trials have come since the last review."""
    searches: Searches = field(default_factory=Searches)
    """Kept by an algorithm that `counts_searches`."""


class Catalogue:
    """Only `absorb`, `catch_up` and the algorithm's own entries change it. Reading never does."""

    def __init__(
        self,
        problem: Problem,
        precision: float = 0.0,
        loss: str | None = None,
        goals: int = 1,
        near: float = NEAR,
    ) -> None:
        """Differences in value below `precision` do not matter. A fit has a `loss`.

        With several `goals` it keeps a front, and no optima.
        """
        self.goals, self.near = goals, near
        self.problem, self.precision = problem, precision
        self.metric = Metric(problem)
        self.trials = Trials(problem, self.metric)
        self.entries = Entries(problem, ~self.metric.continuous)
        self.repeats = Repeats() if problem.noisy else None
        self.notes = Notes(Penalties(3 * problem.dimension + 8), np.empty((0, problem.dimension)))
        self.residuals: Residuals | None = None
        self.archive: Archive | None = None
        if goals > 1:
            with IMPORT_LOCK:
                from manypeaks_algorithms.optima.front import archive
            self.archive = archive.Archive(problem, goals)
        if loss:
            with IMPORT_LOCK:  # it needs SciPy, and a server starts without that
                from manypeaks_algorithms.optima import residuals
            self.residuals = residuals.Residuals.none(
                loss, problem.constraints, ~problem.ordered, problem.seams
            )

    def absorb(self, results: Results, residuals: Floats | None = None) -> Results:
        """Take results, and return those that are not the catalogue's own repeats."""
        if self.archive and residuals is not None:
            self.archive.add(results, residuals)
            return results
        if self.residuals and residuals is not None:
            optima = self.entries.points[self.entries.costs.argsort(kind="stable")]
            self.residuals.add(results, residuals, optima, self.notes.penalties.ceiling)
        if self.repeats is not None:
            results = results.take(self.repeats.absorb(results))
        rest = results
        while len(rest):
            room = self.trials.room
            part, rest = (
                (rest, rest.take(slice(0)))
                if len(rest) < room
                else (rest.take(slice(room)), rest.take(slice(room, None)))
            )
            self.notes.penalties.see(part.values, part.points)
            self.notes.best = min(self.notes.best, float(part.costs.min()))
            self.notes.foreign += int(np.count_nonzero(part.tickets == FOREIGN))
            self.trials.add(part.points, part.costs, part.outputs)
            if not self.trials.room:
                self._make_room()
        if self.repeats is not None and self.repeats.results >= self.repeats.next_review:
            self.repeats.review(self.trials.view(), self.problem, self.metric)
        return results

    def catch_up(self) -> None:
        """Enter the optima among imported trials, so that an algorithm need not find them again."""
        if self.notes.foreign >= MANY_FOREIGN:
            self._certify(self.trials.view(), CLOSED_IN)
            self.notes.hints = self.notes.hints[:0]

    def legacy(self) -> Legacy:
        return Legacy(self.entries.rows, list(self.notes.hints), self.repeats)

    def inherit(self, legacy: Legacy) -> None:
        """Begin with an earlier catalogue's entries, before its trials are absorbed again."""
        self.entries = Entries(self.problem, self.entries.discrete, legacy.entries)
        self.notes.hints = np.array(legacy.hints).reshape(-1, self.problem.dimension)

    def inherit_repeats(self, legacy: Legacy) -> None:
        """Go on with its means, once the trials are in. Those alone give other points the lead."""
        if legacy.repeats:
            self.repeats = replace(legacy.repeats, out={})

    def set_precision(self, precision: float) -> None:
        """A finer one reopens the entries that rested on the coarser."""
        reopened = [
            row
            for row, entry in enumerate(self.entries)
            if entry.converged and max(precision, 2 * entry.grain) < entry.doubt <= self.precision
        ]
        for row in reopened:
            self.entries.update(row, standing=Standing.PROVISIONAL, pending=True, rough=False)
        self.entries = Entries(self.problem, self.entries.discrete, self.entries.rows)
        self.precision, self.notes.foreign = (
            precision,
            self.notes.foreign + MANY_FOREIGN * bool(reopened),
        )

    def examiner(self, pool: Pool | None = None) -> Examiner:
        trials = self.trials.all() if pool is None else (pool.points, pool.costs, pool.outputs)
        return Examiner(
            self.problem,
            self.metric,
            trials,
            self.notes.penalties.ceiling,
            self.precision,
            self.residuals,
        )

    def optima(self) -> list[Optimum]:
        """One entry a basin, best first. Infeasible only if nothing is feasible, and then one."""
        if self.repeats is not None and (means := self.repeats.optima()):
            return means
        pool = self.trials.view()
        if not len(pool) or pool.costs[0] == np.inf:
            return []
        if pool.costs[0] >= INFEASIBLE or self.repeats is not None:
            return [Optimum(pool.points[0].copy(), float(pool.costs[0]), converged=False)]
        copy = Entries(self.problem, self.entries.discrete, self.entries.rows)
        review = Review(copy, pool, self.examiner(pool), self._hinted(pool))
        return list_optima(review)

    def front(self) -> list[Design]:
        if not self.archive:
            return []
        with IMPORT_LOCK:
            from manypeaks_algorithms.optima.front.families import list_designs
        return list_designs(self.archive, self.near)

    def save(self) -> Plain:
        """Every later version must be able to read `entries`: see `Legacy`."""
        return {
            "version": VERSION,
            "entries": to_plain(self.entries.rows),
            "trials": self.trials.save(),
            "repeats": to_plain(self.repeats),
            "notes": to_plain(self.notes),
            "residuals": to_plain(self.residuals),
            "archive": to_plain(self.archive.kept) if self.archive else None,
        }

    def load(self, saved: Plain) -> None:
        if saved["version"] != VERSION:
            raise ValueError("the snapshot is from another version of the catalogue")
        rows = from_plain(list[Entry], saved["entries"])
        self.entries = Entries(self.problem, self.entries.discrete, rows)
        self.trials.load(saved["trials"])
        self.repeats = from_plain(Repeats, saved["repeats"])
        self.notes = from_plain(Notes, saved["notes"])
        if self.archive:
            self.archive.load(saved["archive"])
        if self.residuals:
            self.residuals = from_plain(type(self.residuals), saved["residuals"])

    def _make_room(self) -> None:
        pool = self.trials.view()
        review = self._certify(pool, CLOSED_IN if self.notes.foreign >= MANY_FOREIGN else TIGHT)
        found = review.found if review else pool.candidates(self.metric)
        self.trials.make_room(pool.thinned(self.metric, found))

    def _certify(self, pool: Pool, closed_in: float) -> Review | None:
        self.notes.foreign = 0
        if self.repeats is not None or not len(pool) or pool.costs[0] >= INFEASIBLE:
            return None
        review = Review(self.entries, pool, self.examiner(pool), self._hinted(pool))
        review.certify(closed_in)
        return review

    def _hinted(self, pool: Pool) -> Ints:
        hints = {hint.tobytes() for hint in self.notes.hints}
        rows = [row for row, p in enumerate(pool.points) if p.tobytes() in hints] if hints else []
        return np.array([row for row in rows if pool.costs[row] < INFEASIBLE], np.int64)


@runtime_checkable
class Reader(Protocol):
    """An algorithm that steers by the catalogue, and adds to it."""

    def read(self, catalogue: Catalogue) -> None: ...
