"""Several servers on one PostgreSQL share out the sessions, and take over from one another."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import grpc
import pytest

import manypeaks
from manypeaks.transport import routes
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.manypeaks_pb2_grpc import OptimizerServiceStub
from manypeaks_server import limits
from manypeaks_server.server import Server
from tests.operation.helpers import create, himmelblau, sql, work
from tests.operation.postgres import PASSWORD
from tests.support import ServerProcess, cli, eventually, free_port


@pytest.fixture
def pair(database):
    with Server(database, "127.0.0.1:0") as one, Server(database, "127.0.0.1:0") as other:
        yield one, other


def owned(server):
    return set(server.service.sessions.statuses())


def undisturbed(rounds):
    with manypeaks.open(None) as client:
        return work(create(client), rounds)


def test_servers_that_start_together_on_an_empty_database_share_out_its_sessions(database):
    names = [f"wing {number}" for number in range(12)]
    with ExitStack() as stack, ThreadPoolExecutor(3) as threads:
        started = threads.map(lambda _: Server(database, "127.0.0.1:0"), range(3))
        servers = [stack.enter_context(server) for server in started]
        client = stack.enter_context(manypeaks.connect([server.address for server in servers]))
        for name in names:
            work(create(client, name, algorithm="random"), 1)
        assert sorted(name for server in servers for name in owned(server)) == sorted(names)
        assert all(owned(server) for server in servers)
        assert [status.done for status in client.sessions().values()] == [5] * 12


def test_another_server_names_the_owner_and_clients_follow(pair):
    owner, other = pair
    with manypeaks.connect(owner.address) as first, manypeaks.connect(other.address) as second:
        points = work(create(first), 2)
        with (
            grpc.insecure_channel(other.address, [("grpc.enable_http_proxy", 0)]) as channel,
            pytest.raises(grpc.RpcError) as refusal,
        ):
            OptimizerServiceStub(channel).Ask(pb.AskRequest(session="s"))
        assert refusal.value.code() == grpc.StatusCode.UNAVAILABLE
        assert dict(refusal.value.trailing_metadata())["manypeaks-owner"] == owner.address
        assert points + work(create(second), 2) == undisturbed(4)
        assert (owned(owner), owned(other)) == ({"s"}, set())
        second.delete_session("s")
        assert first.sessions() == {}


def test_clients_that_create_one_session_on_both_servers_at_once_spend_one_budget(pair):
    def finish(server):
        with manypeaks.connect(server.address) as client:
            session = create(client, budget=40, seed=None, algorithm="random")
            return [trial.id for trial in session if session.tell(trial.id, 1.0)]

    with ThreadPoolExecutor(4) as threads:
        told = [id for ids in threads.map(finish, pair * 2) for id in ids]
    assert sorted(told) == list(range(1, 41))


def test_a_session_goes_on_exactly_where_its_server_stops_or_lets_it_go(pair, monkeypatch):
    one, other = pair
    with manypeaks.connect(one.address) as first, manypeaks.connect(other.address) as second:
        points = work(create(first), 2)
        with monkeypatch.context() as patch:
            patch.setattr(limits, "IDLE_SECONDS", 0)
            eventually(lambda: not owned(one))
        session = second.session("s")
        points += work(session, 2)
        assert owned(other) == {"s"}
        session = first.session("s")  # it follows to the other, and comes back when that stops
        held = session.ask(5)
        other.stop()
        session.tell_many({trial.id: himmelblau(**trial.params) for trial in held})
        assert points + [trial.params for trial in held] + work(session, 1) == undisturbed(6)
        assert owned(one) == {"s"}


def test_a_server_that_froze_is_deposed_and_cannot_write_when_it_wakes(database, monkeypatch):
    # The real waits, 20 s for the client and 15 s for PostgreSQL, are cut short.
    quick = [(key, 1_000 if value == 10_000 else value) for key, value in routes._OPTIONS]
    monkeypatch.setattr(routes, "_OPTIONS", quick)
    with ServerProcess(database) as frozen, manypeaks.connect(frozen.address) as stale:
        stale_session = create(stale)
        points = work(stale_session, 2)
        held = stale_session.ask(5)
        [(backend,)] = sql(database, "SELECT backend FROM servers")
        with (
            Server(database, "127.0.0.1:0") as other,
            manypeaks.connect(other.address) as client,
        ):
            session = client.session("s")
            frozen.process.send_signal(signal.SIGSTOP)
            sql(database, f"SELECT pg_terminate_backend({backend})")
            session.tell_many({trial.id: himmelblau(**trial.params) for trial in held})
            points += [trial.params for trial in held] + work(session, 1)
            frozen.process.send_signal(signal.SIGCONT)
            assert stale_session.status().done == 20
            with pytest.raises(manypeaks.Conflict):
                stale_session.tell(held[0].id, -1.0)
            assert points + work(stale_session, 1) == undisturbed(5)
            assert owned(other) == {"s"}


def test_postgresql_ends_a_silent_servers_locks_but_not_an_idle_ones(database, monkeypatch):
    from manypeaks_server.storage import postgres

    def locks():
        return sql(database, "SELECT pid FROM pg_locks WHERE locktype = 'advisory'")

    monkeypatch.setattr(postgres, "TAKEOVER_SECONDS", 3)
    monkeypatch.setattr(postgres, "_BEAT_SECONDS", 0.1)
    with manypeaks.open(database) as idle, manypeaks.open(database) as silent:
        create(idle, "idle", algorithm="random")
        of_the_idle = locks()
        create(silent, "silent", algorithm="random")
        with silent.channel.service.store.database._write_lock:
            assert len(locks()) == 2
            eventually(lambda: locks() == of_the_idle)


def test_servers_outlast_a_crash_of_the_database(pair, postgres):
    with manypeaks.connect([server.address for server in pair]) as client:
        session = create(client)
        points = work(session, 2)
        postgres.crash()
        with ThreadPoolExecutor(1) as threads:
            working = threads.submit(work, session, 2)
            try:
                eventually(lambda: not any(map(owned, pair)))
                assert not working.done()
            finally:
                postgres.start()
            assert points + working.result(120) == undisturbed(4)


def test_no_message_shows_the_databases_password(postgres, tmp_path):
    closed = f"postgresql://tests:{PASSWORD}@127.0.0.1:{free_port()}/postgres"
    for url, cause in (
        (closed, "refused"),
        (postgres.url.replace(PASSWORD, f"{PASSWORD}x"), "authentication failed"),
        (f"{postgres.url}2", "does not exist"),
        (f"{postgres.url}?sslmod=1", "cannot be read"),
        (postgres.url.replace(PASSWORD, f"a@{PASSWORD}"), "%40"),
        (postgres.url.replace("postgresql", "mysql"), "a URL like postgresql://"),
        (f"host=127.0.0.1 password={PASSWORD}", "a URL like postgresql://"),
    ):
        with pytest.raises(manypeaks.Error, match=cause) as refusal:
            manypeaks.open(url)
        assert PASSWORD not in str(refusal.value)
    refused = cli("list", "--data", postgres.url, cwd=tmp_path, status=2)
    assert PASSWORD not in refused.stderr
    assert not any(tmp_path.iterdir())
