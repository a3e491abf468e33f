"""What every move does with a local search: begin it, go on from it, and record what it found."""

from dataclasses import replace

import numpy as np

from manypeaks_algorithms.auto import tuning
from manypeaks_algorithms.auto.descent import Descent
from manypeaks_algorithms.auto.ends import End
from manypeaks_algorithms.auto.fitting import Fitting
from manypeaks_algorithms.auto.knowledge import Context
from manypeaks_algorithms.auto.strategy import Strategy
from manypeaks_algorithms.auto.tasks import Probe, Sequel, Task
from manypeaks_algorithms.interface import INFEASIBLE, Bools, Floats, Results
from manypeaks_algorithms.models.grain import FLOAT
from manypeaks_algorithms.models.surface import along
from manypeaks_algorithms.optima.cloud import MOST_CROSSED
from manypeaks_algorithms.optima.entries import Entry, Standing


def descend(
    context: Context,
    task: Task,
    start: Results,
    radius: float,
    hessian: Floats | None = None,
    free: Bools | None = None,
    thorough: bool = False,
    by_value: bool = False,
) -> Sequel:
    """Go down along the axes on which a step of this radius gets anywhere.

    In a fit it follows the residuals, unless `by_value` says that they have led nowhere.
    """
    if context.catalogue.residuals and not by_value and (context.problem.levels == 0).any():
        search = Fitting.begin(context, start, min(radius, context.widest), thorough)
        return _after_fitting(context, task, search) if search.end else search
    levels, point = context.problem.levels, start.points[0]
    radius = max(min(radius, context.widest), 100 * tuning.SMALLEST)
    free = (context.movable if free is None else free) & ((levels == 0) | (radius * levels >= 0.8))
    if len(along(context.problem.normals(point), free)):
        known = start.joined(context.starts.around(point, 2 * radius, ~free))
        return Descent.begin(
            context, known, radius, free, hessian, thorough, context.relief_near(point)
        )
    entry = Entry.bare(point, start.outputs[0], Standing.CONVERGED)
    return _move_singly(context, task, replace(entry, cost=float(start.costs[0])))


def after_search(
    context: Context, task: Task, search: Descent | Fitting | Strategy, thorough: bool
) -> Sequel:
    if isinstance(search, Fitting):
        return _after_fitting(context, task, search)
    if search.cost == np.inf or search.output[0] > context.ceiling:
        return None
    best = Results.one(search.point, search.output)
    if isinstance(search, Descent):
        region = search.region
        if search.end is End.NARROW:
            free = (region.frame.widths() > 0) & ~search.coarse(context.problem)
            return descend(
                context, task, best, search.radius, region.hessians[0], free, thorough, True
            )
        if sequel := _next_leg(context, search):
            return sequel
    elif search.end is End.NARROW and not search.rough:
        return descend(context, task, best, search.radius, thorough=thorough, by_value=True)
    context.starts.add(best, used=True)
    if search.end is End.KNOWN or search.cost >= INFEASIBLE:
        _note_return(context, task, search.cost)
        return None
    if search.end is End.STUCK and search.radius > 0.01 and not context.discrete:
        return None
    entry = search.entry(context)
    if isinstance(search, Strategy) and search.rough and not context.problem.noisy:
        judged, _ = context.catalogue.examiner().certify(entry)
        entry = replace(judged, pending=entry.pending) if judged.converged else entry
    parent = task.parent if thorough else None
    gained = not parent or not parent.converged or parent.cost - entry.cost > parent.doubt
    if entry.converged and entry.rough and not entry.rounded:
        # Below a kink's tolerance, or in what looks like a wobble, there may be lower ground.
        entry = replace(entry, pending=gained and entry.doubt > tuning.POLISH * context.scale * 100)
    elif entry.converged and not entry.grain and len(entry.point) > MOST_CROSSED:
        # So there may be along a valley that a model without all its terms has missed.
        entry = replace(entry, pending=gained and entry.doubt > FLOAT * context.scale)
    return _move_singly(context, task, entry)


