"""What every registered algorithm must do, with the catalogue, to be driven by a session."""

import numpy as np
import pytest

from manypeaks_algorithms.interface import INFEASIBLE
from manypeaks_algorithms.registry import ALGORITHMS
from tests.algorithms.driving import Run, cube, grid, himmelblau, listed, options_of, packed, sphere

pytestmark = pytest.mark.filterwarnings("error")

every_algorithm = pytest.mark.parametrize("name", ALGORITHMS)
SYNCHRONOUS = [name for name in ALGORITHMS if "synchronous" in options_of(name)]
LEARNING = [name for name in ALGORITHMS if name != "random"]


def small(name, function=himmelblau, problem=None, **more):
    """A small population goes through many generations in a short test."""
    if "population" in options_of(name):
        more["population"] = 20
    return Run(name, function, problem, **more)


def disorder(run, steps, budget=None, between=lambda: None):
    """Ask and tell in random numbers and order; lose some results and add some foreign ones."""
    rng = np.random.default_rng(7)
    asked = []
    for _ in range(steps):
        left = budget and max(budget - run.tickets, 1)
        asked.append(run.ask(int(rng.choice([1, 1, 3, 10, 45])), left))
        between()
        if rng.random() < 0.2:
            run.out.pop(rng.integers(len(run.out)))
        if rng.random() < 0.15:
            run.give(run.problem.snap(rng.random((rng.choice([1, 30]), run.problem.dimension))))
        run.tell(rng.permutation(len(run.out))[: rng.integers(len(run.out) + 1)].tolist())
        between()
    run.tell()
    return np.concatenate(asked)


def check_reports(run):
    """Optima and niches are evaluated points with their own costs, and the best comes first."""
    results = set(zip(map(bytes, run.points), run.costs, strict=True))
    optima, niches = run.optima(), run.search.niches()
    for entry in optima + niches:
        assert (entry.point.tobytes(), entry.cost) in results
        assert entry.cost < np.inf
    assert all(0 <= niche.radius < np.inf and niche.size >= 1 for niche in niches)
    costs = [optimum.cost for optimum in optima]
    assert costs == sorted(costs)
    assert costs[0] == run.costs.min()
    assert costs[-1] < INFEASIBLE or len(costs) == 1
    assert len({optimum.point.tobytes() for optimum in optima}) == len(optima)


def patchy(points):
    return np.where(points[:, 0] < 0.3, np.nan, sphere(points))


def outside_a_band(points):
    return np.column_stack([0.1 - np.abs(points[:, 0] - 0.57), points[:, -1] - 0.9])


AWKWARD = {
    "one variable": {"function": sphere, "problem": cube(1)},
    "thirty variables": {"function": sphere, "problem": cube(30)},
    "flat": {"function": lambda points: np.zeros(len(points))},
    "huge values": {"function": lambda points: 1e300 * np.tanh(sphere(points) - 9)},
    "tiny values": {"function": lambda points: 1e-300 * sphere(points)},
    "optimum in a corner": {"function": lambda points: points.sum(axis=1)},
    "mixed axes": {"function": sphere, "problem": grid([0, 7, 3], [True, True, False])},
    "only levels": {"function": sphere, "problem": grid([2, 9, 3], [True, True, False])},
    "never feasible": {
        "function": sphere,
        "problem": cube(constraints=1),
        "constraints": lambda points: points[:, :1] + 1,
    },
}


@every_algorithm
@pytest.mark.parametrize("case", AWKWARD)
def test_takes_results_in_any_order_on_an_awkward_problem(name, case):
    run = small(name, **AWKWARD[case])
    disorder(run, 25, budget=400)
    check_reports(run)


@every_algorithm
@pytest.mark.parametrize("noisy", [False, True])
def test_restarts_and_reading_change_nothing(name, noisy):
    def begin():
        draws = np.random.default_rng(3)

        def function(points):
            return patchy(points) + noisy * draws.normal(size=len(points))

        problem = grid([0, 0, 40], [True] * 3, constraints=2, noisy=noisy)
        return small(name, function, problem, constraints=outside_a_band)

    plain, disturbed = begin(), begin()
    moments = np.random.default_rng(5)

    def disturb():
        if moments.random() < 0.25:
            disturbed.restart()
        if moments.random() < 0.1:
            before = packed(disturbed.search)
            disturbed.search.ready()
            for entry in disturbed.search.niches() + disturbed.optima():
                assert entry.cost < np.inf
            assert packed(disturbed.search) == before

    assert np.array_equal(disorder(plain, 40), disorder(disturbed, 40, between=disturb))
    assert listed(plain.optima()) == listed(disturbed.optima())
    assert packed(plain.search) == packed(disturbed.search)


@every_algorithm
def test_another_seed_gives_other_points(name):
    assert not np.array_equal(small(name, seed=1).ask(10), small(name, seed=2).ask(10))


@every_algorithm
def test_goes_on_when_every_point_fails(name):
    run = small(name, lambda points: np.full(len(points), np.nan)).alone(200)
    assert run.optima() == run.search.niches() == []
    assert len(np.unique(run.points, axis=0)) > 150
    run.function = sphere
    check_reports(run.alone(300))


@every_algorithm
def test_goes_on_when_no_result_returns(name):
    run = small(name).alone(60)
    points = np.concatenate([run.ask(50) for _ in range(10)])
    assert len(np.unique(points, axis=0)) > 250
    run.out.clear()
    run.ask(20)
    run.tell()
    check_reports(run)


@every_algorithm
def test_starts_from_foreign_points(name):
    run = small(name).give(np.random.default_rng(0).random((500, 2)))
    check_reports(run)
    check_reports(run.alone(100))


@pytest.mark.parametrize("name", LEARNING)
def test_closes_in_on_a_boundary_among_failures(name):
    run = small(name, patchy, cube(constraints=2), constraints=outside_a_band).alone(800)
    check_reports(run)
    assert run.search.niches()
    assert run.optima()[0].cost < 1.3  # the least is 1
    assert np.isinf(run.costs[400:]).mean() < 0.3  # the share that random points would have


@every_algorithm
def test_state_stays_bounded(name):
    run, sizes = Run(name, himmelblau), []
    for _ in range(12):
        run.ask(500)
        run.tell()
        sizes.append(len(packed(run.search.algorithm)))
    assert max(sizes[6:]) < max(1.5 * max(sizes[:6]), 100_000)
    assert len(packed(run.search)) < 2_000_000


@pytest.mark.parametrize("name", SYNCHRONOUS)
def test_synchronous_agrees_with_the_default_for_one_worker(name):
    default = small(name).alone(200, most=1)
    assert np.array_equal(small(name, synchronous=True).alone(200).points, default.points)


@pytest.mark.parametrize("name", SYNCHRONOUS)
@pytest.mark.parametrize("noisy", [False, True])
def test_a_proposal_of_no_points_changes_nothing(name, noisy):
    run = small(name, problem=cube(noisy=noisy), synchronous=True).alone(100)
    for _ in range(20):
        before = packed(run.search)
        if not len(run.ask(100)):
            break
    else:
        pytest.fail("it never waits for a generation")
    assert packed(run.search) == before
    run.tell()
    assert len(run.ask(1)) == 1
