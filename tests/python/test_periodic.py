"""Periodic variables: 359° and 1° are neighbours, and 360° is 0°."""

import zlib

import numpy as np
import pytest

import manypeaks
from manypeaks import InvalidInput
from tests.web.helpers import Web, serve

ANGLE = {"low": 0, "high": 360, "periodic": True}
STEPPED = {**ANGLE, "step": 15}
CORNER, HALVES = [(0, 0)], [(0, 0), (180, 0)]


def cos(degrees):
    return np.cos(np.radians(degrees))


def corner(x):
    return 2 - cos(x).sum()


def halves(x):
    return 2 - cos(x * [2, 1]).sum()


def assert_listed(optima, wells, within=0.1, converged=True):
    """One entry at each well, and no other."""
    offsets = np.array([optimum.x for optimum in optima])[:, None] - wells
    near = np.abs((offsets + 180) % 360 - 180).max(axis=2) <= within
    assert (near.sum(axis=0) == 1).all() and near.any(axis=1).all(), optima
    assert not converged or all(optimum.converged for optimum in optima), optima


@pytest.fixture
def client():
    with manypeaks.open(None) as opened:
        yield opened


@pytest.mark.parametrize(
    ("f", "wells", "within"),
    [
        (corner, CORNER, 0.1),
        (lambda x: corner(x - [10, 345]), [(10, 345)], 0.1),
        (lambda x: 2 - cos(x * [3, 1]).sum(), [(0, 0), (120, 0), (240, 0)], 0.1),
        (lambda x: round(halves(x), 3), HALVES, 4),
        (lambda x: halves(x) + 0.002 * zlib.crc32(x.tobytes()) / 2**32, HALVES, 6),
        (lambda x: np.abs(cos(x / 2 + 90)).sum(), CORNER, 0.1),
        (lambda x: max(corner(x), 0.3), CORNER, 46),
    ],
    ids=["corner", "beside", "three", "rounded", "wobbly", "kinked", "plateau"],
)
def test_a_well_on_the_seam_is_one_optimum(f, wells, within):
    assert_listed(manypeaks.minimize(f, [ANGLE] * 2, 300, seed=1).optima, wells, within)


def test_a_descent_crosses_the_seam():
    guess = {"a": 350, "b": 8}
    variables, stop = dict.fromkeys(guess, ANGLE), {"optima": 1}
    result = manypeaks.minimize(
        lambda x: corner(x - [15, 340]), variables, 100, guesses=[guess], stop=stop, seed=1
    )
    assert_listed(result.optima, [(15, 340)])
    assert result.nfev < 35


def test_a_constraint_holds_an_optimum_on_the_seam():
    def f(x):
        return corner(x - [20, 0]), {"lead": cos(x[0] - 90)}

    optima = manypeaks.minimize(
        f, [ANGLE] * 2, 200, seed=1, constraints={"lead": {"high": 0}}
    ).optima
    assert_listed(optima, HALVES)


def test_a_rule_must_not_jump_at_the_seam():
    def run(rule):
        variables = {"a": ANGLE, "b": ANGLE}
        return manypeaks.minimize(corner, variables, 150, seed=1, require=[rule]).optima

    assert_listed(run("cos(radians(a - b)) <= cos(radians(20))"), [(10, 350), (350, 10)])
    with pytest.raises(InvalidInput, match="0 and 360 are one point"):
        run("abs(a - b) >= 20")


def test_the_seam_is_no_bound_and_margins_cross_it():
    result = manypeaks.minimize(corner, [ANGLE] * 2, 100, seed=1)
    assert not result.optima[0].on_bounds
    for margin in result.margins(1 - cos(20))[0].variables.values():
        assert (margin.down, margin.up) == pytest.approx((20, 20), rel=0.2)


@pytest.mark.parametrize(("turns", "valleys"), [([1, -1], 1), ([2, -1], 1), ([2, -2], 2)])
def test_a_level_valley_that_winds_round_is_one_optimum(turns, valleys):
    optima = manypeaks.minimize(lambda x: 1 - cos(x @ turns), [ANGLE] * 2, 200, seed=1).optima
    assert [(o.converged, len(o.linked)) for o in optima] == [(True, 2)] * valleys


@pytest.mark.parametrize("variables", [[STEPPED, ANGLE], [STEPPED, STEPPED]])
def test_the_last_step_is_next_to_the_first(variables):
    assert_listed(manypeaks.minimize(halves, variables, 150, seed=1).optima, HALVES)


def test_under_noise():
    rng = np.random.default_rng(1)
    result = manypeaks.minimize(
        lambda x: halves(x) + 0.02 * rng.normal(), [ANGLE] * 2, 500, seed=1, noise=True
    )
    assert_listed([optimum for optimum in result.optima if optimum.converged], HALVES, 10)


