"""Chooses which points to run again, and keeps their means."""

from dataclasses import dataclass, field
from hashlib import blake2b

import numpy as np

from manypeaks_algorithms.interface import FOREIGN, INFEASIBLE, Bools, Floats, Problem, Results
from manypeaks_algorithms.models.neighbours import Metric
from manypeaks_algorithms.optima.noise.choice import Choice, choose
from manypeaks_algorithms.optima.noise.survey import Survey
from manypeaks_algorithms.optima.noise.tally import Tally
from manypeaks_algorithms.optima.optimum import Optimum
from manypeaks_algorithms.optima.pool import Pool

EVERY = 5
"""At most one proposal in this many is a repeat."""

FEW_RUNS, MANY_RUNS = 8, 50
"""How often a point is repeated: many times if it is near the best, or else a few."""

MAX_TALLIES, MAX_SEEN, MAX_OUT = 256, 2048, 10_000


@dataclass
class Repeats:
    """All state, as a dataclass that `to_plain` can save."""

    tallies: dict[bytes, Tally] = field(default_factory=dict)
    chosen: list[Choice] = field(default_factory=list)
    """One for each basin."""
    out: dict[int, bytes] = field(default_factory=dict)
    seen: dict[int, float] = field(default_factory=dict)
    """By checksum, the costs of recent foreign points, so that imported repeats count as such."""
    proposed: int = 0
    results: int = 0
    next_review: int = 20
    ending: bool = False
    """Too little budget is left to measure a new choice."""

    def noise(self) -> float:
        """The standard deviation of a draw, pooled over all points; 0 until it is known."""
        tallies = [tally for tally in self.tallies.values() if tally.runs]
        freedom = sum(tally.runs - 1 for tally in tallies)
        return float(np.sqrt(sum(tally.squares for tally in tallies) / max(freedom, 1)))

    def propose(self, tickets: range) -> list[Floats]:
        """Give points for the first few tickets. `handed_out` must follow."""
        due = (self.proposed + len(tickets)) // EVERY - self.proposed // EVERY
        if not due or not self.chosen or len(self.out) >= MAX_OUT:
            return []
        tallies = [self.tallies[choice.key] for choice in self.chosen]
        near_best = min(tally.cost for tally in tallies) + 5 * self.noise()
        points = []
        for ticket in tickets[:due]:
            wanting = [
                tally
                for tally in tallies
                if tally.asked < (MANY_RUNS if tally.cost < near_best else FEW_RUNS)
            ]
            if not wanting:
                break
            tally = min(wanting, key=lambda tally: tally.asked)
            tally.asked += 1
            self.out[ticket] = tally.key
            points.append(tally.point)
        return points

    def handed_out(self, count: int, left: int | None) -> None:
        if count:
            self.proposed += count
            self.ending = left is not None and left < self.proposed / 8

    def absorb(self, results: Results) -> Bools:
        """Take the results that are repeats, and mark the others."""
        self.results += len(results)
        fresh = np.ones(len(results), np.bool_)
        rows = zip(results.tickets.tolist(), results.points, results.costs.tolist(), strict=True)
        for row, (ticket, point, cost) in enumerate(rows):
            key = self._imported(point, cost) if ticket == FOREIGN else self.out.pop(ticket, None)
            if key is not None:
                fresh[row] = False
                if key in self.tallies:
                    self.tallies[key].add(point, cost)
        return fresh

    def review(self, pool: Pool, problem: Problem, metric: Metric) -> None:
        """Find the basins afresh, and choose the point that is to stand for each."""
        self.next_review = self.results + min(max(20, self.results // 8), 4096)
        if not len(pool) or pool.costs[0] >= INFEASIBLE:
            return
        survey = Survey(pool, problem, metric, self.noise())
        rows = survey.basins()
        members: list[list[Tally]] = [[] for _ in rows]
        for tally in self.tallies.values():
            members[survey.distances(metric.place(tally.point), rows).argmin()].append(tally)
        self.chosen = []
        for row, tallies in zip(rows, members, strict=True):
            gaps = np.sort(survey.distances(survey.places[row], rows))
            reach = gaps[1] / 2 if len(gaps) > 1 else np.inf
            if picked := choose(survey, row, reach, tallies, keep=self.ending):
                choice, tally = picked
                self.tallies[choice.key] = tally
                self.chosen.append(choice)
        self._forget()

    def optima(self) -> list[Optimum]:
        noise = self.noise()
        means: list[Optimum] = []
        draws: list[Optimum] = []
        for choice in self.chosen:
            tally = self.tallies[choice.key]
            converged = choice.at_bottom and tally.runs >= FEW_RUNS and not tally.unreliable
            if choice.stand_in and (tally.runs < FEW_RUNS or tally.unreliable):
                tally = self.tallies[choice.stand_in]
            if not tally.unreliable:
                runs, error = max(tally.runs, 1), tally.standard_error(noise)
                optimum = Optimum(tally.point.copy(), tally.cost, converged, runs, error)
                (means if tally.runs else draws).append(optimum)
        # A lone draw must not pass a mean by luck, so it is shown only while there is no mean.
        return sorted(means or draws, key=lambda optimum: optimum.cost)

    def _imported(self, point: Floats, cost: float) -> bytes | None:
        """Return the key of a foreign point if it has come before."""
        key = point.tobytes()
        checksum = int.from_bytes(blake2b(key, digest_size=7).digest())
        if key not in self.tallies and checksum in self.seen:
            self._forget()
            self.tallies[key] = Tally(key, point.copy(), self.seen.pop(checksum))
        if key in self.tallies:
            self.tallies[key].asked += 1
            return key
        if cost < INFEASIBLE:
            self.seen[checksum] = cost
            if len(self.seen) > MAX_SEEN:
                del self.seen[next(iter(self.seen))]
        return None

    def _forget(self) -> None:
        if len(self.tallies) > MAX_TALLIES:
            used = {key for choice in self.chosen for key in (choice.key, choice.stand_in)}
            spare = [key for key in self.tallies if key not in used]
            spare.sort(key=lambda key: self.tallies[key].cost)
            for key in spare[MAX_TALLIES // 4 :]:
                del self.tallies[key]
