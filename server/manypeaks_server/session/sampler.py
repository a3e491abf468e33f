"""Between the trials and the search: draws points worth running, and feeds results back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from manypeaks_algorithms.interface import FOREIGN, Floats, Results
from manypeaks_algorithms.optima.legacy import Legacy
from manypeaks_algorithms.plain import Plain, from_plain, to_plain
from manypeaks_algorithms.search import Search
from manypeaks_server.session import goals, residuals
from manypeaks_server.session.definition import Definition
from manypeaks_server.session.fresh import Fresh
from manypeaks_server.session.gains import Gains
from manypeaks_server.session.ledger import Ledger
from manypeaks_server.session.records import Trial, Value

MAX_PROPOSALS = 50
"""What one trial may cost. A converged search proposes little but points that were tried before,
so each time it has made this many without a trial to show, a fresh point is handed out."""


@dataclass
class State:
    next_ticket: int = 0
    next_guess: int = 0
    next_fresh: int = 0
    best_cost: float = math.inf
    tickets: dict[bytes, list[int]] = field(default_factory=dict)
    """For each point in flight, the proposals that wait for its result."""
    used_up: bool = False
    """No point is left that the rules allow."""
    gains: Gains = field(default_factory=Gains)


class Sampler:
    def __init__(
        self, definition: Definition, ledger: Ledger, seed: int, algorithm: str | None = None
    ) -> None:
        """`algorithm` stands in, with no options, for the definition's own."""
        self._definition, self._space, self._ledger = definition, definition.space, ledger
        self.search = Search(
            self._space.problem,
            algorithm or definition.message.algorithm,
            {} if algorithm else definition.options,
            seed,
            self._space.resolution,
            definition.message.precision,
            loss=definition.loss,
            goals=len(definition.goals) or 1,
            near=definition.near,
        )
        self._fresh = Fresh(self._space, definition.allowed, definition.message.seed)
        self.state = State()

    @property
    def untried(self) -> float:
        """How many more points there are to hand out."""
        if self._definition.noisy:
            return math.inf
        return 0 if self.state.used_up else self._space.size - self._ledger.counts.distinct

    def draw(self, count: int, left: int | None, only_ready: bool) -> list[Trial]:
        """Make up to `count` new trials, which the caller enters in the ledger.

        With `only_ready`, stop where the search would rather see results first.
        """
        drawn: list[Trial] = []
        seen: set[bytes] = set()
        count = int(min(count, self.untried))
        if self.state.next_guess < len(self._definition.guesses):
            self._draw_guesses(count, drawn, seen)
        proposals = 0
        while len(drawn) < count and not (only_ready and drawn):
            wanted = count - len(drawn)
            if only_ready:
                wanted = min(wanted, max(self.search.ready(), 1))
            first = self.state.next_ticket
            proposed = self.search.propose(
                range(first, first + wanted), None if left is None else left - len(drawn)
            )
            if not len(proposed):
                break
            if math.isnan(proposed.sum()):
                raise ArithmeticError("the algorithm proposed a point that is not a number")
            self.state.next_ticket += len(proposed)
            self._keep_new(first, self._space.snap(proposed), drawn, seen)
            proposals += len(proposed)
            while len(drawn) < min(proposals // MAX_PROPOSALS, count):
                if not self._draw_fresh(drawn, seen):
                    self.state.used_up = True
                    return drawn
        return drawn

    def absorb(self, trials: Sequence[Trial]) -> None:
        """Give the search the results of trials that have just finished."""
        tickets, rows = [], []
        in_flight = self.state.tickets
        for trial in trials:
            waiting = in_flight.pop(trial.point, None) or [FOREIGN]
            tickets.append(waiting[0])
            rows.append(trial)
            if len(waiting) == 1:
                continue
            if self._definition.noisy:  # each run of a noisy point answers one proposal
                in_flight[trial.point] = waiting[1:]
            else:
                tickets += waiting[1:]
                rows += [trial] * (len(waiting) - 1)
        self._answer(tickets, rows)

    def legacy(self, changed: Sequence[Trial]) -> Legacy:
        """The optima to keep in a rebuild: those that the changed trials do not bear on."""
        catalogue, size = self.search.catalogue, self._space.problem.dimension
        points = np.frombuffer(b"".join(trial.point for trial in changed), "<f8").reshape(-1, size)
        return catalogue.legacy().without(points, catalogue.metric)

    def save(self) -> Plain:
        return {"state": to_plain(self.state), "search": self.search.save()}

    def load(self, saved: Plain) -> None:
        self.state = from_plain(State, saved["state"])
        self.search.load(saved["search"])

    def _keep_new(self, ticket: int, points: Floats, drawn: list[Trial], seen: set[bytes]) -> None:
        """Make trials of the new points. A repeat gets the result of the first run instead."""
        keys = pack(points)
        noisy = self._definition.noisy
        known = {} if noisy else self._ledger.at(keys)
        first_id, in_flight = self._ledger.last_id + 1, self.state.tickets
        tickets, answers = [], []
        for key, params in zip(keys, self._space.decode(points), strict=True):
            earlier = self.representative(known[key]) if key in known else None
            if earlier and earlier.state != "pending":
                tickets.append(ticket)
                answers.append(earlier)
            else:
                in_flight.setdefault(key, []).append(ticket)
                if noisy or not (earlier or key in seen):
                    seen.add(key)
                    drawn.append(Trial(first_id + len(drawn), key, params))
            ticket += 1
        self._answer(tickets, answers)

    def representative(self, trials: list[Trial]) -> Trial:
        """Of the trials at one point, the best; or one in flight rather than one that failed."""
        if len(trials) == 1:
            return trials[0]
        costs = self._results([FOREIGN] * len(trials), trials).costs.tolist()
        ranks = [(c, t.state == "failed", t.id) for c, t in zip(costs, trials, strict=True)]
        return trials[ranks.index(min(ranks))]

    def _draw_guesses(self, count: int, drawn: list[Trial], seen: set[bytes]) -> None:
        guesses = self._definition.guesses
        while self.state.next_guess < len(guesses) and len(drawn) < count:
            params, point = guesses[self.state.next_guess]
            self.state.next_guess += 1
            self._add_if_new(params, point, drawn, seen)

    def _draw_fresh(self, drawn: list[Trial], seen: set[bytes]) -> bool:
        """Add a point that was not tried, if there is one."""
        for points in self._fresh.after(self.state.next_fresh):
            self.state.next_fresh += 1
            keys = pack(points)
            known = seen | self._ledger.at(keys).keys()
            for point, key in zip(points, keys, strict=True):
                if key not in known:
                    return self._add_if_new(self._space.decode(point[None])[0], point, drawn, seen)
        return False

    def _add_if_new(
        self, params: list[Value], point: Floats, drawn: list[Trial], seen: set[bytes]
    ) -> bool:
        [key] = pack(point[None])
        if key in seen or self._ledger.at([key]):
            return False
        seen.add(key)
        drawn.append(Trial(self._ledger.last_id + 1 + len(drawn), key, params))
        return True

    def _answer(self, tickets: list[int], trials: list[Trial]) -> None:
        if trials:
            results = self._results(tickets, trials)
            costs = results.costs.tolist()
            if (lowest := min(costs)) < self.state.best_cost:
                self.state.best_cost = lowest
                self.state.gains.see((trial.id for trial in trials), costs)
            self.search.absorb(results, self._rows(trials))

    def _rows(self, trials: list[Trial]) -> Floats | None:
        loss, signs = self._definition.loss, self._definition.goals
        if signs:
            return goals.rows(trials, signs)
        return residuals.summaries(trials, loss) if loss else None

    def _results(self, tickets: list[int], trials: list[Trial]) -> Results:
        definition = self._definition
        if definition.goals:
            values = goals.rows(trials, definition.goals)[:, 0]
        else:
            sign = definition.sign
            values = np.array([math.inf if t.value is None else sign * t.value for t in trials])
        return as_results(definition, tickets, trials, values)


def as_results(
    definition: Definition, tickets: list[int], trials: list[Trial], values: Floats
) -> Results:
    points = np.frombuffer(bytearray().join([trial.point for trial in trials]), "<f8")
    violations = None
    if definition.constrained:
        violations = np.array([definition.violations(trial.outputs) for trial in trials])
    if allowed := definition.allowed:
        params = [trial.params for trial in trials]
        limits, values = allowed.limits(params), np.where(allowed.is_off(params), np.inf, values)
        violations = limits if violations is None else np.hstack([violations, limits])
    return Results.of(
        np.array(tickets, np.int64), points.reshape(len(trials), -1), values, violations
    )


def pack(points: Floats) -> list[bytes]:
    """Each row in the form of `Trial.point`."""
    packed, size = points.astype("<f8", copy=False).tobytes(), 8 * points.shape[1]
    return [packed[start : start + size] for start in range(0, len(packed), size)]
