"""The steps on a model, against the best of many random points and against known answers."""

import numpy as np
import pytest

from manypeaks_algorithms.models.steps import (
    ball_step,
    box_step,
    constrained_step,
    multipliers,
    wall,
)

pytestmark = pytest.mark.filterwarnings("error")


def cases(count=60):
    return ((np.random.default_rng(seed), 1 + seed % 4) for seed in range(count))


def directions(rng, count, size):
    points = rng.normal(size=(count, size))
    return points / np.linalg.norm(points, axis=1)[:, None]


def in_ball(rng, count, size):
    return directions(rng, count, size) * rng.random((count, 1)) ** (1 / size)


def model(rng, size, convex):
    root = rng.normal(size=(size, size))
    return rng.normal(size=size), root @ root.T if convex else root + root.T


def rise(steps, gradient, hessian):
    return np.vecdot(gradient + 0.5 * steps @ hessian, steps)


@pytest.mark.parametrize("convex", [True, False])
def test_a_ball_step_is_about_the_lowest_point_of_the_ball(convex):
    for rng, size in cases():
        (gradient, hessian), radius = model(rng, size, convex), 10 ** rng.uniform(-2, 1)
        step = ball_step(gradient, *np.linalg.eigh(hessian), radius)
        assert np.linalg.norm(step) <= radius * (1 + 1e-12)
        lowest = rise(radius * in_ball(rng, 2000, size), gradient, hessian).min()
        assert rise(step, gradient, hessian) <= lowest + 0.02 * abs(lowest)


def test_a_ball_step_goes_to_the_bottom_of_a_bowl_within_reach():
    for rng, size in cases():
        hessian = (model(rng, size, True)[1] + np.eye(size)) * 10 ** rng.uniform(-100, 100)
        [bottom] = 0.9 * in_ball(rng, 1, size)
        assert ball_step(-hessian @ bottom, *np.linalg.eigh(hessian), 1) == pytest.approx(bottom)


def test_a_ball_step_slides_off_a_saddle_and_stays_on_level_ground():
    off = ball_step(np.zeros(2), np.array([-1.0, 2.0]), np.eye(2), 0.5)
    assert np.abs(off) == pytest.approx([0.5, 0], abs=0.02)
    assert not ball_step(np.zeros(2), np.zeros(2), np.eye(2), 0.5).any()


def test_a_box_step_keeps_the_bounds_and_does_no_worse_than_stopping_at_them():
    for rng, size in cases(200):
        gradient, hessian = model(rng, size, True)
        to_cube, low, high = rng.normal(size=(size, size)), -rng.random(size), rng.random(size)
        wanted = ball_step(gradient, *np.linalg.eigh(hessian), 1)
        step = box_step(gradient, hessian, wanted, to_cube, low, high)
        assert (low - 1e-9 <= step @ to_cube).all()
        assert (step @ to_cube <= high + 1e-9).all()
        assert np.linalg.norm(step) <= 1 + 1e-9
        move = wanted @ to_cube
        stopped = wanted * min(1, (np.where(move > 0, high, low) / move).min())
        assert rise(step, gradient, hessian) <= rise(stopped, gradient, hessian) + 1e-9


def test_a_box_step_reaches_the_lowest_corner_or_side_of_a_round_bowl():
    for rng, size in cases():
        [bottom], low, high = in_ball(rng, 1, size), -rng.random(size) / 2, rng.random(size) / 2
        step = box_step(-bottom, np.eye(size), bottom, np.eye(size), low, high)
        assert step == pytest.approx(np.clip(bottom, low, high))


def test_a_constrained_step_is_the_lowest_allowed_point():
    for rng, size in cases():
        models = [model(rng, size, True) for _ in range(3)]
        gradients, hessians = map(np.array, zip(*models, strict=True))
        slack, low, high = rng.uniform(0.1, 1, 2), -rng.random(size), rng.random(size)
        units = 10 ** rng.uniform(-6, 6, 3)
        scaled = gradients * units[:, None], hessians * units[:, None, None], slack * units[1:]
        step = constrained_step(*scaled, np.eye(size), low, high)
        points = np.vstack([step, np.zeros(size), in_ball(rng, 3000, size)])
        values, *limited = (rise(points, *each) for each in models)
        excess = np.column_stack([np.transpose(limited) - slack, low - points, points - high])
        assert excess[0].max() < 1e-6
        assert np.linalg.norm(step) <= 1 + 1e-9
        assert values[0] <= values[excess.max(axis=1) <= 0].min() + 1e-6


@pytest.mark.parametrize(("distance", "least"), [(0.5, 0.5), (5, 0.8)])
def test_a_constrained_step_from_outside_heads_for_the_allowed_side(distance, least):
    for rng, size in cases(20):
        [outward], far = directions(rng, 1, size), np.full(size, 9.0)
        gradients, hessians = np.array([-outward, outward]), np.zeros((2, size, size))
        step = constrained_step(gradients, hessians, np.array([-distance]), np.eye(size), -far, far)
        assert -step @ outward == pytest.approx(least, abs=1e-3)


def test_a_wall_parts_the_points_that_ran_from_those_that_failed():
    for rng, size in cases():
        [true], distance = directions(rng, 1, size), rng.uniform(0.1, 0.5)
        points = 2 * in_ball(rng, 200, size)
        depths = points @ true - distance
        sound, failed = points[depths < -0.02], points[depths > 0.02]
        normal, offset = wall(sound, failed)
        assert (sound @ normal).max() < offset < (failed @ normal).min()
        assert np.linalg.norm(normal) == pytest.approx(1)
        assert normal @ true > 0.99
        assert offset == pytest.approx(distance, abs=0.1)


def test_a_stray_failure_and_a_distant_one_make_no_wall():
    for rng, size in cases(20):
        around = np.vstack([np.eye(size), -np.eye(size)])
        assert wall(around, 0.3 * in_ball(rng, 1, size)) is None
        assert wall(around, 100 * directions(rng, 1, size)) is None


def test_multipliers_balance_the_gradient_with_the_walls_that_hold():
    for rng, size in cases():
        normals = rng.normal(size=(size, size)) * 10 ** rng.uniform(-3, 3, (size, 1))
        shares, sizes = rng.random(size) * (rng.random(size) < 0.7), np.linalg.norm(normals, axis=1)
        prices = multipliers(-(shares / sizes) @ normals, normals, np.zeros(size))
        assert prices * sizes == pytest.approx(shares, abs=1e-6)


def test_multipliers_spare_a_wall_that_is_behind_or_further_off():
    gradient, ahead = np.array([-2.0, 0]), np.array([[1.0, 0]])
    assert multipliers(gradient, -ahead, np.zeros(1)) == [0]
    assert multipliers(gradient, ahead, np.array([20.0])) == [0]
    twins = multipliers(gradient, np.vstack([ahead, ahead]), np.array([0.5, 0]))
    assert twins == pytest.approx([0, 2])
