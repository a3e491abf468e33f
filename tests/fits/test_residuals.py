"""Residuals as a result: told, stored, listed, corrected, exported and imported."""

import json
import math
import sqlite3
import tracemalloc
from contextlib import closing

import numpy as np
import pytest

import manypeaks
from manypeaks import InvalidInput
from tests.support import cli
from tests.web.helpers import Web, serve

VARIABLES = {"a": (-2, 2), "b": (-2, 2)}


def misses(a, b):
    return [a * a - 1, b - 0.5, 0.1]


def run(session, count, f=misses):
    for _ in range(count):
        [trial] = session.ask()
        session.tell(trial.id, residuals=f(**trial.params))


@pytest.mark.parametrize(("loss", "value"), [(None, 25), ("absolute", 7), ("max", 4)])
def test_the_server_composes_the_value(client, loss, value):
    session = client.create_session("s", VARIABLES, goal="fit", loss=loss)
    [trial] = session.ask()
    assert session.tell(trial.id, residuals=np.array([3, -4]), outputs={"mass": 2})
    assert session.tell(trial.id, residuals=(3.0, -4.0), outputs={"mass": 2})
    assert session.trial(1).residuals == [3, -4]
    assert [(t.value, t.residuals) for t in session.trials()] == [(value, [])]
    assert session.trials(residuals=True)[0].residuals == [3, -4]
    assert session.optima()[0].residuals == []
    assert session.optima(residuals=True)[0].residuals == [3, -4]
    with pytest.raises(manypeaks.Conflict):
        session.tell(trial.id, residuals=[4, 3], outputs={"mass": 2})


@pytest.mark.parametrize(
    "residuals",
    [[1, None], [1, math.nan], [1, -math.inf], np.ma.array([1.0, 2.0], mask=[0, 1]), [1, 1e200]],
)
def test_a_missing_residual_fails_the_trial(residuals):
    with manypeaks.open(None) as client:
        session = client.create_session("s", VARIABLES, goal="fit")
        session.tell(session.ask()[0].id, residuals=residuals)
        trial = session.trial(1)
        assert (trial.state, trial.value, trial.residuals) == ("failed", None, [])
        assert trial.failure.startswith(("residual 2 was", "the value was inf"))


def test_results_of_the_wrong_kind_are_refused(client):
    fit = client.create_session("fit", VARIABLES, goal="fit")
    plain = client.create_session("plain", VARIABLES)
    fit.ask(3), plain.ask()
    for tell, words in [
        (lambda: fit.tell(1, 1.5), "give residuals"),
        (lambda: fit.tell(1, [1.5, 2]), "residuals=..."),
        (lambda: fit.tell(1, 1.5, residuals=[1]), "leave out the value"),
        (lambda: fit.tell(1, residuals=[]), "empty"),
        (lambda: fit.tell(1, residuals=["1"]), "must be a number"),
        (lambda: fit.tell_many(residuals={1: [1], 2: [1, 2]}), "trial 2 has 2 residuals"),
        (lambda: plain.tell(1, residuals=[1]), 'not "fit"'),
        (lambda: client.create_session("t", VARIABLES, loss="max"), 'for the goal "fit"'),
    ]:
        with pytest.raises(InvalidInput, match=words):
            tell()
    with pytest.raises(manypeaks.LimitExceeded):
        fit.tell(1, residuals=np.ones(100_001))
    assert fit.status().pending == 3


def test_the_count_holds_over_a_restart_until_every_result_is_withdrawn(tmp_path):
    with manypeaks.open(tmp_path) as client:
        session = client.create_session("s", VARIABLES, goal="fit")
        session.ask(2)
        session.tell(1, residuals=[1, 2])
    with manypeaks.open(tmp_path) as client:
        session = client.session("s")
        with pytest.raises(InvalidInput, match=r"has 3 residuals.* have 2"):
            session.tell(2, residuals=[1, 2, 3])
        session.correct(1, residuals=[0, 1])
        assert session.trial(1).value == 1
        session.withdraw(1)
        session.tell(2, residuals=[1, 2, 3])
        assert session.optima()[0].value == 14


def test_curves_set_the_count_and_must_match_to_join(client):
    curves = {"flow": {"axis": "t", "at": [0, 1], "measured": [3, 4], "uncertainty": 0.5}}
    session = client.create_session("s", VARIABLES, goal="fit", curves=curves)
    assert session.definition["curves"]["flow"]["uncertainty"] == [0.5, 0.5]
    with pytest.raises(InvalidInput, match="have 2"):
        session.tell(session.ask()[0].id, residuals=[1])
    client.create_session("s", **session.definition)
    with pytest.raises(manypeaks.Conflict, match="curves"):
        other = {"flow": {"at": [0], "measured": [3]}}
        client.create_session("s", VARIABLES, goal="fit", curves=other)
    with pytest.raises(InvalidInput, match="one number a point"):
        short = {"flow": {"at": [0], "measured": [3, 4]}}
        client.create_session("t", VARIABLES, goal="fit", curves=short)


