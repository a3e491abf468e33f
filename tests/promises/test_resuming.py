"""Resuming is exact, and where it cannot be, the trials are the truth."""

import random
import sqlite3
from contextlib import closing

import pytest

import manypeaks
from manypeaks_algorithms.random_search import RandomSearch
from manypeaks_algorithms.registry import ALGORITHMS
from manypeaks_server.runtime import loading, session_host
from tests.problems import PLANE, finish, himmelblau, minima_found

MIXED = {
    "x": (-5, 5),
    "y": {"low": -5, "high": 5, "step": 0.5},
    "z": {"low": 1, "high": 100, "scale": "log"},
    "c": {"choices": ["a", "b"]},
}
GRID = {name: {"low": -5, "high": 5, "step": 0.25} for name in "xy"}
CASES = {
    **{name: {"variables": PLANE, "algorithm": name} for name in ALGORITHMS},
    "synchronous": {"variables": PLANE, "algorithm": "spso", "options": {"synchronous": True}},
    "mixed": {"variables": MIXED, "constraints": {"g": {"high": 1}}},
    "repeats": {"variables": GRID, "algorithm": "spso"},
    "noise": {"variables": PLANE, "noise": True, "guesses": [{"x": 1, "y": 1}]},
}


def steps(session, look=False):
    """One fixed, untidy order of events. Yields what was handed out at each step."""
    rng, out = random.Random(5), []
    for step in range(60):
        new = session.ask(rng.randint(5, 40), lease=0)
        out += new
        rng.shuffle(out)
        if step % 10 == 3:
            session.release(out.pop().id)
        if step % 10 == 7:
            session.fail(out.pop().id, "crashed")
        if step == 30:
            session.raise_budget(2_000)
        told, out = out[3:], out[:3]
        values = {t.id: himmelblau(t.params["x"], t.params["y"]) + rng.random() / 1e9 for t in told}
        session.tell_many(values, {t.id: {"g": t.params["x"]} for t in told})
        if look and step % 5 == 0:
            session.optima(), session.niches(), session.trials(limit=1)
        yield [(trial.id, trial.params) for trial in new]
    yield session.optima()


def start(client, **keywords):
    return {
        name: steps(client.create_session(name, budget=1_500, seed=7, **case), **keywords)
        for name, case in CASES.items()
    }


def test_every_algorithm_gives_the_same_points_with_and_without_restarts(server):
    with manypeaks.open(None) as client:
        expected = {name: list(run) for name, run in start(client).items()}
    with manypeaks.connect(server.address) as client:
        runs = start(client, look=True)  # reading changes nothing
        for step in range(61):
            if step in (1, 17, 33, 52, 60):
                server.restart()
            for name, run in runs.items():
                assert next(run) == expected[name][step], f"{name} differs at step {step}"
    assert "rebuilding" not in server.log


def test_a_restart_replays_only_what_came_after_the_last_snapshot(tmp_path, monkeypatch):
    with manypeaks.open(tmp_path) as client:
        session = client.create_session("s", PLANE, algorithm="random")
        for _ in range(61):
            session.tell_many({trial.id: 1.0 for trial in session.ask(100)})
    replayed, apply = [], loading._apply
    monkeypatch.setattr(loading, "_apply", lambda *event: replayed.append(apply(*event)))
    with manypeaks.open(tmp_path) as client:
        assert client.session("s").status().done == 6_100
    assert len(replayed) * 100 <= session_host.SNAPSHOT_EVERY


def change_version(monkeypatch, _):
    monkeypatch.setattr(RandomSearch, "version", 99)


def change_points(monkeypatch, _):
    propose = RandomSearch.propose
    monkeypatch.setattr(RandomSearch, "propose", lambda *given: propose(*given) ** 2)


def damage_journal(_, folder):
    with closing(sqlite3.connect(folder / "manypeaks.db")) as database, database:
        database.execute("DELETE FROM journal WHERE sequence IN (20, 21)")


@pytest.mark.parametrize("upset", [change_version, change_points, damage_journal])
def test_an_algorithm_that_cannot_resume_is_rebuilt_from_the_results(
    upset, tmp_path, monkeypatch, caplog
):
    with manypeaks.open(tmp_path) as client:
        session = client.create_session("s", PLANE, budget=30, algorithm="random")
        finish(session)
        session.raise_budget(60)
        session.ask(2, lease=0)
        session.release(32)
        for _ in range(10):
            [trial] = session.ask()
            session.tell(trial.id, himmelblau(**trial.params))
        before = session.trials(), session.status(), session.optima()[0].value
    if upset is damage_journal:
        with closing(sqlite3.connect(tmp_path / "manypeaks.db")) as database, database:
            database.execute("DELETE FROM snapshots")
    upset(monkeypatch, tmp_path)
    with manypeaks.open(tmp_path) as client:
        session = client.session("s")
        assert (session.trials(), session.status(), session.optima()[0].value) == before
        assert "rebuilding the algorithm from the results" in caplog.text
        session.tell(31, 5.0)
        finish(session)
        assert len({tuple(trial.x) for trial in session.trials("done")}) == 60


def test_the_optima_survive_a_rebuild():
    with manypeaks.open(None) as client:
        session = client.create_session("s", PLANE, budget=600, seed=1)
        finish(session)
        session.withdraw(1)
        assert minima_found(session.optima()[:4]) == 4
