"""New points fit the 20 characters that many solvers read, and lose nothing by it."""

import lzma
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import manypeaks
from manypeaks_algorithms.space import Space
from manypeaks_algorithms.space.decimals import shortened
from manypeaks_algorithms.space.variables import Range

VARIABLES = {
    "density": (2e-9, 4e-9),
    "charge": (-7.9e-19, -7.8e-19),
    "offset": (-1e-3, 1e-3),
    "flux": (0, 3e22),
    "leak": {"low": 1e-12, "high": 1e-3, "scale": "log"},
}


def is_short(value):
    return len(repr(value)) <= 20


@pytest.mark.parametrize("names", [list(VARIABLES), list(VARIABLES)[:4]], ids=["mixed", "linear"])
def test_points_are_short_and_an_import_finds_them_again(client, names, tmp_path):
    variables = {name: VARIABLES[name] for name in names}
    session = client.create_session("s", variables, algorithm="random", seed=1)
    trials = session.ask(200)
    assert all(is_short(value) for trial in trials for value in trial.params.values())
    session.tell_many({trial.id: trial.id for trial in trials})
    session.export(tmp_path / "runs.csv")
    assert session.import_file(tmp_path / "runs.csv") == 0


def test_guesses_and_imports_are_never_rounded(client):
    guess, earlier = 2.261518161902881e-09, 3.0000000000000004e-09
    session = client.create_session("s", {"rho": (2e-9, 4e-9)}, guesses=[{"rho": guess}])
    session.ask()
    session.import_runs([({"rho": earlier}, 1.0)])
    assert [trial.params["rho"] for trial in session.trials()] == [guess, earlier]


def test_a_session_keeps_its_points_over_a_restart_and_a_new_budget(tmp_path):
    def ask(folder, budget, count):
        with manypeaks.open(folder) as client:
            session = client.create_session(
                "s", VARIABLES, budget=budget, seed=1, algorithm="random"
            )
            return [trial.params for trial in session.ask(count, lease=0)]

    assert ask(tmp_path, 5, 5) + ask(tmp_path, 10, 5) == ask(None, 10, 10)


def test_a_stored_session_keeps_its_grid(tmp_path):
    sample = Path(__file__).parents[1] / "releases/format-1.db.xz"
    (tmp_path / "manypeaks.db").write_bytes(lzma.decompress(sample.read_bytes()))
    for budget in 300, 400:
        with manypeaks.open(tmp_path) as client:
            session = client.session("random")
            session.raise_budget(budget)
            assert session.import_runs(session.trials("done")) == 0


magnitudes = st.builds(
    lambda digits, exponent: float(f"{digits}e{exponent}"),
    st.floats(1, 10) | st.integers(1, 10),
    st.integers(-25, 25) | st.integers(-95, 95),
)
bounds = st.builds(math.copysign, magnitudes | st.just(0.0), st.sampled_from([-1, 1]))
wide_ranges = st.tuples(bounds, bounds).map(sorted)
ranges = wide_ranges | st.builds(lambda a, f: sorted([a, a * f]), bounds, st.floats(1.2, 30))


@settings(max_examples=200)
@given(ranges, st.booleans())
@example([-math.pi, math.pi], False)
@example([7.85e-9 * 0.9, 7.85e-9 * 1.1], False)
@example([7.85e-9 * 0.9, 7.85e-9 * 1.1], True)
@example([-1e6, 1e6], False)
@example([-1e300, 1e-300], False)
@example([1e-300, 1e300], True)
@example([0.0, 1.7976931348623e308], False)
def test_each_point_has_a_short_value_of_its_own(limits, log):
    low, high = limits
    assume(high - low > 0.15 * max(abs(low), abs(high)))
    variable = shortened(Range("x", low, high, log and low > 0))
    assert variable.grid >= 1e12
    space, last = Space([variable], 0, False), variable.grid
    inner = np.random.default_rng(1).integers(2, last - 2, 20).tolist()
    indexes = sorted({0, 1, last // 2, last - 1, last, *inner, *(index + 1 for index in inner)})
    points = np.array([[variable.position(index)] for index in indexes])
    assert (space.snap(points) == points).all()
    values = [value for [value] in space.decode(points)]
    assert values == sorted(set(values)) and low <= values[0] and values[-1] <= high
    assert all(map(is_short, values))
    assert [space.encode({"x": value})[1].tolist() for value in values] == points.tolist()
    assert (values[0] == low, values[-1] == high) == (is_short(low), is_short(high))


def test_a_range_that_needs_more_digits_has_them():
    seen = []
    manypeaks.minimize(lambda x: seen.append(x[0]) or 0.0, [(-1.00000000000001e-9, -1e-9)], 5)
    assert len(set(seen)) == 5
