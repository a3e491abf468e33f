"""What every move and local search may know: the catalogue, and what `auto` has learnt itself."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.auto.accounts import Accounts
from manypeaks_algorithms.auto.agenda import Agenda
from manypeaks_algorithms.auto.clues import Clues
from manypeaks_algorithms.auto.sequence import Sequence
from manypeaks_algorithms.auto.starts import Focus, Starts
from manypeaks_algorithms.interface import FOREIGN, INFEASIBLE, Bools, Floats, Problem, Results
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.optima.catalogue import MANY_FOREIGN, Catalogue
from manypeaks_algorithms.optima.entries import BENT, Entries
from manypeaks_algorithms.optima.front.archive import Archive


@dataclass
class Knowledge:
    rng: np.random.Generator
    sequence_seed: int
    starts: Starts
    accounts: Accounts
    tried: Floats
    """The latest guesses."""
    sampled: list[float] = field(default_factory=list)
    """The costs of the first samples, in order of size."""
    drawn: int = 0
    """How many samples have been drawn."""
    results: int = 0
    noise: float = 0.0
    """The standard deviation of repeated results."""
    guess: Results | None = None
    """A user's guess that waits for its descent."""
    hurried: bool = False
    """Whether the budget was small when the first samples were drawn."""
    centre: Results | None = None
    """Its result, while that is kept from the starts."""
    claims: dict[int, tuple[Floats, float]] = field(default_factory=dict)
    """How far the latest searches of a fit have come, or where they ended: a point and its cost."""
    agenda: Agenda = field(default_factory=Agenda)
    clues: Clues = field(default_factory=Clues)


