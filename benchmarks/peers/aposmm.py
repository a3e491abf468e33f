"""libEnsemble's APOSMM around NLopt's BOBYQA, in its standalone mode: child processes only."""

import io
import math
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from unittest.mock import patch

import nlopt
import numpy as np
from libensemble.gen_funcs.persistent_aposmm import aposmm

from benchmarks.peers import Evaluator
from benchmarks.problem import Floats


class ForgivingSolver(nlopt.opt):  # type: ignore[misc]
    """Takes NLopt's round-off error for convergence, where APOSMM would abort."""

    def set_min_objective(self, function: Callable[[Floats, Floats], float]) -> None:
        self.seen: list[tuple[float, Floats]] = []

        def recording(point: Floats, gradient: Floats) -> float:
            self.seen.append((function(point, gradient), point.copy()))
            return self.seen[-1][0]

        super().set_min_objective(recording)

    def optimize(self, start: Floats) -> Floats:
        with suppress(nlopt.RoundoffLimited):
            super().optimize(start)
        return min(self.seen, key=lambda entry: entry[0])[1]

    def last_optimize_result(self) -> int:
        result = super().last_optimize_result()
        return int(nlopt.XTOL_REACHED if result == nlopt.ROUNDOFF_LIMITED else result)


def search(
    f: Evaluator, seed: int, sample: int = 10, reach: float = 0.5, tolerance: float = 1e-5
) -> None:
    """`sample` is the first sample's points a variable; `reach` scales the critical distance."""
    count = f.dimension
    fields = [("x", float, (count,)), ("x_on_cube", float, (count,)), ("sim_id", int)]
    fields += [("local_min", bool), ("local_pt", bool)]
    settings = {
        "lb": np.zeros(count),
        "ub": np.ones(count),
        "initial_sample_size": sample * count,
        "localopt_method": "LN_BOBYQA",
        "rk_const": reach * (5 * math.gamma(1 + count / 2)) ** (1 / count) / math.sqrt(math.pi),
        "xtol_abs": tolerance,
        "dist_to_bound_multiple": 0.5,
        "max_active_runs": 1,
        # This mode insists on a gradient function, which BOBYQA never reads.
        "standalone": {"eval_max": math.inf, "obj_func": f.one, "grad_func": np.zeros_like},
    }
    state = {"rand_stream": np.random.default_rng(seed), "nworkers": 2}
    with patch.object(nlopt, "opt", ForgivingSolver), redirect_stdout(io.StringIO()):
        aposmm([], state, {"out": fields, "user": settings}, {"comm": None})
