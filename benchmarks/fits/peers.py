"""Other libraries' solvers for sums of squares, on the unit cube."""

from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np
from scipy.optimize import least_squares

from benchmarks.fits.problem import Residuals, View
from benchmarks.peers import BudgetSpent
from benchmarks.problem import Floats


def dfo_ls(f: Residuals, start: Floats) -> None:
    """It stops at a radius of 1e-5 and not 1e-8, which leaves it more runs for restarts."""
    import dfols

    bounds = np.zeros(len(start)), np.ones(len(start))
    dfols.solve(f, start, bounds=bounds, rhobeg=0.1, rhoend=1e-5, maxfun=10**6, do_logging=False)


def scipy(f: Residuals, start: Floats) -> None:
    least_squares(f, start, bounds=(0, 1), xtol=1e-5, ftol=1e-5)


PEERS: dict[str, Callable[[Residuals, Floats], None]] = {"dfo-ls": dfo_ls, "least-squares": scipy}


def run(peer: str, view: View, starts: Iterable[Floats], budget: int) -> None:
    def limited(point: Floats) -> Floats:
        if len(view.points) >= budget:
            raise BudgetSpent
        return view(point)

    with suppress(BudgetSpent):
        for start in starts:
            PEERS[peer](limited, start)
