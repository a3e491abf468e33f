"""Writes the sample of the present storage format: `python -m tests.releases.write_sample`.

Run it once for each new format. A released format's sample never changes.
"""

import json
import lzma
import tempfile
from pathlib import Path

import manypeaks
from manypeaks_algorithms.registry import ALGORITHMS
from manypeaks_server.storage.database import FORMAT_VERSION
from tests.problems import PLANE, himmelblau

EVERYTHING = {
    "variables": {
        **PLANE,
        "r": {"low": 1, "high": 100, "scale": "log"},
        "teeth": {"low": 12, "high": 60, "step": 1},
        "alloy": {"choices": ["steel", "laiton é"]},
    },
    "goal": "maximize",
    "constraints": {"stress": {"high": 1}},
    "guesses": [{"x": 1, "y": 1, "r": 10, "teeth": 20, "alloy": "steel"}],
    "stop": {"target": 1e9},
}
SESSIONS = {
    **{name: {"variables": PLANE, "algorithm": name} for name in ALGORITHMS},
    "everything": EVERYTHING,
    "noise": {"variables": PLANE, "noise": True},
}
TRIAL_FIELDS = ("id", "params", "state", "value", "outputs", "failure", "attempt", "imported")


def tell(session, trials):
    values = {t.id: himmelblau(t.params["x"], t.params["y"]) for t in trials}
    session.tell_many(values, {t.id: {"stress": t.params["x"]} for t in trials})


def contents(session):
    """All that a user would miss."""
    status = session.status()
    return {
        "definition": session.definition,
        "status": [status.done, status.failed, status.pending, status.imported, status.budget],
        "trials": [[getattr(trial, name) for name in TRIAL_FIELDS] for trial in session.trials()],
    }


def fill(session):
    """Leave every kind of event in the journal, before and after the snapshot."""
    tell(session, session.ask(30))
    session.correct(2, 7.5)
    first = session.trial(3)
    session.import_runs([({**first.params, "x": 0.125}, 3.25, {"stress": 0.0})])
    for _ in range(3):
        tell(session, session.ask(30))
    failed, returned, *_held = session.ask(4, lease=0)
    session.fail(failed.id, "the mesh did not converge")
    session.release(returned.id)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        with manypeaks.open(folder) as client:
            expected = {}
            for name, definition in SESSIONS.items():
                session = client.create_session(name, budget=200, seed=1, **definition)
                fill(session)
                expected[name] = contents(session)
        sample = Path(__file__).with_name(f"format-{FORMAT_VERSION}")
        database = Path(folder, "manypeaks.db").read_bytes()
    sample.with_suffix(".db.xz").write_bytes(lzma.compress(database))
    sample.with_suffix(".json.xz").write_bytes(lzma.compress(json.dumps(expected).encode()))
