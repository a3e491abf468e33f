"""Several goals: the front, its families, and how `auto` finds them."""

import zlib

import msgspec
import numpy as np
import pytest

import manypeaks
from manypeaks_algorithms.interface import FOREIGN, Results
from manypeaks_algorithms.optima.front.design import MOST_DESIGNS
from manypeaks_algorithms.search import Search
from tests.algorithms.driving import cube, grid, packed

GOALS = {"a": "minimize", "b": "minimize"}
SQUARE = {"x": (0, 1), "y": (0, 1)}


def bowls(x):
    """Its designs are the diagonal from 0.3 to 0.7."""
    return np.column_stack([((x - 0.3) ** 2).sum(axis=1), ((x - 0.7) ** 2).sum(axis=1)])


def twins(x, behind=0.0):
    """A concave front, reached at y = 0.2, and at y = 0.8 too if that is not `behind`."""
    off = 5 * (np.abs(x[:, 1] - 0.5) - 0.3) ** 2 + behind * (x[:, 1] > 0.5)
    return np.column_stack([x[:, 0] + off, 1 - x[:, 0] ** 2 + off])


def chance(x):
    return np.array([zlib.crc32(point.tobytes()) for point in x]) / 2**32


def give(search, points, goals, tickets=None):
    tickets = np.full(len(points), FOREIGN) if tickets is None else np.array(tickets)
    search.absorb(Results.of(tickets, points, goals[:, 0]), goals)
    return search


def imported(points, goals, **settings):
    search = Search(cube(points.shape[1]), "random", {}, 1, goals=goals.shape[1], **settings)
    return give(search, points, goals)


def front_of(function, budget, variables=SQUARE, **keywords):
    def outputs(x):
        a, b = function(np.array([x], float))[0]
        return {"a": a, "b": b, "wave": x[0] ** 2 - x[1]}

    front = manypeaks.pareto(
        outputs, variables, GOALS, budget=budget, seed=1, progress=False, **keywords
    ).front
    return np.array([d.x for d in front]), np.array([d.family for d in front])


def widest_gap(places, low, high):
    return np.diff(np.sort([low, *places, high])).max()


def square(count):
    line = np.linspace(0, 1, count)
    return np.array(np.meshgrid(line, line)).reshape(2, -1).T.copy()


@pytest.mark.parametrize("goals", [2, 4])
def test_a_large_front_is_thinned_evenly_and_stays_true(goals):
    points = np.random.default_rng(1).random((2500, goals))
    outputs = points / points.sum(axis=1, keepdims=True) + 1e-4 * chance(points)[:, None]
    search = imported(points, outputs)
    listed = np.array([design.goals for design in search.front() if not design.beaten])
    assert 0.9 * MOST_DESIGNS < len(listed) <= MOST_DESIGNS
    assert not any(
        ((outputs <= row).all(axis=1) & (outputs < row).any(axis=1)).any() for row in listed
    )
    assert (listed.min(axis=0) == outputs.min(axis=0)).all()
    behind = max((listed - row).max(axis=1).min() for row in outputs)
    assert behind < 2.5 * MOST_DESIGNS ** (-1 / (goals - 1))
    assert len(packed(search)) < 300_000


@pytest.mark.parametrize(("near", "families"), [(0.01, 1), (0.08, 2)])
def test_a_family_near_the_front_is_listed_as_beaten(near, families):
    points = square(31)
    front = imported(points, twins(points, behind=0.05), near=near).front()
    assert {design.family for design in front} == set(range(1, families + 1))
    for design in front:
        assert design.beaten == (design.family == 2) == (design.point[1] > 0.5)


def test_sparse_designs_along_a_curve_are_one_family():
    points = np.random.default_rng(2).random((300, 2))
    off = 3 * (points[:, 1] - 0.5 - 0.35 * np.sin(6 * points[:, 0])) ** 2
    front = imported(points, np.column_stack([points[:, 0], 1 - points[:, 0] + off])).front()
    assert len(front) > 20
    assert {design.family for design in front} == {1}


@pytest.mark.parametrize("wobble", [0.0, 0.03])
def test_two_families_are_found_from_end_to_end(wobble):
    points, families = front_of(lambda x: twins(x) + wobble * chance(x)[:, None], 130)
    assert families.max() == 2
    for family in 1, 2:
        own = points[families == family]
        assert np.ptp(own[:, 1]) < 0.2
        assert widest_gap(own[:, 0], 0, 1) < 0.3


