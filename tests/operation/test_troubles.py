"""What goes wrong in months of running loses no result, and harms no other session."""

import resource
import sqlite3
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

import manypeaks
from manypeaks_algorithms import registry
from manypeaks_server.api.access import Access
from manypeaks_server.server import Server
from manypeaks_server.storage import copying, folder
from tests.operation.helpers import create, himmelblau, sql, work
from tests.support import cli, eventually, missing


def test_a_full_disk_holds_results_back_until_there_is_room(server):
    if not hasattr(resource, "prlimit"):
        missing("needs Linux")

    def allow(size):
        _, hard = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (size or hard, hard))

    with manypeaks.open(None) as reference:
        expected = work(create(reference), 4)
    with (
        ThreadPoolExecutor(1) as threads,
        manypeaks.connect(server.address) as patient,
        manypeaks.connect(server.address, patience=0.01) as impatient,
    ):
        session, other = create(patient), create(impatient, "other")
        points = work(session, 1)
        trials = session.ask(5)
        allow(Path(server.data, "manypeaks.db-wal").stat().st_size + 100)  # it tears a write
        telling = threads.submit(session.tell_many, {t.id: himmelblau(**t.params) for t in trials})
        eventually(lambda: "session 's': cannot write" in server.log)
        with pytest.raises(manypeaks.Unavailable, match="disk or your quota is full"):
            other.ask()
        assert (session.status().done, other.status().pending) == (5, 0)  # reading goes on
        assert not telling.done()
        allow(None)
        assert telling.result(60) == []
        points += [trial.params for trial in trials] + work(session, 1)
        server.restart()
        assert points + work(session, 1) == expected
        assert session.status().done == 20
    assert "Traceback" not in server.log
    assert "rebuilding" not in server.log


@pytest.mark.parametrize("method", ["propose", "absorb", "niches", "save"])
def test_an_algorithm_that_throws_loses_no_result_and_harms_no_other(method, tmp_path, monkeypatch):
    def throw(*_):
        raise ZeroDivisionError("a bug")

    monkeypatch.setattr("manypeaks_server.runtime.session_host.SNAPSHOT_EVERY", 5)
    with manypeaks.open(None) as reference:
        expected = work(create(reference, algorithm="ncde"), 4)
    with manypeaks.open(tmp_path) as client:
        session, other = create(client), create(client, "other", algorithm="ncde")
        held = session.ask(8)
        with monkeypatch.context() as patch:
            patch.setattr(registry.find("spso"), method, throw)
            for trial in held:
                assert session.tell(trial.id, float(trial.id))
                try:
                    session.ask()
                except manypeaks.Error as error:
                    assert "keeps failing" in str(error)
            assert session.optima()[0].value == 1
            assert work(other, 4) == expected
    with manypeaks.open(tmp_path) as client:  # as after an upgrade that mends it
        session = client.session("s")
        assert [trial.value for trial in session.trials("done")] == [*range(1, 9)]
        assert len(work(session, 1)) == 5


@pytest.mark.parametrize(
    ("kind", "warns"), [("nfs4", True), ("lustre", True), ("fuse.sshfs", True), ("ext4", False)]
)
def test_a_folder_on_a_network_file_system_is_warned_of(kind, warns, tmp_path, monkeypatch, caplog):
    mounted = tmp_path.resolve() / "my share"
    (mounted / "local").mkdir(parents=True)
    (tmp_path / "link").symlink_to(mounted)
    listed = str(mounted).replace(" ", "\\040")
    (tmp_path / "mounts").write_text(
        f"/dev/sda / ext4 rw 0 0\nauto {listed} autofs rw 0 0\nhost:/x {listed} {kind} rw 0 0\n"
        f"tmpfs {listed}/local tmpfs rw 0 0\n"
    )
    monkeypatch.setattr(folder, "_MOUNTS", tmp_path / "mounts")
    manypeaks.open(mounted / "local/data").close()
    manypeaks.open(tmp_path / "my share 2").close()
    assert not caplog.text
    manypeaks.open(tmp_path / "link/data").close()
    assert (f"on a network file system ({kind})" in caplog.text) == warns