def test_a_fitted_phase_on_the_seam_has_its_standard_error():
    times = np.arange(0, 360, 10)
    noise = 0.01 * cos(7 * times)  # which no phase can fit, so the best one is just 0

    def fitted(phase):
        def misses(x):
            return x[1] * cos(times - x[0]) - cos(times - phase) - noise

        [fit] = manypeaks.fit(misses, {"phase": ANGLE, "size": (0.5, 2)}, 50, seed=1).optima
        assert_listed([fit], [(phase, 1)])
        return fit.errors["phase"]

    assert fitted(0) == pytest.approx(fitted(100), rel=0.2)


@pytest.mark.parametrize("algorithm", ["random", "spso", "lips", "dsde", "dnpso"])
def test_the_list_is_true_under_other_algorithms(algorithm):
    result = manypeaks.minimize(halves, [ANGLE] * 2, 2000, seed=1, algorithm=algorithm)
    assert_listed(result.optima, HALVES, 15, converged=False)


def test_the_resolution_reaches_across_the_seam():
    def f(x):
        return -np.exp(100 * (cos(x - 15) - 1)) - np.exp(100 * (cos(x + 15) - 1)) - cos(x) / 100

    def count(resolution):
        variables = [{**ANGLE, "resolution": resolution}]
        return len(manypeaks.minimize(lambda x: f(x[0]), variables, 120, seed=1).optima)

    assert (count(20), count(40)) == (2, 1)


@pytest.mark.parametrize(
    ("high", "step", "count"), [(360, 15, 24), (360, 180, 2), (2 * np.pi, np.pi / 12, 24)]
)
def test_each_step_is_run_once_and_high_never(high, step, count):
    seen = []
    variable = {"low": 0, "high": high, "step": step, "periodic": True}
    result = manypeaks.minimize(lambda x: seen.append(x[0]) or cos(x[0]), [variable], 100, seed=1)
    assert result.reason == "exhausted"
    assert sorted(seen) == pytest.approx(step * np.arange(count))


def test_guesses_and_imports_are_brought_into_one_turn(client, tmp_path):
    variables = {"a": {**ANGLE, "low": -180, "high": 180}, "b": STEPPED}
    guesses = [{"a": a, "b": b} for a, b in [(180, 360), (-180, 0), (370.1, -15)]]
    session = client.create_session("s", variables, guesses=guesses)
    assert [t.params for t in session.ask(2)] == [{"a": -180, "b": 0}, {"a": 10.1, "b": 345}]
    (tmp_path / "runs.csv").write_text("a,b,value\n-190.3,735,1\n", "utf-8")
    session.import_file(tmp_path / "runs.csv", skip_outside=True)
    assert session.trials("done")[0].params == {"a": 169.7, "b": 15}


def test_a_restart_gives_the_same_points(tmp_path):
    def points(name, budgets):
        for budget in budgets:
            with manypeaks.open(tmp_path / name) as client:
                session = client.create_session("s", {"a": ANGLE, "b": ANGLE}, seed=1)
                for _ in range(budget):
                    [trial] = session.ask()
                    session.tell(trial.id, halves(trial.x))
                told = [trial.params for trial in session.trials()]
        return told

    assert points("whole", [90]) == points("parts", [17, 33, 40])


@pytest.mark.parametrize(
    ("variable", "reason"),
    [
        ({**ANGLE, "low": 1, "scale": "log"}, "both periodic and on a log scale"),
        ({"choices": [0, 90], "periodic": True}, "no order, so it cannot be periodic"),
        ({**ANGLE, "step": 50}, "whole steps must fill the turn"),
        ({**ANGLE, "high": 0}, "To fix it at 0, leave out periodic"),
        ({**ANGLE, "periodic": "yes"}, "periodic of variable 'a'"),
    ],
)
def test_what_cannot_be_periodic_is_refused(client, variable, reason):
    with pytest.raises(InvalidInput, match=reason):
        client.create_session("s", {"a": variable})


def test_a_guess_must_be_a_number_on_a_step(client):
    for variable, guess in (ANGLE, np.inf), (STEPPED, 361):
        with pytest.raises(InvalidInput, match="guess 1: variable 'a'"):
            client.create_session("s", {"a": variable}, guesses=[{"a": guess}])


def test_it_is_part_of_the_definition_over_http():
    with serve() as server, manypeaks.connect(server.address) as client:
        Web(server.url).post("/v1/sessions", {"name": "s", "variables": {"a": ANGLE}})
        assert client.session("s").definition["variables"] == {"a": ANGLE}
        with pytest.raises(manypeaks.Conflict):
            client.create_session("s", {"a": (0, 360)})
