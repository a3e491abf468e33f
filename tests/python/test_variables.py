"""Variables of every kind, in every algorithm; and definitions that make no sense."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import manypeaks
from tests.problems import finish


@pytest.fixture(scope="module")
def memory():
    with manypeaks.open(None) as client:
        yield client


with manypeaks.open(None) as _client:
    ALGORITHMS = _client.algorithms()


def run(client, algorithm, variables, f, budget, **settings):
    options = {"population": 12} if "population" in ALGORITHMS[algorithm]["options"] else {}
    client.delete_session("s")
    session = client.create_session(
        "s", variables, budget=budget, seed=1, algorithm=algorithm, options=options, **settings
    )
    while trials := session.ask(6):
        session.tell_many({trial.id: f(**trial.params) for trial in trials})
    assert session.status().finished
    return session


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_all_kinds_together(memory, algorithm, caplog):
    variables = {
        "x": (-1, 1),
        "fixed": (0.7, 0.7),
        "tiny": {"low": 1e-19, "high": 1e-14, "scale": "log"},
        "tenths": {"low": 0, "high": 0.55, "step": 0.1},
        "teeth": {"low": 12, "high": 60, "step": 1},
        "ohms": {"low": 10, "high": 10_000, "step": 10, "scale": "log"},
        "alloy": {"choices": ["steel", "brass", 3, True]},
    }

    def f(x, tiny, tenths, teeth, alloy, **_):
        return x + math.log10(tiny) - tenths + teeth / 50 + (alloy != "brass")

    session = run(memory, algorithm, variables, f, 90)
    trials = session.trials()
    seen = {name: [trial.params[name] for trial in trials] for name in variables}
    assert len(trials) == 90 and list(trials[0].params) == list(variables)
    assert all(-1 <= x <= 1 for x in seen["x"]) and set(seen["fixed"]) == {0.7}
    assert 1e-19 <= min(seen["tiny"]) < 1e-17 < max(seen["tiny"]) <= 1e-14
    assert set(seen["tenths"]) <= {0, 0.1, 0.2, 0.3, 0.4, 0.5}
    assert all(type(n) is int and 12 <= n <= 60 for n in seen["teeth"])
    assert all(type(n) is int and n in range(10, 10_001, 10) for n in seen["ohms"])
    assert {repr(choice) for choice in seen["alloy"]} <= {"'steel'", "'brass'", "3", "True"}
    assert session.optima()[0].value == min(trial.value for trial in trials)
    assert not caplog.records, "the algorithm had to be rebuilt"


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_one_variable(memory, algorithm, caplog):
    session = run(memory, algorithm, {"x": (3, 4)}, lambda x: x, 50)
    points = [trial.params["x"] for trial in session.trials()]
    assert len(set(points)) == 50 and 3 <= min(points) < 3.1 and max(points) <= 4
    assert not caplog.records


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_no_point_is_run_twice_and_a_used_up_space_finishes(memory, algorithm, caplog):
    variables = {"n": {"low": 1, "high": 7, "step": 1}, "c": {"choices": ["a", "b", "c"]}}
    session = run(memory, algorithm, variables, lambda n, c: abs(n - 3) + (c != "b"), None)
    points = sorted(tuple(trial.params.values()) for trial in session.trials())
    assert points == [(n, c) for n in range(1, 8) for c in "abc"]
    assert session.status().reason == "exhausted"
    assert session.optima()[0].params == {"n": 3, "c": "b"}
    assert not caplog.records


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_with_every_variable_fixed_there_is_one_trial(memory, algorithm):
    session = run(memory, algorithm, {"x": (2, 2), "c": {"choices": ["a"]}}, lambda x, c: 5, 10)
    assert [(t.params, t.value) for t in session.trials()] == [({"x": 2, "c": "a"}, 5)]


def test_a_point_in_flight_is_not_handed_out_again(client):
    session = client.create_session("s", {"n": {"low": 1, "high": 3, "step": 1}})
    assert sorted(trial.params["n"] for trial in session.ask(10)) == [1, 2, 3]
    assert session.ask() == [] and not session.status().finished


def test_a_noisy_session_repeats_points(client):
    session = client.create_session("s", {"c": {"choices": [1, 2]}}, budget=12, noise=True)
    finish(session, lambda c: c)
    assert session.status().done == 12


NUMBERS = st.floats(-1e300, 1e300) | st.floats(-10, 10) | st.integers(-(10**6), 10**6)


@settings(max_examples=60)
@given(NUMBERS, NUMBERS, st.none() | st.floats(1e-3, 1e3), st.sampled_from(["linear", "log"]))
def test_no_point_leaves_its_bounds_and_each_can_be_a_guess(memory, a, b, step, scale):
    low, high = sorted([a, b])
    variables = {"x": {"low": low, "high": high, "step": step, "scale": scale}}
    try:
        session = run(memory, "random", variables, lambda x: 0, 6)
    except manypeaks.InvalidInput as error:
        assert (scale == "log" and low <= 0) or "too fine" in str(error)
        return
    points = [trial.params for trial in session.trials()]
    assert all(low <= point["x"] <= high for point in points)
    again = run(memory, "random", variables, lambda x: 0, len(points), guesses=points)
    assert [trial.params for trial in again.trials()] == points


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ((5, -5), r"low \(5\) is above high \(-5\)"),
        ((0, math.inf), "must be finite"),
        ((0, np.nan), "must be finite"),
        ((0, None), "needs both low and high"),
        ((1, 2, 3), r"must be \[low, high\]"),
        (["steel", "brass"], r"choices = \['steel', 'brass'\]"),
        ({"low": 0, "high": 1, "scale": "log"}, "a log scale needs low above 0"),
        ({"low": 1, "high": 2, "scale": "Log"}, "Did you mean 'log'"),
        ({"low": 0, "hihg": 1}, "unknown key 'hihg'.*Did you mean 'high'"),
        ({"low": 0, "high": 1, "step": 0}, "step must be above 0"),
        ({"low": 0, "high": 1, "step": 1e-18}, "too fine"),
        ({"low": 0, "high": 1, "resolution": -1}, "resolution must be 0 or more"),
        ({"choices": []}, "at least one choice"),
        ({"choices": "ab"}, "must be a list"),
        ({"choices": ["a", "a"]}, "'a' is listed twice"),
        ({"choices": [None]}, "must be a number, text, true or false"),
        ({"choices": [1, 2], "step": 1}, "cannot have step"),
    ],
    ids=str,
)
def test_a_wrong_variable_is_refused_by_name(memory, spec, message):
    with pytest.raises(manypeaks.InvalidInput, match=message) as raised:
        memory.create_session("wrong", {"depth": spec})
    assert "variable 'depth'" in str(raised.value) and "wrong" not in memory.sessions()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"goal": "minimise"}, "Did you mean 'minimize'"),
        ({"budget": 0}, "budget must be at least 1"),
        ({"seed": -1}, "seed must be 0 or more"),
        ({"lease": -1}, "lease must be 0 or more"),
        ({"noise": 0.5}, "noise must be true or false"),
        ({"algorithm": "spos"}, "Did you mean 'spso'"),
        ({"algorithm": "spso", "options": {"populaton": 9}}, "Did you mean 'population'"),
        ({"algorithm": "spso", "options": {"population": 2.5}}, "must be a whole number"),
        ({"constraints": {"g": {"max": 1}}}, "unknown key 'max' in constraint 'g'"),
        ({"constraints": {"g": (2, 1)}}, "constraint 'g': low .* is above high"),
        ({"constraints": {"g": (-math.inf, math.inf)}}, "needs a finite low"),
        ({"guesses": [{"depth": 2}]}, "guess 1: variable 'depth': 2 is outside its bounds"),
        ({"guesses": [{"dept": 1}]}, "guess 1: .*Did you mean 'depth'"),
        ({"guesses": [{}]}, "guess 1: variable 'depth': it has no value"),
        ({"stop": {"second": 5}}, "Did you mean 'seconds'"),
        ({"stop": {"optima": 0}}, "stop.optima must be at least 1"),
    ],
    ids=str,
)
def test_a_wrong_setting_is_refused(memory, settings, message):
    with pytest.raises(manypeaks.InvalidInput, match=message):
        memory.create_session("wrong", {"depth": (0, 1)}, **settings)
    assert "wrong" not in memory.sessions()


def test_a_repeated_name_is_refused(client):
    from manypeaks_proto import manypeaks_pb2 as pb

    twice = pb.Definition(variables=[pb.Variable(name="x", low=0, high=1)] * 2)
    with pytest.raises(manypeaks.InvalidInput, match="variable 'x' is defined twice"):
        client.channel.call("CreateSession", pb.CreateSessionRequest(session="s", definition=twice))