def after_single_moves(context: Context, task: Task, results: Results, thorough: bool) -> Sequel:
    assert task.found is not None
    entry, task.found = task.found, None
    if not len(results):
        return None
    best = results.take(np.array([results.costs.argmin()]))
    if best.costs[0] < entry.cost - 2 * context.known.noise - entry.grain:
        context.starts.add(best, used=True)
        stride = float(np.linalg.norm(context.seams.offsets(best.points, entry.point)))
        return descend(context, task, best, stride, entry.hessian, thorough=thorough)
    return _move_singly(context, task, entry)


def record(context: Context, task: Task, entry: Entry) -> None:
    """Enter an optimum in the catalogue, and pay the move for it if it is new."""
    entries, parent, top = context.entries, task.parent, context.top
    if parent and task.move == "finish" and entry.cost <= parent.cost and not parent.converged:
        entries.remove(np.flatnonzero((entries.points == parent.point).all(axis=1)).tolist())
    if entry.cost >= INFEASIBLE or not entries.admit(
        replace(entry, visits=parent.visits if parent else 0)
    ):
        _note_return(context, task, entry.cost)
        return
    if task.move != "finish":
        context.catalogue.notes.searches.add_find(entry.point)
    if task.move == "finish":
        reward = float(bool(parent and parent.rough and entry.cost <= top < parent.cost))
    elif not entry.converged and entry.cost in entries.flat_levels:
        reward = 0.0  # until a hill test says otherwise, it is more of a known flat bottom
    elif entry.cost - entry.doubt <= top:
        reward = 1.0
    elif parent and entry.cost - context.best < 0.7 * (parent.cost - context.best):
        reward = 0.3
    else:
        reward = 0.02
    context.known.accounts[task.move].earned += reward


def _note_return(context: Context, task: Task, cost: float) -> None:
    """A search that set out from a known optimum says little of others by coming back."""
    context.catalogue.notes.searches.came_back += task.parent is None and cost < INFEASIBLE


def _after_fitting(context: Context, task: Task, search: Fitting) -> Sequel:
    best = Results.one(search.point, search.output)
    context.starts.add(best, used=True)
    if search.end is End.KNOWN or search.cost >= INFEASIBLE:
        _note_return(context, task, search.cost)
        return None
    if search.end is End.ROUGH and (search.thorough or search.is_a_rival(context)):
        radius = max(search.radius, tuning.FIT_RADIUS)
        return descend(context, task, best, radius, thorough=search.thorough, by_value=True)
    return _move_singly(context, task, search.entry())


def _move_singly(context: Context, task: Task, entry: Entry) -> Sequel:
    """Try each step of a discrete variable, and each variable that may be idle. Then record."""
    if context.discrete or context.problem.constraints or len(entry.level) or entry.idle.any():
        examiner = context.catalogue.examiner()
        wanted = context.problem.snap(examiner.moves(entry).wanted)
        # A point that cannot be run just as asked would be wanted for ever.
        if len(wanted) and not (task.asked is not None and np.array_equal(task.asked, wanted)):
            task.found, task.asked = entry, wanted
            return Probe.at(context, context.rng.permutation(wanted)[: 2 * len(entry.point) + 20])
        entry = examiner.with_moves(entry)
    record(context, task, entry)
    return None


def _next_leg(context: Context, last: Descent) -> Descent | None:
    """Begin a descent again that ripples have stopped, or else set its final end and hope."""
    if last.end is not End.ROUGH or not last.rippled:
        return None
    entries, top = context.entries, context.top
    leg = last.leg.after(last.point, last.cost, context.seams)
    last.hope = leg.hope
    if last.cost - leg.hope > top:
        return None
    if (
        entries.column("converged") & (entries.costs <= top) & (entries.column("grain") == 0)
    ).any():
        if last.cost > context.best:
            leg.aim_at(context.best)
    elif not last.thorough and leg.hope < tuning.CAN_WAIT * context.scale:
        last.end = End.OUTCLASSED
        return None
    patience = 1 if context.is_young and last.cost > context.best else tuning.PATIENCE
    if leg.idle >= patience or leg.radius < 100 * tuning.SMALLEST:
        last.end = last.last_word(context)
        return None
    if leg.covers_better(entries):
        last.end = End.KNOWN
        return None
    start, free = Results.one(last.point, last.output), last.region.frame.widths() > 0
    sequel = Descent.begin(context, start, leg.radius, free, None, last.thorough, last.relief)
    sequel.rippled, sequel.leg.idle, sequel.check.wobble = True, leg.idle, 0.0
    return sequel
