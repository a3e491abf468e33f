"""Constraints, noise, guesses, stop rules, and putting the past right."""

import math
import random

import pytest

import manypeaks
from tests.problems import finish
from tests.support import eventually

LINE = {"x": (-2, 2)}


def wells(x):
    return (x * x - 1) ** 2


def guessed(client, *xs, **settings):
    """A session whose only trials, all handed out, are at these points."""
    session = client.create_session(
        "s", LINE, budget=len(xs), guesses=[{"x": x} for x in xs], **settings
    )
    assert [trial.params["x"] for trial in session.ask(len(xs))] == list(xs)
    return session


def test_feasible_ranks_first_and_then_the_least_violation(client):
    session = guessed(client, -1, 0, 1, 2, constraints={"stress": {"low": 10, "high": 250}})
    session.tell(1, 1.0, {"stress": 900})
    session.tell(2, 5.0, {"stress": 9})
    assert [(o.trial_id, o.feasible, o.value) for o in session.optima()] == [(2, False, 5)]
    with pytest.raises(manypeaks.InvalidInput, match="the output 'stress' is missing"):
        session.tell(3, 9.0)
    session.tell_many({3: 9.0, 4: 0.0}, {3: {"stress": 250, "mass": 7}, 4: {"stress": math.nan}})
    [optimum] = session.optima()
    assert (optimum.trial_id, optimum.feasible) == (3, True)
    assert optimum.outputs == session.trial(3).outputs == {"mass": 7, "stress": 250}
    assert [trial.feasible for trial in session.trials()] == [False, False, True, False]
    assert session.trial(4).failure == "the output 'stress' was nan"


def test_optima_on_a_constraints_boundary_are_reported():
    result = manypeaks.minimize(
        lambda x: (x[0] ** 2, {"size": x[0] ** 2}),
        LINE,
        200,
        constraints={"size": {"low": 1}},
        seed=1,
    )
    assert sorted(o.x[0] for o in result.optima) == pytest.approx([-1, 1], abs=0.01)
    assert all(optimum.outputs["size"] >= 1 for optimum in result.optima)


def test_no_optimum_is_reported_where_runs_fail():
    result = manypeaks.minimize(lambda x: math.nan if x[0] < 0 else wells(x[0]), LINE, 100, seed=1)
    assert result.failed and all(optimum.x[0] >= 0 for optimum in result.optima)
    assert result.x[0] == pytest.approx(1, abs=0.01)


def test_noise_gives_means_and_not_the_luckiest_draw(client):
    session = client.create_session("s", {"x": (-1, 1)}, budget=200, noise=True, seed=1)
    rng = random.Random(1)
    while trials := session.ask(4):
        session.tell_many({t.id: 9 * t.params["x"] ** 2 + rng.gauss(0, 0.5) for t in trials})
    best, trials = session.optima()[0], session.trials()
    assert best.runs > 2 and 0 < best.standard_error < 0.5
    assert abs(best.value - 9 * best.params["x"] ** 2) < 4 * best.standard_error
    assert best.value > min(trial.value for trial in trials)


def test_guesses_come_first_exactly_and_once(client):
    variables = {"r": {"low": 1, "high": 1e5, "scale": "log"}, "fixed": (3, 3)}
    guesses = [{"r": 4700}, {"r": 4700}, {"r": 1 + 1 / 3}]
    trials = client.create_session("s", variables, guesses=guesses).ask(3)
    assert [t.params for t in trials[:2]] == [{"r": 4700, "fixed": 3}, {"r": 1 + 1 / 3, "fixed": 3}]
    assert trials[2].params["r"] not in (4700, 1 + 1 / 3)


def test_the_optima_follow_corrections_withdrawals_and_retries(client):
    def best():
        return session.optima()[0].trial_id, session.optima()[0].value

    session = guessed(client, -1, 0, 1, constraints={"g": {"high": 1}})
    session.tell_many({1: -99.0, 2: 5.0, 3: 7.0}, {id: {"g": 0} for id in (1, 2, 3)})
    session.correct(1, 9.9)
    assert best() == (2, 5) and session.trial(1).outputs == {"g": 0}
    session.withdraw(2, "wrong mesh")
    assert best() == (3, 7) and session.trial(2).failure == "wrong mesh"
    session.correct(3, 7.0, {"g": 2})
    assert best() == (1, 9.9) and session.status().finished

    assert session.retry([1]) == 0 and session.retry() == 1
    assert not session.status().finished
    [again] = session.ask(5)
    assert (again.id, again.params) == (2, {"x": 0})
    session.tell(2, 1.0, {"g": 0})
    assert best() == (2, 1)
    assert session.status() == manypeaks.Status(3, 0, 0, 3, True, reason="budget")