def test_a_newer_store_that_crashed_is_refused_by_every_command_with_its_log_untouched(tmp_path):
    def contents():
        return [(tmp_path / "data" / name).read_bytes() for name in files]

    files = "manypeaks.db", "manypeaks.db-wal"
    manypeaks.open(tmp_path / "data").close()
    connection = sqlite3.connect(tmp_path / "data/manypeaks.db")
    connection.execute("PRAGMA user_version = 2")
    before = contents()
    connection.close()
    for name, content in zip(files, before, strict=True):
        (tmp_path / "data" / name).write_bytes(content)
    for command in ["serve", "--listen", "127.0.0.1:0"], ["backup", tmp_path / "backup"]:
        refused = cli(*command, "--data", tmp_path / "data", status=2)
        assert "from a newer manypeaks" in refused.stderr
        assert contents() == before


def test_a_file_that_is_not_a_store_is_refused_untouched(tmp_path):
    sql(tmp_path, "CREATE TABLE theirs (x)")
    for content, message in (
        ((tmp_path / "manypeaks.db").read_bytes(), "not a manypeaks store"),
        (b"some text" * 100, "restore a backup"),
    ):
        (tmp_path / "manypeaks.db").write_bytes(content)
        with pytest.raises(manypeaks.InvalidInput, match=message):
            manypeaks.open(tmp_path)
        assert (tmp_path / "manypeaks.db").read_bytes() == content


def test_a_damaged_file_gives_no_backup(tmp_path):
    with manypeaks.open(tmp_path / "data") as client:
        work(create(client), 10)
    with (tmp_path / "data/manypeaks.db").open("r+b") as file:
        file.seek(-4096, 2)
        file.write(b"\xff" * 4096)
    with pytest.raises(manypeaks.Error, match=r"damaged|malformed"):
        copying.backup(str(tmp_path / "data"), tmp_path / "backup", lambda share: None)
    assert not any((tmp_path / "backup").iterdir())


def test_a_backup_replaces_nothing_and_makes_no_store_where_there_is_none(database, tmp_path):
    assert "no sessions" in cli("backup", tmp_path / "b", "--data", database, status=2).stderr
    assert sql(database, "SELECT to_regnamespace('manypeaks')") == [(None,)]
    with manypeaks.open(tmp_path / "data") as client:
        create(client)
        cli("backup", tmp_path / "b", "--data", tmp_path / "data")
    with pytest.raises(manypeaks.InvalidInput, match="name a new folder"):
        copying.backup(str(tmp_path / "b"), tmp_path / "data", lambda share: None)
    with manypeaks.open(tmp_path / "b") as client:
        assert list(client.sessions()) == ["s"]


def test_metrics_count_calls_and_trials_and_are_all_in_the_docs(tmp_path):
    with (
        Server(None, "127.0.0.1:0", http="127.0.0.1:0", access=Access(["w"], ["r"])) as server,
        manypeaks.connect(server.address, token="w") as client,
    ):
        session = create(client, 'a "b"', budget=20)
        work(session, 2)
        session.fail(session.ask(3)[0].id)
        with pytest.raises(manypeaks.Conflict):
            session.tell(1, -1.0)
        with pytest.raises(manypeaks.Unauthenticated):
            manypeaks.connect(server.address)
        request = urllib.request.Request(
            f"{server.url}/metrics", None, {"Authorization": "Bearer r"}
        )
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            families = list(text_string_to_metric_families(reply.read().decode()))
    found = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    expected = {
        ("manypeaks_calls_total", "Tell", "OK"): 3,
        ("manypeaks_calls_total", "Tell", "ALREADY_EXISTS"): 1,
        ("manypeaks_calls_total", "ListSessions", "UNAUTHENTICATED"): 1,
        ("manypeaks_call_seconds_count", "Ask"): 3,
        ("manypeaks_trials", 'a "b"', "done"): 10,
        ("manypeaks_trials", 'a "b"', "failed"): 1,
        ("manypeaks_trials", 'a "b"', "pending"): 2,
        ("manypeaks_budget", 'a "b"'): 20,
        ("manypeaks_finished", 'a "b"'): 0,
        ("manypeaks_sessions",): 1,
        ("manypeaks_waiting_asks",): 0,
    }
    assert {key: found.get(key) for key in expected} == expected
    page = (Path(__file__).parents[2] / "docs/operation.md").read_text()
    own = [f.name for f in families if f.name.startswith("manypeaks") and "created" not in f.name]
    assert [name for name in own if f"`{name}" not in page] == []
