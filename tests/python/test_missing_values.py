"""What NumPy or pandas marks as missing is never taken for a number."""

import numpy as np
import pandas as pd
import pytest

import manypeaks

MISSING = {
    "masked": np.ma.masked,
    "a masked scalar array": np.ma.array(-3.0, mask=True),
    "a masked array of one": np.ma.array([-3], mask=[True]),
    "NA": pd.NA,
    "a series of one NA": pd.Series([pd.NA], dtype="Float64"),
    "pandas' NaT": pd.NaT,
    "NumPy's NaT": np.timedelta64("NaT", "s"),
}
COLUMNS = {
    "masked": lambda x, gone: np.ma.array(np.where(gone, -3.0, x), mask=gone),
    "masked rows": lambda x, gone: np.ma.array(np.where(gone, -3.0, x), mask=gone)[:, None],
    "a list": lambda x, gone: [np.ma.masked if g else v for v, g in zip(x, gone, strict=True)],
    "a list with NA": lambda x, gone: list(pd.Series(x, dtype="Float64").mask(gone)),
    "a list of rows": lambda x, gone: list(np.ma.array(x, mask=gone)[:, None]),
    "nullable": lambda x, gone: pd.Series(x, dtype="Float64").mask(gone),
    "objects": lambda x, gone: pd.Series(x, dtype=object).mask(gone, pd.NA),
}
each_form = pytest.mark.parametrize("missing", MISSING.values(), ids=MISSING)
SEARCH = {"bounds": [(0, 1)], "budget": 30, "seed": 1, "algorithm": "random"}


@pytest.fixture
def session():
    with manypeaks.open(None) as client:
        yield client.create_session("s", {"x": (-5, 5)}, constraints={"stress": {"high": 1}})


def check_that_the_upper_half_failed(result):
    assert 5 < result.failed < 25
    assert all(0 < optimum.value == optimum.x[0] <= 0.5 for optimum in result.optima)


@each_form
def test_it_fails_a_trial_of_minimize(missing):
    check_that_the_upper_half_failed(
        manypeaks.minimize(lambda x: missing if x[0] > 0.5 else x[0], **SEARCH)
    )
    check_that_the_upper_half_failed(
        manypeaks.minimize(
            lambda x: (x[0], {"stress": missing if x[0] > 0.5 else 0.0}),
            constraints={"stress": {"high": 1}},
            **SEARCH,
        )
    )


@pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)
def test_it_fails_only_its_own_row(column):
    def f(points):
        return column(points[:, 0], points[:, 0] > 0.5)

    check_that_the_upper_half_failed(manypeaks.minimize(f, vectorized=True, **SEARCH))
    check_that_the_upper_half_failed(
        manypeaks.minimize(
            lambda points: (points[:, 0], {"stress": f(points)}),
            vectorized=True,
            constraints={"stress": {"high": 1}},
            **SEARCH,
        )
    )


@each_form
def test_a_session_stores_no_number_for_it(session, missing):
    met = {"stress": 0.0}
    session.ask(5)
    session.tell(1, missing, met)
    session.tell(2, 1.0, {"stress": missing})
    session.tell_many({3: missing, 4: 1.0}, {3: met, 4: {**met, "mass": missing}})
    session.tell(5, 1.0, met)
    session.correct(5, missing)
    session.import_runs([({"x": 1}, missing), ({"x": 2}, 1.0, {"stress": missing})])
    assert [(t.id, t.outputs) for t in session.trials("done")] == [(4, met)]
    assert len(session.trials("failed")) == 6


@each_form
def test_it_is_refused_as_a_param_or_a_setting(session, missing):
    for call in (
        lambda: session.import_runs([({"x": missing}, 1.0, {"stress": 0.0})]),
        lambda: manypeaks.minimize(sum, [(-5, 5)], 1, guesses=[[missing]]),
        lambda: manypeaks.minimize(sum, [(missing, 5)], 1),
        lambda: manypeaks.minimize(sum, [{"choices": [1, missing]}], 1),
        lambda: manypeaks.minimize(sum, [(-5, 5)], 1, stop={"target": missing}),
    ):
        with pytest.raises(manypeaks.InvalidInput, match="is missing"):
            call()


def test_a_masked_array_with_nothing_masked_is_its_number(session):
    session.ask()
    session.tell(1, np.ma.array([2.5], mask=[False]), {"stress": np.longdouble(0.5)})
    assert (session.trial(1).value, session.trial(1).outputs) == (2.5, {"stress": 0.5})