@pytest.mark.parametrize(
    ("flaw", "gap"),
    [
        pytest.param(lambda x, goals: np.char.mod("%.3g", goals).astype(float), 0.05, id="digits"),
        # Two crashes side by side leave a wider gap.
        pytest.param(
            lambda x, goals: np.where(chance(x) < 0.15, np.nan, goals), 0.08, id="crashes"
        ),
        pytest.param(
            lambda x, goals: np.where(x[0, 0] - x[0, 1] > 0.2, 1e10, goals), 0.05, id="penalty"
        ),
    ],
)
def test_flaws_leave_one_even_front(flaw, gap):
    points, families = front_of(lambda x: flaw(x, bowls(x)), 70)
    assert families.max() == 1
    assert np.median(np.abs(points[:, 0] - points[:, 1])) < 0.01
    assert widest_gap(points.mean(axis=1), 0.3, 0.7) < gap


@pytest.mark.parametrize(
    "keywords",
    [{"require": ["x * x == y"]}, {"constraints": {"wave": {"equal": 0, "within": 1e-3}}}],
)
def test_the_front_follows_an_equality(keywords):
    points, families = front_of(bowls, 60, **keywords)
    assert families.max() == 1
    assert np.abs(points[:, 0] ** 2 - points[:, 1]).max() <= 1e-3
    assert widest_gap(points[:, 0], 0.43, 0.8) < 0.05


def test_a_strip_of_failures_parts_two_families():
    points, families = front_of(lambda x: np.where(abs(x[0, 0] - 0.5) < 0.07, np.nan, bowls(x)), 90)
    assert families.max() == 2
    assert len(set(zip(families, points[:, 0] < 0.5, strict=True))) == 2


def test_a_family_goes_across_the_seam_of_a_periodic_variable():
    def aims(x):
        return (x[:, 1:] - 0.4) ** 2 - np.cos(np.radians(x[:, :1] + [-40, 40]))

    variables = {"turn": {"low": 0, "high": 360, "periodic": True}, "y": (0, 1)}
    points, families = front_of(aims, 60, variables)
    assert families.max() == 1
    assert widest_gap((points[:, 0] + 180) % 360, 140, 220) < 8


def run(search, function, tickets, problem):
    """Three at a time, told in reverse."""
    points = []
    for first in tickets[::3]:
        batch = problem.snap(search.propose(range(first, first + 3), None))
        for row in 2, 1, 0:
            give(search, batch[row, None], function(batch[row, None]), [first + row])
        points.append(batch)
    return np.vstack(points)


def test_resuming_is_exact_and_units_do_not_matter():
    problem = grid([0, 20, 2], [True, True, False])

    def function(x):
        return bowls(x[:, :2]) * np.where(x[:, 2:] < 0.5, [1, 2], [2, 1])

    def new():
        return Search(problem, "auto", {}, 1, goals=2)

    whole, first, second = new(), new(), new()
    expected = run(whole, function, range(60), problem)
    choices = {(design.family, design.point[2]) for design in whole.front()}
    assert len(choices) == len(dict(choices))
    assert len(set(dict(choices).values())) == 2

    def rescaled(x):
        return function(x) * [2.0**-30, 2.0**20]

    before = run(first, rescaled, range(36), problem)
    second.load(msgspec.msgpack.decode(packed(first)))
    assert np.array_equal(
        np.vstack([before, run(second, rescaled, range(36, 60), problem)]), expected
    )


@pytest.mark.parametrize(("value", "designs"), [(np.nan, 0), (1.0, 1)])
def test_a_function_that_tells_nothing(value, designs):
    search = Search(cube(), "auto", {}, 1, goals=2)
    run(search, lambda x: np.full((1, 2), value), range(30), cube())
    assert len(search.front()) == designs


def test_a_tiny_feasible_region_is_found():
    def outputs(x):
        a, b = bowls(x[None])[0]
        return {"a": a, "b": b, "off": ((x - [0.8, 0.2, 0.6]) ** 2).sum()}

    limit = {"off": {"high": 0.03**2}}
    result = manypeaks.pareto(
        outputs, [(0, 1)] * 3, GOALS, budget=50, seed=1, constraints=limit, progress=False
    )
    assert len(result.front) > 10
