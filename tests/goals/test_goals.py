"""Several goals: told, stored, listed, chosen from, corrected, exported and imported."""

import csv
import json
import math

import numpy as np
import pytest

import manypeaks
from manypeaks import Conflict, InvalidInput

VARIABLES = {"a": (0, 1), "b": (0, 1)}
GOALS = {"mass": "minimize", "hz": "maximize"}


def beam(a, b):
    """The front is the line b = 0."""
    return {"mass": 1 + a + b, "hz": 40 * a - 10 * b, "cost": 3 * a}


def run(session, count):
    for _ in range(count):
        [trial] = session.ask()
        session.tell(trial.id, outputs=beam(**trial.params))


def unbeaten(trials, signs):
    """The front by its definition, as ids."""
    rows = {
        t.id: np.array([sign * ({"value": t.value} | t.outputs)[n] for n, sign in signs.items()])
        for t in trials
        if t.feasible
    }
    return {
        id
        for id, row in rows.items()
        if not any((other <= row).all() and (other < row).any() for other in rows.values())
    }


@pytest.fixture
def line():
    """A session whose front has 101 evenly spaced designs."""
    with manypeaks.open(None) as client:
        session = client.create_session("s", VARIABLES, goals=GOALS)
        session.import_runs(({"a": a / 100, "b": 0}, beam(a / 100, 0)) for a in range(101))
        yield session


def test_the_front_is_the_feasible_trials_that_no_other_beats(client):
    limits = {"cost": {"high": 2}}
    session = client.create_session(
        "s", VARIABLES, goals=GOALS, constraints=limits, algorithm="random", budget=41, seed=1
    )
    assert session.front() == []
    trials = session.ask(40)
    session.tell_many(outputs={t.id: beam(**t.params) for t in trials})
    session.fail(session.ask()[0].id)
    front = session.front()
    expected = unbeaten(session.trials(), {"mass": 1, "hz": -1})
    assert {design.trial_id for design in front if not design.beaten} == expected
    assert all(design.outputs == beam(**design.params) for design in front)
    assert [d.outputs["mass"] for d in front] == sorted(d.outputs["mass"] for d in front)
    status = session.status()
    assert (status.done, status.failed, status.reason) == (40, 1, "budget")
    assert (session.trial(1).state, session.trial(1).value) == ("done", None)


def test_a_result_is_the_goals_outputs(client):
    session = client.create_session("s", VARIABLES, goals=GOALS)
    session.ask(3)
    with pytest.raises(InvalidInput, match="give no value, and the outputs mass and hz"):
        session.tell(1, 1.0, beam(0, 0))
    with pytest.raises(InvalidInput, match="'hz' is missing; a goal needs it"):
        session.tell(1, outputs={"mass": 1})
    with pytest.raises(InvalidInput, match="pass outputs="):
        session.tell(1, beam(0, 0))
    assert session.tell(1, outputs=beam(0, 0))
    assert session.tell(1, outputs=beam(0, 0))
    with pytest.raises(Conflict, match="already has the outputs"):
        session.tell(1, outputs=beam(1, 0))
    session.tell(2, outputs={"mass": -math.inf, "hz": 99})
    session.tell(3, math.nan)
    assert [t.failure for t in session.trials()] == [
        *("", "the output 'mass' was -inf", "the value was nan")
    ]
    assert [design.trial_id for design in session.front()] == [1]
    with pytest.raises(InvalidInput, match="a front and no optima"):
        session.optima()


def test_a_late_result_counts_for_a_trial_that_was_given_up(client):
    session = client.create_session("s", VARIABLES, goals=GOALS)
    for _ in range(3):
        session.release(session.ask()[0].id, failure="no licence")
    assert session.trial(1).state == "failed"
    session.tell(1, outputs=beam(0, 0))
    assert [design.trial_id for design in session.front()] == [1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"goals": {"mass": "minimize"}}, "at least two"),
        ({"goals": dict.fromkeys("vwxyz", "minimize")}, "Make some of them constraints"),
        ({"goals": {"mass": "min", "hz": "maximize"}}, "the goal 'mass' cannot be 'min'"),
        ({"goals": ["mass", "hz"]}, 'mass = "minimize"'),
        ({"goal": "fit"}, "not both"),
        ({"goal": "maximize"}, "not both"),
        ({"algorithm": "spso"}, "Use 'auto' or 'random'"),
        ({"noise": True}, "luckiest"),
        ({"precision": 0.1}, "precision is about the value"),
        ({"stop": {"target": 0}}, "stop.target is about the value"),
        ({"stop": {"optima": 2}}, "no optima"),
        ({"near": 5}, "0.01 for 1%"),
        ({"near": 0.1, "goals": None}, "near is for a session with several"),
    ],
)
def test_what_does_not_go_with_several_goals_is_refused(settings, message):
    with manypeaks.open(None) as client:
        with pytest.raises(InvalidInput, match=message):
            client.create_session("s", VARIABLES, **{"goals": GOALS, **settings})
        assert not client.sessions()


