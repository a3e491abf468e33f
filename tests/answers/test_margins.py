"""Margins say how far each variable can move, and are absent where the trials cannot say."""

import math
import pickle

import numpy as np
import pytest

import manypeaks
from manypeaks import InvalidInput, Margin

SQUARE = {"x": (-5, 5), "y": (-5, 5)}


def two_designs(x):
    """Equally good. At x = -2 the bowl is five times as wide in x as at x = 2."""
    return min((x[0] + 2) ** 2, 25 * (x[0] - 2) ** 2) + 4 * x[1] ** 2


def ends(margin):
    return margin.down, margin.up


def near(*distances, rel=0.15):
    return pytest.approx(distances, rel=rel)


def by_x(found):
    return sorted(found, key=lambda margins: margins.optimum.params["x"])


def work(session, f):
    for trial in session:
        session.tell(trial.id, f(trial.x))


@pytest.fixture(scope="module")
def result():
    return manypeaks.minimize(two_designs, SQUARE, 200, seed=1, guesses=[(1.8, 0.5)])


def test_they_tell_the_forgiving_design_from_its_equal(result):
    wide, narrow = by_x(result.margins(0.25))
    assert ends(wide.variables["x"]) == near(0.5, 0.5)
    assert ends(narrow.variables["x"]) == near(0.1, 0.1)
    assert ends(narrow.variables["y"]) == near(0.25, 0.25)
    assert (wide.worse_by, wide.held_by, wide.variables["x"].up_limit) == (0.25, [], "value")
    assert len(result.margins(count=1)) == 1
    assert pickle.loads(pickle.dumps(result)).margins(0.25) == result.margins(0.25)


def test_the_usual_amount_follows_the_units_and_not_the_offset(result):
    def upside_down(x):
        return 1e7 - 1000 * two_designs(x)

    other = manypeaks.maximize(upside_down, SQUARE, 200, seed=1, guesses=[(1.8, 0.5)])
    amount = result.margins()[0].worse_by
    assert 0.05 <= amount <= 0.5
    assert other.margins()[0].worse_by == pytest.approx(1000 * amount, rel=0.61)
    wide, _ = by_x(other.margins(250))
    assert ends(wide.variables["x"]) == near(0.5, 0.5)


@pytest.mark.parametrize(
    ("f", "truth"),
    [
        (lambda x: round(50 + (x[0] - 1) ** 2 + 2 * (x[1] - 1) ** 2, 2), 0.5),
        (lambda x: (x[0] - 1) ** 2 + 2 * (x[1] - 1) ** 2 + 0.01 * math.sin(1e6 * x.prod()), 0.5),
        (lambda x: math.hypot(x[0] - 1, 2 * x[1] - 2), 0.25),
        (lambda x: (x[0] - 1) ** 4 + (x[1] - 1) ** 4, 0.25**0.25),
    ],
    ids=["few digits", "wobble", "cone", "flat bottom"],
)
def test_ground_that_is_no_clean_bowl(f, truth):
    [found] = manypeaks.minimize(f, SQUARE, 120, seed=1).margins(0.25, count=1)
    assert ends(found.variables["x"]) == near(truth, truth, rel=0.33)


def test_every_kind_of_variable():
    def f(x):
        width, damping, teeth, metal, _, gap = x
        value = (width - 1) ** 2 + math.log10(damping / 30) ** 2 + ((teeth - 14) / 20) ** 2 + gap
        return value + {"steel": 0, "brass": 0.01, "lead": 1}[metal], {"stress": 2 * width}

    variables = {
        "width": (-3, 3),
        "damping": {"low": 1, "high": 1e4, "scale": "log"},
        "teeth": {"low": 2, "high": 60, "step": 2},
        "metal": {"choices": ["steel", "brass", "lead"]},
        "paint": (0, 1),
        "gap": (0, 1),
    }
    result = manypeaks.minimize(f, variables, 400, seed=1, constraints={"stress": {"high": 1.5}})
    [found] = result.margins(0.1, count=1)
    margins, paint = found.variables, found.optimum.params["paint"]
    assert margins["width"] == Margin(pytest.approx(0.153, 0.1), 0, "value", "constraint stress")
    assert ends(margins["damping"]) == near(15.5, 32.1)
    assert ends(margins["teeth"]) == (6, 6)
    assert margins["metal"] == Margin(choices=["brass"])
    assert ends(margins["paint"]) == near(paint, 1 - paint, rel=1e-9)
    assert margins["gap"] == Margin(0, pytest.approx(0.1, 0.1), "bound", "value")
    assert (found.held_by, found.optimum.on_bounds) == (["stress"], {"gap": "low"})
    assert str(margins["width"]) == "-0.15 +0 (stress)"


def test_a_constraint_that_does_not_hold_the_optimum_can_still_end_a_margin():
    def f(x):
        return x @ x, {"heat": 10 + x[0]}

    result = manypeaks.minimize(f, SQUARE, 80, seed=1, constraints={"heat": {"high": 10.2}})
    [found] = result.margins(1)
    assert ends(found.variables["x"]) == near(1, 0.2)
    assert (found.variables["x"].up_limit, found.held_by) == ("constraint heat", [])