class Context:
    """Holds no state of its own, so it is made anew after a restart."""

    def __init__(self, problem: Problem, known: Knowledge, catalogue: Catalogue) -> None:
        self.problem, self.known, self.catalogue = problem, known, catalogue
        self.rng, self.starts, self.seams = known.rng, known.starts, problem.seams
        self.movable = problem.ordered & (problem.levels != 1)
        self.discrete = bool((problem.levels > 1).any())
        self.widest = min(0.1 * math.sqrt(problem.dimension), tuning.WIDEST)

    @property
    def entries(self) -> Entries:
        return self.catalogue.entries

    @property
    def archive(self) -> Archive:
        """There must be several goals."""
        assert self.catalogue.archive
        return self.catalogue.archive

    @property
    def best(self) -> float:
        return self.catalogue.notes.best

    @property
    def ceiling(self) -> float:
        return self.catalogue.notes.penalties.ceiling

    @property
    def scale(self) -> float:
        """How far a fairly good sample is above the best. It steers; no tolerance rests on it."""
        sampled = self.known.sampled
        ordinary = (
            int(np.searchsorted(sampled, self.ceiling, "right"))
            if sampled and sampled[-1] > self.ceiling
            else len(sampled)
        )
        return max(sampled[(ordinary + 1) // 3] - self.best, 0.0) if ordinary else 0.0

    @property
    def top(self) -> float:
        """Costs up to this are as good as the best."""
        best, level = self.best, tuning.NEAR_BEST * self.scale
        if (
            len(self.entries)
            and (first := self.entries[int(self.entries.costs.argmin())]).converged
        ):
            level = min(level, first.blur) + first.grain
        return best + level + 1e-14 * abs(best) + 3 * self.known.noise + self.catalogue.precision

    @property
    def focus(self) -> Focus | None:
        """With bounds far too wide, the optima crowd into a speck of the space: where that is."""
        entries = self.entries
        if self.catalogue.residuals:  # a fit's basins are narrow one way and wide another
            return None
        # The bowl at the tip of a cone is tiny in any bounds.
        is_tip = entries.column("rough") & (entries.column("grain") == 0)
        if not (sure := entries.column("converged") & ~is_tip).any():
            return None
        points, widths = entries.points[sure], entries.column("width")[sure]
        if not 0 < (width := float(np.median(widths))) < tuning.SPECK / tuning.FOCUS:
            return None
        points = self.seams.beside(points, points[0])
        spans = np.ptp(points, axis=0) * ~entries.column("idle")[sure].any(axis=0)
        size = max(tuning.FOCUS * width, 3 * float(spans.max()))
        return Focus(points.mean(axis=0), size) if size < tuning.SPECK else None

    @property
    def is_young(self) -> bool:
        return self.known.results < tuning.YOUNG * self.problem.dimension

    def contenders(self) -> Bools:
        """Mark the entries that are as good as the best, or may turn out so."""
        entries = self.entries
        # A certificate of uneven ground may have missed a narrow pit.
        room = np.where(entries.column("converged") & entries.column("rough"), tuning.HOPE, 1.0)
        return np.asarray(entries.costs - room * entries.column("doubt") <= self.top)

    def sample(self, count: int) -> Floats:
        points = self._sequence.draw(count)
        if not self.known.drawn and not self.known.results:
            points = np.vstack([np.full(self.problem.dimension, 0.5), points[1:]])
        self.known.drawn += count
        anywhere = self.problem.scatter(points, self.rng)
        anywhere = self.known.clues.steer(anywhere, self.movable, self.rng)
        if focus := self.focus:
            # The sequence's next axis would do as well, but it has none to spare.
            near = (self.rng.random(count) < tuning.FOCUSED)[:, None] & (self.problem.levels == 0)
            sizes = focus.size * tuning.FOCUS_SPREAD ** -self.rng.random((count, 1))
            return np.where(near, self.seams.clip(focus.centre + sizes * (points - 0.5)), anywhere)
        return anywhere

    def claim(self, number: int, point: Floats, cost: float) -> None:
        claims = self.known.claims
        claims[number] = point.copy(), cost
        if len(claims) > tuning.MAX_CLAIMS:
            del claims[min(claims)]

    def take_samples(self, results: Results) -> None:
        self._note_a_guess(results)
        results = self._without_the_centre(results)
        self.starts.add(results)
        if len(sampled := self.known.sampled) < 200:
            sampled += results.costs[results.costs < INFEASIBLE][:200].tolist()
            sampled.sort()

    def screened(self, results: Results) -> Results:
        """Treat penalties as failures."""
        if (penalized := results.values > self.ceiling).any():
            costs, values = (
                np.where(penalized, np.inf, c) for c in (results.costs, results.values)
            )
            return replace(results, costs=costs, values=values)
        return results

    def foretells(self, points: Floats, costs: Floats, margin: float) -> bool:
        """Whether one nearby bowl gives all these costs, to within a share of their height."""
        entries = self.entries
        near = entries.nearest(points[0], 8)
        offsets = self.seams.offsets(points, entries.points[near, None])
        heights = 0.5 * np.vecdot(offsets @ entries.column("hessian")[near], offsets)
        misses = np.abs(costs - entries.costs[near, None] - heights)
        return bool((misses < margin * heights).all(axis=1).any())

    def draws_in(self, point: Floats, cost: float, target: Floats, promise: float) -> bool:
        """Whether a search that expects to gain `promise` at `target` runs into a known optimum."""
        if not len(self.entries):
            return False
        entry = self.entries[int(self.entries.nearest(target, 1)[0])]
        above = cost - entry.cost
        if above <= -entry.grain:
            return False
        offsets = self.seams.offsets(np.array([point, target]), entry.point)
        distance, miss = lengths(offsets * ~entry.idle).tolist()
        height = float(entry.heights(point, self.seams))
        if (
            (height < entry.blur and above < entry.blur)
            if entry.converged
            else distance < entry.radius
        ):
            return True
        along = entry.linked.any() and above < 0.05 * entry.relief and height < BENT * entry.relief
        if along and 0.5 * promise < above < 2 * promise:
            return True  # it is about to reach the floor of a level valley, which may bend
        in_bowl = 0.5 * height < above < 2 * height
        if in_bowl and entry.converged and height < entry.relief:
            return True
        if miss < 0.2 * distance and 0.7 * promise < above < 1.5 * promise:
            return True
        return in_bowl and promise > 0 and miss < 0.5 * distance

    def relief_near(self, point: Floats) -> float:
        """That of the nearest certified optimum: a first guess at the relief here."""
        nearest = self.entries.nearest_converged(point)
        return nearest.relief if nearest else 0.0

    def _without_the_centre(self, results: Results) -> Results:
        """With time to spare, the first descent is from elsewhere, or all seeds might share it."""
        known = self.known
        if known.centre and len(self.entries):
            results, known.centre = results.joined(known.centre), None
        elif not (known.hurried or len(self.entries) or known.results > known.drawn):
            middle = (results.points == 0.5).all(axis=1)
            if middle.any():
                known.centre, results = results.take(middle), results.take(~middle)
        return results

    def _note_a_guess(self, results: Results) -> None:
        """A few foreign results are guesses, and many are an import. Only the best yet counts."""
        row, known, earlier = results.costs.argmin(), self.known, self.starts.results
        if results.tickets[row] != FOREIGN or known.results - known.drawn >= MANY_FOREIGN:
            return
        if results.costs[row] < earlier.costs[earlier.tickets == FOREIGN].min(initial=np.inf):
            known.guess = results.take(np.array([row]))

    @cached_property
    def _sequence(self) -> Sequence:
        return Sequence(self.problem.dimension, self.known.sequence_seed, self.known.drawn)
