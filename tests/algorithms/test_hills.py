"""Whether the trials show a hill between two places."""

import numpy as np
import pytest

from manypeaks_algorithms.interface import INFEASIBLE
from manypeaks_algorithms.optima.hills import SHARES, Footing, hill

every_footing = pytest.mark.parametrize("footing", Footing)
START, END = np.array([0.2, 0.5]), np.array([0.8, 0.5])


def on_the_way(start, end):
    return start + np.outer(SHARES, end - start)


def seen(trials, footing=Footing.PLAIN, scale=1.0):
    """The hill above a cost of 1, from rows of two coordinates and a cost."""
    trials = np.array(trials)
    return hill(scale * START, scale * END, 1.0, scale * trials[:, :2], trials[:, 2], footing)


@every_footing
def test_a_round_bowl_has_no_hill_on_the_way_to_its_bottom(footing):
    for rng in map(np.random.default_rng, range(50)):
        start, bottom, *_ = places = rng.random((200, rng.integers(1, 5)))
        costs = ((places - bottom) ** 2).sum(axis=1)
        assert hill(start, bottom, costs[0], places, costs, footing) == 0


@every_footing
def test_tests_on_the_way_outweigh_the_steep_sides_of_a_valley(footing):
    for rng in map(np.random.default_rng, range(50)):
        start, bottom, *_ = places = rng.random((30, 3))
        places = np.vstack([places, on_the_way(start, bottom)])
        costs = (places - bottom) ** 2 @ [1, 1e2, 1e4]
        assert hill(start, bottom, costs[0], places, costs, footing) == 0


@every_footing
def test_the_ridge_between_two_wells_is_measured(footing):
    for rng in map(np.random.default_rng, range(50)):
        wells = rng.random((2, 3))
        places = np.vstack([rng.random((30, 3)), on_the_way(*wells)])
        costs = 5 + np.linalg.norm(places[:, None] - wells, axis=2).min(axis=1)
        ridge = np.linalg.norm(wells[0] - wells[1]) / 2
        assert hill(*wells, 5.0, places, costs, footing) == pytest.approx(ridge)


@every_footing
def test_trials_that_are_not_between_show_no_hill(footing):
    assert seen([[*START, 9], [*END, 9], [0.1, 0.5, 9], [0.5, 0.9, 9]], footing) == 0


def test_a_trial_off_to_the_side_is_a_rim_only_for_a_certified_bottom():
    trials = [[0.5, 0.52, 0.5], [0.5, 0.7, 4]]
    assert seen(trials, Footing.PLAIN) == 0
    assert seen(trials, Footing.CERTIFIED) == 3


def test_among_creases_only_a_test_parts_two_near_points():
    beside, test = [[0.5, 0.52, 4]], [[0.5, 0.5, 4]]
    assert seen(beside, Footing.CREASED, scale=0.01) == 0
    assert seen(test, Footing.CREASED, scale=0.01) == 3
    assert seen(beside, Footing.CREASED) == seen(beside, Footing.PLAIN, scale=0.01) == 3


@pytest.mark.parametrize("cost", [np.inf, 1100 * INFEASIBLE])
def test_failed_or_infeasible_trials_are_a_hill_only_if_nothing_else_is_between(cost):
    assert seen([[0.5, 0.5, cost]]) == np.inf
    assert seen([[0.5, 0.5, cost], [0.35, 0.5, 0.9]]) == 0
