"""The optima that the suites list are real, and the scoring counts them as it should."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from benchmarks import suites
from benchmarks.objective import Objective
from benchmarks.scoring import Judge
from tests.support import need_module

need_module("ioh")

OWN_SUITES = ["users", "held-out", "one-basin", "failing", "constrained", "noisy", "mixed"]


def problem_of(suite, name):
    return suites.select(suites.load(suite), name)[0]


def found(problem, points, accuracy, **how):
    points = np.array(points, float).reshape(-1, problem.dimension)
    return Judge(problem, **how).found(points, problem.costs(points), (accuracy,))[0]


@pytest.mark.parametrize("suite", [name for name in suites.SUITES if name != "flaws"])
def test_listed_optima_are_distinct_local_optima_in_the_box(suite):
    rng = np.random.default_rng(1)
    for problem in suites.load(suite).problems:
        low, high = problem.box.T
        optima, goals = problem.optima, Judge(problem).goals
        assert ((low <= optima) & (optima <= high)).all(), problem.name
        assert pdist(optima / problem.widths).min(initial=1) > 0.01, problem.name
        # Ten neighbours of each; none may be better by more than a tenth of the accuracy.
        steps = 1e-4 * problem.widths * rng.normal(size=(10, *optima.shape))
        nearby = np.clip(optima + steps, low, high).reshape(-1, problem.dimension)
        gains = np.tile(goals, 10) - problem.costs(nearby)
        assert gains.max() < min(*problem.accuracies, 1e-6) / 10, problem.name


@pytest.mark.parametrize("suite", OWN_SUITES)
def test_optima_have_the_best_value_and_a_ridge_between_any_two(suite):
    rng = np.random.default_rng(2)
    for problem in suites.load(suite).problems:
        optima, (accuracy,) = problem.optima, problem.accuracies
        assert np.abs(problem.function(optima)).max() < 1e-9, problem.name
        anywhere = rng.uniform(*problem.box.T, (500, problem.dimension))
        assert problem.costs(anywhere).min() > 0, problem.name
        first, second = np.triu_indices(len(optima), 1)
        between = 0.55 * optima[first] + 0.45 * optima[second]  # a third may lie just half way
        assert (problem.costs(between) > accuracy).all(), problem.name


def test_cec_2013_is_as_the_competition_defines_it():
    problems = suites.load("cec2013").problems
    counts = [2, 5, 1, 4, 2, 18, 36, 81, 216, 12, 6, 8, 6, 6, 8, 6, 8, 6, 8, 8]
    assert [found(problem, problem.optima, 1e-5) for problem in problems] == counts
    assert sum(problem.budget for problem in problems) == 5_050_000
    assert problems[4].box.tolist() == [[-1.9, 1.9], [-1.1, 1.1]]
    assert Judge(problems[4]).best == pytest.approx(-1.031628453489877, abs=1e-14)
    assert problems[6].radius == problems[8].radius == 0.2


def test_the_filter_has_the_designs_of_the_example():
    resistors = np.sort(10 ** problem_of("users", "filter").optima)
    assert resistors == pytest.approx(np.tile([888.2, 2661, 9521, 28520], (8, 1)), rel=1e-3)


def test_a_third_of_each_failing_problem_fails():
    rng = np.random.default_rng(3)
    for problem in suites.load("failing").problems:
        values = problem.function(rng.uniform(*problem.box.T, (4000, problem.dimension)))
        share = 1 / 3 if problem.name.endswith("-failing") else 0
        assert np.isnan(values).mean() == pytest.approx(share, abs=0.03)


def test_constrained_optima_lie_on_the_boundary():
    for problem in suites.load("constrained").problems:
        assert problem.constraints(problem.optima) == pytest.approx(0, abs=1e-12)
        inside, outside = problem.optima * (1 - 1e-7), problem.optima * (1 + 1e-7)
        assert {found(problem, inside, 1e-4), found(problem, outside, 1e-4)} == {0, 4}


def test_the_competitions_rule_counts_near_points_once():
    equal_maxima = problem_of("cec2013", "F2")
    points = [0.1, 0.1001, 0.3005, 0.55]  # a peak twice, one 1.9e-4 short, and a slope
    assert [found(equal_maxima, points, accuracy) for accuracy in (1e-3, 1e-4)] == [2, 1]
    assert found(equal_maxima, [], 1e-3) == 0


def test_a_point_that_was_passed_over_hides_no_other():
    flat = replace(problem_of("cec2013", "F2"), function=lambda points: np.ones(len(points)))
    assert found(flat, [0.1, 0.108, 0.116], 1e-3) == 2


def test_a_lesser_peak_counts_only_near_its_own_top():
    trap = problem_of("espso", "F1")
    assert found(trap, [5.0, 12.5], 5e-4) == 2
    assert found(trap, [29.5], 5e-4) == 0  # as high as the peak at 22.5, on the slope to 30
    assert found(trap, [5.0001], 5e-4) == 0
    assert found(trap, [5.0001], 5e-4, by_distance=True) == 1


def test_copies_of_an_optimum_are_not_distinct_but_a_true_runner_up_is():
    problem = problem_of("cec2013", "F3")
    points = np.array([[0.0797], [0.081], [0.2463], [0.45]])
    assert Judge(problem).distinct(points, problem.costs(points)) == (2, 3)


@pytest.mark.parametrize(("suite", "name"), [("users", "on-bounds"), ("cec2013", "F14")])
@pytest.mark.parametrize("seed", range(3))
def test_a_disguise_moves_the_optima_and_keeps_them_in_the_box(suite, name, seed):
    problem = problem_of(suite, name)
    objective = Objective(problem, seed, disguise=True)
    seen = np.empty_like(problem.optima)
    seen[:, objective.places] = problem.optima * objective.signs + objective.shifts
    low, high = objective.box.T
    assert ((low <= seen) & (seen <= high)).all()
    assert not np.allclose(seen, problem.optima)
    assert objective.true_points(seen) == pytest.approx(problem.optima)
    values = objective(seen)
    assert (values != 0).all()
    assert objective.true_value(values) == pytest.approx(0, abs=1e-5)
