"""A dead worker costs one lease."""

import signal
import subprocess
import sys
import time

import pytest

import manypeaks
from manypeaks_proto import manypeaks_pb2 as pb
from tests.problems import PLANE, finish
from tests.support import eventually


def ask_and_vanish(client, lease=0.05):
    """Take a trial as a worker that never renews."""
    request = pb.AskRequest(session="s", lease_seconds=lease, wait_seconds=60)
    [trial] = client.channel.call("Ask", request).trials
    return trial


def tell(client, trial, value):
    result = pb.Result(id=trial.id, value=value, attempt=trial.attempt)
    return client.channel.call("Tell", pb.TellRequest(session="s", results=[result]))


def test_a_killed_workers_trial_comes_back_under_the_same_id(server):
    script = (
        "import manypeaks, sys, time\n"
        "trials = manypeaks.connect(sys.argv[1]).session('s').ask()\n"
        "print(trials[0].params, flush=True); time.sleep(200)"
    )
    with manypeaks.connect(server.address) as client:
        session = client.create_session("s", PLANE, budget=1, algorithm="random", lease=2)
        command = [sys.executable, "-c", script, server.address]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as worker:
            try:
                params = worker.stdout.readline().strip()
                assert session.ask(wait=4.5) == [], "a live worker keeps its trial past the lease"
            finally:
                worker.kill()
        [again] = session.ask(wait=60)
        assert (again.id, str(again.params), again.attempt) == (1, params, 2)
        assert session.status().pending == 1


def test_the_first_result_counts_and_the_other_holders_is_superseded(client):
    session = client.create_session("s", PLANE, budget=1, algorithm="random")
    first = ask_and_vanish(client)
    [second] = session.ask(wait=60)
    assert list(tell(client, first, 1.0).superseded) == []
    assert session.tell(second.id, 2.0) is False
    with pytest.raises(manypeaks.Conflict):
        tell(client, first, 3.0)
    assert (session.trial(1).value, session.status().done) == (1.0, 1)


def test_three_attempts_fail_a_trial_and_a_late_value_still_counts(server):
    with manypeaks.connect(server.address) as client:
        session = client.create_session("s", PLANE, budget=1, algorithm="spso")
        holders = [ask_and_vanish(client) for _ in range(3)]
        assert [(trial.id, trial.attempt) for trial in holders] == [(1, 1), (1, 2), (1, 3)]
        eventually(lambda: session.status().finished)
        assert "3 attempts" in session.trial(1).failure
        tell(client, holders[0], 0.25)
        for _ in range(2):
            assert (session.status().done, session.status().failed) == (1, 0)
            assert [optimum.value for optimum in session.optima()] == [0.25]
            server.restart()


def test_a_restart_renews_every_lease(server):
    with manypeaks.connect(server.address) as client:
        session = client.create_session("s", PLANE, budget=1, algorithm="random")
        ask_and_vanish(client, lease=3)
        server.kill()
        time.sleep(3)
        server.start()
        assert session.ask() == []
        assert [trial.id for trial in session.ask(wait=60)] == [1]


def test_a_trial_without_a_lease_stays_out_until_it_is_released(client):
    session = client.create_session("s", PLANE, budget=1, algorithm="random", lease=0.05)
    ask_and_vanish(client, lease=0)
    assert session.ask(wait=0.4) == []
    for attempt in range(2, 7):  # handing back is not a failed attempt
        assert session.release() == 1
        assert [trial.attempt for trial in session.ask(lease=0)] == [attempt]


def test_a_passing_failure_uses_up_an_attempt(client):
    session = client.create_session("s", PLANE, budget=1, algorithm="random")
    for _ in range(3):
        [trial] = session.ask()
        session.release(trial.id, failure="no licence")
    assert session.status().finished
    assert "no licence" in session.trial(1).failure


def test_leases_stand_still_while_the_server_is_frozen(server):
    with manypeaks.connect(server.address) as client:
        client.create_session("s", PLANE, algorithm="random")
        ask_and_vanish(client, lease=600)

        def seconds_left():
            request = pb.GetProgressRequest(session="s")
            return client.channel.call("GetProgress", request).leases[0].seconds_left

        start, before = time.monotonic(), seconds_left()
        server.process.send_signal(signal.SIGSTOP)
        time.sleep(3.5)
        server.process.send_signal(signal.SIGCONT)
        assert before - seconds_left() < time.monotonic() - start - 1


def test_only_a_trial_that_lasts_is_renewed(client, monkeypatch):
    lease, asked_at, ages = 1.5, {}, []
    session = client.create_session("s", PLANE, algorithm="random", lease=lease)
    call = client.channel.call

    def watch(method, request, *rest, **options):
        if method == "Renew":
            ages.extend(time.monotonic() - asked_at[id] for id in request.ids)
        return call(method, request, *rest, **options)

    def ask():
        asked_at[len(asked_at) + 1] = time.monotonic()
        return session.ask()[0]

    monkeypatch.setattr(client.channel, "call", watch)
    for _ in range(20):
        trial = ask()
        time.sleep(0.04)
        session.tell(trial.id, 1.0)
    ask()
    eventually(lambda: ages)
    assert min(ages) >= lease / 3


def test_leaving_a_loop_hands_its_trial_back(client):
    session = client.create_session("s", PLANE, budget=3, algorithm="random")
    with pytest.raises(ZeroDivisionError):
        finish(session, lambda x, y: 1 / 0)
    for trial in session:
        session.tell(trial.id, 1.0)
        break
    assert [trial.id for trial in session.ask(5)] == [2, 3]


def test_a_script_that_died_in_its_loop_resumes_at_once(tmp_path):
    script = (
        "import manypeaks, os, sys\n"
        "session = manypeaks.open(sys.argv[1]).create_session('s', {'x': (0, 1)}, budget=2)\n"
        "for trial in session: os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
    with manypeaks.open(tmp_path) as client:
        assert next(iter(client.session("s"))).id == 1
