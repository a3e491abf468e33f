"""What is read from a simulator's values: their rounding, a wobble, and penalties."""

import math

import numpy as np
import pytest

from manypeaks_algorithms.models.grain import jump, rounding
from manypeaks_algorithms.models.penalties import Penalties

pytestmark = pytest.mark.filterwarnings("error")


def generators(count=50):
    return map(np.random.default_rng, range(count))


def test_the_step_of_significant_digits_is_that_of_the_lowest_values():
    for rng in generators():
        printed = [float(f"{value:.3g}") for value in 10 ** rng.uniform(0, 4, 100)]
        assert rounding(np.array([*printed, math.inf])) == pytest.approx(0.01)


def test_values_with_all_their_digits_show_no_rounding():
    for rng in generators(200):
        values = rng.normal(rng.choice([0, 100]), 10 ** rng.uniform(-6, 6), rng.integers(1, 60))
        assert rounding(values) == 0


def test_a_few_round_values_are_no_evidence_of_rounding():
    assert rounding(np.tile([1.0, 2.0, 4.0], 20)) == 0


def closing_in(rng, count=40, size=2):
    """Offsets as a descent leaves them: ever nearer to the centre."""
    units = rng.normal(size=(count, size))
    return units / np.linalg.norm(units, axis=1)[:, None] * np.geomspace(1e-6, 1, count)[:, None]


@pytest.mark.parametrize("power", [1, 2])
def test_a_bowl_and_a_kink_have_no_jump(power):
    for rng in generators():
        offsets = closing_in(rng)
        assert jump(offsets, (np.abs(offsets) ** power).sum(axis=1)) == 0


def test_a_step_across_a_narrow_valley_is_no_strict_jump():
    along = np.column_stack([np.linspace(0.1, 0.3, 8), np.zeros(8)])
    offsets = np.vstack([[0, 1e-4], along, [0, 0.01]])
    rises = offsets**2 @ [1, 1e5]
    assert jump(offsets, rises) > 0
    assert jump(offsets, rises, strict=True) == 0


def test_a_wobble_has_a_jump_of_about_its_swing():
    for rng in generators():
        offsets = closing_in(rng)
        rises = (offsets**2).sum(axis=1) + rng.uniform(0, 1e-3, len(offsets))
        assert 3e-4 < jump(offsets, rises) < 1.1e-3


@pytest.mark.parametrize("penalty", [1e6, 1e15, 1e30])
@pytest.mark.parametrize("share", [0.05, 0.8])
def test_the_ceiling_parts_penalties_from_ordinary_values(penalty, share):
    for rng in generators(20):
        ordinary = rng.uniform(-20, 30, 200)
        penalties = Penalties(window=10)
        penalties.see(np.where(rng.random(200) < share, penalty, ordinary))
        assert 30 < penalties.ceiling < penalty


def test_values_that_span_many_decades_are_no_penalties():
    for rng in generators(20):
        values = 10 ** rng.uniform(0, 12, 300)
        penalties = Penalties(window=20)
        penalties.see(values)
        assert penalties.ceiling > values.max()


def test_the_ceiling_does_not_depend_on_batches_or_failures():
    for rng in generators(20):
        values = rng.choice([*rng.random(40), 1e9], 100)
        at_once, singly = Penalties(window=10), Penalties(window=10)
        at_once.see(values)
        assert singly.ceiling == math.inf
        for value in values:
            singly.see(np.array([value, math.inf]))
        assert singly.ceiling == at_once.ceiling < 1e9


def test_a_search_that_closes_in_early_makes_no_penalties_of_ordinary_values():
    points = np.array([[0.04], [-0.04], [1e-3], [1e-4], [1e-5], [1e-6], [0.3], [-0.5]]) + 0.5
    values = (points[:, 0] - 0.5) ** 2
    penalties = Penalties(window=11)
    penalties.see(values, points)
    assert values.max() < penalties.ceiling < 1e6
