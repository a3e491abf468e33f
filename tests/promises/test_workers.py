"""Any order, any batch, any number of workers; an exact budget; and no session blocks another."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import manypeaks
from manypeaks_algorithms.random_search import RandomSearch
from manypeaks_algorithms.registry import ALGORITHMS
from manypeaks_algorithms.search import Search
from manypeaks_proto import manypeaks_pb2 as pb
from tests.problems import PLANE, finish, himmelblau
from tests.support import eventually


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_ask_is_filled_whatever_is_still_out(algorithm):
    rng = random.Random(1)
    with manypeaks.open(None) as client:
        session = client.create_session("s", PLANE, budget=700, seed=1, algorithm=algorithm)
        out, handed_out = session.ask(250), 250
        assert len(out) == 250
        while out:
            rng.shuffle(out)
            count = rng.randint(1, 30)
            session.tell_many({t.id: himmelblau(**t.params) for t in out[:count]})
            more = session.ask(count)
            assert len(more) == min(count, 700 - handed_out)
            out, handed_out = out[count:] + more, handed_out + len(more)
        assert (session.status().done, session.status().finished) == (700, True)


def test_a_synchronous_generation_makes_workers_wait_and_wakes_them(client):
    options = {"population": 10, "synchronous": True}
    session = client.create_session("s", PLANE, budget=30, algorithm="spso", options=options)
    generation = session.ask(100)
    assert len(generation) == 10
    response = client.channel.call("Ask", pb.AskRequest(session="s"))
    assert not response.trials and not response.finished
    with ThreadPoolExecutor(4) as pool:
        waiting = [pool.submit(session.ask, wait=60) for _ in range(4)]
        session.tell_many({t.id: himmelblau(**t.params) for t in generation})
        assert sorted(asked.result(30)[0].id for asked in waiting) == [11, 12, 13, 14]


def test_ask_says_wait_until_the_last_result_is_in_and_then_finished(client):
    session = client.create_session("s", PLANE, budget=2, algorithm="random")
    assert len(session.ask(5)) == 2
    session.tell(1, 0.0)
    assert not client.channel.call("Ask", pb.AskRequest(session="s")).finished
    with ThreadPoolExecutor(3) as pool:
        request = pb.AskRequest(session="s", wait_seconds=60)
        waiting = [pool.submit(client.channel.call, "Ask", request) for _ in range(3)]
        session.fail(2, "crashed")
        assert all(asked.result(30).finished for asked in waiting)


def test_many_workers_meet_the_budget_exactly_and_it_can_be_raised_afterwards(server):
    with manypeaks.connect(server.address) as client, ThreadPoolExecutor(16) as pool:
        session = client.create_session("s", PLANE, budget=203, algorithm="spso")
        list(pool.map(finish, [session] * 16))
        assert session.status() == manypeaks.Status(203, 0, 0, 203, True, reason="budget")
        session.raise_budget(250)
        assert not session.status().finished
        list(pool.map(finish, [session] * 16))
        assert [trial.id for trial in session.trials("done")] == list(range(1, 251))
        with pytest.raises(manypeaks.InvalidInput, match="only be raised"):
            session.raise_budget(100)
        session.raise_budget(None)
        assert (session.status().budget, len(session.ask(7))) == (None, 7)


def test_a_slow_session_blocks_no_other(client, monkeypatch):
    slow = client.create_session("slow", PLANE, algorithm="random")
    quick = client.create_session("quick", PLANE, budget=20, algorithm="spso")
    entered, go_on, propose = threading.Event(), threading.Event(), RandomSearch.propose

    def stuck(*arguments):
        entered.set()
        go_on.wait(120)
        return propose(*arguments)

    monkeypatch.setattr(RandomSearch, "propose", stuck)
    with ThreadPoolExecutor(1) as pool:
        asking = pool.submit(slow.ask)
        try:
            assert entered.wait(60)
            finish(quick)
            assert client.sessions()["quick"].done == 20
            assert not asking.done()
        finally:
            go_on.set()
        assert len(asking.result(60)) == 1


def test_no_worker_waits_while_the_optima_are_listed(client, monkeypatch):
    listings, go_on, list_optima = [], threading.Event(), Search.optima

    def held_up(search):
        listings.append(search)
        assert go_on.wait(60)
        return list_optima(search)

    def progress():
        return client.channel.call("GetProgress", pb.GetProgressRequest(session="s"))

    monkeypatch.setattr(Search, "optima", held_up)
    session = client.create_session("s", PLANE, algorithm="random")
    with ThreadPoolExecutor() as threads:
        try:
            session.tell(session.ask()[0].id, 5.0)  # which begins the first milestone
            optima, curve = threads.submit(session.optima), threads.submit(progress)
            eventually(lambda: len(listings) >= 2)
            for value in 4.0, 3.0, 2.0:
                session.tell(session.ask()[0].id, value)
            assert not optima.done() and not curve.done()
        finally:
            go_on.set()
        assert optima.result(60) and curve.result(60)
    expected = [(1, 5.0), (3, 3.0), (4, 2.0)]  # each as it was then, however late it was counted
    eventually(lambda: [(one.results, one.best) for one in progress().milestones] == expected)


def test_a_client_that_closes_at_once_still_leaves_its_milestone(tmp_path):
    for value in 5.0, 4.0, 3.0:
        with manypeaks.open(tmp_path) as client:
            session = client.create_session("s", PLANE, algorithm="random")
            session.tell(session.ask()[0].id, value)
    with manypeaks.open(tmp_path) as client:
        curve = client.channel.call("GetProgress", pb.GetProgressRequest(session="s")).milestones
    assert [one.best for one in curve] == [5.0, 4.0, 3.0]


def test_lists_come_in_pages_below_the_message_limit(server):
    variables = {f"a_rather_long_name_for_variable_{index}": (0, 1) for index in range(100)}
    with manypeaks.connect(server.address) as client:
        session = client.create_session("s", variables, budget=1_000, algorithm="random")
        while trials := session.ask(1_000):
            session.tell_many({trial.id: float(trial.id) for trial in trials})
        page = client.channel.call("ListTrials", pb.ListTrialsRequest(session="s"))
        assert page.next_page_token and page.ByteSize() < 4 * 2**20
        assert [trial.value for trial in session.trials()] == list(range(1, 1_001))
