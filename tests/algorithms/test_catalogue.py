"""Optima are honest: one entry a basin, none lost, and converged only on evidence."""

from itertools import product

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
    packed,
    sphere,
)

pytestmark = pytest.mark.filterwarnings("error")

CAMEL_MINIMA = [
    0.5 + side * np.array(place) / [3.8, 2.2]
    for place in [(0.089842, -0.712656), (1.703607, -0.796084), (1.607105, 0.568651)]
    for side in (1, -1)
]


def rosenbrock(points):
    x, y = 4 * points.T - 2
    return 100 * (y - x * x) ** 2 + (1 - x) ** 2


def camel(points):
    x, y = ((2 * points - 1) * [1.9, 1.1]).T
    return (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2


def rastrigin(points):
    x = 3 * points - 1.5
    return (x * x - 10 * np.cos(2 * np.pi * x)).sum(axis=1)


def vincent(points):
    return -np.sin(10 * np.log(0.25 + 9.75 * points)).mean(axis=1)


def flat(points):
    return np.zeros(len(points))


def ring(points):
    return (((4 * points - 2) ** 2).sum(axis=1) - 1) ** 2


def uniform(count, dimension=2):
    return np.random.default_rng(0).random((count, dimension))


def closing_in(centres, count=60, least=1e-6):
    """Points ever nearer to each centre in turn, as a search that converges would leave."""
    centres = np.array(centres, float)
    spreads = np.geomspace(1e-2, least, count)[:, None]
    draws = np.random.default_rng(1).normal(size=(len(centres), count, centres.shape[1]))
    return np.clip(centres[:, None] + spreads * draws, 0, 1).reshape(-1, centres.shape[1])


def every_point(problem):
    return np.array(list(product(*((np.arange(count) + 0.5) / count for count in problem.levels))))


def imported(function, *batches, problem=None, **more):
    points = np.vstack(batches)
    return Run("random", function, problem or cube(points.shape[1]), **more).give(points)


@pytest.mark.parametrize(
    ("function", "count"),
    [(sphere, 1), (rosenbrock, 1), (himmelblau, 4), (camel, 6), (rastrigin, 9)],
)
def test_auto_reports_each_optimum_once_and_a_rebuild_keeps_them(function, count):
    run = Run("auto", function).alone(3000)
    converged = [optimum.point for optimum in run.optima() if optimum.converged]
    assert len(converged) == count
    assert len(run.optima()) <= count + 1
    assert nearest(imported(function, run.points).optima(), converged).max() < 1e-3


@pytest.mark.parametrize("name", ["random", "spso", "lips", "ncde"])
@pytest.mark.parametrize(
    ("function", "fewest", "most"),
    [(sphere, 1, 1), (flat, 1, 1), (rosenbrock, 1, 3), (himmelblau, 4, 4), (ring, 1, 15)],
)
def test_slopes_and_near_copies_are_not_optima(name, function, fewest, most):
    assert fewest <= len(Run(name, function).alone(3000).optima()) <= most


@pytest.mark.parametrize(("function", "most"), [(flat, 1), (ring, 10)])
def test_auto_lists_few_points_of_a_continuum(function, most):
    assert 1 <= len(Run("auto", function).alone(2000).optima()) <= most


def test_converged_needs_points_close_around():
    optima = imported(himmelblau, uniform(2000), closing_in(HIMMELBLAU_MINIMA[:2])).optima()
    assert [optimum.converged for optimum in optima] == [True, True, False, False]
    assert nearest(optima, HIMMELBLAU_MINIMA).max() < 0.03


@pytest.mark.parametrize("stall", [(0.2, 0.3), (0.0, 0.57)])
def test_a_search_that_stalls_on_a_slope_is_no_optimum(stall):
    cluster = stall + 1e-3 * (closing_in([stall]) - stall)
    assert len(imported(sphere, uniform(300), cluster).optima()) == 1
    assert [optimum.converged for optimum in imported(sphere, cluster).optima()] == [False]


def test_cusps_and_optima_on_a_bound_converge():
    def function(points):
        return np.sqrt(np.abs(points - [0.3, 0.6]).sum(axis=1)) - 0.8 * points[:, 0] ** 8

    optima = imported(
        function, uniform(500), closing_in([(0.3, 0.6), (1, 0.6)], 150, 1e-10)
    ).optima()
    assert [optimum.converged for optimum in optima] == [True, True]


@pytest.mark.parametrize("change", [lambda f: f + 1e6, lambda f: 1e-18 * f, lambda f: 1e90 * f])
def test_units_do_not_matter(change):
    points = np.vstack([uniform(2000), closing_in(CAMEL_MINIMA[:4])])
    plain = imported(camel, points).optima()
    changed = imported(lambda points: change(camel(points)), points).optima()
    assert [o.converged for o in changed] == [o.converged for o in plain]
    assert 5 <= len(plain) <= 6 and all(o.converged for o in plain[:4])
    assert nearest(changed, [optimum.point for optimum in plain]).max() < 1e-4


def test_uneven_optima_outlive_the_search_that_found_them():
    axis = (np.exp((np.pi / 2 + 2 * np.pi * np.arange(-2, 4)) / 10) - 0.25) / 9.75
    minima = list(product(axis, repeat=3))
    run = imported(vincent, closing_in(minima, 40), uniform(30_000, 3))
    assert nearest(run.optima(), minima).max() < 1e-4
    assert len(run.optima()) < 230


def test_state_stays_bounded_on_rugged_ground():
    run = Run("random", lambda points: np.sin(1e4 * points).sum(axis=1), cube(10))
    sizes = [len(packed(run.give(batch).search)) for batch in np.split(uniform(40_000, 10), 20)]
    assert max(sizes) < 1_200_000
    assert run.optima()[0].cost == run.costs.min()


def test_batching_and_restarts_do_not_matter():
    points = np.vstack([closing_in(HIMMELBLAU_MINIMA), uniform(4500)])
    whole, parts = imported(himmelblau, points), Run("random", himmelblau)
    for batch in np.split(points, [1, 2, 700, 2047, 2048, 2049, 4500]):
        parts.give(batch).optima()
        parts.restart()
    assert packed(parts.search) == packed(whole.search)
    assert listed(parts.optima()) == listed(whole.optima())


@pytest.mark.parametrize("count", [1, 2, 3, 14, 15])
def test_a_few_points_give_the_best_one(count):
    run = imported(sphere, uniform(count))
    assert [(o.cost, o.converged) for o in run.optima()] == [(run.costs.min(), False)]


def test_no_results_give_no_optima():
    assert Run("random", sphere).optima() == []


def test_failed_and_infeasible_points_are_never_optima():
    def function(points):
        return np.where(points[:, 0] < 0.5, -np.inf, himmelblau(points))

    def constraints(points):
        return 0.5 - points[:, 1:]

    points = uniform(2000), closing_in(HIMMELBLAU_MINIMA)
    run = imported(function, *points, problem=cube(constraints=1), constraints=constraints)
    assert nearest(run.optima()[:1], HIMMELBLAU_MINIMA[:1]) < 1e-4
    assert all((optimum.point >= 0.5).all() for optimum in run.optima())


def test_with_nothing_feasible_the_least_infeasible_point_is_listed():
    def constraints(points):
        return 1 + himmelblau(points)[:, None]

    run = imported(sphere, uniform(3000), problem=cube(constraints=1), constraints=constraints)
    [optimum] = run.optima()
    assert np.array_equal(optimum.point, run.points[himmelblau(run.points).argmin()])
    assert not optimum.converged


def test_each_plateau_is_one_entry():
    def function(points):
        gaps = np.linalg.norm(points[:, None] - [(0.2, 0.3), (0.8, 0.7)], axis=2)
        return np.clip(gaps.min(axis=1), 0.1, 0.25)

    optima = imported(function, uniform(3000)).optima()
    assert [optimum.cost for optimum in optima] == [0.1, 0.1]
    assert nearest(optima, [(0.2, 0.3), (0.8, 0.7)]).max() <= 0.1


@pytest.mark.parametrize(
    ("resolution", "count"), [((0.1, 0.1), 4), ((0.1, 0.7), 2), ((1, 1), 1), ((1, 0), 4)]
)
def test_resolution_merges_designs_that_are_close_on_every_axis(resolution, count):
    points = uniform(500), closing_in(HIMMELBLAU_MINIMA)
    run = imported(himmelblau, *points, resolution=np.array(resolution, float))
    assert len(run.optima()) == count
    assert run.optima()[0].cost == run.costs.min()


def test_an_integer_optimum_beats_the_points_one_step_away():
    problem = grid([30, 12], [True, True])
    points = every_point(problem)
    optima = imported(himmelblau, points, points, problem=problem).optima()
    assert [optimum.converged for optimum in optima] == [True] * 4
    assert nearest(optima, HIMMELBLAU_MINIMA).max() < 0.07


def test_an_integer_variable_converges_only_once_both_steps_are_tried():
    problem = grid([0, 9], [True, True])
    steps = [(0.57, (level + 0.5) / 9) for level in (4, 5, 6)]
    run = imported(sphere, problem.snap(closing_in(steps[1:2])), steps[:1], problem=problem)
    assert [optimum.converged for optimum in run.optima()] == [False]
    assert [optimum.converged for optimum in run.give(np.array(steps[2:])).optima()] == [True]
    far = uniform(9000) * [0.4, 1]
    assert [optimum.converged for optimum in run.give(problem.snap(far)).optima()] == [True]


@pytest.mark.parametrize("count", [1500, 4000])
def test_points_along_a_boundary_are_not_optima(count):
    def function(points):
        return -((points - 0.5).prod(axis=1) ** 2)

    def constraints(points):
        return ((points - 0.5) ** 2).sum(axis=1, keepdims=True) - 0.16

    run = imported(function, uniform(count), problem=cube(constraints=1), constraints=constraints)
    found = nearest(run.optima(), list(product((0.217, 0.783), repeat=2))) < 0.12
    assert len(run.optima()) == found.sum() >= (4 if count > 2000 else 3)


def test_a_long_basin_that_points_at_a_better_one_is_listed():
    def function(points):
        x, y = points.T
        return (np.abs(x - 0.5) - 0.25) ** 2 + 40 * (y - 0.5) ** 2 + 1e-4 * x

    centres = [(0.25, 0.5), (0.75, 0.5)]
    optima = imported(function, uniform(300), closing_in(centres, least=1e-3)).optima()
    assert len(optima) == 2
    assert nearest(optima, centres).max() < 5e-3


def test_the_best_of_each_step_is_no_optimum_but_the_best_of_each_choice_is():
    centres = [(0.57, level) for level in (np.arange(5) + 0.5) / 5]
    for ordered, count in [(True, 1), (False, 5)]:
        problem = grid([0, 5], [True, ordered])
        points = problem.snap(np.vstack([uniform(200), closing_in(centres)]))
        optima = imported(sphere, points, problem=problem).optima()
        assert [optimum.converged for optimum in optima] == [True] * count


def test_with_only_choices_an_optimum_beats_every_single_change():
    def function(points):
        return np.where(points[:, 0] == points[:, 1], points[:, 0], 2 + points[:, 1])

    problem = grid([4, 4], [False, False])
    optima = imported(function, every_point(problem), problem=problem).optima()
    assert [(o.cost, o.converged) for o in optima] == [((k + 0.5) / 4, True) for k in range(4)]
