"""A noisy problem's optima are means of repeats, one a basin, and owe nothing to luck."""

import numpy as np
import pytest

from tests.algorithms.driving import (
    HIMMELBLAU_MINIMA,
    Run,
    cube,
    grid,
    himmelblau,
    listed,
    nearest,
    sphere,
)

pytestmark = pytest.mark.filterwarnings("error")


def noisy(name, function, seed=1, problem=None, unit=1.0, **more):
    draws = np.random.default_rng(100 + seed)

    def measure(points):
        return unit * (function(points) + draws.normal(size=len(points)))

    return Run(name, measure, problem or cube(noisy=True), seed=seed, **more)


def draws_at(run, point):
    return run.costs[(run.points == point).all(axis=1)]


@pytest.mark.parametrize(("name", "unit"), [("auto", 1.0), ("lips", 1.0), ("spso", 1e-18)])
def test_himmelblau_has_four_optima_with_true_means(name, unit):
    run = noisy(name, himmelblau, unit=unit).alone(3000)
    optima = run.optima()
    assert len(optima) == 4
    assert nearest(optima, HIMMELBLAU_MINIMA).max() < 0.015
    assert [optimum.cost for optimum in optima] == sorted(optimum.cost for optimum in optima)
    for optimum in optima:
        draws = draws_at(run, optimum.point)[-optimum.runs :]
        assert optimum.cost / unit == pytest.approx(draws.mean() / unit)
        assert optimum.standard_error / unit == pytest.approx(optimum.runs**-0.5, rel=0.4)
        truth = unit * himmelblau(optimum.point[None])[0]
        assert abs(optimum.cost - truth) < 4 * optimum.standard_error


def test_pure_noise_is_not_reported_as_a_gain():
    runs = [noisy("random", lambda points: 0, seed).alone(600, most=20) for seed in range(8)]
    assert np.mean([run.costs.min() for run in runs]) < -2.5
    assert abs(np.mean([run.optima()[0].cost for run in runs])) < 0.3
    assert all(len(run.optima()) == 1 and not run.optima()[0].converged for run in runs)


def test_repeats_take_at_most_a_fifth_of_the_budget():
    run = noisy("random", himmelblau).alone(1000, most=7)
    assert 800 <= len(np.unique(run.points, axis=0)) < 950


def test_without_noise_nothing_is_repeated():
    run = Run("random", himmelblau).alone(1000, most=7)
    assert len(np.unique(run.points, axis=0)) == 1000
    assert all(o.runs == 1 and o.standard_error is None for o in run.optima())


def test_before_any_repeat_the_best_draw_has_no_standard_error():
    run = noisy("random", sphere).alone(10)
    assert [entry[1:] for entry in listed(run.optima())] == [(run.costs.min(), False, 1, None)]


def test_a_rebuild_finds_the_repeats_again():
    run = noisy("lips", himmelblau).alone(2500)
    rebuilt = Run("lips", lambda points: run.costs, cube(noisy=True)).give(run.points)
    assert len(rebuilt.optima()) == 4
    assert nearest(rebuilt.optima(), HIMMELBLAU_MINIMA).max() < 0.02
    assert all(optimum.runs >= 8 for optimum in rebuilt.optima())


def test_a_point_that_is_feasible_only_by_luck_is_given_up():
    draws = np.random.default_rng(0)

    def constraints(points):
        lucky = draws.random(len(points)) < 0.1
        return np.where((points[:, 0] < 0.5) | lucky, -1.0, 1.0)[:, None]

    problem = cube(noisy=True, constraints=1)
    run = noisy("random", lambda p: 5 * sphere(p), problem=problem, constraints=constraints)
    assert run.alone(2000, most=20).optima()[0].point[0] < 0.5


def test_integers_are_told_apart_by_their_means():
    problem = grid([10, 10], [True, True], noisy=True)
    run = noisy("random", lambda points: 3 * sphere(points), problem=problem).alone(1500, most=20)
    assert [optimum.point.tolist() for optimum in run.optima()] == [[0.55, 0.55]]
