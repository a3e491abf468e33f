"""A descent's dealings with the catalogue: it asks for a certificate, and runs what is missing."""

from dataclasses import dataclass, replace

import numpy as np

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.auto.knowledge import Context
from manypeaks_algorithms.interface import Bools, Floats
from manypeaks_algorithms.optima.certificate import Certificate
from manypeaks_algorithms.optima.entries import Entry
from manypeaks_algorithms.optima.ground import Kind


@dataclass
class Check:
    wobble: float
    """The grain that is not from rounding: as seen here, or else at the nearest optimum."""
    idle: Bools
    """The variables that made no difference at the descent's start, and that it leaves alone."""
    looked: float
    """The radius at which it last looked for a wobble."""
    setbacks: int = 0
    """Failed steps since the last certificate."""
    kinks: int = 0
    """How many certificates have seen a kink, close up."""
    rounds: int = 0
    """How many sets of trials it has spent on certificates."""
    goal: float | None = None
    """While such a round is out: the cost below which the descent goes on instead."""
    trying: bool = False
    """Whether that round is just the lowest point of the certificate's model."""
    glancing: bool = False
    """Whether it is just to tell a wobble from a kink."""
    entry: Entry | None = None
    """The best point, as the last certificate judged it."""

    def ask(
        self, context: Context, best: Entry, close_up: bool, thorough: bool
    ) -> Certificate | None:
        if context.problem.noisy:
            return None
        hunch = replace(best, grain=self.wobble, idle=self.idle)
        self.entry, found = context.catalogue.examiner().certify(hunch)
        self.setbacks = 0
        if not found:
            return None
        self.kinks += close_up and not self.wobble and found.kind in (Kind.KINKED, Kind.UNCLEAR)
        if found.kind is Kind.WOBBLY and not thorough:
            self.wobble = found.grain
        elif found.converged or (found.kind is Kind.KINKED and self.rounds > 2):
            self.wobble = 0.0
        return found

    def has_passed(self, best: Entry) -> bool:
        """Whether the last certificate passed, and still holds for the best point since."""
        entry = self.entry
        if not entry or not entry.converged or entry.cost - best.cost > 2 * entry.doubt:
            return False
        if best.cost < entry.cost:
            self.entry = replace(entry, point=best.point, cost=best.cost, output=best.output)
        return True

    def is_worth_following(self, context: Context, found: Certificate) -> bool:
        """Whether to break off the steps for what a certificate asks."""
        assert self.entry
        if found.converged and found.kind is Kind.KINKED:
            return context.is_young or self.entry.cost - 10 * found.doubt > context.top
        unclear = found.kind is Kind.UNCLEAR and not self.rounds
        return found.converged or unclear or found.kind in (Kind.WOBBLY, Kind.FLAT)

    def next_round(self, context: Context, found: Certificate, worth: bool) -> Floats | None:
        """The trials to run, or None to give up. `worth`: the model's gain is worth a run."""
        assert self.entry
        self.rounds += 1
        axes = context.catalogue.metric.continuous & ~self.idle
        if found.converged:  # one more step may tip the last digit
            self.rounds, self.goal, self.glancing = tuning.CHECKS, -np.inf, False
            wanted = found.lowest[None]
        elif self.rounds > (
            2 if found.kind is Kind.KINKED else tuning.CHECKS + 2 * bool(self.wobble)
        ):
            return None
        else:
            self.goal = self.entry.cost - tuning.SINKING * max(found.grain, self.wobble / 3)
            self.glancing = found.kind is Kind.UNCLEAR
            worth &= not self.glancing
            # The model's own bottom costs one run, and may save all the others.
            self.trying = worth and not self.trying and found.gain > found.grain
            self.rounds -= self.trying
            wanted = found.wanted[:0] if self.trying else found.wanted
            if found.kind is Kind.WOBBLY and len(wanted) > 2:
                wanted = _turned(context, wanted, self.entry.point, axes)
            if worth or not len(wanted):
                wanted = np.vstack([found.lowest, wanted])
        points = np.tile(self.entry.point, (len(wanted), 1))
        points[:, axes] = wanted
        return points


def _turned(context: Context, star: Floats, point: Floats, axes: Bools) -> Floats:
    """The same axes again would say nothing of how they interact, so mix them at random."""
    seams, centre, count = context.seams.among(axes), point[axes], len(star) // 2
    steps = seams.offsets(star, centre)
    turn = np.linalg.qr(context.rng.standard_normal((count, count))).Q
    steps = turn @ (steps[:count] - steps[count:]) / 2
    return seams.clip(centre + np.vstack([steps, -steps]))