def test_joining_needs_the_same_goals_and_may_change_near(client):
    client.create_session("s", VARIABLES, goals=GOALS)
    for other in None, {"mass": "minimize", "hz": "minimize"}:
        with pytest.raises(Conflict, match="goals is"):
            client.create_session("s", VARIABLES, goals=other)
    assert client.create_session("s", VARIABLES, goals=GOALS, near=0.05).definition["near"] == 0.05
    assert client.create_session("s", VARIABLES, goals=GOALS).definition["near"] == 0.05


def test_a_few_designs_are_spread_evenly_from_end_to_end(line):
    assert [design.params["a"] for design in line.front(1)] == [0.5]
    for count in 2, 4, 6:
        places = [design.params["a"] for design in line.front(count)]
        assert places == pytest.approx(np.linspace(0, 1, count), abs=0.025)
    assert len(line.front(1_000)) == len(line.front()) == 101


def test_the_best_under_a_limit(line):
    assert [d.params["a"] for d in line.front(where="mass <= 1.305", best="hz")] == [0.3]
    assert [d.params["a"] for d in line.front(2, where="hz >= 20 and a < 0.755")] == [0.5, 0.75]
    assert line.front(where="cost < 0", best="mass") == []


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"best": "hx"}, "best must be a goal"),
        ({"where": "mas <= 2"}, "Did you mean 'mass'"),
        ({"where": "mass"}, "a comparison"),
        ({"count": 0}, "at least 1"),
        ({"minimize": "cost"}, "name no other output"),
        ({"where": 2}, "where must be"),
    ],
)
def test_a_wrong_choice_is_explained(line, keywords, message):
    with pytest.raises(InvalidInput, match=message):
        line.front(**keywords)


def test_the_front_follows_corrections(line):
    line.correct(51, outputs={"hz": 100})
    assert line.trial(51).outputs == beam(0.5, 0) | {"hz": 100}
    assert max(d.trial_id for d in line.front() if not d.beaten) == 51
    line.withdraw(51, "")
    assert line.trial(51).state == "failed"
    assert {design.trial_id for design in line.front()} == set(range(1, 102)) - {51}


def test_of_two_results_at_a_point_the_front_has_the_one_that_earned_it(line):
    line.import_runs([({"a": 0.5, "b": 0}, {"mass": 0, "hz": 99}), ({"a": 0.5, "b": 1}, None)])
    assert [d.trial_id for d in line.front() if not d.beaten] == [102]
    assert line.trial(103).state == "failed"


@pytest.mark.parametrize("ending", ["csv", "jsonl"])
def test_an_export_imports_whole(tmp_path, ending, caplog):
    with manypeaks.open(None) as client:
        first, second, third = (client.create_session(n, VARIABLES, goals=GOALS) for n in "rst")
        run(first, 12)
        first.fail(first.ask()[0].id, "no mesh")
        first.export(tmp_path / f"all.{ending}")
        assert second.import_file(tmp_path / f"all.{ending}") == 13
        assert not caplog.text
        assert second.front() == first.front()
        assert second.trial(13).failure == "no mesh"
        first.export(tmp_path / f"front.{ending}", designs=first.front(2))
        assert third.import_file(tmp_path / f"front.{ending}") == 2
        text = (tmp_path / f"front.{ending}").read_text().splitlines()
        rows = csv.DictReader(text) if ending == "csv" else map(json.loads, text)
        assert [(int(row["id"]), int(row["family"])) for row in rows] == [
            (design.trial_id, design.family) for design in first.front(2)
        ]
        with pytest.raises(InvalidInput, match="there is no value"):
            client.create_session("one", VARIABLES).import_runs(first.trials())


def test_resuming_is_exact(tmp_path, caplog):
    def points(folder, *counts):
        for count in counts:
            with manypeaks.open(tmp_path / folder) as client:
                session = client.create_session("s", VARIABLES, goals=GOALS, seed=1, budget=40)
                run(session, count)
                found = session.trials(), session.front()
        return found

    assert points("whole", 40) == points("parts", 9, 18, 13)
    assert "rebuilding" not in caplog.text


def test_one_goal_against_an_output(client):
    session = client.create_session(
        "s", VARIABLES, goal="maximize", constraints={"cost": [0, 2]}, algorithm="random", seed=1
    )
    assert session.front(minimize="mass") == []
    for trial in session.ask(60):
        outputs = beam(**trial.params)
        session.tell(trial.id, outputs.pop("hz"), outputs)
    for way, sign in ("minimize", 1), ("maximize", -1):
        front = session.front(**{way: "mass"})
        expected = unbeaten(session.trials(), {"value": -1, "mass": sign})
        assert {design.trial_id for design in front if not design.beaten} == expected
        assert front[0].value == session.optima()[0].value
    light = [t for t in session.trials() if t.feasible and t.outputs["mass"] < 1.5]
    [best] = session.front(1, minimize="mass", where="mass < 1.5", best="value")
    assert best.value == max(trial.value for trial in light)
    with pytest.raises(InvalidInput, match="Did you mean 'mass'"):
        session.front(minimize="mas")
    with pytest.raises(InvalidInput, match="has one goal"):
        session.front()
