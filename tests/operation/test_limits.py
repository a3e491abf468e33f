"""Past each limit there is a clear refusal, and the server goes on."""

import re
import resource
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import pytest

import manypeaks
from manypeaks_algorithms.optima.front.design import MOST_DESIGNS
from manypeaks_algorithms.options import MAX_POPULATION
from manypeaks_algorithms.space.expressions.tokens import MAX_LENGTH
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.curves import MOST_POINTS
from manypeaks_proto.goals import MOST_GOALS
from manypeaks_proto.manypeaks_pb2_grpc import OptimizerServiceStub
from manypeaks_server import limits
from manypeaks_server.server import Server
from tests.operation.helpers import BOX, create, work
from tests.support import ServerProcess, eventually, missing


@pytest.fixture
def running(tmp_path):
    with Server(tmp_path / "data", "127.0.0.1:0") as server:
        yield server


@pytest.fixture
def client(running):
    with manypeaks.connect(running.address) as connected:
        yield connected


def names(count):
    return [f"n{number}" for number in range(count)]


DEFINITIONS = {
    "variables": (limits.VARIABLES, lambda n: {"variables": dict.fromkeys(names(n), (0, 1))}),
    "choices": (limits.CHOICES, lambda n: {"variables": {"c": {"choices": names(n)}}}),
    "constraints": (
        limits.CONSTRAINTS,
        lambda n: {"constraints": {name: {"high": 1} for name in names(n)}},
    ),
    "guesses": (limits.GUESSES, lambda n: {"guesses": [{"x": i / n, "y": 0} for i in range(n)]}),
    "session's name": (limits.NAME_LENGTH, lambda n: {"name": "é" * n}),
    "variable's name": (limits.NAME_LENGTH, lambda n: {"variables": {"é" * n: (0, 1)}}),
    "population": (MAX_POPULATION, lambda n: {"algorithm": "spso", "options": {"population": n}}),
}


@pytest.mark.parametrize("what", DEFINITIONS)
def test_a_definition_works_at_each_limit_and_is_refused_past_it(client, what):
    limit, settings = DEFINITIONS[what]
    usual = {"name": "s", "variables": BOX, "algorithm": "random"}
    with pytest.raises((manypeaks.LimitExceeded, manypeaks.InvalidInput), match=what) as refusal:
        client.create_session(**usual | settings(limit + 1))
    assert str(limit) in str(refusal.value).replace(",", "")
    assert client.sessions() == {}
    assert len(client.create_session(**usual | settings(limit)).ask(2)) == 2


def test_a_definition_and_a_message_have_a_size(client):
    with pytest.raises(manypeaks.LimitExceeded, match=r"bytes of definition.*1,000,000"):
        create(client, fingerprint="x" * limits.DEFINITION_BYTES)
    with pytest.raises(manypeaks.LimitExceeded, match=r"bytes in one call.*4,194,304"):
        create(client, fingerprint="x" * limits.MESSAGE_BYTES)
    assert client.sessions() == {}


def test_a_definition_at_the_limit_works_although_its_defaults_make_it_larger(client):
    definition = pb.Definition(variables=[pb.Variable(name="x", low=0, high=1)], budget=1)
    definition.fingerprint = "x" * (limits.DEFINITION_BYTES - definition.ByteSize() - 4)
    assert definition.ByteSize() == limits.DEFINITION_BYTES
    for _ in "create", "join":
        request = pb.CreateSessionRequest(session="s", definition=definition)
        client.channel.call("CreateSession", request)
    session = client.session("s")
    session.raise_budget(2**40)
    assert len(session.ask(2)) == 2


def test_a_session_that_is_refused_for_want_of_room_is_not_stored(client, monkeypatch):
    monkeypatch.setattr(limits, "SESSIONS_IN_MEMORY", 1)
    create(client, "at work").ask()
    with pytest.raises(manypeaks.LimitExceeded):
        create(client, "refused")
    assert list(client.sessions()) == ["at work"]


def test_a_batch_works_at_the_limit_and_is_refused_past_it(client):
    session, ids = create(client, algorithm="random"), range(1, limits.BATCH + 2)
    results = [pb.Result(id=id, value=1) for id in ids]
    for name, request in {
        "Ask": pb.AskRequest(count=len(ids)),
        "Tell": pb.TellRequest(results=results),
        "Correct": pb.CorrectRequest(results=results),
        "Renew": pb.RenewRequest(ids=ids),
        "Retry": pb.RetryRequest(ids=ids),
        "Release": pb.ReleaseRequest(trials=[pb.Hold(id=id) for id in ids]),
        "ImportTrials": pb.ImportTrialsRequest(runs=[pb.EarlierRun(value=1) for _ in ids]),
    }.items():
        request.session = "s"
        with pytest.raises(manypeaks.LimitExceeded, match=r"10,001 .* the limit is 10,000"):
            client.channel.call(name, request)
    assert session.status().pending == 0
    held = []
    while len(held) < limits.BATCH:  # a reply holds only as many as surely fit in a message
        held += session.ask(limits.BATCH - len(held))
    client.channel.call("Tell", pb.TellRequest(session="s", results=results[:-1]))
    assert session.status().done == limits.BATCH


