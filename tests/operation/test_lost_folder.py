"""A store that is no longer at its path acknowledges nothing, says so, and saves what it can."""

import re
import resource
import shutil
import subprocess
import sys
import tempfile

import pytest

import manypeaks
from manypeaks_server.storage import copying, sqlite
from tests.operation.helpers import create, grpc_health, http, work
from tests.support import MANYPEAKS, ServerProcess, eventually, free_port


def replace(data):
    shutil.rmtree(data)
    shutil.copytree(data.parent / "backup", data)


ACCIDENTS = {
    "deleted": shutil.rmtree,
    "moved": lambda data: data.rename(data.parent / "elsewhere"),
    "replaced": replace,
    "file deleted": lambda data: (data / "manypeaks.db").unlink(),
    "log deleted": lambda data: (data / "manypeaks.db-wal").unlink(),
    "file overwritten": lambda data: subprocess.run(
        ["cp", data.parent / "backup/manypeaks.db", data], check=True
    ),
    "parent deleted": lambda data: shutil.rmtree(data.parent),
}


def rescued(message):
    return re.search(r"saved in (.*): start again", str(message))[1]


def values(data):
    with manypeaks.open(data) as client:
        return [trial.value for trial in client.session("s").trials("done")]


@pytest.mark.parametrize("accident", ACCIDENTS)
def test_nothing_is_acknowledged_and_all_is_saved(accident, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    data = tmp_path / "project/data"
    with manypeaks.open(data) as client:
        session = create(client, lease=0)
        work(session, 1)
        copying.backup(str(data), data.parent / "backup", lambda share: None)
        told, held = session.ask(2)
        session.tell(told.id, 1.0)
        before = [trial.value for trial in session.trials("done")]
        ACCIDENTS[accident](data)
        for call in (
            lambda: session.tell(told.id, 1.0),  # a repeat, which needs no commit
            lambda: session.tell(held.id, 2.0),
            session.ask,
            lambda: create(client, "new"),
            lambda: client.delete_session("s"),
        ):
            with pytest.raises(manypeaks.Unavailable, match="nothing more is accepted") as refusal:
                call()
    assert values(rescued(refusal.value)) == before
    assert len(list(tmp_path.rglob("*-rescued-*"))) == 1


@pytest.mark.parametrize("accident", ["deleted", "file overwritten"])
def test_an_accident_in_the_middle_of_a_commit_is_noticed(accident, tmp_path):
    data = tmp_path / "data"
    with manypeaks.open(data) as client:
        create(client)
        copying.backup(str(data), tmp_path / "backup", lambda share: None)
        with (
            pytest.raises(manypeaks.Unavailable, match="nothing more is accepted"),
            client.channel.service.store.database.transaction() as connection,
        ):
            connection.execute("UPDATE sessions SET name = 't'")
            ACCIDENTS[accident](data)


def test_closing_saves_it_too_and_leaves_a_new_owner_alone(tmp_path, caplog):
    data = tmp_path / "data"
    old = manypeaks.open(data)
    work(create(old), 2)
    shutil.rmtree(data)
    with manypeaks.open(data) as new:
        session = create(new)
        work(session, 1)
        files = sorted(data.iterdir())
        old.close()
        assert sorted(data.iterdir()) == files
        work(session, 2)
    assert (len(values(rescued(caplog.text))), len(values(data))) == (10, 15)


def test_checkpoints_a_touch_and_a_backup_raise_no_alarm(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite, "_LOG_PAGES", 20)
    with manypeaks.open(tmp_path / "data") as client:
        session = create(client)
        for number in range(5):
            work(session, 10)
            subprocess.run(["touch", *(tmp_path / "data").iterdir()], check=True)
            copying.backup(str(tmp_path / "data"), tmp_path / f"{number}", lambda share: None)
        assert session.status().done == 250


def test_serve_says_so_unasked_and_goes_on_once_the_folder_is_back(tmp_path):
    data, web = tmp_path / "data", f"127.0.0.1:{free_port()}"
    with (
        ServerProcess(data, "--http", web) as server,
        manypeaks.connect(server.address, patience=0.01) as client,
    ):
        session = create(client, lease=0)
        work(session, 2)
        [trial] = session.ask()
        data.rename(tmp_path / "elsewhere")
        eventually(lambda: "was deleted or moved" in server.log, 20)
        assert grpc_health(server.address) == "NOT_SERVING"
        assert http(f"http://{web}/health") == (503, {"status": "NOT_SERVING"})
        with pytest.raises(manypeaks.Unavailable, match="was deleted or moved"):
            session.tell(trial.id, 1.0)
        (tmp_path / "elsewhere").rename(data)
        assert session.tell(trial.id, 1.0)
        eventually(lambda: "the store is back" in server.log, 20)
        assert grpc_health(server.address) == "SERVING"

        shutil.rmtree(data)
        eventually(lambda: server.log.count("was deleted or moved") == 2, 20)
        server.kill()
        assert len(values(rescued(server.log.splitlines()[-1]))) == 11


def test_run_stops_and_names_the_copy(tmp_path):
    (tmp_path / "simulate.py").write_text(
        "import os, shutil, sys\n"
        f"os.chdir({str(tmp_path)!r})\n"
        "with open('runs', 'a') as runs: runs.write('.')\n"
        "if os.path.getsize('runs') == 4: shutil.rmtree('manypeaks-data')\n"
        "print(sys.argv[1])\n"
    )
    (tmp_path / "s.toml").write_text(
        'name = "s"\nbudget = 50\nalgorithm = "random"\n[variables]\nx = [0, 1]\n'
        f'[simulator]\ncommand = "{sys.executable} -S {tmp_path}/simulate.py {{{{x}}}}"\n'
    )
    done = subprocess.run(
        [*MANYPEAKS, "run", tmp_path / "s.toml"], capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 1 and "Traceback" not in done.stderr, done.stderr
    assert len(values(rescued(done.stderr))) == 3
    assert (tmp_path / "runs").stat().st_size == 4


def test_a_checkpoint_that_a_full_disk_cuts_short_raises_no_alarm(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite, "_LOG_PAGES", 20)
    with manypeaks.open(tmp_path) as client:
        create(client, "large", fingerprint="x" * 900_000)
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    with manypeaks.open(tmp_path) as client:
        session = create(client)
        # The log has room to grow, and the file itself only a little.
        most = (tmp_path / "manypeaks.db").stat().st_size + 4_096
        resource.setrlimit(resource.RLIMIT_FSIZE, (most, before[1]))
        try:
            with pytest.raises(manypeaks.Unavailable, match="is full"):
                work(session, 1_000, batch=20)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
        assert len(work(session, 1)) == 5
