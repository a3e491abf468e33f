"""The mechanisms of `dnpso` and `lips`."""

import numpy as np
import pytest
from pytest import approx

from manypeaks_algorithms import registry
from manypeaks_algorithms.interface import Problem
from manypeaks_algorithms.papers.dnpso import classify, neighbourhoods
from tests.algorithms.papers.staging import CHI, C, Stage, rows

# With two close neighbours, point 0 has 1 and 2 close to it, ε is 0.04, and 3 and 4 are far.
POINTS = [0.50, 0.47, 0.54, 0.44, 0.57, 0.90]


def test_far_neighbours_are_within_epsilon_of_a_close_one():
    close, far = neighbourhoods(rows(POINTS), np.array([0]), 2)
    assert np.flatnonzero(close).tolist() == [1, 2]
    assert np.flatnonzero(far).tolist() == [3, 4]


@pytest.mark.parametrize(
    ("costs", "aim"),
    [
        ([1, 2, 3, 4, 5, 0], 0.5 + 0.03),
        ([3, 4, 5, 1, 2, 0], 0.5 + CHI * C * ((0.44 + 0.57) / 2 - 0.5)),
        ([3, 4, 2, 1, 5, 0], 0.5 + CHI * C * (0.54 - 0.5)),
        ([5, 3, 4, 2, 1, 0], 0.5 + C / 2 * ((0.47 - 0.5) + (0.57 - 0.5))),
    ],
    ids=["best of all", "best of the close", "in between", "worst of all"],
)
def test_each_of_the_four_cases_moves_by_its_equation(costs, aim):
    stage = Stage("dnpso", POINTS, costs, neighbours=2, sigma=0.3).at_rest()
    assert stage.ask()[0, 0] == approx(aim)


def test_without_far_neighbours_there_are_only_cases_1_and_3():
    close, far = np.ones((2, 3), bool), np.zeros((2, 3), bool)
    assert classify(close, far, np.array([[False] * 3, [True] * 3])).tolist() == [1, 3]


def test_dnpso_starts_from_a_latin_hypercube():
    swarm = registry.create("dnpso", Problem.continuous(np.ones(3)), {"population": 20}, 1)
    strata = (20 * swarm.propose(range(20), None)).astype(int)
    assert np.sort(strata, axis=0).T.tolist() == [list(range(20))] * 3


@pytest.mark.parametrize(("left", "size"), [(10**9, 2), (12, 3), (4, 4), (0, 5)])
def test_lips_is_pulled_by_more_of_the_nearest_bests_over_the_budget(left, size):
    stage = Stage("lips", POINTS, range(6)).at_rest()
    assert stage.ask(left)[0, 0] == approx(0.5 + CHI * C * (np.mean(POINTS[:size]) - 0.5))
