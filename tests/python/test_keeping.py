"""`minimize` with a data folder, and with more trials than it keeps in memory."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import manypeaks
from manypeaks.worker import keeping

KILLED = """
import os, sys, manypeaks
calls = iter(range(100))
f = lambda x: os._exit(9) if next(calls) == 12 else x[0] ** 2
manypeaks.minimize(f, [(-1, 2)], 30, seed=1, data=sys.argv[1])
"""


def test_a_killed_run_resumes_with_the_points_of_an_unbroken_one(tmp_path):
    def points(data):
        seen = []
        f = lambda x: seen.append(x[0]) or x[0] ** 2  # noqa: E731
        assert manypeaks.minimize(f, [(-1, 2)], 30, seed=1, data=data).nfev == 30
        return seen

    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path / "a"]).returncode == 9
    assert points(tmp_path / "a") == points(tmp_path / "b")[12:]
    assert points(tmp_path / "a") == []


@pytest.mark.parametrize("how", [{}, {"workers": 3}, {"vectorized": True}])
@pytest.mark.parametrize("name", ["minimize", "maximize", "fit"])
def test_a_larger_budget_carries_on(tmp_path, name, how):
    seen = []
    for budget in 8, 15:
        run = getattr(manypeaks, name)
        result = run(lambda x: seen.extend(x.flat) or x, [(1, 2)], budget, data=tmp_path, **how)
        assert result.nfev == len(set(seen)) == len(seen) == budget
    with manypeaks.open(tmp_path) as client:
        assert client.session(name).optima()[0].value == result.fun


def test_a_fit_does_not_keep_all_its_residuals_in_memory(monkeypatch):
    monkeypatch.setattr(keeping, "MEMORY_BYTES", 5_000_000)
    base = np.linspace(0, 1, 100_000)
    manypeaks.fit(lambda x: x, [(0, 2)], 5)  # imports are not to count
    tracemalloc.start()
    result = manypeaks.fit(
        lambda x: (x - 1) * base, [(0, 2)], 100, algorithm="random", seed=1, loss="max"
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50 * base.nbytes
    assert result.nfev == 100 and result.optima[0].residuals[-1] == result.x[0] - 1


def test_other_bounds_are_refused(tmp_path):
    manypeaks.minimize(sum, [(0, 1)], 2, data=tmp_path)
    with pytest.raises(manypeaks.Conflict, match="another `data`"):
        manypeaks.minimize(sum, [(0, 2)], 2, data=tmp_path)


@pytest.mark.parametrize("algorithm", ["auto", "spso"])
def test_moving_trials_out_of_memory_changes_no_point_and_no_optimum(monkeypatch, algorithm):
    def run():
        seen = []
        f = lambda x: seen.append(tuple(x)) or (x[0] ** 2 - 1) ** 2 + x[1] ** 2  # noqa: E731
        steps = {"low": -2, "high": 2, "step": 0.2}
        return manypeaks.minimize(f, [steps] * 2, 200, seed=1, algorithm=algorithm), seen

    in_memory = run()
    monkeypatch.setattr(keeping, "MEMORY_BYTES", 5_000)
    assert run() == in_memory