@pytest.mark.parametrize(("goal", "sign"), [("minimize", 1), ("maximize", -1)])
def test_a_target_needs_a_feasible_value_that_stands(client, goal, sign):
    settings = {"stop": {"target": sign * 2}, "constraints": {"g": {"high": 0}}}
    session = client.create_session("s", LINE, goal=goal, **settings)
    session.ask(3)
    session.tell(1, sign * 3, {"g": 0})
    session.tell(2, sign * 1, {"g": 1})
    assert not session.status().finished
    session.tell(3, sign * 2, {"g": 0})
    assert session.status().reason == "target" and session.ask() == []
    session.withdraw(3)
    assert len(session.ask()) == 1


def test_minimize_evaluates_nothing_after_its_target():
    values = []

    def f(x):
        values.append(wells(x[0]))
        return values[-1]

    result = manypeaks.minimize(f, LINE, None, stop={"target": 0.01}, algorithm="random", seed=1)
    assert result.reason == "target" and values[-1] == result.fun <= 0.01 < min(values[:-1])


def test_stopping_at_a_number_of_optima_and_going_on(client):
    session = client.create_session("s", LINE, budget=900, stop={"optima": 2}, seed=1)
    finish(session, wells)
    assert session.status().reason == "optima"
    assert [optimum.converged for optimum in session.optima()].count(True) == 2
    assert len(client.create_session("s", LINE, stop={}).ask()) == 1


def test_a_time_limit_ends_asking_but_not_telling(client):
    session = client.create_session("s", LINE)
    [trial] = session.ask()
    client.create_session("s", LINE, stop={"seconds": 0.05})
    eventually(lambda: session.status().reason == "time")
    assert session.ask() == [] and session.tell(trial.id, 1.0)
    result = manypeaks.minimize(sum, LINE, None, stop={"seconds": 0.05}, algorithm="random")
    assert result.reason == "time"


@pytest.mark.parametrize(
    ("spec", "count"),
    [
        ({}, 2),
        ({"resolution": 1.9}, 2),
        ({"resolution": 2.1}, 1),
        ({"resolution": 0.2, "scale": "log"}, 2),
        ({"resolution": 0.25, "scale": "log"}, 1),
        ({"resolution": 1.9, "step": 0.1}, 2),
        ({"resolution": 2.1, "step": 0.1}, 1),
    ],
    ids=str,
)
def test_designs_within_the_resolution_are_one(spec, count):
    bounds = [{"low": 8, "high": 12, **spec}]
    result = manypeaks.minimize(lambda x: wells(x[0] - 10), bounds, 90, seed=1)  # at 9 and 11
    assert len(result.optima) == count


def test_a_wider_session_starts_from_an_old_ones_results(client):
    old = client.create_session("old", {"x": (0, 2), "y": (1, 1)}, budget=21, seed=1)
    old.fail(old.ask()[0].id, "no licence")
    old.ask()
    while trials := old.ask(5):
        old.tell_many({trial.id: wells(trial.params["x"]) for trial in trials})
    wide = client.create_session("wide", {"x": (-2, 2), "y": (0, 3)}, budget=4)
    assert wide.import_runs(old.trials()) == 20, "all but the pending one"
    assert wide.import_runs(old.trials()) == 0
    assert wide.status() == manypeaks.Status(0, 0, 0, 4, False, imported=20)
    assert wide.optima()[0].params == old.optima()[0].params
    assert wide.trial(1).failure == "no licence" and wide.retry() == 0
    assert [trial.id for trial in wide.ask(9)] == [21, 22, 23, 24]


def test_earlier_runs_are_taken_all_or_none_and_not_run_again(client):
    session = client.create_session("s", {"n": {"low": 1, "high": 4, "step": 1}})
    runs = [({"n": 1}, 5.0), ({"n": 2}, None), ({"n": 3}, 4.0, {"mass": 2})]
    with pytest.raises(manypeaks.InvalidInput, match="run 4: variable 'n': 9 is outside"):
        session.import_runs([*runs, ({"n": 9}, 1.0)])
    assert session.trials() == []
    assert session.import_runs(runs) == 3
    assert [trial.params for trial in session.ask(9)] == [{"n": 4}]
    session.withdraw(3)
    assert session.optima()[0].trial_id == 1
