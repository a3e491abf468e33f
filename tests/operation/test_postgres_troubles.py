"""A PostgreSQL that stalls, or a pooler before it, never makes the server say what is not so."""

import contextlib
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import manypeaks
from manypeaks_server.server import Server
from tests.operation.helpers import create, metrics, sql, work
from tests.support import ServerProcess, eventually

WAITING = "SELECT pid FROM pg_stat_activity WHERE wait_event = 'SyncRep'"


@pytest.fixture
def quick(monkeypatch, postgres):
    monkeypatch.setattr("manypeaks_server.storage.postgres.STALL_SECONDS", 2, raising=False)


@contextlib.contextmanager
def standby_gone(postgres):
    postgres.set("synchronous_standby_names", "absent")
    time.sleep(0.3)  # the checkpointer passes it on to the others, and nothing shows when
    try:
        yield
    finally:
        postgres.set("synchronous_standby_names", "")


def test_a_stalled_commit_gives_an_error_a_log_line_and_metrics(database, postgres, quick, caplog):
    with (
        ThreadPoolExecutor(1) as threads,
        Server(database, "127.0.0.1:0", http="127.0.0.1:0") as server,
        manypeaks.connect(server.address) as patient,
        manypeaks.connect(server.address, patience=0.01) as impatient,
    ):
        session, other = create(patient), create(impatient, "other")
        [trial] = session.ask()
        with standby_gone(postgres):
            telling = threads.submit(session.tell, trial.id, 1.0)
            eventually(lambda: waited(server), 20)
            eventually(lambda: "synchronous standby is gone" in caplog.text, 20)
            for call in other.ask, lambda: impatient.session("s").tell(trial.id, 1.0):
                with pytest.raises(manypeaks.Unavailable, match="synchronous standby is gone"):
                    call()
            assert metrics(server.url)["manypeaks_calls_total", "Tell", "UNAVAILABLE"] > 0
            assert len(postgres.sql(WAITING)) == 1  # the retries do not pile up in PostgreSQL
            assert not telling.done()
        assert telling.result(30)
        assert (session.status().done, other.status().pending) == (1, 0)
        assert len(sql(database, "SELECT 1 FROM journal WHERE event LIKE '%told%'")) == 1


def waited(server):
    return metrics(server.url)["manypeaks_commit_wait_seconds",] > 0.5


@pytest.mark.parametrize("ending", ["pg_cancel_backend", "pg_terminate_backend"])
def test_a_result_that_the_standby_lacks_is_not_acknowledged(database, postgres, quick, ending):
    with (
        ThreadPoolExecutor(1) as threads,
        manypeaks.open(database) as client,
        manypeaks.open(database) as successor,
    ):
        session = create(client)
        create(successor, "other")
        [trial] = session.ask()
        with standby_gone(postgres):
            telling = threads.submit(session.tell, trial.id, 1.0)
            [(backend,)] = eventually(lambda: postgres.sql(WAITING))
            postgres.sql(f"SELECT {ending}({backend})")
            with pytest.raises(manypeaks.Unavailable):
                telling.result(30)
            gone = f"SELECT 1 FROM pg_stat_activity WHERE pid = {backend}"
            eventually(lambda: not postgres.sql(gone))
            assert sql(database, "SELECT state FROM trials") == [("done",)]  # on the primary only
            with pytest.raises(manypeaks.Unavailable, match="synchronous standby is gone"):
                successor.session("s").tell(trial.id, 1.0)
        eventually(lambda: not postgres.sql("SELECT 1 FROM pg_locks WHERE locktype = 'advisory'"))
        assert session.tell(trial.id, 1.0)


def test_a_frozen_backend_gives_an_error_too(database, quick):
    with manypeaks.open(database) as client:
        session = create(client)
        [(backend,)] = sql(database, "SELECT backend FROM servers")
        os.kill(backend, signal.SIGSTOP)
        try:
            with pytest.raises(manypeaks.Unavailable, match="no answer"):
                session.ask()
        finally:
            os.kill(backend, signal.SIGCONT)


def test_sigterm_ends_a_server_whose_commit_stalls(database, postgres):
    with (
        ThreadPoolExecutor(1) as threads,
        ServerProcess(database) as server,
        manypeaks.connect(server.address, patience=0.01) as client,
    ):
        session = create(client)
        with standby_gone(postgres):
            asking = threads.submit(session.ask)
            eventually(lambda: postgres.sql(WAITING))
            server.process.terminate()
            assert server.process.wait(30) == 0
            assert isinstance(asking.exception(30), manypeaks.Unavailable)
        assert "Traceback" not in server.log


@pytest.mark.parametrize("mode", ["transaction", "statement"])
@pytest.mark.parametrize("round_robin", [0, 1])
def test_a_pooler_that_shares_backends_is_refused(database, postgres, mode, round_robin):
    with postgres.pooler(pool_mode=mode, server_round_robin=round_robin) as url:
        with ThreadPoolExecutor(4) as threads:  # as a pool in use has several backends
            list(threads.map(postgres.sql, ["SELECT pg_sleep(0.1)"] * 4, [url] * 4))
        with pytest.raises(manypeaks.InvalidInput, match="set the pooler to session mode"):
            manypeaks.open(url)
    assert sql(database, "SELECT to_regnamespace('manypeaks')") == [(None,)]


def test_a_pooler_in_session_mode_works(database, postgres):
    with (
        postgres.pooler(pool_mode="session") as url,
        manypeaks.open(url) as client,
        manypeaks.open(url) as other,
    ):
        session = create(client)
        work(session, 3)
        assert session.status().done == 15
        with pytest.raises(manypeaks.Unavailable, match="is owned by"):
            other.session("s")
