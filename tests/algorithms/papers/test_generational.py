"""The adapter that lets generations serve any number of workers, and the helpers beside it."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from manypeaks_algorithms.papers.generational import PATIENCE
from manypeaks_algorithms.papers.levels import shake_levels
from manypeaks_algorithms.papers.neighbours import nearest, nearest_others
from tests.algorithms.driving import Run, grid, himmelblau


def started(**options):
    return Run("lips", himmelblau, population=10, **options).alone(10)


def members_out(run):
    return list(run.search.algorithm.state.schedule.pending.values())


def test_synchronous_waits_for_the_last_result_of_a_generation():
    run = started(synchronous=True)
    assert len(run.ask(25)) == 10
    run.tell(range(9))
    assert run.search.ready() == len(run.ask(5)) == 0
    run.tell()
    assert len(run.ask(25)) == 10


def test_only_members_with_a_result_breed_again():
    run = started()
    run.ask(10)
    run.tell([1, 4, 5, 8])
    assert run.search.ready() == 4
    run.ask(4)
    assert members_out(run) == [0, 2, 3, 6, 7, 9, 1, 4, 5, 8]


def test_more_workers_than_members_share_the_members_evenly():
    run = started()
    assert len(np.unique(run.ask(40), axis=0)) == 40
    assert np.bincount(members_out(run)).tolist() == [4] * 10


def test_a_member_whose_result_is_lost_breeds_again():
    run = started()
    run.ask(10)
    run.out.pop(3)
    sizes = []
    for _ in range(PATIENCE + 1):
        run.tell()
        sizes.append(len(run.ask(run.search.ready())))
    assert sizes == [9] * PATIENCE + [10]


@pytest.mark.parametrize("name", ["dsde", "dsde-c", "espso"])
def test_the_order_of_results_within_a_generation_does_not_matter(name):
    forwards, backwards = (Run(name, himmelblau, population=12, synchronous=True) for _ in "ab")
    for _ in range(6):
        assert np.array_equal(forwards.ask(12), backwards.ask(12))
        forwards.tell()
        while backwards.out:
            backwards.tell([len(backwards.out) - 1])


def test_a_clump_of_foreign_points_replaces_one_member():
    run = started()
    state = run.search.algorithm.state
    before = state.points.copy()
    run.give(np.array([0.8, 0.7]) + np.linspace(0, 1e-4, 50)[:, None])
    changed = (state.points != before).any(axis=1)
    assert state.points[changed].tolist() == [[0.8, 0.7]]


@pytest.mark.parametrize(("size", "dimension"), [(30, 2), (30, 6), (300, 6)])
def test_nearest_members_are_those_of_a_full_sort(size, dimension):
    points, targets = np.random.default_rng(0).random((2, size, dimension))
    members = np.arange(size)[::-1]
    ordered = cdist(points[members], points).argsort(axis=1)
    assert np.array_equal(nearest_others(points, members, 4), ordered[:, 1:5])
    assert np.array_equal(nearest(points, targets), cdist(targets, points).argmin(axis=1))


@pytest.mark.parametrize("dimension", [2, 6])
def test_among_copies_no_member_is_its_own_neighbour(dimension):
    members = np.arange(9)
    found = nearest_others(np.zeros((9, dimension)), members, 3)
    assert all(len({member, *row}) == 4 for member, row in zip(members, found, strict=True))


def test_a_point_that_would_repeat_its_parent_moves_on_one_discrete_axis():
    problem = grid([0, 10, 4], [True, True, False])
    parents = np.tile([0.3, 0.55, 0.125], (200, 1))
    shaken = shake_levels(problem, np.random.default_rng(0), parents, parents)
    assert set(map(tuple, shaken.tolist())) == {
        (0.3, 0.45, 0.125),
        (0.3, 0.65, 0.125),
        (0.3, 0.55, 0.375),
        (0.3, 0.55, 0.625),
        (0.3, 0.55, 0.875),
    }
