"""Equalities on outputs, and constraints that are hard to model."""

import numpy as np
import pytest

import manypeaks
from benchmarks.designs import runs
from benchmarks.designs.problems import TUNED

X = {"x": (0, 1)}


@pytest.fixture
def client(tmp_path):
    with manypeaks.open(tmp_path) as client:
        yield client


def feasible(session, numbers):
    told = [session.tell(session.ask()[0].id, 1.0, {"lift": number}) for number in numbers]
    assert len(told) == len(numbers)
    return [trial.feasible for trial in session.trials()]


@pytest.mark.parametrize(
    ("constraint", "within", "inside", "outside"),
    [
        ({"equal": -250}, 0.00025, [-250.00025, -249.99975], [-250.0003, -249.9997]),
        ({"equal": 0}, 1e-6, [-1e-6, 1e-6], [-2e-6, 2e-6]),
        ({"equal": 0.7, "within": 0.1}, 0.1, [0.6, 0.8], [0.59, 0.81]),
        ({"equal": 3, "within": 0}, 0, [3], [3.0000001]),
        ((2, 2), 2e-6, [2.000001], [2.00001]),
    ],
)
def test_an_equality_allows_what_is_within(client, constraint, within, inside, outside):
    session = client.create_session("s", X, constraints={"lift": constraint})
    assert session.definition["constraints"]["lift"]["within"] == pytest.approx(within)
    assert feasible(session, inside + outside) == [True] * len(inside) + [False] * len(outside)


def test_each_way_to_write_an_equality_joins_its_session(client):
    for constraint in {"equal": 2}, (2, 2), {"equal": 2, "within": 2e-6}:
        client.create_session("s", X, constraints={"lift": constraint})
    with pytest.raises(manypeaks.Conflict, match="constraint 'lift'"):
        client.create_session("s", X, constraints={"lift": {"equal": 2, "within": 0.1}})


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        ({"equal": 1, "high": 2}, "cannot have low or high"),
        ({"high": 2, "within": 1}, "needs equal"),
        ({"equal": 1, "within": -1}, "within"),
        ({"equal": float("nan")}, "finite"),
        ({"equal": 1.7e308, "within": 1.7e308}, "too large"),
    ],
)
def test_a_bad_equality_is_refused(client, constraint, message):
    with pytest.raises(manypeaks.InvalidInput, match=message):
        client.create_session("s", X, constraints={"lift": constraint})


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(("digits", "within"), [(17, None), (4, 0.002)])
def test_both_optima_on_an_ellipse_are_listed_once(seed, digits, within):
    def f(x):
        size = x[0] ** 2 + 4 * x[1] ** 2
        return float(f"{x[0] * x[1]:.{digits}g}"), {"size": float(f"{size:.{digits}g}")}

    equality = {"size": {"equal": 2, "within": within}}
    optima = manypeaks.minimize(f, [(-2, 3), (-1, 2)], 200, seed=seed, constraints=equality).optima
    places = sorted(optimum.x.tolist() for optimum in optima)
    assert np.allclose(places, [[-1, 0.5], [1, -0.5]], atol=0.05)
    assert all(o.feasible and o.value == pytest.approx(-0.5, abs=0.002) for o in optima)


def best_of(name):
    [design] = (design for design in TUNED if design.name == name)
    return runs.by_auto(design, 60 * len(design.box), seed=2).optima[0], design.best


def test_a_pole_of_a_constraint_does_not_stop_the_search():
    found, least = best_of("cantilever")
    assert found.feasible and found.value < 1.05 * least


def test_an_optimum_in_a_corner_of_constraints_converges():
    found, least = best_of("process")
    assert found.converged and found.value == pytest.approx(least)


@pytest.mark.parametrize("seed", [1, 4])
def test_a_step_that_breaks_a_constraint_is_followed_up(seed):
    def beam(x):
        width, ribs, density = x
        return density * width * (4 + ribs), {"load": 260 / (density * width * ribs**0.5)}

    variables = [(5, 120), {"low": 1, "high": 8, "step": 1}, {"choices": [2.7, 7.8]}]
    result = manypeaks.minimize(beam, variables, 250, seed=seed, constraints={"load": {"high": 1}})
    assert result.optima[0].params["x1"] == 4


@pytest.mark.parametrize("seed", [1, 4])
def test_a_variable_that_moves_only_a_slack_constraint_gives_one_entry(seed):
    def f(x):
        return np.exp(x[0]) - 1.5 * x[0] + np.cosh(x[2] - 0.4), {"gap": x[1] - x[0]}

    result = manypeaks.minimize(f, [(0, 1)] * 3, 150, seed=seed, constraints={"gap": {"low": 0}})
    assert [(optimum.converged, optimum.idle) for optimum in result.optima] == [(True, ["x1"])]