def test_rules_end_margins_and_hold_optima():
    variables = dict.fromkeys("abcd", (0, 1))
    rules = ["a + b == 1", "c <= 0.45", "d <= 0.7"]
    result = manypeaks.minimize(
        lambda x: ((x - 0.6) ** 2).sum(), variables, 120, seed=1, require=rules
    )
    [found] = pickle.loads(pickle.dumps(result)).margins(0.04)
    assert found.variables["a"] == Margin(0, 0, "rule a + b == 1", "rule a + b == 1")
    assert ends(found.variables["c"]) == near(0.1, 0)
    assert ends(found.variables["d"]) == near(0.2, 0.1)
    assert found.variables["d"].up_limit == "rule d <= 0.7"
    assert sorted(found.held_by) == rules[:2]


def test_a_periodic_variable_has_no_bound():
    variables = {"turn": {"low": 0, "high": 360, "periodic": True}, "y": (-1, 2)}
    result = manypeaks.minimize(
        lambda x: x[1] ** 2 - math.cos(math.radians(x[0])), variables, 80, seed=1
    )
    [found] = result.margins(1 - math.cos(math.radians(20)))
    assert ends(found.variables["turn"]) == near(20, 20)
    assert found.optimum.on_bounds == {}


def test_no_margin_reaches_into_where_runs_fail():
    def f(x):
        return math.nan if x[0] > 1 else (x[0] - 2) ** 2 + x[1] ** 2

    [found] = manypeaks.minimize(f, SQUARE, 200, seed=1).margins(0.5, count=1)
    assert found.variables["x"].down == pytest.approx(0.225, rel=0.2)
    assert (found.variables["x"].up or 0) < 0.02


@pytest.mark.parametrize(
    ("loss", "truth"), [("squares", 0.1), ("absolute", 0.0357), ("max", 0.0625)]
)
def test_a_fit(loss, truth):
    def residuals(x):
        return [3 * (x[0] - 1), 4 * (x[0] - 1), math.exp(x[1] / 2) - 2]

    [found] = manypeaks.fit(residuals, SQUARE, 30, seed=1, loss=loss).margins(0.25)
    assert ends(found.variables["x"]) == near(truth, truth)


def test_noise():
    rng = np.random.default_rng(1)
    result = manypeaks.minimize(
        lambda x: x @ x + rng.normal(0, 0.05), SQUARE, 300, seed=1, noise=True
    )
    assert ends(result.margins(1)[0].variables["x"]) == near(1, 1, rel=0.33)


def test_another_algorithm():
    result = manypeaks.minimize(two_designs, SQUARE, 1500, seed=1, algorithm="ncde")
    assert ends(by_x(result.margins(0.25, count=2))[0].variables["y"]) == near(0.25, 0.25, rel=0.33)


@pytest.mark.parametrize("budget", [1, 3, 12])
def test_few_trials_give_none(budget):
    bounds = [(-5, 5)] * 5
    result = manypeaks.minimize(
        lambda x: np.cos(3 * x).sum(), bounds, budget, algorithm="random", seed=1
    )
    assert result.margins(0.1)[0].variables == {}


def test_an_infeasible_optimum_has_none():
    result = manypeaks.minimize(
        lambda x: (x @ x, {"heat": 9.0}), SQUARE, 30, seed=1, constraints={"heat": {"high": 1}}
    )
    assert (len(result.optima), result.margins()) == (1, [])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [((0,), "above 0"), ((math.nan,), "worse_by"), (("1%",), "worse_by"), ((1, 0), "count")],
)
def test_bad_arguments(result, arguments, words):
    with pytest.raises(InvalidInput, match=words):
        result.margins(*arguments)


def test_they_outlive_a_restart_a_rebuild_and_an_import(tmp_path):
    def widths(session):
        return [end for found in by_x(session.margins(0.25)) for end in ends(found.variables["x"])]

    settings = {"budget": 120, "seed": 1, "guesses": [{"x": 1.8, "y": 0.5}]}
    with manypeaks.open(tmp_path) as client:
        session = client.create_session("s", SQUARE, **settings)
        work(session, two_designs)
        before = session.margins(0.25)
    with manypeaks.open(tmp_path) as client:
        session = client.session("s")
        assert session.margins(0.25) == before
        copy = client.create_session("copy", SQUARE, algorithm="random")
        copy.import_runs(session.trials())
        session.withdraw(max(session.trials(), key=lambda trial: trial.value).id)
        assert widths(session) == widths(copy) == near(0.5, 0.5, 0.1, 0.1)


def test_reading_them_changes_no_point():
    def points(looks):
        with manypeaks.open(None) as client:
            session = client.create_session("s", SQUARE, budget=60, seed=1)
            for trial in session:
                session.tell(trial.id, two_designs(trial.x))
                if looks and trial.id % 5 == 0:
                    session.margins(), session.outlook()
            return [trial.params for trial in session.trials()]

    assert points(looks=True) == points(looks=False)


def test_a_lone_trial_among_equal_optima_is_not_taken_for_level_ground():
    def ripples(x):
        return -np.sin(10 * np.log(x)).mean()

    found = manypeaks.minimize(ripples, [(0.25, 10)] * 3, 300, seed=12).margins(0.005, count=30)
    assert any(not margins.optimum.converged for margins in found)
    for margins in found:
        for name, margin in margins.variables.items():
            assert all(
                end is None or end < 0.1 * margins.optimum.params[name] for end in ends(margin)
            )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("worse_by", [1e-300, 1e300])
def test_an_amount_far_out_of_scale(result, worse_by):
    for margin in result.margins(worse_by)[0].variables.values():
        assert all(end is None or end < 1e-6 or end > 2 for end in ends(margin))
