"""What all kinds of guess share: choosing the parents, and judging what the guesses hit."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
from scipy.spatial.distance import cdist

from manypeaks_algorithms.auto.moves import settling
from manypeaks_algorithms.auto.moves.base import Move, Season
from manypeaks_algorithms.auto.moves.sampling import horizon
from manypeaks_algorithms.auto.tasks import Probe, Sequel, Task
from manypeaks_algorithms.interface import Floats, Ints, Results
from manypeaks_algorithms.optima.entries import Entry, Standing


class Guess(Move):
    first_share, growth = 0.04, 0.002
    lenience: ClassVar[float] = 0.1
    """How far above its parent a guess may be and still get a descent, as a share of the scale."""

    def make(self, parents: Floats, others: Floats) -> Floats:
        """Make a candidate from each row of `parents`, drawing on `others` as needed."""
        raise NotImplementedError

    def share(self, season: Season) -> float:
        # Each new optimum, whichever move found it, gives the guesses more to go on.
        return super().share(season) * (1 + season.news / 2)

    @property
    def at_once(self) -> int:
        return min(4 + self.context.known.results // 2000, 16)

    def ranking(self) -> Ints:
        return np.lexsort((self.context.entries.costs, ~self.context.contenders()))

    def choose(self) -> tuple[int, Ints, Ints, int]:
        """The entry to compare with, the parents, the others, and how many guesses to run."""
        order, count = self.ranking(), max(1, int(self.context.contenders().sum()))
        parents = order[self.context.rng.integers(count, size=48)]
        return (
            int(self.context.entries.costs.argmin()),
            parents,
            order[: max(count, 3)],
            self.at_once,
        )

    def begin(self) -> Task | None:
        context, entries, known = self.context, self.context.entries, self.context.known
        if not len(entries):
            return None
        row, parents, others, wanted = self.choose()
        guesses = context.seams.wrap(self.make(entries.points[parents], entries.points[others]))
        guesses = context.problem.snap(guesses[(np.abs(guesses - 0.5) < 0.51).all(axis=1)])
        near, matter = min(1e-3, entries[row].width or 1.0), ~entries.column("idle").all(axis=0)
        old, rolled = np.concatenate([entries.points, known.tried]), context.seams.rolled
        seen = cdist(rolled(guesses * matter), rolled(old * matter)) < near
        copies = np.tril(cdist(rolled(guesses), rolled(guesses)) < near, -1)
        guesses = guesses[~seen.any(axis=1) & ~copies.any(axis=1)][:wanted]
        if not len(guesses):
            return None
        known.tried = np.concatenate([known.tried[-300:], guesses])
        return Task(self.name, Probe.at(context, guesses), entries[row])

    def after_probe(self, task: Task, results: Results) -> Sequel:
        """Record the guesses that hit an optimum; failing that, descend from the likeliest."""
        context, parent, hit = self.context, task.parent, False
        assert parent is not None
        lenience = self.lenience * (context.scale or 1e-300)
        if not parent.converged and parent.doubt and lenience < np.inf:
            lenience = 0.0  # a worse guess is likely a ripple beside it
        top, highest = context.top, parent.cost + lenience
        if lenience < np.inf:
            highest = min(highest, horizon(context))
        for index in results.costs.argsort(kind="stable").tolist():
            point, cost = results.points[index], float(results.costs[index])
            if cost > highest or cost == np.inf or not len(context.entries):
                break
            nearest = context.entries[int(context.entries.nearest(point, 1)[0])]
            guess = results.take(np.array([index]))
            entry = Entry.bare(
                point, guess.outputs[0], Standing.PROVISIONAL, hessian=nearest.hessian
            )
            if nearest.explains(point, cost, context.seams) or len(context.entries.same(entry)):
                continue
            offset = context.seams.offsets(point, nearest.point)
            distance = float(np.linalg.norm(offset * ~nearest.idle))
            is_copy = abs(cost - parent.cost) <= top - context.best and cost <= top
            # A mass is often symmetric where its constraints are not, so there a tie says little.
            is_copy &= not context.problem.constraints
            if (
                is_copy
                and (nearest.is_a_point or not nearest.converged)
                and not context.known.noise
            ):
                hit = True
                context.starts.add(guess, used=True)
                radius = min(1e-4, distance / 100)
                settling.record(
                    context, task, replace(entry, radius=radius, pending=True, idle=nearest.idle)
                )
            elif not hit:
                return settling.descend(context, task, guess, 0.1 * distance, nearest.hessian)
        return None
