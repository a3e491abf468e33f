"""The mechanisms of `dnspso`."""

from itertools import permutations

import numpy as np
import pytest
from pytest import approx

from manypeaks_algorithms.papers.dnspso import evolutionary_factors, switch
from tests.algorithms.papers.staging import Stage, rows

POINTS = [0.40, 0.42, 0.45, 0.49, 0.58]


def test_the_evolutionary_factor_places_each_mean_distance_between_the_extremes():
    assert evolutionary_factors(rows([0, 1, 4])) == approx([1 / 3, 0, 1])
    assert evolutionary_factors(rows([2, 2, 2])) == approx([0, 0, 0])


def test_modes_switch_by_the_matrix_of_equation_5():
    rng = np.random.default_rng(0)
    matrix = [np.bincount(switch(rng, np.full(20_000, m), 0.8), minlength=4) for m in range(4)]
    expected = [[0.8, 0.2, 0, 0], [0.1, 0.8, 0.1, 0], [0, 0.1, 0.8, 0.1], [0, 0, 0.2, 0.8]]
    assert np.array(matrix) / 20_000 == approx(np.array(expected), abs=0.01)


def test_each_mode_moves_by_its_row_of_table_1():
    points = [0.40, 0.46, 0.47, 0.50, 0.55]
    stage = Stage("dnspso", points, [2, 3, 4, 5, 1], neighbours=1).at_rest()
    stage.state.velocities[:] = 0.01
    stage.state.positions[:, 0] = positions = [0.38, 0.44, 0.48, 0.535, 0.56]
    factors = evolutionary_factors(rows(positions))
    assert (4 * factors).astype(int).tolist() == [4, 0, 0, 1, 2]
    # The leader is at 0.55 and its neighbour at 0.50. A draw of 0.5 picks the third other particle.
    guides = [
        (1.8, 0.47, 2.2, 0.50),
        (2.0, 0.46, 2.0, 0.55),
        (2.0, 0.47, 2.0, 0.55),
        (2.1, 0.46, 1.9, 0.55),
        (2.2, 0.55, 1.8, 0.50),
    ]
    expected = [
        x + (0.5 * factor + 0.4) * 0.01 + c1 / 2 * (pbest - x) + c2 / 2 * (gbest - x)
        for x, factor, (c1, pbest, c2, gbest) in zip(positions, factors, guides, strict=True)
    ]
    expected[0] = min(expected[0], 0.38 + 0.2)
    assert stage.ask()[:, 0] == approx(expected)


@pytest.mark.parametrize(("left", "scale"), [(10**9, 0.5), (10, 0.75), (0, 1.0)])
def test_the_de_step_grows_over_the_budget(left, scale):
    stage = Stage("dnspso", POINTS, range(5), first_crossover=1, last_crossover=1)
    stage.ask()
    stage.tell(9)
    steps = [scale * (a - b) for a, b in permutations(POINTS, 2)]
    for step in stage.ask(left)[:, 0] - POINTS:
        assert any(step == approx(possible) for possible in steps)


@pytest.mark.parametrize(("left", "rate"), [(10**9, 0.9), (0, 0.4)])
def test_the_de_step_changes_fewer_axes_over_the_budget(left, rate):
    points = np.random.default_rng(0).random((30, 100))
    stage = Stage("dnspso", points, range(30))
    stage.ask()
    stage.tell(99)
    assert (stage.ask(left) != points).mean() == approx(rate, abs=0.03)


def test_without_the_de_step_every_point_is_a_move():
    stage = Stage("dnspso", POINTS, range(5), evolution=False)
    for _ in range(3):
        assert np.array_equal(stage.ask(), stage.state.positions)
        stage.tell(9)
    assert stage.niches() == [(0.40, 5)]
