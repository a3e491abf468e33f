"""What `auto` finds, and for how many evaluations. test_catalogue.py counts the optima."""

import heapq
from itertools import product

import numpy as np
import pytest

from tests.algorithms.driving import HIMMELBLAU_MINIMA, Run, cube, grid, himmelblau, nearest

pytestmark = pytest.mark.filterwarnings("error")


def best_of(run, within):
    return [optimum for optimum in run.optima() if optimum.cost < within]


def ellipsoid(dimension, condition):
    rng = np.random.default_rng(dimension)
    matrix = np.linalg.qr(rng.normal(size=(dimension, dimension))).Q
    matrix *= np.geomspace(1, condition**0.5, dimension)
    centre = rng.uniform(0.2, 0.8, dimension)
    return lambda points: (((points - centre) @ matrix) ** 2).sum(axis=1)


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (1e6, 1), (0, 1e-18)])
def test_himmelblau_takes_few_evaluations_in_any_units(seed, offset, unit):
    run = Run("auto", lambda points: offset + unit * himmelblau(points), seed=seed).alone(250)
    assert nearest(run.optima(), HIMMELBLAU_MINIMA).max() < 1e-4


def test_a_badly_scaled_bowl_costs_little_more_than_its_model():
    assert Run("auto", ellipsoid(10, 1e6), cube(10)).alone(500).costs.min() < 1e-6


def test_a_hundred_variables_work():
    assert Run("auto", ellipsoid(100, 1), cube(100)).alone(600).costs.min() < 1e-6


def test_separable_optima_cost_less_than_a_descent_each():
    roots = np.array([0.13, 0.42, 0.8])

    def separable(points):
        return ((points[..., None] - roots).prod(axis=2) ** 2).sum(axis=1)

    run = Run("auto", separable, cube(4)).alone(1000)
    assert nearest(run.optima(), list(product(roots, repeat=4))).max() < 1e-3


def test_the_bottom_of_a_rippled_bowl_is_found():
    def rippled(points):
        z = 10 * points - [3.1, 6.3, 4.4]
        return (z**2 + 2 * np.sin(4 * z) ** 2).sum(axis=1)

    assert Run("auto", rippled, cube(3)).alone(2000).costs.min() < 1e-6


def test_a_kinked_basin_is_followed_to_the_bottom():
    def kinked(points):
        x, y, z = (points - [0.3, 0.6, 0.45]).T
        return np.abs(x + y) + 3 * np.abs(y - z) + np.abs(x + 2 * z)

    assert Run("auto", kinked, cube(3)).alone(1500).costs.min() < 1e-4


def test_optima_beside_a_region_that_fails_are_found():
    def failing(points):
        return np.where(points.sum(axis=1) > 1.2, np.nan, himmelblau(points))

    found = best_of(Run("auto", failing).alone(300), 1e-6)
    assert len(found) == 3
    assert nearest(found, HIMMELBLAU_MINIMA[1:]).max() < 1e-4


def test_optima_on_a_constraint_are_found():
    def area(points):
        return 1 - 4 * (3 * points - 1.4).prod(axis=1) ** 2

    def disc(points):
        return ((3 * points - 1.4) ** 2).sum(axis=1, keepdims=True) - 1

    run = Run("auto", area, cube(constraints=1), constraints=disc).alone(250)
    corners = (np.array(list(product((-1, 1), repeat=2))) / np.sqrt(2) + 1.4) / 3
    assert nearest(best_of(run, 1e-4), corners).max() < 1e-3


def test_each_choice_gets_its_own_best_setting():
    def mixed(points):
        x, teeth, choice = points[:, 0], np.floor(points[:, 1] * 40), np.floor(points[:, 2] * 3)
        return (x - 0.2 - 0.3 * choice) ** 2 + (teeth - 30 + 11 * choice) ** 2 / 400 + (choice == 1)

    run = Run("auto", mixed, grid([0, 40, 3], [True, True, False])).alone(600)
    designs = [(0.2, 30.5 / 40, 0.5 / 3), (0.8, 8.5 / 40, 2.5 / 3)]
    assert nearest(best_of(run, 1e-8), designs).max() < 1e-4


def test_no_budget_is_needed():
    run = Run("auto", himmelblau)
    for _ in range(250):
        run.ask(1, left=None)
        run.tell()
    assert nearest(run.optima(), HIMMELBLAU_MINIMA).max() < 1e-4


def test_many_workers_with_uneven_run_times_all_get_useful_points():
    run, rng = Run("auto", himmelblau), np.random.default_rng(0)
    budget, now, ends = 1000, 0.0, []
    while run.tickets < budget or ends:
        while len(ends) < 32 and run.tickets < budget:
            heapq.heappush(ends, (now + rng.lognormal(), run.tickets))
            run.ask(1, budget - run.tickets)
        now, ticket = heapq.heappop(ends)
        run.tell([[out for out, _ in run.out].index(ticket)])
    assert nearest(run.optima(), HIMMELBLAU_MINIMA).max() < 1e-4


def test_optima_that_were_guessed_are_soon_converged():
    def wells(points):
        return (((points - 0.21) * (points - 0.74)) ** 2).sum(axis=1)

    run = Run("auto", wells, cube(3))
    for _ in range(500):
        run.ask(1, left=10_000)
        run.tell()
    assert [optimum.converged for optimum in best_of(run, 1e-8)] == [True] * 8


def test_a_descent_gets_past_fine_ripples():
    def gritty(points):
        squares = ((points - np.linspace(0.3, 0.7, 6)) ** 2).sum(axis=1)
        return squares * (1 + 0.1 * np.sin(1e9 * points).mean(axis=1))

    assert Run("auto", gritty, cube(6)).alone(1000).costs.min() < 1e-8
