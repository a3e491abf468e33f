"""NLopt's BOBYQA, restarted from Sobol points."""

from contextlib import suppress

import nlopt
import numpy as np

from benchmarks.peers import Evaluator, starts
from benchmarks.problem import Floats


def search(f: Evaluator, seed: int, step: float = 0.1, tolerance: float = 1e-5) -> None:
    """`step` and `tolerance` are the first and last radius of the trust region."""
    solver = nlopt.opt(nlopt.LN_BOBYQA, f.dimension)
    raised: list[Exception] = []

    def objective(point: Floats, _gradient: Floats) -> float:
        # NLopt may call again after an exception, so it is kept until NLopt has returned.
        try:
            return 0.0 if raised else f.one(point.copy())
        except Exception as error:
            raised.append(error)
            solver.force_stop()
            return 0.0

    solver.set_min_objective(objective)
    solver.set_lower_bounds(np.zeros(f.dimension))
    solver.set_upper_bounds(np.ones(f.dimension))
    solver.set_initial_step(step)
    solver.set_xtol_abs(tolerance)
    for start in starts(f.dimension, seed):
        with suppress(nlopt.RoundoffLimited, nlopt.ForcedStop):
            solver.optimize(start)
        if raised:
            raise raised[0]
