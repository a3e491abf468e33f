"""A trust-region search that ends with a certificate. Results may come in any order."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from manypeaks_algorithms.auto import surface, tuning
from manypeaks_algorithms.auto.check import Check
from manypeaks_algorithms.auto.ends import End
from manypeaks_algorithms.auto.knowledge import Context
from manypeaks_algorithms.auto.region import Region, Step
from manypeaks_algorithms.auto.roughness import Leg, Mark, kinked
from manypeaks_algorithms.interface import INFEASIBLE, Bools, Floats, Problem, Results
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.models.grain import FLOAT
from manypeaks_algorithms.optima.certificate import Certificate
from manypeaks_algorithms.optima.cloud import MOST_CROSSED
from manypeaks_algorithms.optima.entries import Entry, Standing
from manypeaks_algorithms.optima.ground import Kind


@dataclass
class Descent:
    point: Floats
    """The best point so far. The region's centre may be another, which breaks a constraint."""
    cost: float
    output: Floats
    region: Region
    check: Check
    leg: Leg
    thorough: bool
    """Whether to go on through what looks like a wobble, and into a known basin."""
    relief: float
    """How far the basin is thought to rise. It says which gains are worth a run."""
    queue: Floats
    """Points to hand out."""
    needed: int
    """How many more results to wait for before the next fit."""
    step: Step | None = None
    """The step whose result is awaited."""
    marks: list[Mark] = field(default_factory=list)
    rippled: bool = False
    """Whether it has met ripples, in this leg or an earlier one."""
    hope: float = 0.0
    """How much more it may yet gain, over ripples."""
    spent: int = 0
    last_gain: tuple[int, float] = (0, np.inf)
    """What it had spent, and its cost, when it last gained much."""
    end: End | None = None

    @classmethod
    def begin(
        cls,
        context: Context,
        start: Results,
        radius: float,
        free: Bools,
        hessian: Floats | None,
        thorough: bool,
        relief: float,
    ) -> Self:
        """Start from the first row of `start`; its other rows are evaluated points nearby."""
        seen = np.vstack([start.constraints, context.starts.results.constraints])
        usual = np.median(np.abs(seen), axis=0) if seen.size else start.constraints[0]
        region = Region.around(start, radius, free, hessian, context.seams, usual)
        point, cost, axes = start.points[0].copy(), float(start.costs[0]), region.frame.to_cube
        # Near a bound, both points of an axis go on the side that has room.
        here = context.seams.centred(point)
        first = np.where(here + radius <= 1, radius, -radius)
        second = np.where((here - first >= 0) & (here - first <= 1), -first, 2 * first)
        steps = np.vstack([axes * first, axes * second])
        if surface.follow(region, context.problem):
            steps = radius * np.vstack([region.frame.to_cube, -region.frame.to_cube])
        queue = surface.around(point, point + steps, context.problem)
        wobble = 0.0 if thorough else context.entries.grain_near(point)
        check, leg = Check(wobble, np.zeros_like(free), 0.3 * radius), Leg(point, cost, radius)
        best = point, cost, region.outputs[0].copy()
        descent = cls(*best, region, check, leg, thorough, relief, queue, len(queue))
        descent._keep_best(start)
        return descent

    @property
    def radius(self) -> float:
        return self.region.radius

    def entry(self, context: Context) -> Entry:
        """Where it ended. The best point must be feasible."""
        if self.end is End.CONVERGED and self.check.entry:
            return self.check.entry
        if self._is_on_a_known_level(context):
            tie = {"standing": Standing.PROVISIONAL, "hessian": 0 * self.region.hessians[0]}
            return replace(self._best(), **tie, rough=False, pending=True, radius=tuning.FINE)
        noisy, doubt = context.problem.noisy, self._doubt()
        radius = self.radius if noisy else min(self.region.stride or self.radius, self.radius)
        if self.rippled:
            doubt, radius = self.hope, max(radius, 0.3 * self.leg.radius)
        uneven = noisy or self.rippled or self.check.kinks > 0 or kinked(self.marks)
        return replace(
            self._best(),
            doubt=doubt,
            radius=radius,
            grain=float(self.region.grains[0]),
            rough=self.end is End.ROUGH and uneven,
            pending=self.end is not End.STUCK,
        )

    def coarse(self, problem: Problem) -> Bools:
        """Mark the discrete axes on which the trust region no longer reaches the next level."""
        reach = self.radius * self.region.frame.widths() * problem.levels
        return (reach > 0) & (reach < 0.7)

    def spare(self, context: Context, count: int) -> Floats:
        """Points for idle workers. They stand in for a slow result, and sharpen the next model."""
        frame = self.region.frame
        steps = context.rng.standard_normal((count, frame.size))
        centre, length = self.region.centre, self.radius
        if self.step:
            centre, length = self.step.target, 0.3 * self.step.length
        steps *= length / lengths(steps)[:, None]
        return context.problem.snap(centre + steps @ frame.to_cube)

    def absorb(self, context: Context, results: Results, idle: bool) -> None:
        """Take results; `idle` says that no more are on their way."""
        self.spent += len(results)
        region = self.region
        for point, output in zip(results.points, results.outputs, strict=True):
            if (step := self.step) is None:
                self.needed -= 1
                continue
            aside = context.seams.offsets(point, step.target)
            miss = math.hypot(*aside @ region.frame.to_local) / step.length
            self.needed -= miss < 0.6
            if miss < 1e-3 or (
                miss < 0.6 and (self.needed <= 0 or region.merits(output) < step.before)
            ):
                self._judge(step, output)
        region.add(results)
        self._keep_best(results)
        if len(self.queue) or not (idle or (self.step is None and self.needed <= 0)):
            return
        if self.step is not None:  # lost, or moved by rounding
            lost = np.full(len(self.output), np.inf)
            self._judge(
                self.step, results.outputs[results.costs.argmin()] if len(results) else lost
            )
        self.end = self._plan(context)
        if self.end is End.ROUGH and _may_retry(context.problem) and not self.check.wobble:
            self.rippled |= self.cost - self._doubt() > context.top

    def last_word(self, context: Context) -> End:
        """It can go no further, with a certificate or without."""
        if self.cost >= INFEASIBLE:
            return End.STUCK
        found = self._certify(context)
        return End.CONVERGED if found and found.converged else End.ROUGH

    # Each method below that returns an End either queues the next points, or says why it does not.

    def _plan(self, context: Context) -> End | None:
        region, size = self.region, self.region.frame.size
        if self.output[0] > context.ceiling:
            return End.STUCK
        if not self.leg.relief and not self.thorough:
            self.check.idle |= (
                region.drop_idle_axes(self.leg.point) & context.catalogue.metric.continuous
            )
        surface.follow(region, context.problem)
        was_centre, offsets = region.centre, region.recentre(context.ceiling)
        if not len(offsets):  # every other point has failed
            self.check.rounds += 1
            return self._surround(context, 0.2 * self.radius, End.STUCK)
        if not self.leg.relief:
            self.leg.relief = float(np.median(region.rises()))
            self.relief = max(self.relief, self.leg.relief)
        if self.spent > 300 + 100 * size + 30 * size**2:
            return End.ROUGH
        if self._is_on_a_known_level(context):
            return End.ROUGH
        if self._is_crawling(context):
            return self._wind_up(context, offsets)
        if self.check.goal is not None:
            moved = math.hypot(*region.offsets(was_centre) @ region.frame.to_local)
            return self._after_a_round(context, offsets, self.check.goal, moved)
        return self._go_on(context, offsets)

    def _wind_up(self, context: Context, offsets: Floats) -> End | None:
        """The steps gain next to nothing. If that turns out to be a wobble, try a certificate."""
        was_known = self.check.wobble
        if (end := self.last_word(context)) is End.ROUGH and self.check.wobble and not was_known:
            self.last_gain, self.marks, self.check.kinks = (self.spent, self.cost), [], 0
            return self._examine(context, offsets)
        return end

    def _after_a_round(
        self, context: Context, offsets: Floats, goal: float, moved: float
    ) -> End | None:
        check = self.check
        check.goal = None
        if self.cost >= goal and not check.glancing:
            return self._examine(context, offsets)
        found = self._certify(context) if self.cost >= goal else None
        if found and check.is_worth_following(context, found):
            return self._follow(context, found, offsets)
        check.rounds -= check.rounds > 1
        self.region.radius, self.region.repairs = max(self.radius, moved), 0
        self.marks = self.marks if check.glancing else []
        return self._go_on(context, offsets)

    def _go_on(self, context: Context, offsets: Floats) -> End | None:
        region, noise = self.region, context.known.noise
        if (region.outputs == region.outputs[0]).all():
            return self._examine(context, offsets)
        if self.rippled and self.radius < tuning.COLLAPSE * self.leg.radius:
            return End.ROUGH
        rises = region.rises(2 * region.frame.size + 2)
        if noise and self.cost < INFEASIBLE and np.median(rises) < 3 * noise:
            return End.ROUGH
        if region.failed or region.stride == 0 or region.grains.any():
            region.read_grains(self.check.wobble)
        if region.failed:
            region.failed = False
            if self._repair(context, offsets):
                return None
            if region.sunk or region.is_level():
                return self._examine(context, offsets)
            region.shrink()
        return self._take_step(context, offsets)

    def _take_step(self, context: Context, offsets: Floats) -> End | None:
        problem, region, check = context.problem, self.region, self.check
        if context.discrete and self.coarse(problem).any():
            return End.NARROW
        if self.radius < tuning.SMALLEST:
            return self.last_word(context)
        step = region.solve(problem, offsets)
        tolerance = self._tolerance(context, step.promise)
        # A centre just outside a constraint has a twin just inside, which is yet to be run.
        outside = self.cost - step.before > tolerance and check.rounds < 2 * tuning.CHECKS
        if (step.promise <= tolerance and not outside) or (step.target == region.centre).all():
            if not (share := self._shorter(context, step, offsets)):
                return self._examine(context, offsets)
            region.radius *= share
            return self._take_step(context, offsets)
        check.rounds += step.promise <= tolerance
        if found := self._look_for_a_grain(context, step):
            return self._follow(context, found, offsets)
        if end := self._verdict(context, step):
            return end
        region.stretch(step)
        self.step, self.queue, self.needed = step, step.target[None], 2
        return None

    def _verdict(self, context: Context, step: Step) -> End | None:
        """Say why the step is not worth taking, if it is not."""
        region = self.region
        if self.marks and self.marks[-1].rippled and _may_retry(context.problem):
            self.rippled = True
            return End.ROUGH
        if self.cost < INFEASIBLE and not self.thorough and len(context.entries):
            rows = slice(1, 3 * region.frame.size + 3)
            due = self.spent > 2 * region.frame.size + 2 and self.spent % 3 == 0
            if due and context.foretells(region.points[rows], region.outputs[rows, 0], margin=0.2):
                return End.KNOWN
            if context.draws_in(
                region.centre, step.before, step.target, step.promise * step.inside
            ):
                return End.KNOWN
        if kinked(self.marks) and self.relief > tuning.OTHER_SCALE * self._doubt() > 0:
            self.relief, self.marks = self._doubt(), []  # it has come down from generous bounds
        fine = self.radius < tuning.FINE and not step.warped
        if kinked(self.marks) and (fine or self.cost - self._doubt() > context.top):
            return self.last_word(context)
        return None

    def _examine(self, context: Context, offsets: Floats) -> End | None:
        """The models see nothing more to gain. Ask for a certificate."""
        check, region = self.check, self.region
        if self.cost >= INFEASIBLE:
            return None if self._repair(context, offsets) else End.STUCK
        if check.rounds >= tuning.CHECKS and check.has_passed(self._best()):
            return End.CONVERGED
        failure = End.ROUGH if context.problem.noisy else End.STUCK
        if self.spent >= 2 * region.frame.size + 3 or check.rounds:
            if found := self._certify(context):
                return self._follow(context, found, offsets)
            if check.has_passed(self._best()):  # no variable is continuous
                return End.CONVERGED
            if (region.outputs == self.output).all():
                return failure
        return self._surround(context, 0.3 * self.radius, failure)

    def _follow(self, context: Context, found: Certificate, offsets: Floats) -> End | None:
        """Run the trials that a certificate asks for, if there are any worth running."""
        self.relief = found.relief if found.converged else min(self.relief, found.relief)
        self.region.sunk = False
        worth = found.gain > self._tolerance(context, found.gain)
        if found.converged and (not worth or self.check.rounds >= tuning.CHECKS):
            return End.CONVERGED
        finer = found.kind is Kind.SMOOTH and not (
            found.converged or found.grain or len(found.wanted)
        )
        if finer and self.radius > 1e3 * tuning.SMALLEST:
            # Go on at the scale of the nearest points, as if no wider one had been seen.
            self.relief, self.marks = float(self.region.rises(3).max()), []
            nearest = np.clip(lengths(offsets[:3]).max(), 0.003 * self.radius, 0.3 * self.radius)
            return self._surround(context, float(nearest), End.ROUGH)
        if (
            context.problem.constraints
            and found.gain > tuning.UNSETTLED * found.grain > 0
            and not found.converged
        ):
            # Far from the bottom, steps follow a curved constraint better than those trials do.
            self.check.wobble, self.marks = 0.0, []
            return self._surround(context, max(self.radius, 0.3 * self.leg.radius), End.ROUGH)
        points = self.check.next_round(context, found, worth)
        if points is None:
            return End.ROUGH
        self.queue, self.needed = surface.around(self.point, points, context.problem), len(points)
        return None

    def _surround(self, context: Context, radius: float, failure: End) -> End | None:
        self.check.rounds += 1
        if self.check.rounds > tuning.CHECKS:
            return failure
        self.region.radius = radius
        self.queue = surface.around(
            self.region.centre, self.region.star(context.rng), context.problem
        )
        self.needed = len(self.queue)
        return None

    def _repair(self, context: Context, offsets: Floats) -> bool:
        self.queue = self.region.gaps(context.problem, offsets, context.rng)
        self.needed = len(self.queue)
        return self.needed > 0

    def _judge(self, step: Step, output: Floats) -> None:
        self.step, self.needed = None, 0
        self.region.judge(step, output)
        self.check.setbacks += bool(self.region.failed and output[0] < np.inf)

    def _keep_best(self, results: Results) -> None:
        if len(results) and results.costs[row := results.costs.argmin()] < self.cost:
            self.point, self.cost = results.points[row].copy(), float(results.costs[row])
            self.output = results.outputs[row].copy()

    def _best(self) -> Entry:
        return Entry.bare(self.point, self.output, Standing.LEAD, hessian=self.region.hessians[0])

    def _certify(self, context: Context) -> Certificate | None:
        close_up = self.radius < 0.01 * self.leg.radius
        return self.check.ask(context, self._best(), close_up, self.thorough)

    def _shorter(self, context: Context, step: Step, offsets: Floats) -> float:
        """By what to cut the radius, if a shorter step may gain where this one cannot; else 0."""
        problem = context.problem
        if context.discrete and self.region.frame.to_cube[:, problem.levels > 0].any():
            return 0.2
        if not problem.constraints:
            return 0.0
        # The margins that a wide step keeps from the constraints may have eaten its gain.
        if step.length > 0.3 * self.radius:
            return 0.2
        return 0.1 if self.radius > 30 * lengths(offsets[:2]).min() else 0.0

    def _look_for_a_grain(self, context: Context, step: Step) -> Certificate | None:
        """Where the steps struggle, a certificate may show that going closer is of no use."""
        check, rippled = self.check, self._meets_ripples(step)
        struggling = (
            check.setbacks > self.region.frame.size + 2 and self.radius < 0.3 * check.looked
        )
        # Late in a run with no grain so far, a descent that merely struggles has not met one.
        struggling &= context.is_young or bool(check.wobble)
        if not (rippled or struggling) or self.rippled or self.thorough or self.cost >= INFEASIBLE:
            return None
        check.looked = self.radius
        found = self._certify(context)
        if not found:
            return None
        # With many variables the certificate's model lacks terms, and the steps know better.
        is_coarse = self.region.frame.size > MOST_CROSSED
        if found.converged and not found.grain and (is_coarse or step.promise > 30 * found.doubt):
            return None
        return found if check.is_worth_following(context, found) else None

    def _meets_ripples(self, step: Step) -> bool:
        """Mark each tenfold cut of the radius, and say whether the ground got rougher since."""
        marks, region = self.marks, self.region
        if self.radius >= (0.1 * marks[-1].radius if marks else 0.4 * self.leg.radius):
            return False
        curvature = float(np.abs(step.curvatures).sum()) / self.radius**2
        mark = Mark(self.radius, curvature, region.centre)
        mark.rippled = bool(marks) and mark.rippled_since(
            marks[-1], region.frame, step.warped, region.seams
        )
        self.marks = [*marks[-2:], mark]
        return mark.rippled

    def _is_on_a_known_level(self, context: Context) -> bool:
        """It has the very value of a flat bottom. A hill test tells cheaply if it is another."""
        return not self.thorough and self.cost in context.entries.flat_levels

    def _is_crawling(self, context: Context) -> bool:
        """Along a wall or a kink each digit is dear. At first, other basins are worth more."""
        if self.check.kinks and self.relief > tuning.OTHER_SCALE * self._doubt() > 0:
            self.relief, self.check.kinks = self._doubt(), 0
        if self.cost < self.last_gain[1] - tuning.CRAWL * self.relief or self.cost >= INFEASIBLE:
            self.last_gain = self.spent, self.cost
        # Where there is a wobble, the certificate alone takes several sets of trials.
        patience = (3 * self.region.frame.size + 4) * (4 if self.check.wobble else 1)
        slow = self.spent >= self.last_gain[0] + patience
        uneven = self.check.kinks or self.check.wobble or kinked(self.marks)
        dear = self.region.blocked > 1 or (context.is_young and bool(uneven))
        return slow and dear and self.check.goal is None and not self.thorough

    def _tolerance(self, context: Context, promise: float) -> float:
        """The gain that is no longer worth a run."""
        lesser = self.cost < INFEASIBLE and self.cost - 1e3 * promise > context.top
        share = tuning.POLISH_LESSER if lesser else tuning.POLISH
        # Where the bounds are far too wide, the relief met so far is not this basin's.
        polish = min(share * self.relief, share**0.5 * 0.3 * self._doubt())
        grain = max(self.region.grain, context.catalogue.precision)
        return max(tuning.WORTH * grain, polish, FLOAT * abs(float(self.output[0])))

    def _doubt(self) -> float:
        """How much lower the bottom may be, with no certificate."""
        return 10 * float(self.region.rises(2 * self.region.frame.size).max(initial=0))


def _may_retry(problem: Problem) -> bool:
    return not (problem.noisy or problem.constraints)