@pytest.mark.parametrize("count", [3, 2_000])
def test_resuming_is_exact_and_residuals_are_stored_once(tmp_path, caplog, count):
    def f(a, b):
        return np.resize(misses(a, b), count)

    for name, steps in ("whole", [60]), ("parts", [7, 13, 40]):
        for step in steps:
            with manypeaks.open(tmp_path / name) as client:
                run(client.create_session("s", VARIABLES, goal="fit", seed=1), step, f)
    with manypeaks.open(tmp_path / "whole") as whole, manypeaks.open(tmp_path / "parts") as parts:
        told = [[t.params for t in client.session("s").trials()] for client in (whole, parts)]
    assert told[0] == told[1]
    assert "rebuilding" not in caplog.text
    with closing(sqlite3.connect(tmp_path / "whole" / "manypeaks.db")) as database:
        assert not any("residuals" in e for (e,) in database.execute("SELECT event FROM journal"))


def test_many_residuals_take_bounded_memory(tmp_path):
    base = np.linspace(0, 1, 100_000)
    with manypeaks.open(tmp_path) as client:
        session = client.create_session("s", VARIABLES, goal="fit", algorithm="random")
        run(session, 70, lambda a, b: a * base + b)
        tracemalloc.start()
        assert len(session.trials()) == 70
        session.withdraw(1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 70 * base.nbytes
        assert len(session.trial(70).residuals) == len(base)


@pytest.mark.parametrize("ending", ["csv", "jsonl"])
def test_an_export_imports_whole(tmp_path, ending):
    with manypeaks.open(None) as client:
        first = client.create_session("a", VARIABLES, goal="fit")
        run(first, 5, lambda a, b: [a, b] * 6)
        first.fail(first.ask()[0].id, "crashed")
        first.export(file := tmp_path / f"runs.{ending}")
        second = client.create_session("b", VARIABLES, goal="fit")
        plain = client.create_session("c", VARIABLES)
        assert (second.import_file(file), second.import_file(file)) == (6, 0)
        assert plain.import_file(file) == 6
        before, after, values = (list(s.stream_trials()) for s in (first, second, plain))
        assert [(t.value, t.residuals) for t in before] == [(t.value, t.residuals) for t in after]
        assert [(t.value, t.outputs) for t in before] == [(t.value, t.outputs) for t in values]


def test_a_table_of_residuals(tmp_path):
    file = tmp_path / "runs.csv"
    with manypeaks.open(None) as client:
        session = client.create_session("s", VARIABLES, goal="fit")
        for text, words in [
            ("a,b,r1,r2\n0,0,1,\n", "column 'r2': it is empty"),
            ("a,b,r1,r2\n0,0,,1\n", "column 'r1': it is empty"),
            ("a,b,r1,r3\n0,0,1,2\n", "no gap"),
            ("a,b,value\n0,0,1\n", "no column for the residuals"),
        ]:
            file.write_text(text)
            with pytest.raises(InvalidInput, match=words):
                session.import_file(file)
        file.write_text("a;r2;b;r1\n0;0,5;0;2\n1;nan;1;2\n")
        assert session.import_file(file) + session.import_runs([({"a": 1, "b": 0}, [0, 1])]) == 3
        assert [t.residuals for t in session.stream_trials()] == [[2, 0.5], [], [0, 1]]


def test_http():
    with serve() as server:
        web = Web(server.url)
        web.post("/v1/sessions", {"name": "s", "variables": {"x": [0, 1]}, "goal": "fit"})
        web.post("/v1/sessions/s/ask", {"count": 2})
        told = [{"id": 1, "residuals": [1, 2], "failure": ""}, {"id": 2, "residuals": [1, None]}]
        web.post("/v1/sessions/s/tell", {"results": told})
        trials = web.get("/v1/sessions/s/trials?residuals=true")["trials"]
        assert [(t["value"], t["residuals"]) for t in trials] == [(5, [1, 2]), (None, [])]


def test_the_command_line(tmp_path):
    with manypeaks.open(tmp_path) as client:
        client.create_session("s", VARIABLES, goal="fit").ask(2, lease=0)
    (tmp_path / "r.txt").write_text("1.5D+00\r\n-2\r\n")
    where = "--data", tmp_path
    cli("tell", "s", 1, "--residuals", "-3,4", *where)
    cli("tell", "s", 2, "--residuals", f"@{tmp_path / 'r.txt'}", *where)
    assert "decimal" in cli("tell", "s", 2, "--residuals", "1,5 2,5", *where, status=2).stderr
    lines = cli("export", "s", "--format", "jsonl", *where).stdout.splitlines()
    assert [json.loads(line)["residuals"] for line in lines] == [[-3, 4], [1.5, -2]]


@pytest.mark.parametrize("how", [{}, {"vectorized": True}, {"workers": 2}])
def test_fit(how):
    def f(x):
        a, b = x.T
        return np.stack([a * a - 1, b - 0.5], axis=-1), {"sum": a + b}

    limit = {"sum": {"low": 0}}
    result = manypeaks.fit(f, [(-2, 2)] * 2, budget=120, seed=1, constraints=limit, **how)
    assert result.x == pytest.approx([1, 0.5], abs=1e-3)
    assert result.optima[0].residuals == pytest.approx([0, 0], abs=1e-2)
