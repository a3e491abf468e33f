import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning, minimize

from manypeaks.integrations.scipy import method
from tests.integrations.minima import found
from tests.problems import himmelblau


def solve(f=lambda x: himmelblau(*x), maxfev=250, **keywords):
    keywords = {"x0": [0, 0], "bounds": Bounds(-5, 5), **keywords}
    return minimize(f, method=method, options={"maxfev": maxfev, "seed": 1}, **keywords)


def test_it_finds_the_four_minima():
    calls = []
    result = solve(lambda x, up: calls.append(x) or np.array([himmelblau(*x) + up]), args=(7,))
    assert found(result.xl) == len(result.xl) == 4
    assert result.funl == pytest.approx([7] * 4, abs=1e-3)
    assert result.success and result.nfev == len(calls) == 250
    assert calls[0].tolist() == [0, 0]


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint([[1, 1], [1, 0]], [1, -np.inf]),
        [NonlinearConstraint(lambda x: -x.sum(), -np.inf, -1)],
        {"type": "ineq", "fun": lambda x, least: x.sum() - least, "args": (1,)},
        {"type": "eq", "fun": lambda x: x.sum() - 1},
    ],
)
def test_constraints_in_each_form(constraints):
    result = solve(lambda x: x @ x, 100, constraints=constraints)
    assert result.x == pytest.approx([0.5, 0.5], abs=0.02)
    assert result.x.sum() >= 1 - 1.001e-4


def test_no_call_breaks_a_linear_constraint():
    calls = []
    shares = LinearConstraint([[1, 1, 1], [1, 0, -1]], [1, 0.1], [1, np.inf])
    bounds = [(0, 1), (0.25, 0.25), (0, 1)]
    f = lambda x: calls.append(x) or x @ x  # noqa: E731
    result = solve(f, 30, x0=[0, 0, 0], bounds=bounds, constraints=shares)
    assert result.success and result.x == pytest.approx([0.425, 0.25, 0.325])
    assert all(abs(x.sum() - 1) < 1e-10 and x[0] - x[2] >= 0.1 for x in calls)


def test_it_does_not_succeed_with_nothing_feasible():
    result = solve(maxfev=20, constraints=LinearConstraint([1, 1], 20))
    assert not result.success and result.xl.shape == (0, 2)


def test_equal_bounds_fix_a_variable():
    assert solve(maxfev=60, bounds=[(0, 5), (2, 2)]).x == pytest.approx([3, 2], abs=0.01)


def test_callbacks_of_both_forms():
    def enough(intermediate_result):
        if intermediate_result.nfev >= 10:
            raise StopIteration

    result, points = solve(callback=enough), []
    assert 10 <= result.nfev < 250 and result.status == 99
    solve(maxfev=10, callback=lambda xk: points.append(xk) or True)
    assert points[-1].shape == (2,)


@pytest.mark.parametrize("bounds", [None, [(0, None), (0, 1)], [(0, 1)] * 3, Bounds()])
def test_it_needs_a_box(bounds):
    with pytest.raises(ValueError, match="finite bounds"):
        solve(bounds=bounds)


def test_it_warns_of_what_it_does_not_use():
    with pytest.warns(OptimizeWarning, match="tol"):
        solve(maxfev=2, tol=1e-3)
