"""The quadratic models, on random quadratics whose terms are known."""

import numpy as np
import pytest

from manypeaks_algorithms.models.interpolation import interpolate
from manypeaks_algorithms.models.regression import Misfit, regress, term_count

pytestmark = pytest.mark.filterwarnings("error")

every_size = pytest.mark.parametrize("size", [1, 2, 5])
EVEN, CUBIC = Misfit(knee=1e6), Misfit(knee=1e-6, power=1.5)


class Quadratic:
    """A random one, with its rises at random offsets, nearest first."""

    def __init__(self, seed, size, count):
        self.rng = rng = np.random.default_rng(seed)
        root = rng.normal(size=(size, size))
        self.gradient, self.hessian = rng.normal(size=size), root @ root.T + np.eye(size)
        offsets = rng.uniform(-1, 1, (count, size))
        self.offsets = offsets[(offsets**2).sum(axis=1).argsort()]
        self.heights = (self.offsets**2).sum(axis=1)
        self.rises = self.modelled(self.gradient, self.hessian)

    def modelled(self, gradient, hessian):
        return np.vecdot(gradient + 0.5 * self.offsets @ hessian, self.offsets)

    def interpolated(self, hessian, noise=0.0, told=None):
        rises = self.rises + noise
        gradients, hessians = interpolate(self.offsets, rises[None], hessian[None], told)
        return gradients[0], hessians[0]


def gap(found, true):
    return np.linalg.norm(found - true) / np.linalg.norm(true)


@every_size
def test_interpolation_recovers_a_quadratic_from_enough_points(size):
    for seed in range(20):
        true = Quadratic(seed, size, 3 * term_count(size))
        gradient, hessian = true.interpolated(np.zeros((size, size)))
        assert gap(hessian, true.hessian) < 0.05
        assert gap(true.modelled(gradient, hessian), true.rises) < 0.01


@every_size
def test_interpolation_keeps_a_right_hessian_with_few_points(size):
    for seed in range(20):
        true = Quadratic(seed, size, 2 * size + 1)
        gradient, hessian = true.interpolated(true.hessian)
        assert gap(gradient, true.gradient) < 1e-4
        assert gap(hessian, true.hessian) < 1e-4


def test_interpolation_learns_the_hessian_over_many_fits_of_few_points():
    for seed in range(10):
        true, hessian = Quadratic(seed, 5, 11), np.zeros((5, 5))
        for _ in range(40):
            true.offsets = Quadratic(true.rng.integers(2**32), 5, 11).offsets
            true.rises = true.modelled(true.gradient, true.hessian)
            hessian = true.interpolated(hessian)[1]
        assert gap(hessian, true.hessian) < 0.01


def test_interpolation_fits_points_that_lie_on_one_line():
    for seed in range(20):
        true = Quadratic(seed, 3, 6)
        true.offsets = np.outer([0.1, -0.2, 0.3, -0.5, 0.7, 1.0], true.offsets[-1])
        true.rises = true.modelled(true.gradient, true.hessian)
        assert gap(true.modelled(*true.interpolated(np.zeros((3, 3)))), true.rises) < 0.01


def test_interpolation_that_is_told_of_noise_is_misled_less():
    for seed in range(20):
        true = Quadratic(seed, 3, 25)
        noise = true.rng.normal(0, 0.3, 25)
        blind = true.interpolated(true.hessian, noise)[1]
        told = true.interpolated(true.hessian, noise, np.array([0.3]))[1]
        assert gap(told, true.hessian) < gap(blind, true.hessian)


@every_size
@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_regression_recovers_a_quadratic_in_any_units(size, unit):
    for seed in range(10):
        true = Quadratic(seed, size, 2 * term_count(size))
        [fit] = regress(true.offsets, unit * true.rises, true.heights, [EVEN])
        assert gap(fit.gradient / unit, true.gradient) < 1e-6
        assert gap(fit.hessian / unit, true.hessian) < 1e-6
        assert fit.scatter / unit < 1e-6


@every_size
def test_regression_measures_noise_and_its_error_bars_are_honest(size):
    misses = []
    for seed in range(100):
        true, noise = Quadratic(seed, size, 200), 10.0 ** -(seed % 5)
        rises = true.rises + true.rng.normal(0, noise, 200)
        [fit] = regress(true.offsets, rises, true.heights, [EVEN])
        assert fit.scatter == pytest.approx(noise, rel=0.25)
        missed = fit.gradient - true.gradient, np.diag(fit.hessian - true.hessian)
        misses.append(np.divide(missed, fit.errors(np.eye(size))))
    assert np.std(misses, axis=(0, 2)) == pytest.approx([1, 1], abs=0.25)


def test_the_likelihood_tells_noise_from_a_cubic_term():
    for seed in range(20):
        true = Quadratic(seed, 2, 60)
        true.offsets *= np.geomspace(0.1, 1, 60)[:, None]  # as a descent closes in
        true.heights = (true.offsets**2).sum(axis=1)
        true.rises = true.modelled(true.gradient, true.hessian)
        noisy = true.rises + true.rng.normal(0, 0.02, 60)
        smooth = true.rises + 0.2 * true.offsets[:, 0] ** 3
        even, cubic = regress(true.offsets, noisy, true.heights, [EVEN, CUBIC])
        assert even.likelihood > cubic.likelihood
        even, cubic = regress(true.offsets, smooth, true.heights, [EVEN, CUBIC])
        assert even.likelihood < cubic.likelihood


def test_a_variable_that_never_moved_gets_a_huge_error():
    true = Quadratic(1, 2, 30)
    true.offsets[:, 1] = 0
    rises = true.modelled(true.gradient, true.hessian) + true.rng.normal(0, 0.01, 30)
    [fit] = regress(true.offsets, rises, true.heights, [EVEN])
    moved, still = fit.errors(np.eye(2))[0]
    assert moved < 0.01
    assert still > 1e3
