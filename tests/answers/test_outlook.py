"""The outlook says what the evidence supports, and `stop.chance` acts on it."""

import math

import numpy as np
import pytest

import manypeaks
from manypeaks import InvalidInput
from tests.problems import PLANE, himmelblau


def four_minima(x):
    return himmelblau(*x)


def rosenbrock(x):
    return float((100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum())


def test_the_best_is_still_improving():
    result = manypeaks.minimize(rosenbrock, [(-5, 5)] * 5, 100, seed=1)
    assert result.outlook.state == "improving"
    assert result.message.startswith("The best value is still improving: by ")
    assert result.message.endswith("in the last 20 trials.")


def test_new_optima_still_turn_up():
    result = manypeaks.minimize(lambda x: np.cos(x).sum(), [(0, 40)] * 2, 200, seed=1)
    assert len(result.optima) < 36
    assert result.outlook.state == "finding" and result.outlook.chance > 0.5
    assert result.message.startswith("New optima still turn up")


def test_all_searches_come_back():
    result = manypeaks.minimize(four_minima, PLANE, 300, seed=1)
    outlook = result.outlook
    assert (len(result.optima), outlook.state) == (4, "settled")
    assert outlook.chance < 0.1 and f"the last {outlook.came_back} searches" in result.message


def test_another_algorithm_gives_no_chance():
    result = manypeaks.minimize(lambda x: max(x @ x, 1), PLANE, 600, seed=1, algorithm="random")
    assert (result.outlook.state, result.outlook.chance) == ("unknown", None)
    assert "cannot tell" in result.message


def test_nothing_to_go_by():
    assert manypeaks.minimize(lambda x: math.nan, PLANE, 5).message == "No trial has a value."
    steps = [{"low": 0, "high": 4, "step": 1}]
    assert manypeaks.minimize(lambda x: (x[0] - 2) ** 2, steps).outlook.state == "settled"


def test_it_says_when_the_best_sits_on_a_bound():
    result = manypeaks.maximize(
        lambda x: x[0] - x[1] ** 2, {"span": (1, 2), "y": (-1, 2)}, 60, seed=1
    )
    assert result.optima[0].on_bounds == {"span": "high"}
    assert "sits on the high bound of span" in result.message


def test_a_lower_chance_stops_later():
    sooner, later = (
        manypeaks.minimize(four_minima, PLANE, None, seed=1, stop={"chance": chance})
        for chance in (0.05, 0.03)
    )
    assert (sooner.reason, len(sooner.optima)) == ("chance", 4)
    assert later.outlook.chance <= 0.03 < sooner.outlook.chance <= 0.05
    assert sooner.nfev < later.nfev


def test_a_target_that_is_out_of_reach_does_not_hold_the_rule_up():
    stop = {"chance": 0.1, "target": -1}
    assert manypeaks.minimize(four_minima, PLANE, 1000, seed=1, stop=stop).reason == "chance"


def test_a_restart_changes_neither_the_end_nor_the_outlook(tmp_path):
    def run(folder, pauses):
        for pause in [*pauses, None]:
            with manypeaks.open(folder) as client:
                session = client.create_session("s", PLANE, seed=1, stop={"chance": 0.1})
                for trial in session:
                    session.tell(trial.id, four_minima(trial.x))
                    if trial.id == pause:
                        break
                ending = session.status(), session.outlook(), session.trials()[-1].params
        return ending

    whole = run(None, [])
    assert whole[0].reason == "chance"
    assert run(tmp_path, [40, whole[0].done - 7, whole[0].done]) == whole


def test_imported_optima_are_no_evidence_that_none_is_left():
    with manypeaks.open(None) as client:
        first = client.create_session("first", PLANE, budget=100, seed=1)
        for trial in first:
            first.tell(trial.id, four_minima(trial.x))
        second = client.create_session("second", PLANE)
        second.import_runs(first.trials())
        assert second.outlook().chance is None


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"stop": {"chance": 5}}, "such as 0.05 for 5%"),
        ({"stop": {"chance": 0}}, "above 0"),
        ({"stop": {"chance": 0.1}, "algorithm": "lips"}, "'lips' makes none. Use 'auto'"),
        ({"stop": {"chance": 0.1}, "goals": {"a": "minimize", "b": "minimize"}}, "several goals"),
    ],
)
def test_refusals(settings, words):
    with manypeaks.open(None) as client, pytest.raises(InvalidInput, match=words):
        client.create_session("s", PLANE, **settings)
