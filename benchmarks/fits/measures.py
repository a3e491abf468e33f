"""What is measured on one fit with one seed."""

import heapq
import time
from collections.abc import Iterator

import numpy as np
from scipy.optimize import curve_fit

import manypeaks
from benchmarks.fits import peers
from benchmarks.fits.problem import EXACT, NEAR, Fit, View
from benchmarks.peers import starts
from benchmarks.problem import Floats

GUESS = 0.15
"""A guess is off by up to this share of each range."""
MOST_RUNS = 200
"""A variable, where runs are counted up to a goal. One that is not reached counts as this."""


def share_listed(fit: Fit, entrant: str, seed: int, runs: int) -> float:
    """With `runs` a variable. A peer keeps no list, so it is scored on every point that it ran."""
    view, budget = View(fit, seed), runs * fit.size
    if entrant in peers.PEERS:
        peers.run(entrant, view, starts(fit.size, seed), budget)
        return view.share_found(view.points, view.values)
    result = manypeaks.fit(view, _cube(fit), budget, seed=seed, algorithm=entrant, progress=False)
    return _share(view, result.optima)


def runs_to_list_all(fit: Fit, seed: int, workers: int) -> int:
    """Each run takes a log-normal time. Runs that are under way at the end count too."""
    view = View(fit, seed)
    with manypeaks.open(None) as client:
        variables = {f"x{axis}": (0, 1) for axis in range(fit.size)}
        budget = MOST_RUNS * fit.size
        session = client.create_session("fit", variables, goal="fit", budget=budget, seed=seed)
        running: list[tuple[float, int, Floats]] = []
        now, asked = 0.0, 0
        while True:
            for trial in session.ask(workers - len(running), lease=0):
                heapq.heappush(running, (now + view.rng.lognormal(0, 0.3), trial.id, trial.x))
                asked += 1
            if not running:
                return asked
            now, id, point = heapq.heappop(running)
            session.tell(id, residuals=view(point))
            is_near = view.share_found(view.points, view.values) == 1
            if is_near and _share(view, session.optima()) == 1:
                return asked


def runs_from_a_guess(fit: Fit, entrant: str, seed: int) -> int:
    """Until the sum of squares is within 1% of the least."""
    view, budget = View(fit, seed), MOST_RUNS * fit.size
    guess = np.clip(view.seen(fit.solutions[0]) + view.rng.uniform(-GUESS, GUESS, fit.size), 0, 1)
    target = (1 + NEAR) * fit.value(fit.solutions[0])
    if entrant in peers.PEERS:
        peers.run(entrant, view, [guess], budget)
    else:
        rules = {"target": target}
        manypeaks.fit(
            view,
            _cube(fit),
            budget,
            seed=seed,
            algorithm=entrant,
            guesses=[guess],
            stop=rules,
            progress=False,
        )
    return next((run for run, value in enumerate(view.values, 1) if value <= target), budget)


def is_noisy(fit: Fit) -> bool:
    """Whether its data has noise, so that its residuals are not 0 at the solutions."""
    return fit.value(fit.solutions[0]) > EXACT * fit.typical


def error_ratios(fit: Fit, seed: int, runs: int) -> Iterator[float]:
    """Each standard error of the best fit, over that of SciPy's `curve_fit` at the same point."""
    view = View(fit, seed)
    best = manypeaks.fit(view, _cube(fit), runs * fit.size, seed=seed, progress=False).optima[0]
    zeros = np.zeros(len(best.residuals))
    _, covariance = curve_fit(lambda _, *x: view(np.array(x)), zeros, zeros, best.x)
    for name, variance in zip(best.params, np.diag(covariance), strict=True):
        yield best.errors.get(name, np.nan) / variance**0.5


def slowest_call(size: int, count: int, budget: int) -> float:
    """In seconds of CPU, of any ask or tell. The first, which imports SciPy, is left out."""
    rng = np.random.default_rng(0)
    mixing, seconds = rng.normal(size=(count, size)), []
    data = np.sin(mixing @ rng.random(size)) + rng.normal(0, 0.05, count)
    with manypeaks.open(None) as client:
        variables = {f"x{axis}": (0, 1) for axis in range(size)}
        session = client.create_session("fit", variables, goal="fit", seed=1)
        for _ in range(budget):
            start = time.process_time()
            [trial] = session.ask()
            asked = time.process_time()
            session.tell(trial.id, residuals=np.sin(mixing @ trial.x) - data)
            seconds.append(max(asked - start, time.process_time() - asked))
    return max(seconds[1:])


def _cube(fit: Fit) -> list[tuple[int, int]]:
    return [(0, 1)] * fit.size


def _share(view: View, optima: list[manypeaks.Optimum]) -> float:
    return view.share_found([o.x for o in optima], [o.value for o in optima])