def test_too_many_outputs_are_refused_and_a_long_failure_is_cut(client):
    session = create(client, algorithm="random")
    session.ask(2)
    with pytest.raises(manypeaks.LimitExceeded, match="201 outputs"):
        session.tell(1, 1.0, dict.fromkeys(names(limits.OUTPUTS + 1), 0.0))
    session.tell(1, 1.0, dict.fromkeys(names(limits.OUTPUTS), 0.0))
    session.fail(2, "😀" * limits.MESSAGE_BYTES)
    assert len(session.trial(2).failure) == limits.FAILURE_LENGTH


def test_a_long_error_arrives_as_itself_in_any_script(client):
    variables = {"😀" * 120 + name: (0, 1) for name in names(6)}
    client.create_session("😀" * 128, variables, algorithm="random")
    with pytest.raises(manypeaks.Conflict, match="exists with another definition"):
        client.create_session("😀" * 128, dict.fromkeys(variables, (0, 2)), algorithm="random")


def test_one_waiting_ask_too_many_is_refused_while_results_still_get_in(
    running, client, monkeypatch
):
    monkeypatch.setattr(limits, "WAITING_ASKS", 3)
    session = create(client, budget=2, algorithm="random")
    session.ask(2)
    with ThreadPoolExecutor(3) as threads:
        waiting = [threads.submit(session.ask, wait=60) for _ in range(3)]
        eventually(lambda: running.service.waiting_asks == 3)
        with pytest.raises(manypeaks.LimitExceeded, match="3 asks are waiting"):
            session.ask(wait=60)
        tell = pb.TellRequest(
            session="s", results=[{"id": 1, "value": 1}], ask={"wait_seconds": 60}
        )
        assert not client.channel.call("Tell", tell).ask.trials
        session.tell(2, 1.0)
        assert [ask.result() for ask in waiting] == [[]] * 3
    assert (session.status().done, running.service.waiting_asks) == (2, 0)


def test_a_caller_that_gave_up_waiting_gets_no_trial(running, client):
    session = create(client, budget=1, algorithm="random")
    session.ask()
    with grpc.insecure_channel(running.address, [("grpc.enable_http_proxy", 0)]) as channel:
        stub = OptimizerServiceStub(channel)
        asking = stub.Ask.future(pb.AskRequest(session="s", wait_seconds=60))
        eventually(lambda: running.service.waiting_asks == 1)
        asking.cancel()
        for _ in range(2):  # behind the cancellation, on the same connection
            stub.GetSession(pb.GetSessionRequest(session="s"))
    session.raise_budget(2)
    eventually(lambda: running.service.waiting_asks == 0)
    assert [trial.id for trial in session.ask()] == [2]


def test_the_session_used_longest_ago_makes_room_but_never_one_at_work(
    running, client, monkeypatch
):
    monkeypatch.setattr(limits, "SESSIONS_IN_MEMORY", 2)
    a, b, c = (create(client, name, algorithm="random") for name in "abc")
    assert set(running.service.sessions.statuses()) == {"b", "c"}
    a.ask()
    b.ask()
    with pytest.raises(manypeaks.LimitExceeded, match="2 sessions are at work"):
        c.ask()
    a.tell(1, 1.0)
    assert len(c.ask()) == 1
    assert set(running.service.sessions.statuses()) == {"b", "c"}


def test_an_idle_session_leaves_memory_and_comes_back_as_it_was(running, client, monkeypatch):
    with manypeaks.open(None) as reference:
        expected = work(create(reference), 6)
    monkeypatch.setattr(limits, "IDLE_SECONDS", 0.05)
    create(client, "at work").ask()
    session, points = create(client), []
    for _ in range(3):
        points += work(session, 2)
        eventually(lambda: set(running.service.sessions.statuses()) == {"at work"})
    assert points == expected


def test_the_server_takes_more_connections_than_its_shell_allowed_files(tmp_path):
    if not hasattr(resource, "prlimit"):
        missing("needs Linux")
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard // 2, hard))
    try:
        server = ServerProcess(tmp_path / "data")
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
    with server:
        assert resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE) == (hard, hard)


def test_the_docs_state_every_limit():
    page = (Path(__file__).parents[2] / "docs/limits.md").read_text()
    stated = re.findall(r"^\| [^|]+ \| ([\d,]+)\b", page, re.MULTILINE)
    actual = [value for name, value in vars(limits).items() if name.isupper()]
    assert sorted(int(text.replace(",", "")) for text in stated) == sorted(
        [*actual, MAX_LENGTH, MAX_POPULATION, MOST_DESIGNS, MOST_GOALS, MOST_POINTS]
    )
