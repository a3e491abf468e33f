"""Runs whose output is cut by a full disk, a quota or a limit on file size."""

import errno
import json
import os
import subprocess
import sys
import tempfile

import pytest

import manypeaks
from manypeaks.worker import loop
from tests.simulator.helpers import RANDOM, joined, run_once, write
from tests.support import need

PATTERN = r"pattern = 'value (\S+)'"
# Like most solvers, it does not check its writes. Only the last line has the true value.
SOLVER = """awk 'BEGIN { for (i = 3000; i >= 0; i--) print "value", i + 0.38 }' 2> /dev/null"""
FILL = "cat /dev/zero > {} 2> /dev/null"
ON_A_SMALL_DISK = """
import json, pathlib, sys
import manypeaks
from manypeaks.simulator import session_file
from manypeaks.worker import joining, loop

loop._NO_ROOM_PAUSES_SECONDS = (0, 0)
disk = pathlib.Path(sys.argv[1])
for path in sys.argv[2:]:
    file = session_file.load(path)
    with manypeaks.open(None) as client:
        session = joining.join(client, file, disk, alone=True)
        loop.Worker(session, file, disk).work()
        print(json.dumps([[trial.value, trial.attempt] for trial in session.trials()]))
"""


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(loop, "_NO_ROOM_PAUSES_SECONDS", (0, 0), raising=False)


def first_time(script, then=SOLVER):
    return f'if mkdir "$HERE/once" 2> /dev/null; then\n{script}\nelse\n{then}\nfi'


def test_a_disk_that_really_fills(tmp_path):
    mount = 'mount -t tmpfs -o size=1m,nr_inodes=200 none "$0" && exec "$@"'
    small_disk = [need("unshare"), "-Urm", "sh", "-c", mount, tempfile.mkdtemp(dir=tmp_path)]
    if subprocess.run([*small_disk, "true"], capture_output=True).returncode:
        pytest.skip("needs a system that lets a user mount a small disk in a namespace")
    fill = FILL.format("scratch")
    accidents = {
        "it exits with 0": f"echo value 640.38; {fill}; {SOLVER}; true",
        "it fails": f"{fill}; exit 1",
        "it deletes its scratch at once": f"echo; {fill}; {SOLVER}; rm scratch",
        "room comes back": f"echo value 9; {fill}; {SOLVER}; sleep 1; rm scratch; echo; echo end",
        "no more files fit": "echo value 9; i=0; while touch f$i 2>&-; do i=$((i+1)); done",
    }
    files = []
    for number, script in enumerate(accidents.values()):
        (home := tmp_path / str(number)).mkdir()
        files.append(write(home, first_time(script), f'{PATTERN}\nkeep = "none"', "budget = 1"))
    program = [sys.executable, "-c", ON_A_SMALL_DISK, small_disk[-1], *files]
    done = subprocess.run([*small_disk, *program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    stored = dict(zip(accidents, map(json.loads, done.stdout.splitlines()), strict=True))
    assert stored == {accident: [[0.38, 2]] for accident in accidents}
    assert done.stderr.count("handed back unread, at no cost in budget") == len(accidents)


@pytest.mark.parametrize(
    "script",
    [
        f"ulimit -c 0; ulimit -f 3; exec {SOLVER}",
        f"ulimit -c 0; (ulimit -f 3; {SOLVER} > log); cat log",
        pytest.param(
            f"trap '' XFSZ; ulimit -f 3; {SOLVER} > log; tail -n 2 log",
            marks=pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's prlimit"),
        ),
        "echo value 9; echo 'cp: /scratch/a: Disk quota exceeded' >&2",
        "echo 'OSError: [Errno 28] No space left on device' >&2; exit 1",
    ],
)
def test_a_limit_or_another_disk_costs_no_budget(tmp_path, script):
    with joined(write(tmp_path, first_time(script), PATTERN, RANDOM + "budget = 1")) as worker:
        worker.work()
        assert [(t.value, t.attempt) for t in worker.session.trials()] == [(0.38, 2)]


def test_a_quota_that_is_spent_starts_no_run(tmp_path, monkeypatch):
    def refuse(**_):
        raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    with pytest.raises(manypeaks.Error, match=r"is full.*quota"):
        run_once(write(tmp_path, 'touch "$HERE/ran"; echo 1'))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("workers", [1, 3])
def test_a_worker_gives_up_and_however_often_it_does_no_trial_fails(tmp_path, workers):
    script = 'echo >> "$HERE/runs"; [ -e "$HERE/room" ] || ulimit -f 1\n'
    path = write(tmp_path, f"{script}ulimit -c 0; exec {SOLVER}", PATTERN, RANDOM + "budget = 3")
    for _ in range(2):
        with joined(path) as worker, pytest.raises(manypeaks.Error, match="same command resumes"):
            worker.work(workers)
    assert len((tmp_path / "runs").read_text()) <= 2 * 3 * workers
    (tmp_path / "room").touch()
    with joined(path) as worker:
        worker.work()
        assert [trial.value for trial in worker.session.trials()] == [0.38] * 3


@pytest.mark.parametrize(
    "warning", ["inotify_add_watch failed: No space left on device", "File too large to cache"]
)
def test_like_words_with_another_meaning_are_no_full_disk(tmp_path, warning):
    assert run_once(write(tmp_path, f"echo '{warning}' >&2; echo 1")).value == 1
