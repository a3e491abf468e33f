"""The mechanisms of `spso`, `aspso` and `espso`."""

import numpy as np
import pytest
from pytest import approx

from manypeaks_algorithms import registry
from manypeaks_algorithms.interface import Problem
from manypeaks_algorithms.papers.espso import deviations
from manypeaks_algorithms.papers.species import BLOCK, find_seeds
from tests.algorithms.papers.staging import CHI, C, Stage, rows


def test_a_member_joins_the_best_seed_in_reach_and_followers_lead_no_one():
    points, costs = rows([0, 0.9, 1.5, 2.4, 3.3]), np.array([0.0, 1, 2, 3, 4])
    assert find_seeds(points, costs).tolist() == [0, 0, 2, 2, 4]


@pytest.mark.parametrize("size", [40, 2 * BLOCK + 9])
def test_seeds_are_those_of_taking_the_members_one_by_one(size):
    rng = np.random.default_rng(size)
    points, costs = rng.random((size, 2)), rng.random(size)
    leaders, expected = [], {}
    for member in np.argsort(costs):
        near = np.flatnonzero(np.linalg.norm(points[leaders] - points[member], axis=1) <= 0.07)
        expected[member] = leaders[near[0]] if len(near) else member
        leaders += [] if len(near) else [member]
    assert dict(enumerate(find_seeds(points, costs, 0.07))) == expected


@pytest.mark.parametrize("name", ["spso", "espso"])
def test_the_radius_is_in_the_variables_own_units(name):
    points, costs = [0.1, 0.25, 0.9], [1, 2, 3]
    assert Stage(name, points, costs, radius=1.4).niches() == [(0.1, 1), (0.25, 1), (0.9, 1)]
    assert Stage(name, points, costs, radius=1.6).niches() == [(0.1, 2), (0.9, 1)]


def test_a_particle_is_pulled_to_its_own_best_and_to_its_seeds():
    stage = Stage("spso", [0.1, 0.2, 0.7, 0.8], [1, 2, 4, 3], radius=1.5).at_rest()
    stage.state.positions[1], stage.state.velocities[1] = 0.24, 0.01
    second = 0.24 + CHI * (0.01 + C / 2 * (0.2 - 0.24) + C / 2 * (0.1 - 0.24))
    assert stage.ask()[:, 0] == approx([0.1, second, 0.7 + CHI * C / 2 * 0.1, 0.8])


def test_speed_is_limited_and_a_bound_stops_a_particle():
    stage = Stage("spso", [0.1, 0.6], [1, 2], radius=0.1).at_rest()
    stage.state.velocities[:] = -0.9
    assert stage.ask()[:, 0] == approx([0, 0.4])
    assert stage.state.velocities[:, 0] == approx([0, -0.2])


def test_a_personal_best_moves_only_to_a_better_point():
    stage = Stage("spso", [0.1, 0.5, 0.9], [1, 2, 3])
    stage.ask()
    stage.tell([0.5, 2, np.nan], [0.2, 0.6, 0.8])
    assert stage.state.points[:, 0].tolist() == [0.2, 0.5, 0.9]


def test_the_worst_of_the_largest_species_are_sent_towards_the_smallest():
    points = rows([0.1, 0.11, 0.12, 0.13, 0.14, 0.15, 0.5, 0.51, 0.52, 0.8, 0.81])
    costs = np.array([0.0, 9, 1, 8, 2, 3, 0, 20, 30, 4, 5])
    seeds = np.repeat([0, 6, 9], [6, 3, 2])
    assert deviations(points, costs, seeds)[:, 0] == approx([0, 0.7, 0, 0.7] + [0] * 7)
    assert not deviations(points[:6], costs[:6], seeds[:6]).any()


@pytest.mark.parametrize("equilibrium", [False, True])
def test_the_equilibrium_factor_is_added_to_the_velocity(equilibrium):
    stage = Stage("espso", [0.1, 0.12, 0.14, 0.7], [1, 2, 3, 4], radius=1, equilibrium=equilibrium)
    pulled = 0.14 + CHI * C / 2 * (0.1 - 0.14)
    assert stage.at_rest().ask()[2, 0] == approx(pulled + 0.6 * equilibrium)


def test_the_local_search_steps_towards_a_better_neighbour_and_away_from_a_worse():
    stage = Stage("espso", [0.3, 0.4, 0.8], [1, 2, 0], radius=0.1).at_rest()
    stage.ask()
    stage.tell(9)
    assert stage.ask()[:, 0] == approx([0.3 - C / 2 * 0.1, 0.4 - C / 2 * 0.1, 1])
    stage.tell([9, 1.5, 9])
    assert stage.state.points[:, 0] == approx([0.3, 0.4 - C / 2 * 0.1, 0.8])
    assert stage.state.positions[:, 0] == approx([0.3, 0.4, 0.8])


def test_without_the_local_search_every_point_is_a_move():
    stage = Stage("espso", [0.3, 0.4, 0.8], [1, 2, 0], local_search=False)
    for _ in range(3):
        assert np.array_equal(stage.ask(), stage.state.positions)
        stage.tell(9)


def test_aspso_starts_from_the_mean_distance_between_particles():
    swarm = registry.create("aspso", Problem.continuous(np.ones(1)), {"population": 3}, 1)
    # The three distances between points on a line add up to twice their span.
    assert swarm.state.radius == approx(2 * np.ptp(swarm.propose(range(3), None)) / 3)


@pytest.mark.parametrize(("optima", "radius"), [(1, 0.25), (2, 0.1), (3, 0.05)])
def test_the_radius_shrinks_until_there_are_two_more_species_than_optima(optima, radius):
    # Followers are 0.02, 0.08 and 0.2 from their seeds; each mean sets the farthest free.
    stage = Stage("aspso", [0.0, 0.02, 0.3, 0.38, 0.7, 0.9], range(6), optima=optima)
    stage.state.radius = 0.25
    stage.ask()
    assert stage.state.radius == approx(radius)


def test_the_radius_stays_above_zero_when_followers_sit_on_their_seeds():
    stage = Stage("aspso", [0.1, 0.1, 0.9, 0.9], range(4), optima=2)
    stage.state.radius = 0.25
    stage.ask()
    assert stage.state.radius == 0.25
