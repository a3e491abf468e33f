"""A session that release 0.1.0 stored with low = high keeps that exact."""

import os
import subprocess
import sys
from pathlib import Path

import manypeaks
from tests.support import missing, need

ROOT = Path(__file__).parents[2]

PACKAGES = ["algorithms", "client", "proto", "server"]
CREATE = """
import manypeaks
with manypeaks.open("data") as client:
    client.create_session("s", {"x": (0, 1)}, budget=5, constraints={"lift": (2, 2)})
"""


def test_it_is_joined_and_keeps_its_meaning(tmp_path):
    archive = tmp_path / "release.tar"
    command = [need("git"), "archive", "--output", archive, "a5c9b31", *PACKAGES]
    if subprocess.run(command, cwd=ROOT, capture_output=True).returncode:
        missing("needs git's history, back to commit a5c9b31")
    subprocess.run([need("tar"), "xf", archive], cwd=tmp_path, check=True)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(PACKAGES)}
    subprocess.run([sys.executable, "-c", CREATE], cwd=tmp_path, env=environment, check=True)

    with manypeaks.open(tmp_path / "data") as client:
        session = client.create_session("s", {"x": (0, 1)}, budget=9, constraints={"lift": (2, 2)})
        for lift in 2, 2.0000001:
            session.tell(session.ask()[0].id, 1.0, {"lift": lift})
        assert [trial.feasible for trial in session.trials()] == [True, False]
        assert session.definition["constraints"] == {"lift": {"low": 2, "high": 2}}
