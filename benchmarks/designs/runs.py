"""The least feasible cost that `auto`, or restarted COBYQA, reaches on a design problem."""

import math
from contextlib import suppress
from itertools import chain, islice

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, minimize

import manypeaks
from benchmarks.designs.problems import WITHIN, Design
from benchmarks.peers import BudgetSpent, starts
from benchmarks.problem import Floats

GRACE = 1e-6
"""COBYQA ends on either side of a constraint, so it may break one by this share of its size."""


def outputs(design: Design, x: Floats) -> Floats | None:
    """The cost, the limits and the balances in a row; None where the formulas fail."""
    try:
        cost, limits, balances = design.function(*x.tolist())
    except (ArithmeticError, ValueError):
        return None
    return np.array([cost, *limits, *balances])


def counts(design: Design) -> tuple[int, int]:
    """Of the limits and of the balances."""
    shares = np.linspace(0.6, 0.4, len(design.box))
    middle = [
        low + share * (high - low) for (low, high), share in zip(design.box, shares, strict=True)
    ]
    _, limits, balances = design.function(*middle)
    return len(limits), len(balances)


def by_auto(design: Design, budget: int, seed: int) -> manypeaks.Result:
    limits, balances = counts(design)
    constraints = {f"g{at}": {"high": 0.0} for at in range(limits)}
    constraints |= {f"h{at}": {"equal": 0, "within": WITHIN} for at in range(balances)}

    def simulate(x: Floats) -> float | tuple[float, dict[str, float]]:
        row = outputs(design, x)
        return math.nan if row is None else (row[0], dict(zip(constraints, row[1:], strict=True)))

    return manypeaks.minimize(simulate, design.box, budget, seed=seed, constraints=constraints)


def least_by_auto(design: Design, budget: int, seed: int) -> float:
    optima = by_auto(design, budget, seed).optima
    return optima[0].value if optima and optima[0].feasible else math.inf


def least_by_cobyqa(design: Design, budget: int, seed: int) -> float:
    """It starts from the centre, and then from Sobol points.

    As a careful user would, we scale the box to the unit cube, and each output to a size of 1.
    """
    (low, high), (limits, balances) = np.array(design.box, float).T, counts(design)
    seen: dict[bytes, Floats] = {}

    def run(point: Floats) -> Floats:
        if point.tobytes() not in seen:
            if len(seen) == budget:
                raise BudgetSpent
            row = outputs(design, low + np.clip(point, 0, 1) * (high - low))
            seen[point.tobytes()] = np.full(1 + limits + balances, np.nan) if row is None else row
        return seen[point.tobytes()]

    lowest = np.append(np.full(limits, -np.inf), np.zeros(balances))
    cube, points = Bounds(np.zeros(len(low)), np.ones(len(low))), starts(len(low), seed)
    options = {"initial_tr_radius": 0.1, "final_tr_radius": 1e-6}
    with suppress(BudgetSpent), np.errstate(all="ignore"):
        first = [np.full(len(low), 0.5), *islice(points, len(low))]
        sizes = np.nanmedian(np.abs([run(point) for point in first]), axis=0) + 1e-12
        rules = NonlinearConstraint(lambda point: (run(point) / sizes)[1:], lowest, 0.0)
        for start in chain(first, points):
            minimize(
                lambda point: run(point)[0] / sizes[0],
                start,
                method="COBYQA",
                bounds=cube,
                constraints=[rules],
                options=options,
            )
    rows = np.array([row for row in seen.values() if np.isfinite(row).all()])
    bounded, balanced = rows[:, 1 : 1 + limits], rows[:, 1 + limits :]
    met = (bounded <= GRACE * np.median(np.abs(bounded), axis=0)).all(axis=1)
    met &= (np.abs(balanced) <= WITHIN).all(axis=1)
    return float(rows[met, 0].min(initial=np.inf))
