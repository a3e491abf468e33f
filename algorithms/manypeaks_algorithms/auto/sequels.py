"""What a task does when one of its searches ends: begin the next, or record what it found."""

import numpy as np

from manypeaks_algorithms.auto.basins import Basin
from manypeaks_algorithms.auto.descent import Descent
from manypeaks_algorithms.auto.local import End, Probe, Question, as_result
from manypeaks_algorithms.auto.moves import Moves, Task
from manypeaks_algorithms.auto.roughness import PATIENCE, POLISH
from manypeaks_algorithms.auto.strategy import Strategy
from manypeaks_algorithms.interface import INFEASIBLE, Results

Sequel = Probe | Descent | Strategy | None

LENIENCE = {"lattice": 0.05, "step": np.inf}
"""How far above its parent a guess may be and still get a descent, as a share of the scale."""
USUAL_LENIENCE = 0.1


def follow(moves: Moves, task: Task) -> Sequel:
    search = task.search
    if not isinstance(search, Probe):
        return _after_search(moves, task, search)
    answers = {
        Question.HILL: _after_hill_test,
        Question.GUESS: _after_guesses,
        Question.RESUME: _resume,
        Question.NEIGHBOURS: _after_neighbours,
        Question.NOISE: _after_repeats,
    }
    return answers[search.question](moves, task, search.results) if len(search.results) else None


def _after_hill_test(moves: Moves, task: Task, middle: Results) -> Sequel:
    assert task.start is not None
    if middle.costs[0] > task.start.costs[0]:
        to_hill = float(np.linalg.norm(task.start.points - middle.points))
        return moves.descend(task, task.start, min(task.radius, to_hill / 2))
    moves.starts.put_back(task.start.points[0])
    moves.starts.add(middle, tested=True)
    return None


def _after_guesses(moves: Moves, task: Task, results: Results) -> Sequel:
    """Record the guesses that hit an optimum; failing that, descend from the likeliest."""
    assert task.parent is not None
    basins, hit = moves.basins, False
    lenience = LENIENCE.get(task.move, USUAL_LENIENCE) * (basins.scale or 1e-300)
    if task.parent.doubt and task.move != "step":  # a worse guess is likely a ripple beside it
        lenience = 0.0
    level = basins.top - basins.best
    for index in results.costs.argsort(kind="stable").tolist():
        point, cost = results.points[index], float(results.costs[index])
        if cost > task.parent.cost + lenience or cost >= INFEASIBLE:
            break
        if basins.explains(point, cost):
            continue
        row, distance = basins.nearest(point)
        guess = results.take(np.array([index]))
        if abs(cost - task.parent.cost) <= level and cost <= basins.top and not basins.noise:
            hit = True
            moves.starts.add(guess, used=True)
            _record(moves, task, Basin(point, cost, 1e-4, basins.hessians[row], pending=True))
        elif not hit:
            return moves.descend(task, guess, 0.1 * distance, basins.hessians[row])
    return None


def _resume(moves: Moves, task: Task, start: Results) -> Sequel:
    assert task.parent is not None
    basin, noisy = task.parent, moves.problem.noisy
    if (basin.rough or noisy) and moves.movable.any():
        sigma = max((1 if noisy else 3) * basin.radius, 1e-12)
        growth = 1.5 * (1.4 ** min(basin.digs, 8) if noisy else 1)
        if basin.hessian.any():  # a descent can stall at a radius far below the way left to go
            sigma = max(sigma, (0.03 * basin.radius) ** 0.5)
        search = Strategy.begin(moves.context, basin.point, sigma, moves.movable, growth, True)
        search.shape_after(moves.context, basin.hessian)
        return search
    return (
        moves.descend(task, start, basin.radius, basin.hessian) if start.costs[0] < np.inf else None
    )


