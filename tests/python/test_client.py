"""The methods of clients and sessions, through `open` and `connect` alike."""

import socket

import numpy as np
import pytest

import manypeaks
from manypeaks_server.server import Server
from tests.problems import PLANE, finish, himmelblau

ALGORITHMS = "auto spso aspso espso dnpso dnspso dsde dsde-c lips ncde random"


def test_a_session_from_start_to_finish(client):
    session = client.create_session(
        "wing",
        variables=PLANE,
        goal="minimize",
        budget=30,
        seed=1,
        algorithm="auto",
        options={},
        lease=60,
    )
    trials = client.session("wing").ask(8)
    assert [trial.id for trial in trials] == list(range(1, 9))
    assert trials[0].x.tolist() == [trials[0].params["x"], trials[0].params["y"]]
    assert session.tell_many({t.id: np.float64(himmelblau(**t.params)) for t in trials[2:]}) == []
    assert session.fail(1, "mesh did not converge")
    assert session.status() == manypeaks.Status(6, 1, 1, 30, finished=False)
    assert [trial.state for trial in session.trials(limit=3)] == ["failed", "pending", "done"]
    assert session.trial(1).failure == "mesh did not converge"
    assert session.release(2) == 1
    finish(session)

    assert session.ask(8) == []
    assert client.sessions() == {"wing": manypeaks.Status(29, 1, 0, 30, True, reason="budget")}
    done = session.trials("done")
    assert [trial.id for trial in done] == list(range(2, 31))
    assert all(trial.value == himmelblau(**trial.params) for trial in done)
    assert [trial.id for trial in session.trials(newest_first=True, limit=2)] == [30, 29]
    assert list(session.stream_trials()) == session.trials()
    best = min(done, key=lambda trial: trial.value)
    [optimum] = session.optima(within=0)
    assert (optimum.trial_id, optimum.params, optimum.value) == (best.id, best.params, best.value)
    assert optimum == session.optima()[0]

    session.raise_budget(31)
    assert len(session.ask(8)) == 1
    client.delete_session("wing")
    assert client.sessions() == {}


def test_no_budget_is_no_end(client):
    session = client.create_session("s", PLANE, budget=None, algorithm="random")
    assert len(session.ask(1_500)) == 1_500
    assert (session.status().budget, session.status().finished) == (None, False)


def test_a_definition_makes_the_same_session_again(client):
    variables = {"r": {"low": 1, "high": 9, "scale": "log"}, "c": {"choices": ["a", 2, True]}}
    settings = {"constraints": {"g": (0, 1)}, "stop": {"optima": 3}, "options": {"population": 9}}
    first = client.create_session("a", variables, algorithm="spso", **settings)
    second = client.create_session("b", **first.definition)
    assert [t.params for t in first.ask(5)] == [t.params for t in second.ask(5)]


def test_niches_are_listed_best_first(client):
    session = client.create_session(
        "s", PLANE, budget=60, algorithm="spso", options={"population": 20}
    )
    finish(session)
    values = [niche.value for niche in session.niches()]
    assert len(values) > 1 and values == sorted(values)


def test_algorithms_are_listed_with_their_options(client):
    algorithms = client.algorithms()
    assert set(ALGORITHMS.split()) <= set(algorithms)
    assert {"population", "radius", "synchronous"} <= set(algorithms["spso"]["options"])
    assert algorithms["spso"]["options"]["synchronous"]["default"] is False


def test_wrong_calls_raise_our_errors_and_change_nothing(client):
    session = client.create_session("s", PLANE, algorithm="random")
    [trial] = session.ask()
    for kind, message, call in [
        (manypeaks.NotFound, "no session 't'", lambda: client.session("t")),
        (manypeaks.NotFound, "no trial 7", lambda: session.tell(7, 1.0)),
        (manypeaks.NotFound, "no trial 7", lambda: session.trial(7)),
        (manypeaks.InvalidInput, "pass trial.id", lambda: session.tell(trial, 1.0)),
        (manypeaks.InvalidInput, "must be a number", lambda: session.tell(1, "1.0")),
        (manypeaks.InvalidInput, "must be a table", lambda: session.tell_many([1.0])),
        (manypeaks.InvalidInput, "outputs must", lambda: session.tell_many({1: 1.0}, [{"a": 1}])),
        (manypeaks.InvalidInput, "no state", lambda: session.trials(["done"])),
        (manypeaks.InvalidInput, "Did you mean 'failed'", lambda: session.trials("fail")),
        (manypeaks.InvalidInput, "0 or more", lambda: session.optima(within=-1)),
        (manypeaks.InvalidInput, "no result to correct", lambda: session.correct(1, 2.0)),
        (manypeaks.InvalidInput, "slash", lambda: client.create_session("a/b", PLANE)),
        (manypeaks.Conflict, "variable 'y'", lambda: client.create_session("s", {"x": (-5, 5)})),
    ]:
        with pytest.raises(kind, match=message) as raised:
            call()
        assert isinstance(raised.value, manypeaks.Error)
    assert session.trials() == [trial] and list(client.sessions()) == ["s"]
    client.close()
    with pytest.raises(manypeaks.Unavailable, match="closed"):
        session.status()


def test_open_and_a_server_share_their_storage(tmp_path):
    with manypeaks.open(str(tmp_path)) as client:
        finish(session := client.create_session("s", PLANE, budget=10))
        trials = session.trials()
    with Server(tmp_path, "127.0.0.1:0") as server, manypeaks.connect(server.address) as client:
        assert client.session("s").trials() == trials


def test_connect_gives_up_after_its_timeout():
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unanswered.getsockname()[1]}"
        with pytest.raises(manypeaks.Unavailable, match=address):
            manypeaks.connect(address, timeout=0.1)


def test_the_times_of_connect_are_checked_before_an_outage_needs_them():
    with Server(None, "127.0.0.1:0") as server:
        for wrong in {"patience": "60"}, {"timeout": "5"}, {"patience": float("nan")}:
            with pytest.raises(manypeaks.InvalidInput, match=next(iter(wrong))):
                manypeaks.connect(server.address, **wrong)
        manypeaks.connect(server.address, timeout=float("inf"), patience=float("inf")).close()


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    manypeaks.open("~/runs").close()
    assert (tmp_path / "home/runs/manypeaks.db").exists()


def test_every_public_name_is_there_and_open_shadows_nothing():
    assert all(getattr(manypeaks, name) for name in dir(manypeaks))
    exec("from manypeaks import *", names := {})
    assert "minimize" in names and "open" not in names
