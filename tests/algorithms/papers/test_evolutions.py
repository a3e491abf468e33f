"""The mechanisms of `dsde`, `dsde-c` and `ncde`."""

from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from pytest import approx

from manypeaks_algorithms.interface import INFEASIBLE
from manypeaks_algorithms.papers import dual_strategy
from manypeaks_algorithms.papers.dsde import chances, queue_up
from manypeaks_algorithms.papers.dual_strategy import line_up_species
from manypeaks_algorithms.papers.evolution import cross, draw_distinct
from tests.algorithms.papers.staging import Stage, rows

LEFT, RIGHT = [0.20, 0.21, 0.23, 0.27], [0.80, 0.81, 0.83, 0.87]
FOURS = {"min_species": 4, "max_species": 4}


def test_every_ordered_choice_of_partners_is_equally_likely():
    drawn = draw_distinct(np.random.default_rng(0), np.full(12_000, 4), 3)
    counts = Counter(map(tuple, drawn.tolist()))
    assert set(counts) == set(permutations(range(4), 3))
    assert 400 < min(counts.values()) <= max(counts.values()) < 600


@pytest.mark.parametrize(("rate", "share"), [(0, 0.1), (0.5, 0.55), (1, 1)])
def test_crossover_takes_one_axis_and_the_rest_by_chance(rate, share):
    crossed = cross(np.random.default_rng(0), np.zeros((2000, 10)), np.ones((2000, 10)), rate)
    assert crossed.any(axis=1).all()
    assert crossed.mean() == approx(share, abs=0.01)


def test_a_species_is_the_best_left_and_its_nearest_and_the_last_takes_the_rest():
    points = rows([0.0, 0.1, 0.2, 0.5, 0.6, 0.7, 1.0])
    costs = np.array([6.0, 2, 4, 5, 0, 3, 1])
    assert line_up_species(points, costs, 3).tolist() == [4, 5, 3, 6, 1, 2, 0]


@pytest.mark.parametrize(
    ("mutation", "from_the_best"),
    [("dual", [True, True, False, False]), ("lbest", [True] * 4), ("rand", [False] * 4)],
)
def test_the_better_half_of_a_species_mutates_its_best(mutation, from_the_best):
    stage = Stage("dsde", LEFT + RIGHT, [1, 2, 3, 4, 5, 6, 7, 8], mutation=mutation, **FOURS)
    for species, offspring in zip((LEFT, RIGHT), stage.ask().reshape(2, 4), strict=True):
        for own, child, expected in zip(species, offspring, from_the_best, strict=True):
            partners = list(permutations(set(species) - {own}))
            lbest = [species[0] + 0.5 * (a - b) for a, b, _ in partners]  # eq. 3
            shares = [(child - own - 0.5 * (b - c)) / (a - own) for a, b, c in partners]  # eq. 5
            assert any(child == approx(mutant) for mutant in lbest) == expected
            assert expected or any(0 < share < 1 for share in shares)


def test_each_generation_draws_a_species_size_from_4_to_20():
    stage, sizes = Stage("dsde-c", np.linspace(0, 1, 25), 0, stagnation=1000), set()
    for _ in range(150):
        stage.ask()
        stage.tell(1)
        sizes.add(stage.state.species_size)
    assert sizes == set(range(4, 21))


def test_a_clusters_chance_is_that_of_equation_12():
    assert chances(np.array([1.0, 3, 5]), 1.0) == approx([1, 0.6, 0.2])
    assert chances(np.array([2.0, 2]), 0.0) == approx([1, 1])
    assert chances(np.array([1, 5, 2 * INFEASIBLE]), 1.0) == approx([1, 0.2, 0.2])
    assert chances(INFEASIBLE * np.array([9.0, 2, 3]), 2.0) == approx([0.5, 1, 0.75])


def test_equally_good_clusters_give_their_best_in_turn():
    costs, clusters = np.array([0.0, 1, 2, 0, 8, 9]), np.array([2, 2, 2, 7, 7, 7])
    assert queue_up(np.random.default_rng(0), costs, clusters, 1e-4).tolist() == [0, 3, 1, 4, 2, 5]


def test_clusters_are_drawn_from_in_proportion_to_their_chances():
    clusters = np.repeat([0, 1, 2], 2000)
    costs = clusters + np.tile(np.linspace(0, 0.1, 2000), 3)
    queue = queue_up(np.random.default_rng(0), costs, clusters, 1e-9)
    assert np.bincount(clusters[queue[:1501]]) == approx([1000, 500, 1], rel=0.08)


def test_dsde_keeps_the_best_of_a_poor_cluster_before_the_rest_of_a_good_one():
    stage = Stage("dsde", LEFT + RIGHT, [1, 2, 3, 4, 50, 60, 70, 80], clustering="frey-dueck")
    stage.ask()
    stage.tell([0, 5, 6, 7, 40, 55, 65, 75], np.array(LEFT + RIGHT) + 0.005)
    assert sorted(stage.state.costs) == [0, 1, 2, 3, 4, 5, 6, 40]
    assert stage.niches() == [(approx(0.205), 7), (approx(0.805), 1)]


@pytest.mark.parametrize("name", ["dsde-c", "ncde"])
def test_an_offspring_competes_with_the_nearest_member_and_not_its_parent(name):
    stage = Stage(name, LEFT, [1, 2, 3, 4])
    stage.ask()
    stage.tell([3.5, 3.2, 1.5, 9], [0.28, 0.29, 0.19, 0.23])
    assert stage.state.points[:, 0].tolist() == [0.20, 0.21, 0.23, 0.29]


def test_a_stagnant_member_is_archived_and_restarts_with_its_worse_neighbours():
    stage = Stage("dsde-c", [*LEFT, 0.3, *RIGHT], [3, 1, 2, 4, 5, 6, 7, 8, 9], **FOURS)
    stage.state.ages[2] = 78
    for restarted in ([], [0, 2, 3, 4]):
        stage.ask()
        stage.tell(100)
        assert np.flatnonzero(np.isinf(stage.state.costs)).tolist() == restarted
    assert stage.niches()[-1] == (0.23, 4)
    assert len(stage.ask()) == 4


def test_an_improvement_ends_stagnation():
    stage = Stage("dsde-c", LEFT, [1, 2, 3, 4])
    stage.ask()
    stage.tell([9, 1.5, 9, 9], LEFT)
    assert stage.state.ages.tolist() == [1, 0, 1, 1]


def test_the_archive_keeps_the_best_of_each_place_and_when_full_the_best_places(monkeypatch):
    monkeypatch.setattr(dual_strategy, "MAX_ARCHIVE", 2)
    stage = Stage("dsde-c", LEFT, 5, stagnation=1)
    for place, cost in [(0.2001, 4), (0.2002, 6), (0.5, 7), (0.7, 3), (0.9, 8)]:
        stage.ask()
        stage.tell(100)
        stage.ask()
        stage.tell(cost, [place] * 4)
    stage.ask()
    stage.tell(100)
    assert stage.niches() == [(0.2001, 4), (0.7, 4)]


def test_ncde_mutates_among_the_nearest_members():
    stage = Stage("ncde", LEFT + RIGHT, range(8), neighbours=3)
    for species, offspring in zip((LEFT, RIGHT), stage.ask().reshape(2, 4), strict=True):
        for own, child in zip(species, offspring, strict=True):
            mutants = [a + 0.9 * (b - c) for a, b, c in permutations(set(species) - {own})]
            assert any(child == approx(mutant) for mutant in mutants)
