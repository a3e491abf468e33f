"""One suite for both kinds of store."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import manypeaks
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.addresses import is_database_url
from manypeaks_server.runtime import session_host
from manypeaks_server.storage import copying
from tests.operation.helpers import create, himmelblau, sql, work
from tests.support import cli

TABLES = ("sessions", "journal", "trials", "snapshots", "milestones")


def test_a_session_resumes_exactly_from_snapshot_and_journal(data, monkeypatch, caplog):
    monkeypatch.setattr(session_host, "SNAPSHOT_EVERY", 25)
    with manypeaks.open(None) as client:
        expected = work(create(client), 24)
    points = []
    for _ in range(3):
        with manypeaks.open(data) as client:
            points += work(create(client), 8)
    assert points == expected
    assert "rebuilding" not in caplog.text


def test_a_fit_resumes_is_corrected_and_moves_with_its_residuals(
    data, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(session_host, "SNAPSHOT_EVERY", 15)
    times = np.linspace(0, 3, 3_000)

    def fit(client, count):
        session = client.create_session("s", {"a": (0, 3), "k": (0, 2)}, goal="fit", seed=1)
        for _ in range(count):
            [trial] = session.ask()
            curve = trial.params["a"] * np.exp(-trial.params["k"] * times)
            session.tell(trial.id, residuals=curve - 2 * np.exp(-times) + 0.01 * np.sin(99 * times))
        return session.trials(residuals=True), session.optima()

    with manypeaks.open(None) as client:
        expected = fit(client, 24)
    for _ in range(3):
        with manypeaks.open(data) as client:
            trials, optima = fit(client, 8)
    assert (trials, optima) == expected
    assert optima[0].converged and optima[0].errors.keys() == {"a", "k"}
    assert "rebuilding" not in caplog.text

    with manypeaks.open(data) as client:
        client.session("s").correct(1, residuals=0 * times)
    move(data, tmp_path / "moved")
    with manypeaks.open(tmp_path / "moved") as client:
        moved, optima = fit(client, 0)
    assert moved[1:] == trials[1:] and moved[0].residuals == [0] * len(times)
    assert (optima[0].trial_id, optima[0].value) == (1, 0)


def test_every_kind_of_trial_comes_back_as_it_was(data):
    variables = {"r": {"low": 1e-19, "high": 1, "scale": "log"}, "κ?%s": {"choices": ["a'", "é"]}}
    with manypeaks.open(data) as client:
        session = client.create_session("ü ?%s'", variables, algorithm="random")
        a, b, c, d, _ = session.ask(5)
        session.tell(a.id, 5e-324, {"stress": 1.7976931348623157e308})
        session.fail(b.id, "a NUL \0 and 😀")
        session.tell(c.id, float("nan"))
        session.release(d.id)
        session.import_runs([({"r": 0.1, "κ?%s": "é"}, 0.1 + 0.2)])
        before = session.trials(), session.status(), session.optima()
    with manypeaks.open(data) as client:
        session = client.session("ü ?%s'")
        assert (session.trials(), session.status(), session.optima()) == before
        assert [t.id for t in session.trials("failed", newest_first=True)] == [c.id, b.id]
        assert session.ask()[0].id == d.id


def test_a_repeated_ask_is_answered_alike_after_a_restart(data):
    request = pb.AskRequest(session="s", count=3, request_id="once")
    with manypeaks.open(data) as client:
        create(client)
        first = client.channel.call("Ask", request)
    with manypeaks.open(data) as client:
        assert client.channel.call("Ask", request) == first
        assert client.session("s").status().pending == 3


def test_sessions_are_listed_in_one_order_and_in_pages(data):
    names = ["B", "_", "a", "a b", "ab", "é"]
    with manypeaks.open(data) as client:
        for name in reversed(names):
            create(client, name, algorithm="random")
        request, listed = pb.ListSessionsRequest(page_size=4), []
        for _ in range(2):
            page = client.channel.call("ListSessions", request)
            listed += [session.name for session in page.sessions]
            request.page_token = page.next_page_token
    assert listed == names
    assert not request.page_token


def test_deleting_leaves_no_row_and_frees_the_name(data):
    with manypeaks.open(data) as client:
        work(create(client), 3)
        client.delete_session("s")
        assert [sql(data, f"SELECT COUNT(*) FROM {table}") for table in TABLES] == [[(0,)]] * 5
        assert create(client, algorithm="random").ask()[0].id == 1


def test_a_delete_that_was_cut_short_is_finished_at_the_next_start(data):
    with manypeaks.open(data) as client:
        work(create(client), 3)
    sql(data, "UPDATE sessions SET name = NULL")
    with manypeaks.open(data) as client:
        assert client.sessions() == {}
    assert sql(data, "SELECT COUNT(*) FROM trials") == [(0,)]


def test_concurrent_workers_on_several_sessions_spend_each_budget_exactly(data):
    def finish(name):
        session = client.session(name)
        for trial in session:
            session.tell(trial.id, himmelblau(**trial.params))

    with manypeaks.open(data) as client, ThreadPoolExecutor(9) as threads:
        for name in "abc":
            create(client, name, budget=30)
        list(threads.map(finish, "abc" * 3))
    with manypeaks.open(data) as client:
        for name in "abc":
            trials = client.session(name).trials()
            assert [t.id for t in trials] == list(range(1, 31))
            assert all(t.value == himmelblau(**t.params) for t in trials)


def test_a_writer_that_missed_an_event_is_refused_whole(data):
    with manypeaks.open(data) as client:
        session, other = create(client), create(client, "other")
        [trial] = session.ask()
        event = '{"type":"amended","what":"by another writer"}'
        sql(data, f"INSERT INTO journal VALUES (1, 2, NULL, '{event}')")
        with pytest.raises(manypeaks.Unavailable):
            session.tell(trial.id, 1.0)
        assert session.trial(trial.id).state == "pending"
        assert session.tell(trial.id, 1.0)
        assert len(work(other, 1)) == 5


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE snapshots SET snapshot = substr(snapshot, 1, 99) WHERE session = 1",
        "UPDATE journal SET event = 'garbage' WHERE session = 1",
    ],
)
def test_a_damaged_snapshot_or_journal_loses_no_result_and_harms_no_other(data, damage, caplog):
    with manypeaks.open(None) as client:
        expected = work(create(client), 8)
    with manypeaks.open(data) as client:
        session = create(client)
        work(session, 6)
        [held] = session.ask()
        trials, best = session.trials(), session.optima()[0]
        work(create(client, "other"), 6)
    sql(data, damage)
    with manypeaks.open(data) as client:
        session = client.session("s")
        assert session.trials() == trials
        assert session.optima()[0].value == best.value
        assert session.tell(held.id, 1.0)
        assert len(work(session, 2)) == 10
        assert work(client.session("other"), 2) == expected[30:]
    assert caplog.text.count("rebuilding") == 1


def test_a_store_from_a_newer_version_is_refused_untouched(data):
    def contents():
        if is_database_url(data):
            return [sql(data, f"SELECT xmin::text, * FROM {t}") for t in (*TABLES, "servers")]
        return {file.name: file.read_bytes() for file in Path(data).iterdir()}

    with manypeaks.open(data) as client:
        work(create(client), 2)
    sql(data, "UPDATE format SET version = 2" if is_database_url(data) else "PRAGMA user_version=2")
    before = contents()
    with pytest.raises(manypeaks.InvalidInput, match=r"format 2, from a newer manypeaks.*Upgrade"):
        manypeaks.open(data)
    assert contents() == before


def test_a_backup_taken_while_workers_run_is_whole_and_resumes(data, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(copying, "_PAGES_A_STEP", 1)
    monkeypatch.setattr(copying, "_ROWS_A_PAGE", 7)
    done = threading.Event()

    def keep_working():
        while not done.is_set():
            work(session, 1)

    with manypeaks.open(data) as client, ThreadPoolExecutor(1) as threads:
        session = create(client)
        work(session, 20)
        working = threads.submit(keep_working)
        try:
            # Commits land between the steps of the copy, too.
            copying.backup(data, tmp_path / "backup", lambda share: work(session, 1))
        finally:
            done.set()
        working.result()
        all_trials = session.trials()
    assert [file.name for file in (tmp_path / "backup").iterdir()] == ["manypeaks.db"]
    with manypeaks.open(tmp_path / "backup") as client:
        saved = client.session("s").trials("done")
        assert 100 <= len(saved) < len(all_trials)
        assert all(trial == all_trials[trial.id - 1] for trial in saved)
        assert len(work(client.session("s"), 1)) == 5
    assert "rebuilding" not in caplog.text


def test_a_moved_session_carries_on_exactly(database, tmp_path, caplog):
    folder = tmp_path / "data"
    with manypeaks.open(None) as client:
        expected = work(create(client), 12)
    with manypeaks.open(database) as client:
        create(client, "earlier")
    with manypeaks.open(folder) as client:
        points = work(create(client), 4)
        create(client, "stays")
        assert "Stop that" in cli("move", "s", "--data", folder, "--to", database, status=1).stderr
    cli("move", "s", "--data", folder, "--to", database)
    with manypeaks.open(database) as client:
        points += work(client.session("s"), 4)
    with manypeaks.open(folder) as client:
        assert list(client.sessions()) == ["stays"]
    move(database, folder)
    with manypeaks.open(folder) as client:
        points += work(client.session("s"), 4)
    assert points == expected
    assert "rebuilding" not in caplog.text


def test_a_move_can_be_repeated_and_never_replaces_another_session(data, tmp_path):
    folder = tmp_path / "source"
    with manypeaks.open(folder) as client:
        work(create(client), 2)
        work(create(client, "t"), 2)
    with manypeaks.open(data) as client:
        work(create(client, "t"), 3)
    with pytest.raises(manypeaks.Conflict, match="another session named 't'"):
        move(folder, data, "t")
    with pytest.raises(ZeroDivisionError):
        move(folder, data, progress=lambda share: share > 0.5 and 1 / 0)
    assert sql(data, "SELECT name FROM sessions") == [("t",)]
    move(folder, data, keep=True)  # as if it had died just before deleting the source
    move(folder, data)
    with manypeaks.open(folder) as source, manypeaks.open(data) as target:
        assert {name: s.done for name, s in source.sessions().items()} == {"t": 10}
        assert {name: s.done for name, s in target.sessions().items()} == {"s": 10, "t": 15}


def move(source, target, name="s", keep=False, progress=lambda share: None):
    with manypeaks.open(source) as a, manypeaks.open(target) as b:
        copying.move(name, a.channel.service.store, b.channel.service.store, keep, progress)
