"""A change to some trials, a new version or an import costs a session none of its other optima."""

import math
import shutil

import numpy as np
import pytest

import manypeaks
from manypeaks_algorithms import search
from manypeaks_algorithms.auto.scheduler import Auto
from tests.problems import himmelblau

FIELD = {"x": (-0.5, 4.5), "y": (-0.5, 4.5)}


def dimples(x, y):
    """25 wells of different depths, each near a pair of whole numbers."""
    return 3 - math.cos(2 * math.pi * x) - math.cos(2 * math.pi * y) + 0.05 * x + 0.011 * y


def well(entry):
    return round(entry.params["x"]), round(entry.params["y"])


def listed(session, but=None):
    return [(o.trial_id, o.value, o.converged) for o in session.optima() if well(o) != but]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    with manypeaks.open(folder) as client:
        session = client.create_session("s", FIELD, budget=900, seed=1)
        for trial in session:
            session.tell(trial.id, math.nan if trial.id % 150 == 5 else dimples(*trial.x))
        assert sum(optimum.converged for optimum in session.optima()) >= 20
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


@pytest.fixture
def session(folder):
    with manypeaks.open(folder) as client:
        yield client.session("s")


def worst(session):
    return max(session.trials("done"), key=lambda trial: trial.value)


def test_correcting_a_poor_trial_changes_no_optimum(session):
    before, trial = listed(session), worst(session)
    session.correct(trial.id, trial.value + 0.01)
    assert listed(session) == before


def test_withdrawing_a_poor_trial_changes_no_optimum(session):
    before = listed(session)
    session.withdraw(worst(session).id)
    assert listed(session) == before


def test_retrying_failed_trials_changes_no_optimum_of_another_well(session):
    before, failed = session.optima(), session.trials("failed")
    assert session.retry() == len(failed) > 0
    assert session.optima() == before
    for trial in session:
        session.tell(trial.id, dimples(*trial.x))
    assert not session.trials("failed")
    touched, after = set(map(well, failed)), session.optima()
    assert set(map(well, before)) <= set(map(well, after))
    assert [o for o in after if well(o) not in touched] == [
        o for o in before if well(o) not in touched
    ]


def test_an_optimum_corrected_to_be_the_best_moves_up_alone(session):
    chosen = session.optima()[10]
    others = listed(session, but=well(chosen))
    session.correct(chosen.trial_id, 0.5)
    best = session.optima()[0]
    assert (best.trial_id, best.value) == (chosen.trial_id, 0.5)
    assert listed(session, but=well(chosen)) == others


@pytest.mark.parametrize("rank", [0, 10])
@pytest.mark.parametrize("how", ["correct", "withdraw"])
def test_an_optimum_that_was_wrong_gives_way_to_the_next_trial_of_its_well(session, how, rank):
    chosen = session.optima()[rank]
    others = listed(session, but=well(chosen))
    if how == "correct":
        session.correct(chosen.trial_id, chosen.value + 1)
    else:
        session.withdraw(chosen.trial_id)
    heir = min(t.value for t in session.trials("done") if well(t) == well(chosen))
    [entry] = [optimum for optimum in session.optima() if well(optimum) == well(chosen)]
    assert entry.trial_id != chosen.trial_id
    assert entry.value == heir
    assert listed(session, but=well(chosen)) == others


@pytest.mark.parametrize(("owner", "name"), [(Auto, "version"), (search, "VERSION")])
def test_a_raised_version_changes_no_optimum(owner, name, folder, monkeypatch, caplog):
    with manypeaks.open(folder) as client:
        before = listed(client.session("s"))
    monkeypatch.setattr(owner, name, getattr(owner, name) + 1)
    with manypeaks.open(folder) as client:
        assert listed(client.session("s")) == before
    assert "rebuilding" in caplog.text


def test_four_designs_outlive_a_correction_and_an_import():
    plane = {"x": (-6, 6), "y": (-6, 6)}
    with manypeaks.open(None) as client:
        session = client.create_session("s", plane, budget=350, seed=4)
        for trial in session:
            session.tell(trial.id, himmelblau(*trial.x))
        before = [(optimum.params, optimum.converged) for optimum in session.optima()]
        assert [converged for _, converged in before] == [True] * 4
        copy = client.create_session("copy", plane, budget=1)
        copy.import_runs(session.trials())
        session.correct(worst(session).id, 5000)
        for each in session, copy:
            assert [(optimum.params, optimum.converged) for optimum in each.optima()] == before


IMPORTS = {
    "clean": (lambda x, y: (dimples(x, y), None), None),
    "rounded": (lambda x, y: (round(dimples(x, y), 3), None), None),
    # The constraint cuts off the bottom of every well.
    "constrained": (
        lambda x, y: (dimples(x, y), {"lean": math.sin(2 * math.pi * x)}),
        {"lean": {"low": 0.3}},
    ),
}


@pytest.mark.parametrize("kind", IMPORTS)
def test_an_import_lists_the_same_designs(kind):
    simulate, constraints = IMPORTS[kind]
    with manypeaks.open(None) as client:
        session = client.create_session("s", FIELD, budget=1000, seed=2, constraints=constraints)
        for trial in session:
            session.tell(trial.id, *simulate(*trial.x))
        copy = client.create_session("copy", FIELD, budget=1, constraints=constraints)
        copy.import_runs(session.trials())
        original, imported = session.optima(), copy.optima()
    assert sum(optimum.converged for optimum in original) >= 20
    assert sorted(map(well, imported)) == sorted(map(well, original))
    values = [[optimum.value for optimum in optima] for optima in (imported, original)]
    assert np.allclose(*values, rtol=0, atol=1e-3)
    assert sum(optimum.converged for optimum in imported) >= 0.9 * len(imported)
