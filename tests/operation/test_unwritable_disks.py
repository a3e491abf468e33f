"""Results can be got off a disk that takes no write, with no server running."""

import json
import shutil
import subprocess

import pytest

import manypeaks
from tests import support
from tests.operation.disks import SmallDisk
from tests.operation.helpers import create, sql, work
from tests.support import cli


@pytest.fixture
def disk(tmp_path, monkeypatch):
    with SmallDisk(tmp_path / "disk", "4m") as disk:
        monkeypatch.setattr(support, "MANYPEAKS", [*disk.enter, *support.MANYPEAKS])
        yield disk


def store(folder, place, crashed):
    """Make a store that needs a rebuild, and so a write, to be loaded. Return its values."""
    with manypeaks.open(folder) as client:
        session = create(client)
        work(session, 4)
        values = [trial.value for trial in session.trials()]
        sql(folder, "UPDATE snapshots SET checksum = 0")
        if crashed:  # the results are only in the log
            subprocess.run(["cp", "-r", folder, place], check=True)
    if not crashed:
        shutil.copytree(folder, place)
    return values


@pytest.mark.parametrize(
    ("trouble", "ending"),
    [
        (SmallDisk.fill, "clean"),
        (SmallDisk.fill, "crash"),
        (SmallDisk.make_read_only, "crash, index lost"),
    ],
)
def test_export_and_backup_give_every_result(disk, tmp_path, trouble, ending):
    values = store(tmp_path / "made", disk.outside / "data", crashed=ending != "clean")
    if ending == "crash, index lost":
        (disk.outside / "data/manypeaks.db-shm").unlink()
    trouble(disk)
    data = "--data", disk.path / "data"

    cli("backup", tmp_path / "backup", *data)
    with manypeaks.open(tmp_path / "backup") as client:
        assert [trial.value for trial in client.session("s").trials()] == values
    exported = cli("export", "s", "--format", "jsonl", *data).stdout
    assert [json.loads(line)["value"] for line in exported.splitlines()] == values
    if ending == "clean":  # a change would be lost with the copy in memory
        assert str(disk.path) in cli("ask", "s", *data, status=2).stderr


def test_a_backup_blames_the_side_that_is_at_fault(disk, tmp_path):
    store(tmp_path / "made", tmp_path / "data", crashed=False)
    disk.fill()
    refused = cli("backup", disk.path / "b", "--data", tmp_path / "data", status=1)
    assert f"cannot make a backup in {disk.path}/b: database or disk is full" in refused.stderr
    with (disk.outside / "s.csv").open("w") as full:
        command = [*support.MANYPEAKS, "export", "s", "--data", tmp_path / "data"]
        refused = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert refused.returncode == 1
    assert refused.stderr.endswith("No space left on device. It is cut short.\n")
    (tmp_path / "data/manypeaks.db").write_text("some text" * 100)
    refused = cli("backup", tmp_path / "b", "--data", tmp_path / "data", status=1)
    assert f"cannot read {tmp_path}/data/manypeaks.db" in refused.stderr
