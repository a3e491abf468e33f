"""The list of optima stays true on the edges and the surfaces of rules."""

import math

import numpy as np
import pytest

import manypeaks

CUTS = np.array([0.1, 0.22, 0.3, 0.41, 0.55, 0.62, 0.8, 0.9])
RISING = [" <= ".join(f"x{i}" for i in range(8))]
PLANE, CIRCLE = [(-2, 2)] * 2, ["x0^2 + x1^2 == 1"]
HALF = math.sqrt(0.5)

CASES = {
    "the edge of a disc": (
        lambda x: 0.1 * x[0] - x[0] ** 2 - x[1] ** 2 / 2,
        PLANE,
        ["x0^2 + x1^2 <= 1"],
        [[-1, 0], [1, 0]],
    ),
    "a circle": (lambda x: x[0] * x[1], PLANE, CIRCLE, [[-HALF, HALF], [HALF, -HALF]]),
    "a circle, with four digits": (
        lambda x: round(3 - x[1] ** 2, 3),
        PLANE,
        CIRCLE,
        [[0, -1], [0, 1]],
    ),
    "shares, of which one is 0": (
        lambda x: ((x - [0.6, 0.4, 0.3, -0.2]) ** 2).sum(),
        [(0, 1)] * 4,
        ["x0 + x1 + x2 + x3 == 1"],
        [[0.5, 0.3, 0.2, 0]],
    ),
    "the corners of shares": (
        lambda x: -((x - [0.3, 0.32, 0.35]) ** 2).sum(),
        [(0, 1)] * 3,
        ["x0 + x1 + x2 == 1"],
        [[0, 0, 1], [0, 1, 0], [1, 0, 0]],
    ),
    "a can, on log scales": (
        lambda x: x[0] * (x[0] + x[1]),
        [{"low": 0.1, "high": 100, "scale": "log"}] * 2,
        ["x0^2 * x1 == 54"],
        [[3, 6]],
    ),
    "integers with a sum": (
        lambda x: ((x - [12, 13, 8.2]) ** 2).sum(),
        [{"low": 0, "high": 24, "step": 1}] * 3,
        ["x0 + x1 + x2 == 30"],
        [[11, 12, 7]],
    ),
}


def places(result):
    assert all(optimum.converged for optimum in result.optima)
    return np.array(sorted((o.x for o in result.optima), key=lambda x: x.round(1).tolist()))


@pytest.mark.parametrize(("f", "bounds", "rules", "truth"), CASES.values(), ids=CASES)
def test_each_optimum_is_listed_once_and_converges(f, bounds, rules, truth):
    result = manypeaks.minimize(f, bounds, 90, require=rules, seed=1)
    assert places(result) == pytest.approx(np.array(truth), abs=0.03)
    assert not any(optimum.linked or optimum.idle for optimum in result.optima)


def test_a_fit_on_a_circle():
    result = manypeaks.fit(lambda x: [x[0] * x[1] - 0.48], PLANE, 60, require=CIRCLE, seed=1)
    truth = [[-0.8, -0.6], [-0.6, -0.8], [0.6, 0.8], [0.8, 0.6]]
    assert places(result) == pytest.approx(np.array(truth), abs=1e-3)


def test_with_noise_on_a_circle():
    rng = np.random.default_rng(1)
    result = manypeaks.minimize(
        lambda x: x[0] + 0.01 * rng.normal(), PLANE, 200, require=CIRCLE, noise=True, seed=1
    )
    assert places(result) == pytest.approx(np.array([[-1, 0]]), abs=0.1)


def test_a_margin_names_the_rule_that_ends_it():
    result = manypeaks.minimize(
        lambda x: (x[0] - 1) ** 2 + x[1] ** 2, PLANE, 50, require=["x0 <= x1"], seed=1
    )
    margins = result.margins()[0].variables
    assert (margins["x0"].up, margins["x0"].up_limit) == (0, "rule x0 <= x1")


def test_ordered_inputs_cost_no_failed_run():
    def model(x):
        return ((x - CUTS) ** 2).sum() if np.diff(x).min() >= 0 else math.nan

    result = manypeaks.minimize(model, [(0, 1)] * 8, 150, require=RISING, seed=1)
    assert result.failed == 0 and result.fun < 1e-6 and len(result.optima) == 1


def test_failed_runs_lead_the_way_by_their_constraints():
    def model(x):
        gaps = {f"gap{i}": gap for i, gap in enumerate(np.diff(x))}
        if min(gaps.values()) < 0:
            return math.nan, gaps
        return ((x - CUTS) ** 2).sum(), gaps | {"stress": x[0]}

    limits = {f"gap{i}": {"low": 0} for i in range(7)} | {"stress": {"high": 0.5}}
    result = manypeaks.minimize(model, [(0, 1)] * 8, 300, constraints=limits, seed=1)
    assert result.fun < 1e-6 and len(result.optima) == 1


def test_a_failed_trial_keeps_the_outputs_of_constraints(client):
    limits = {"gap": {"low": 0}, "stress": {"high": 1}}
    session = client.create_session("s", {"x": (0, 1)}, constraints=limits)
    first, second = session.ask(2)
    session.fail(first.id, "no mesh", {"gap": -1, "stress": math.nan, "other": 2})
    session.fail(first.id, "told again")
    session.tell(second.id, math.nan, {"gap": -2})
    kept = [("failed", {"gap": -1}), ("failed", {"gap": -2})]
    assert [(trial.state, trial.outputs) for trial in session.trials()] == kept
    assert not session.optima()

    copy = client.create_session("copy", {"x": (0, 1)}, constraints=limits)
    copy.import_runs(session.trials())
    assert [(trial.state, trial.outputs) for trial in copy.trials()] == kept
    session.retry()
    assert [trial.outputs for trial in session.trials()] == [{}, {}]
