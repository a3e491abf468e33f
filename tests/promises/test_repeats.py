"""Every call can be repeated."""

import pytest

import manypeaks
from manypeaks_proto import manypeaks_pb2 as pb
from tests.problems import PLANE


def ask(client, request_id, count=3):
    request = pb.AskRequest(session="s", count=count, request_id=request_id)
    return [
        (t.id, t.attempt, t.params["x"].number) for t in client.channel.call("Ask", request).trials
    ]


def test_a_repeated_ask_gives_the_same_trials_after_their_results_and_after_a_restart(server):
    with manypeaks.connect(server.address) as client:
        session = client.create_session("s", PLANE, budget=10, algorithm="random")
        first = ask(client, "a")
        assert [id for id, _, _ in first] == [1, 2, 3]
        assert ask(client, "a") == first
        session.tell(1, 0.5)
        server.restart()
        assert ask(client, "a") == first
        assert [id for id, _, _ in ask(client, "b")] == [4, 5, 6]
        assert session.status().pending == 5


@pytest.mark.parametrize("continuous", [True, False])
def test_a_compact_ask_has_the_same_points(client, continuous):
    y = (1, 9) if continuous else {"choices": ["a", "b"]}
    client.create_session("s", {"x": (-5, 5), "y": y}, algorithm="random")
    request = pb.AskRequest(session="s", count=3, request_id="a")
    full = client.channel.call("Ask", request)
    request.compact = True
    compact = client.channel.call("Ask", request)
    if continuous:
        assert compact.names == ["x", "y"]
        assert compact.points == [t.params[name].number for t in full.trials for name in "xy"]
        assert [(t.id, len(t.params)) for t in compact.trials] == [(1, 0), (2, 0), (3, 0)]
    else:
        assert compact == full


def test_a_repeated_tell_that_asks_gives_the_same_next_trial(client):
    session = client.create_session("s", PLANE, algorithm="random")
    session.ask()
    request = pb.TellRequest(
        session="s", results=[pb.Result(id=1, value=2.0)], ask=pb.AskRequest(request_id="next")
    )
    assert client.channel.call("Tell", request) == client.channel.call("Tell", request)
    assert (session.status().done, session.status().pending) == (1, 1)


def test_the_same_tell_twice_succeeds_and_another_value_is_a_conflict(client):
    session = client.create_session("s", PLANE, algorithm="random")
    session.ask(3)
    assert session.tell(1, 1.5) and session.tell(1, 1.5)
    assert session.tell(2, float("nan")) and session.tell(2, float("nan"))
    with pytest.raises(manypeaks.Conflict, match=r"already has the value 1\.5.*2\.5"):
        session.tell_many({3: 0.0, 1: 2.5})
    with pytest.raises(manypeaks.Conflict):
        session.fail(1, "crashed")
    assert [trial.state for trial in session.trials()] == ["done", "failed", "pending"]


def test_a_corrected_value_can_be_told_and_imported_again(client):
    session = client.create_session("s", PLANE, algorithm="random")
    [trial] = session.ask()
    session.tell(trial.id, 1.0)
    session.correct(trial.id, 2.0)
    assert session.tell(trial.id, 2.0)
    assert session.import_runs(session.trials()) == 0


def test_a_repeated_release_does_not_take_the_trial_from_its_next_holder(client):
    session = client.create_session("s", PLANE, algorithm="random")
    session.ask()
    request = pb.ReleaseRequest(session="s", trials=[pb.Hold(id=1, attempt=1)])
    assert client.channel.call("Release", request).released == 1
    assert [trial.id for trial in session.ask()] == [1]
    assert client.channel.call("Release", request).released == 0


def test_creating_again_joins(client):
    first = client.create_session("s", PLANE, budget=10, algorithm="spso", lease=5)
    first.ask()
    same = client.create_session(
        "s",
        {"y": {"low": -5.0, "high": 5, "scale": "linear"}, "x": [-5, 5]},
        budget=20,
        algorithm="spso",
        options={"synchronous": False},
    )
    assert (same.status().pending, same.status().budget) == (1, 20)
    assert same.definition == {**first.definition, "budget": 20}
    for budget in 10, None:
        assert (
            client.create_session("s", PLANE, budget=budget, algorithm="spso").status().budget == 20
        )


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"variables": {"x": (-5, 6), "y": (-5, 5)}}, "variable 'x'"),
        ({"variables": {"x": (-5, 5)}}, "variable 'y'"),
        ({"goal": "maximize"}, "goal"),
        ({"seed": 2}, "seed is 1 there and 2 here"),
        ({"algorithm": "random"}, "algorithm"),
        ({"options": {"population": 7}}, "option 'population'"),
        ({"noise": True}, "noise"),
        ({"constraints": {"g": {"high": 0}}}, "constraint 'g'"),
        ({"guesses": [{"x": 0, "y": 0}]}, "guesses"),
    ],
)
def test_creating_again_with_another_definition_names_what_differs(change, named):
    definition = {"variables": PLANE, "seed": 1, "algorithm": "spso", "budget": 5}
    with manypeaks.open(None) as client:
        client.create_session("s", **definition)
        with pytest.raises(manypeaks.Conflict, match=named):
            client.create_session("s", **{**definition, **change, "budget": 9})
        assert client.session("s").status().budget == 5


def test_deleting_twice_succeeds_and_the_name_can_start_anew(client):
    client.create_session("s", PLANE, algorithm="random").ask(2)
    client.delete_session("s")
    client.delete_session("s")
    assert client.sessions() == {}
    with pytest.raises(manypeaks.NotFound, match="no session 's'"):
        client.session("s")
    assert client.create_session("s", {"z": (0, 1)}, algorithm="random").trials() == []


@pytest.mark.parametrize("existed", [True, False])
def test_a_late_repeat_of_a_deletion_spares_the_next_session(server, monkeypatch, existed):
    with manypeaks.connect(server.address) as client:
        if existed:
            client.create_session("s", PLANE, algorithm="random")
        sent, call = {}, client.channel.call
        with monkeypatch.context() as patch:
            patch.setattr(client.channel, "call", lambda n, r: call(n, sent.setdefault(n, r)))
            client.delete_session("s")
        assert client.sessions() == {}
        session = client.create_session("s", PLANE, algorithm="random")
        session.tell(session.ask()[0].id, 1.5)
        call("DeleteSession", sent["DeleteSession"])
        server.restart()  # and once more, with the session not loaded
        call("DeleteSession", sent["DeleteSession"])
        assert [trial.value for trial in session.trials()] == [1.5]
        call("DeleteSession", pb.DeleteSessionRequest(session="s"))
        assert client.sessions() == {}
