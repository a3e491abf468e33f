"""Wrote `format-1-optima`, with the code of commit a5c9b31. The sample never changes.

Format 1 stores no optima, so what each session listed is recorded beside it. An entry's `design`
is the known optimum that it stands for, and is None if the entry is false.

Every session has a snapshot of its first ask. Only two have a later one: `many`, with 99 events
after it, and `in-flight`, with none.
"""

import hashlib
import json
import lzma
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import manypeaks
from tests.releases.known_designs import SESSIONS
from tests.releases.write_sample import contents

SAMPLE = Path(__file__).with_name("format-1-optima")
RUNS_LEFT = 12


def digest(session):
    """Of the status and every trial."""
    stored = contents(session)
    return hashlib.sha256(json.dumps([stored["status"], stored["trials"]]).encode()).hexdigest()


def entries(session, known):
    listed, seen = [], set()
    for optimum in session.optima():
        design = known.design_of(optimum)
        if design in seen:
            design = None
        seen.add(design)
        listed.append(
            {
                "trial_id": optimum.trial_id,
                "value": optimum.value,
                "converged": optimum.converged,
                "design": design,
                "at_bottom": design is not None and known.is_at_bottom(optimum, design),
            }
        )
    return listed


def write(folder):
    with manypeaks.open(folder) as client:
        for name, known in SESSIONS.items():
            budget = known.runs + known.in_flight + RUNS_LEFT
            settings = {"budget": budget, "seed": 1, **known.settings}
            session = client.create_session(name, known.variables, **settings)
            session.worker = "worker"
            while left := known.runs - session.status().done:
                known.tell(session, session.ask(min(known.workers, left)))
    # Opened again, as after a restart: the first change to a session then takes a snapshot.
    with manypeaks.open(folder) as client:
        expected = {}
        for name, known in SESSIONS.items():
            session = client.session(name)
            session.worker = "worker"
            session.ask(known.in_flight, lease=0)
            expected[name] = {"digest": digest(session), "optima": entries(session, known)}
    return expected


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        expected = write(folder)
        path = Path(folder, "manypeaks.db")
        with closing(sqlite3.connect(path)) as database:
            database.execute("VACUUM")
        packed = lzma.compress(path.read_bytes(), preset=9 | lzma.PRESET_EXTREME)
    # Made only if they are not there, so that later code cannot replace them.
    with open(f"{SAMPLE}.db.xz", "xb") as file:
        file.write(packed)
    with lzma.open(f"{SAMPLE}.json.xz", "xt") as file:
        json.dump(expected, file)
