"""A bad value never wins, and optima are honest."""

import math

import pytest

import manypeaks
from manypeaks_algorithms.registry import ALGORITHMS
from manypeaks_proto import manypeaks_pb2 as pb
from tests.problems import PLANE, finish, himmelblau, minima_found


@pytest.mark.parametrize("goal", ["minimize", "maximize"])
def test_nan_and_infinities_fail_the_trial(client, goal):
    session = client.create_session("s", PLANE, goal=goal, algorithm="random")
    session.ask(5)
    session.tell_many({1: math.nan, 2: math.inf, 3: -math.inf})
    assert session.optima() == []
    session.tell_many({4: 1.7e308, 5: 0.0})
    assert [t.state for t in session.trials()] == ["failed"] * 3 + ["done"] * 2
    assert [t.value for t in session.trials()] == [None] * 3 + [1.7e308, 0.0]
    assert session.optima()[0].value == (0.0 if goal == "minimize" else 1.7e308)


def test_a_missing_value_is_not_zero(client):
    session = client.create_session("s", PLANE, algorithm="random")
    session.ask()
    with pytest.raises(manypeaks.InvalidInput, match="no value"):
        client.channel.call("Tell", pb.TellRequest(session="s", results=[pb.Result(id=1)]))
    for value in None, "1.5", [1, 2], True:
        with pytest.raises(manypeaks.InvalidInput, match="trial 1"):
            session.tell(1, value)
    with pytest.raises(manypeaks.NotFound, match="no trial 2"):
        session.tell(2, 1.0)
    assert session.trial(1).state == "pending"


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_optimum_was_evaluated_and_the_best_trial_comes_first(algorithm):
    with manypeaks.open(None) as client:
        session = client.create_session(
            "s", PLANE, goal="maximize", budget=1_000, seed=2, algorithm=algorithm
        )
        while trials := session.ask(20):
            session.tell_many(
                {t.id: math.nan if t.x[0] > 3.3 else -himmelblau(*t.x) for t in trials}
            )
        trials, optima = session.trials(), session.optima()
        assert optima[0].value == max(t.value for t in trials if t.state == "done")
        assert [o.value for o in optima] == sorted((o.value for o in optima), reverse=True)
        for optimum in optima:
            trial = trials[optimum.trial_id - 1]
            assert (optimum.params, optimum.value) == (trial.params, trial.value)
        near = [o for o in optima if optima[0].value - o.value <= 0.5]
        assert session.optima(within=0.5) == near
        assert bool(session.niches()) == (algorithm != "random")


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1, 1e6), (1e-18, 0)])
def test_units_do_not_matter(server, scale, offset):
    with manypeaks.connect(server.address) as client:
        session = client.create_session("s", PLANE, budget=600, seed=1)
        finish(session, lambda x, y: scale * himmelblau(x, y) + offset)
        converged = [optimum for optimum in session.optima() if optimum.converged]
    assert len(converged) == minima_found(converged) == 4
