"""`fit` finds every fit in few runs, under each loss and with a real simulator's troubles."""

import zlib

import numpy as np
import pytest
from scipy.optimize import curve_fit, linprog

import manypeaks

TIMES = np.linspace(0.2, 8, 40)
BOX = [(0.5, 5), (0.1, 3), (0.1, 3)]


def level(x, times=TIMES):
    """Its two rates can change places."""
    return x[0] * (np.exp(-x[1] * times) + np.exp(-x[2] * times))


def noisy(times=TIMES):
    return level([2, 0.3, 1.5], times) + np.random.default_rng(0).normal(0, 0.02, len(times))


DATA = noisy()


def misses(x):
    return level(x) - DATA


def rates(result):
    good = [o for o in result.optima if o.converged and o.value < 1.02 * result.fun]
    return sorted(round(float(o.x[1]), 1) for o in good)


def is_hit(x, share):
    return zlib.crc32(x.tobytes()) < share * 2**32


@pytest.mark.parametrize(
    "f",
    [
        misses,
        lambda x: 1e-60 * misses(x),
        lambda x: np.round(level(x), 4) - DATA,
        lambda x: np.nan if is_hit(x, 0.1) else misses(x),
        lambda x: misses(x) + 1e10 * is_hit(x, 0.1),
    ],
    ids=["plain", "tiny", "rounded", "failing", "penalties"],
)
def test_both_fits_converge_in_few_runs(f):
    assert rates(manypeaks.fit(f, BOX, 90, seed=1)) == [0.3, 1.5]


@pytest.mark.parametrize("count", [40, 20_000])
def test_standard_errors_are_those_of_curve_fit(count):
    times = np.linspace(0.2, 8, count)
    data, box = noisy(times), [{"low": 0.5, "high": 5, "scale": "log"}, *BOX[1:]]
    best = manypeaks.fit(lambda x: level(x, times) - data, box, 60, seed=1).optima[0]
    x, covariance = curve_fit(lambda t, *x: level(x, t), times, data, best.x)
    errors = np.sqrt(covariance.diagonal())
    assert (np.abs(best.x - x) < 0.5 * errors).all()
    assert list(best.errors.values()) == pytest.approx(errors, rel=0.2)
    assert best.rms == pytest.approx(np.sqrt(best.value / count))
    assert not best.undetermined


def test_what_the_data_cannot_fix_is_named():
    def f(x):
        return level([x[0] * x[1], x[2], 1.5]) - DATA

    box = {"a": (1, 3), "b": (0.5, 2), "k": (0.1, 1), "unused": (0, 1)}
    [fit] = manypeaks.fit(f, box, 80, seed=1).optima
    assert sorted(map(list, fit.undetermined)) == [["a", "b"], ["unused"]]
    assert list(fit.errors) == ["k"]


@pytest.mark.parametrize("loss", ["absolute", "max"])
def test_a_kink_is_solved_exactly(loss):
    rng = np.random.default_rng(1)
    matrix, data = rng.normal(size=(15, 3)), rng.normal(size=15)
    tops = np.eye(15) if loss == "absolute" else np.ones((15, 1))
    costs, rows = [0] * 3 + [1] * tops.shape[1], np.block([[matrix, -tops], [-matrix, -tops]])
    exact = linprog(costs, rows, np.append(data, -data), bounds=(None, None)).fun
    result = manypeaks.fit(
        lambda x: matrix @ np.sinh(x) - data, [(-2, 2)] * 3, 40, loss=loss, seed=1
    )
    assert result.fun == pytest.approx(exact, rel=1e-5)
    assert [o.converged for o in result.optima] == [True]


@pytest.mark.parametrize("loss", ["absolute", "max"])
def test_a_kinked_loss_over_more_residuals_than_are_modelled(loss):
    """The best constant is the median of the data, or the middle of their range."""
    data = np.random.default_rng(1).exponential(size=(2, 1_501)) * [[1], [0.5]]
    best = np.median(data, axis=1) if loss == "absolute" else (data.min(1) + data.max(1)) / 2
    sizes = np.abs(best[:, None] - data)
    result = manypeaks.fit(
        lambda x: (np.sinh(x)[:, None] - data).ravel(), [(-1, 3)] * 2, 30, loss=loss, seed=1
    )
    assert result.fun == pytest.approx(sizes.sum() if loss == "absolute" else sizes.max(), rel=1e-4)
    assert len(result.optima) == 1


@pytest.mark.parametrize("seed", [1, 2])
def test_what_changes_only_the_lesser_residuals_makes_no_new_optimum_of_the_largest(seed):
    data = np.random.default_rng(1).exponential(size=(2, 101)) * [[1], [0.5]]

    def f(x):
        return (np.array([[x[0] ** 2], [np.sinh(x[1])]]) - data).ravel()

    optima = manypeaks.fit(f, [(-3, 3), (-1, 3)], 60, loss="max", seed=seed).optima
    root = np.sqrt((data[0].min() + data[0].max()) / 2)
    assert sorted(o.x[0] for o in optima if o.converged) == pytest.approx([-root, root], rel=1e-3)


def test_a_curved_constraint_holds_a_fit():
    def f(x):
        return x - [2, 1], {"size": x @ x}

    result = manypeaks.fit(f, [(-2, 2)] * 2, 50, seed=1, constraints={"size": {"high": 1}})
    assert result.x == pytest.approx(np.array([2, 1]) / 5**0.5, abs=2e-3)
    assert result.optima[0].converged and not result.optima[0].errors


def test_steps_and_choices():
    def f(x):
        return level([x[0], x[1], {"slow": 0.8, "fast": 1.5}[x[2]]]) - DATA

    box = [{"low": 0.5, "high": 5, "step": 0.25}, (0.1, 1), {"choices": ["slow", "fast"]}]
    best = manypeaks.fit(f, box, 70, seed=1).optima[0]
    assert list(best.x) == [2, pytest.approx(0.3, abs=0.01), "fast"] and best.converged


def test_noise():
    rng = np.random.default_rng(0)
    result = manypeaks.fit(
        lambda x: misses(x) + rng.normal(0, 0.01, 40), BOX, 150, seed=1, noise=True
    )
    assert sorted(result.x[1:]) == pytest.approx([0.3, 1.5], rel=0.1)


def test_many_workers_and_an_import_with_another_algorithm():
    variables = dict(zip("abc", BOX, strict=True))
    with manypeaks.open(None) as client:
        session = client.create_session("s", variables, goal="fit", budget=100, seed=1)
        while trials := session.ask(8):
            session.tell_many(residuals={t.id: misses(t.x) for t in reversed(trials)})
        copy = client.create_session("copy", variables, goal="fit", algorithm="random")
        copy.import_runs(session.trials(residuals=True))
        for one in session, copy:
            assert rates(manypeaks.Result(one.optima(), 100)) == [0.3, 1.5]


def test_a_guess_is_descended_from_at_once_and_the_centre_comes_first_without():
    values, points = [], []
    manypeaks.fit(
        lambda x: values.append(misses(x)) or values[-1], BOX, 15, guesses=[[2.5, 0.5, 1.2]], seed=1
    )
    assert min(r @ r for r in values) < 1.01 * manypeaks.fit(misses, BOX, 60, seed=1).fun
    manypeaks.minimize(lambda x: points.append(list(x)) or x @ x, [(0, 2), (-4, 0)], 30, seed=1)
    assert points[0] == [1, -2]