def _after_neighbours(moves: Moves, task: Task, results: Results) -> Sequel:
    assert task.found is not None
    best = results.take(np.array([results.costs.argmin()]))
    if best.costs[0] < task.found.cost - 2 * moves.basins.noise:
        moves.starts.add(best, used=True)
        stride = float(np.linalg.norm(best.points - task.found.point))
        return moves.descend(task, best, stride, task.found.hessian)
    # On a plateau, nothing shows where the optimum is.
    task.found.converged &= bool(best.costs[0] > task.found.cost) or not moves.movable.all()
    _record(moves, task, task.found)
    return None


def _after_repeats(moves: Moves, task: Task, results: Results) -> Sequel:
    basins, costs = moves.basins, results.costs[results.costs < INFEASIBLE]
    if len(costs) > 1:
        spread = 0.886 * float(np.abs(np.diff(costs)).mean())  # for normal noise, its deviation
        basins.noise += (0.3 if basins.noise else 1.0) * (spread - basins.noise)
    return None


def _after_search(moves: Moves, task: Task, search: Descent | Strategy) -> Sequel:
    if search.cost == np.inf:
        return None
    basins, best = moves.basins, as_result(search.point, search.output)
    if search.end is End.NARROW and isinstance(search, Descent):
        free = (search.frame.widths() > 0) & ~search.coarse(moves.problem)
        return moves.descend(task, best, search.radius, search.hessians[0], free)
    if search.end is End.NARROW and isinstance(search, Strategy) and not search.rough:
        return moves.descend(task, best, search.radius)
    if isinstance(search, Descent) and (sequel := _next_leg(moves, search)):
        return sequel
    moves.starts.add(best, used=True)
    if task.move == "finish" and task.parent and len(basins):
        row, distance = basins.nearest(task.parent.point)
        if distance == 0 and search.cost <= basins.costs[row]:
            basins.forget(row)
    if search.end is End.KNOWN or search.cost >= INFEASIBLE:
        return None
    if search.end is End.STUCK and search.radius > 0.01 and not moves.discrete:
        return None
    basin = search.basin(moves.context)
    if moves.discrete:
        return moves.look_around(task, basin)
    _record(moves, task, basin)
    return None


def _next_leg(moves: Moves, last: Descent) -> Descent | None:
    """Begin a descent again that ripples have stopped, or else set its final end and hope."""
    if last.end is not End.ROUGH or not last.rippled:
        return None
    basins, leg = moves.basins, last.leg.after(last.point, last.cost)
    last.hope = leg.hope
    if last.cost - leg.hope > basins.top:
        return None
    if (basins.converged & (basins.costs <= basins.top)).any():
        if last.cost > basins.best:
            leg.aim_at(basins.best)
        if leg.radius < 1e-11 and last.cost - basins.best < 1e4 * basins.tolerance(last.cost):
            last.end = End.CONVERGED
    elif not last.thorough and leg.hope < POLISH * basins.scale:
        last.end = End.OUTCLASSED
        return None
    if leg.idle >= PATIENCE or leg.radius < 1e-11:
        return None
    if leg.covers_better(basins):
        last.end = End.KNOWN
        return None
    start, free = as_result(last.point, last.output), last.frame.widths() > 0
    sequel = Descent.begin(moves.problem, start, leg.radius, free, None, last.thorough)
    sequel.rippled, sequel.leg.idle = True, leg.idle
    return sequel


def _record(moves: Moves, task: Task, basin: Basin) -> None:
    """Keep an optimum, and pay the move for it if it is new."""
    basins, parent = moves.basins, task.parent
    basin.digs = parent.digs if parent else 0
    if not basins.record(basin) or basin.cost >= INFEASIBLE:
        return
    if task.move == "finish":
        reward = float(bool(parent and parent.rough and basin.cost <= basins.top < parent.cost))
    elif basin.cost - basin.doubt <= basins.top:
        reward = 1.0
    elif parent and basin.cost - basins.best < 0.7 * (parent.cost - basins.best):
        reward = 0.3
    else:
        reward = 0.02
    moves.known.accounts[task.move].earned += reward
