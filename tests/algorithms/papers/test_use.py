"""Each paper's algorithm as a user meets it."""

import numpy as np
import pytest

import manypeaks
from tests import problems

NICHING = ["spso", "aspso", "espso", "dnpso", "dsde", "dsde-c", "lips", "ncde"]
ALL = [*NICHING, "dnspso"]


@pytest.mark.parametrize("name", NICHING)
def test_finds_the_four_minima_of_himmelblau(name):
    result = manypeaks.minimize(
        lambda x: problems.himmelblau(*x.T),
        problems.PLANE,
        6000,
        seed=1,
        algorithm=name,
        options={"population": 50},
        vectorized=True,
    )
    assert problems.minima_found(result.optima[:4], distance=0.05) == 4


@pytest.mark.parametrize("name", ALL)
def test_finds_the_best_of_mixed_variables_with_a_constraint_and_failures(name):
    variables = {
        "x": (0, 4),
        "teeth": {"low": 12, "high": 30, "step": 1},
        "gap": {"low": 0, "high": 1, "step": 0.25},
        "alloy": {"choices": ["steel", "brass", "tin"]},
    }

    def gear(point):
        x, teeth, gap, alloy = point
        cost = x + 0.1 * (teeth - 20) ** 2 + abs(gap - 0.75) + (alloy != "brass")
        return np.nan if x > 3 else cost, {"width": x}

    result = manypeaks.minimize(
        gear,
        variables,
        1500,
        seed=1,
        algorithm=name,
        options={"population": 20},
        constraints={"width": {"low": 1}},
    )
    best = result.optima[0].params
    assert (best["teeth"], best["gap"], best["alloy"]) == (20, 0.75, "brass")
    assert 1 <= best["x"] < 1.1


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("spso", {"radius": 0}, "'radius' must be above 0"),
        ("aspso", {"population": 10, "optima": 10}, "'optima' .* must be below 'population'"),
        ("dnpso", {"sigma": 0}, "'sigma' must be above 0"),
        ("dsde", {"min_species": 9, "max_species": 8}, "must not be above 'max_species'"),
        ("dsde-c", {"population": 3}, "'population' must be a whole number, at least 4"),
        ("lips", {"min_neighbours": 6}, "must not be above 'max_neighbours'"),
    ],
)
def test_options_that_cannot_work_are_refused(name, options, message):
    with pytest.raises(manypeaks.Error, match=message):
        manypeaks.minimize(sum, problems.PLANE, 10, algorithm=name, options=options)


@pytest.mark.parametrize("name", ALL)
def test_the_smallest_population_runs(name):
    population = 4 if "de" in name else 2
    options = {"population": population}
    result = manypeaks.minimize(sum, problems.PLANE, 100, seed=1, algorithm=name, options=options)
    assert result.nfev == 100
