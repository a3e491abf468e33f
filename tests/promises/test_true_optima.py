"""The list of optima is right on simulators with the flaws that real ones have."""

import math
import zlib

import numpy as np
import pytest

import manypeaks
from tests.problems import HIMMELBLAU_MINIMA, himmelblau

two_seeds = pytest.mark.parametrize("seed", [1, 2])
PLANE = [(-5, 5), (-5, 5)]


def assert_designs(optima, designs, within):
    """Each design is listed once and converged, and nothing else is. Later variables are free."""
    designs = np.array(designs)
    places = np.array([optimum.x[: designs.shape[1]] for optimum in optima], float)
    distances = np.linalg.norm(places[:, None] - designs, axis=2)
    assert sorted(distances.argmin(axis=1)) == list(range(len(designs))), optima
    assert distances.min(axis=1).max() < within, optima
    assert all(optimum.converged for optimum in optima), optima


@two_seeds
def test_a_bowl_printed_with_two_decimals_is_one_optimum(seed):
    def bowl(x):
        return round(4 + float(np.array([1, 2, 4, 6, 9]) @ (x + 0.2) ** 2), 2)

    optima = manypeaks.minimize(bowl, [(-1, 1)] * 5, 400, seed=seed).optima
    assert [(optimum.value, optimum.converged) for optimum in optima] == [(4, True)]


@two_seeds
def test_four_printed_digits_hide_no_design(seed):
    result = manypeaks.minimize(
        lambda x: float(f"{20 + himmelblau(*x):.4g}"), PLANE, 400, seed=seed
    )
    assert_designs(result.optima, HIMMELBLAU_MINIMA, 0.05)


@pytest.mark.parametrize(("penalty", "seed"), [(math.nan, 1), (1e6, 2), (1e15, 1), (1e30, 2)])
def test_a_penalty_over_most_of_the_box_changes_no_design(penalty, seed):
    def two_wells(x):
        a, b, c = x
        if np.linalg.norm(x) > 2.8:
            return penalty
        return (a * a - 1) ** 2 + 3 * (b - 0.4 * a) ** 2 + math.cosh(c - 0.5)

    optima = manypeaks.minimize(two_wells, [(-4, 4)] * 3, 700, seed=seed).optima
    assert_designs(optima, [(-1, -0.4, 0.5), (1, 0.4, 0.5)], 0.01)


def test_a_bent_valley_is_followed_within_bounds_far_too_wide():
    def valley(x):
        return 50 * (x[1] - x[0] ** 2) ** 2 + (x[0] - 1.5) ** 2

    optima = manypeaks.minimize(valley, [(-1e4, 1e4)] * 2, 1500, seed=1).optima
    assert optima[0].value < 1e-4
    assert not [optimum for optimum in optima[1:] if optimum.converged]


def test_bounds_a_million_times_too_wide_give_no_false_optimum():
    optima = manypeaks.minimize(lambda x: himmelblau(*x), [(-2e6, 3e6)] * 2, 1200, seed=1).optima
    assert optima[0].value < 1e-4
    assert not [optimum for optimum in optima if optimum.converged and optimum.value > 0.01]


def test_a_thin_feasible_region_has_one_optimum():
    """The coil spring of Arora's "Introduction to Optimum Design", with its known least weight."""

    def spring(x):
        d, coil, turns = x
        stress = coil * (4 * coil - d) / (12566 * d**3 * (coil - d)) + 1 / (5108 * d**2)
        return d**2 * coil * (turns + 2), {
            "deflection": turns * coil**3 / (71785 * d**4),
            "stress": stress,
            "frequency": 140.45 * d / (turns * coil**2),
            "diameter": coil + d,
        }

    limits = {
        "deflection": {"low": 1},
        "stress": {"high": 1},
        "frequency": {"low": 1},
        "diameter": {"high": 1.5},
    }
    box = [(0.05, 2), (0.25, 1.3), (2, 15)]
    optima = manypeaks.minimize(spring, box, 700, seed=1, constraints=limits).optima
    assert [optimum.value for optimum in optima] == [pytest.approx(0.0126652, rel=1e-3)]


