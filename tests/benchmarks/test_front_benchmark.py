"""The benchmark for several goals: its problems are what they claim, and its scores can fail."""

import numpy as np
import pytest
from typer.testing import CliRunner

from benchmarks.cli import app
from benchmarks.fronts import equivalent, measures
from benchmarks.fronts.problem import View
from tests.support import need_module

SEVERAL_SETS = equivalent.TUNED + equivalent.HELD_OUT


@pytest.mark.parametrize("problem", SEVERAL_SETS, ids=lambda problem: problem.name)
def test_every_set_spans_the_front_in_any_disguise(problem):
    view = View(problem, seed=3)
    for designs in problem.sets:
        points = view.seen(designs)
        assert np.abs(points - 0.5).max() <= 0.5 + 1e-9
        goals = view(points)
        assert np.allclose(goals.min(axis=0), problem.best, atol=0.03)
        assert np.allclose(goals.max(axis=0), problem.worst, atol=0.03)


def test_a_set_counts_once_and_only_with_a_family_of_its_own():
    view = View(SEVERAL_SETS[0], seed=1)
    points = np.vstack([view.seen(designs[::50]) for designs in view.problem.sets[:2]])
    for families, found in ([1, 1, 2, 2], 2), ([1, 2, 3, 4], 2), ([1, 1, 1, 1], 0):
        assert measures.sets_found(view, points, np.repeat(families, 4))[0] == found


def test_runs_are_saved_and_shown_side_by_side(tmp_path):
    need_module("pymoo")
    command = "fronts hypervolume random:30:workers=3 nsga2:400 --problems truss --seeds 1"
    result = CliRunner().invoke(app, [*command.split(), "--results", str(tmp_path)])
    _, floor, _, peer, _ = result.output.splitlines()[-1].split()
    assert 0 < float(floor) < float(peer) < 1
    assert len(list(tmp_path.rglob("truss-1.json"))) == 2
