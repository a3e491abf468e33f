"""The Python client of each release, as git's history has it, works with today's server."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

import manypeaks
from tests.problems import himmelblau
from tests.support import missing, need

ROOT = Path(__file__).parents[2]
RELEASES = {"0.1.0": "a5c9b31"}

PROGRAM = """
import json, sys, time
import manypeaks, manypeaks_proto

with manypeaks.connect(sys.argv[1]) as client:
    variables = {"x": (-5, 5), "y": (-5, 5)}
    session = client.create_session("s", variables, budget=40, seed=1, lease=0.6)
    first, second = session.ask(2)
    time.sleep(0.3)  # long enough for a renewal
    session.fail(first.id, "no mesh")
    session.release(second.id)
    for trial in session:
        x, y = trial.params.values()
        session.tell(trial.id, (x * x + y - 11) ** 2 + (x + y * y - 7) ** 2, {"sum": x + y})
    print(json.dumps({
        "files": [manypeaks.__file__, manypeaks_proto.__file__],
        "trials": [[trial.params, trial.value] for trial in session.trials()],
        "optima": [optimum.trial_id for optimum in session.optima()],
    }))
"""


@pytest.fixture(params=RELEASES.values(), ids=RELEASES)
def old(request, tmp_path):
    """A folder with the packages of a released client."""
    commit = request.param
    command = [need("git"), "archive", commit, "client/manypeaks", "proto/manypeaks_proto"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        missing(f"needs git's history, back to commit {commit}")
    old = tmp_path / "release"
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        for member in filter(tarfile.TarInfo.isfile, files):
            path = old.joinpath(*Path(member.name).parts[1:])
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(files.extractfile(member).read())
    return old


def test_a_released_client_is_told_that_several_goals_have_no_optima(old, server):
    goals = {"mass": "minimize", "hz": "maximize"}
    with manypeaks.connect(server.address) as client:
        session = client.create_session("s", {"x": (0, 1)}, goals=goals)
        session.tell(session.ask()[0].id, outputs={"mass": 1, "hz": 2})
    program = f"import manypeaks; manypeaks.connect('{server.address}').session('s').optima()"
    environment = {**os.environ, "PYTHONPATH": str(old)}
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=old, env=environment, capture_output=True, text=True
    )
    assert str(old) in done.stderr
    assert "InvalidInput: session 's' has several goals, so it has a front and no" in done.stderr


def test_a_released_client_completes_a_session(old, server):
    environment = {**os.environ, "PYTHONPATH": str(old)}
    command = [sys.executable, "-c", PROGRAM, server.address]
    seen = json.loads(subprocess.check_output(command, cwd=old, env=environment))

    assert all(Path(file).is_relative_to(old) for file in seen["files"])
    with manypeaks.connect(server.address) as client:
        session = client.session("s")
        status, trials = session.status(), session.trials()
        assert (status.done, status.failed, status.reason) == (39, 1, "budget")
        assert seen["trials"] == [[trial.params, trial.value] for trial in trials]
        assert [t.value for t in trials[1:]] == pytest.approx(
            [himmelblau(**t.params) for t in trials[1:]]
        )
        assert seen["optima"] == [optimum.trial_id for optimum in session.optima()]