@pytest.mark.parametrize(("idle", "seed"), [((0, 1), 1), ({"low": 0, "high": 7, "step": 1}, 2)])
def test_a_variable_that_does_nothing_multiplies_no_design(idle, seed):
    optima = manypeaks.minimize(lambda x: himmelblau(*x[:2]), [*PLANE, idle], 800, seed=seed).optima
    assert_designs(optima, HIMMELBLAU_MINIMA, 0.01)


@two_seeds
def test_variables_that_serve_one_choice_each_give_one_design_a_choice(seed):
    def beam(x):
        section, wall, flange, depth = x
        own = 1 + (wall - 2) ** 2 if section == "tube" else 1.5 + 0.1 * (flange - 6) ** 2
        return own + 0.5 * (depth - 3) ** 2

    box = [{"choices": ["tube", "channel"]}, (1, 4), (2, 9), (1, 6)]
    optima = manypeaks.minimize(beam, box, 600, seed=seed).optima
    assert [(optimum.x[0], optimum.value, optimum.converged) for optimum in optima] == [
        ("tube", pytest.approx(1, abs=1e-4), True),
        ("channel", pytest.approx(1.5, abs=1e-4), True),
    ]


@two_seeds
def test_the_dents_of_a_repeatable_wobble_are_no_optima(seed):
    def remeshed(x):
        return himmelblau(*x) + 0.01 * math.sin(1e7 * x[0] + 3e7 * math.sin(x[1]))

    optima = manypeaks.minimize(remeshed, PLANE, 600, seed=seed).optima
    assert_designs(optima, HIMMELBLAU_MINIMA, 0.1)


@pytest.mark.parametrize("size", [1e-3, 1e-4, 1e-5])
def test_a_solvers_fine_wobble_keeps_few_optima_from_converging(size):
    def solved(x):
        return himmelblau(*x) + size * zlib.crc32(x.tobytes()) / 2**32

    lists = [manypeaks.minimize(solved, PLANE, 300, seed=seed).optima for seed in (1, 2, 3)]
    assert [len(optima) for optima in lists] == [4, 4, 4]
    assert sum(optimum.converged for optima in lists for optimum in optima) >= 10


@pytest.mark.parametrize(
    ("seed", "level", "digits"), [(1, 3, 17), (2, 3, 17), (6, 3, 17), (3, 2, 2)]
)
def test_each_flat_bottom_is_one_design(seed, level, digits):
    def floored(x):
        return round(max(himmelblau(*x), level), digits)

    optima = manypeaks.minimize(floored, PLANE, 800, seed=seed).optima
    assert_designs(optima, HIMMELBLAU_MINIMA, 0.7)
    assert {optimum.value for optimum in optima} == {level}


@two_seeds
def test_a_level_valley_is_one_design(seed):
    def valley(x):
        return 1 + (x[0] + 0.6 * x[1] - 2) ** 2 + (x[2] - 1) ** 2

    optima = manypeaks.minimize(valley, [(-4, 4), (-2, 2), (-3, 3)], 400, seed=seed).optima
    assert [(optimum.value, optimum.converged) for optimum in optima] == [(pytest.approx(1), True)]


@pytest.mark.parametrize("algorithm", ["spso", "lips", "dnpso"])
def test_equal_minima_on_a_line_that_is_sampled_densely_are_all_listed(algorithm):
    def waves(x):
        return -(math.sin(5 * math.pi * x[0]) ** 6)

    optima = manypeaks.minimize(waves, [(0, 1)], 5000, seed=1, algorithm=algorithm).optima
    found = sorted(optimum.x[0] for optimum in optima)
    assert found == pytest.approx([0.1, 0.3, 0.5, 0.7, 0.9], abs=1e-3)
