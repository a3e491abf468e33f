"""`minimize` and `maximize`, with every keyword."""

import doctest
import math
import multiprocessing
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import Bounds

import manypeaks
from manypeaks import functions

LINE = [(-2, 2)]


def wells(x):
    return (x[0] ** 2 - 1) ** 2


def places(result):
    return sorted(round(float(optimum.x[0]), 2) for optimum in result.optima)


def recording(f):
    def record(x):
        record.points.append(x.copy())
        return f(x)

    record.points = []
    return record


def test_the_result_describes_what_was_evaluated():
    result = manypeaks.minimize(f := recording(wells), LINE, budget=150, seed=1)
    assert (result.nfev, result.failed, result.reason) == (len(f.points), 0, "budget")
    assert result.nfev == 150 and all(x.shape == (1,) and x.dtype == float for x in f.points)
    assert places(result) == [-1, 1]
    assert result.fun == wells(result.x) == min(map(wells, f.points))
    for optimum in result.optima:
        assert optimum.params == {"x0": optimum.x[0]}
        assert optimum.value == wells(optimum.x) and optimum.converged is True


def test_maximize_reports_values_as_they_are():
    result = manypeaks.maximize(lambda x: 7 - wells(x), {"depth": (-2, 2)}, budget=120, seed=1)
    assert places(result) == [-1, 1] and result.fun == pytest.approx(7)
    assert list(result.optima[0].params) == ["depth"]


def test_the_docstring_runs():
    assert doctest.testmod(functions) == (0, 7)


@pytest.mark.parametrize("bounds", [np.array([[0, 1], [5, 6]]), Bounds([0, 5], [1, 6])])
def test_bounds_in_the_forms_of_numpy_and_scipy(bounds):
    manypeaks.minimize(f := recording(sum), bounds, budget=20, algorithm="random")
    assert (np.floor(f.points) == [0, 5]).all()


def test_seed_algorithm_and_options_settle_the_points():
    def points(**keywords):
        manypeaks.minimize(f := recording(wells), LINE, budget=30, **keywords)
        return np.ravel(f.points).tolist()

    swarm = {"seed": 1, "algorithm": "spso", "options": {"population": 8}}
    assert points(seed=1) == points(seed=1, progress=True) != points(seed=2)
    assert points() != points()
    assert points(**swarm) == points(**swarm) != points(**swarm | {"options": {"population": 9}})
    assert points(**swarm) != points(**swarm | {"algorithm": "lips"})


@pytest.mark.parametrize("workers", [1, 2])
def test_vectorized_takes_rows_and_gives_columns(workers):
    f = recording(lambda rows: (wells(rows.T), {"side": rows[:, 0]}))
    result = manypeaks.minimize(
        *(f, LINE, 205),
        vectorized=True,
        workers=workers,
        algorithm="ncde",
        options={"population": 20},
        constraints={"side": {"low": 0}},
        seed=1,
    )
    assert sum(map(len, f.points)) == result.nfev == 205
    assert len(f.points) < 205 / 2  # how many calls depends on the order in which threads finish
    assert result.optima[0].outputs == {"side": result.x[0]} and result.x[0] > 0.8


@pytest.mark.parametrize("given", ["workers", "executor", "both"])
def test_as_many_calls_run_at_once_as_were_asked_for(given):
    together, lock, running, most = threading.Barrier(3), threading.Lock(), set(), set()

    def f(x):
        with lock:
            running.add(x[0])
            most.add(len(running))
        together.wait(60)
        running.remove(x[0])
        return x[0]

    with ThreadPoolExecutor(3 if given == "executor" else 9) as pool:
        keywords = {"workers": {"workers": 3}, "executor": {"executor": pool}}
        keywords["both"] = {"workers": 3, "executor": pool}
        assert manypeaks.minimize(f, LINE, 12, algorithm="random", **keywords[given]).nfev == 12
        assert pool.submit(int).result() == 0, "the caller's executor is left open"
    assert max(most) == 3


def test_a_process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        result = manypeaks.minimize(np.linalg.norm, [(-1, 2)], 40, executor=pool, seed=1)
    assert result.nfev == 40 and result.fun == abs(result.x[0]) < 0.1


class AtOnce(Executor):
    def submit(self, function, *arguments):
        future = Future()
        try:
            future.set_result(function(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future


@pytest.mark.parametrize(
    ("keywords", "kept"), [({}, 5), ({"executor": AtOnce(), "workers": 4}, 7)], ids=["here", "pool"]
)
def test_an_exception_carries_every_value_so_far(keywords, kept):
    f = recording(lambda x: 1 / (len(f.points) - 6))
    with pytest.raises(ZeroDivisionError) as raised:
        manypeaks.minimize(f, LINE, 50, algorithm="random", **keywords)
    result = raised.value.manypeaks_result
    assert (result.nfev, result.fun, result.reason) == (kept, -1, "")


def test_ctrl_c_carries_the_result_too():
    def f(x):
        if x[0] != 1:
            raise KeyboardInterrupt
        return 3

    with pytest.raises(KeyboardInterrupt) as raised:
        manypeaks.minimize(f, LINE, guesses=[[1]])
    assert raised.value.manypeaks_result.fun == 3


def test_a_progress_function_sees_the_search_and_can_end_it():
    seen = []

    def watch(result):
        seen.append(result.nfev)
        return abs(result.x[0]) > 0.999 and result.fun < np.float64(1e-6)  # NumPy's True

    result = manypeaks.minimize(wells, LINE, budget=None, progress=watch, seed=1)
    assert result.fun < 1e-6 and result.reason == ""
    assert seen == sorted(set(seen)) and len(seen) > 3 and seen[-1] == result.nfev


def test_a_bar_is_drawn_only_if_wanted_and_on_standard_error(capsys):
    for progress in None, False:
        manypeaks.minimize(wells, LINE, 10, progress=progress)
    assert capsys.readouterr() == ("", "")
    result = manypeaks.minimize(wells, LINE, 301, algorithm="random", progress=True)
    out, err = capsys.readouterr()
    assert out == "" and f"301/301 best {result.fun:.6g}" in err


@pytest.mark.parametrize("answer", [2, np.float32(2), np.array([2.0]), np.array(2)], ids=repr)
def test_f_may_return_any_kind_of_number(answer):
    assert manypeaks.minimize(lambda x: answer, LINE, 2).fun == 2


def test_text_choices_come_in_an_array_of_objects():
    bounds = [(0, 1), {"choices": ["steel", "brass"]}]
    result = manypeaks.minimize(lambda x: x[0] + (x[1] == "steel"), bounds, 40, seed=1)
    assert result.x[1] == "brass" and isinstance(result.x[0], float)


def test_with_no_value_at_all_it_says_so(caplog):
    result = manypeaks.minimize(lambda x: math.nan, LINE, 10)
    assert (result.optima, result.x, result.failed) == ([], None, 10) and math.isnan(result.fun)
    assert "no finite value in 10 evaluations" in caplog.text


def test_with_nothing_feasible_it_says_so(caplog):
    limits = {"g": (-math.inf, -5)}
    result = manypeaks.minimize(lambda x: (0, {"g": x[0]}), LINE, 20, constraints=limits)
    assert [optimum.feasible for optimum in result.optima] == [False]
    assert "no point met the constraints" in caplog.text


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"sead": 1}, "'sead'.*Did you mean 'seed'"),
        ({"f": LINE}, "the first argument must be a function"),
        ({"bounds": (-2, 2)}, r"variable 'x0' must be \[low, high\]"),
        ({"bounds": []}, "needs variables"),
        ({"budget": None}, "would never end"),
        ({"budget": 2.5}, "budget must be a whole number"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"guesses": [[1, 2]]}, "a guess needs 1 values"),
        ({"f": lambda x: None}, "what f returns must be a number; got None"),
        ({"f": lambda x: [1, 2]}, "what f returns must be a number"),
        ({"f": lambda x: (1, {"g": "high"})}, "the output 'g' must be a number"),
        ({"constraints": {"g": {"high": 0}}}, "the output 'g' is missing"),
        ({"vectorized": True, "f": np.sum, "algorithm": "random"}, "must be 10 numbers"),
    ],
)
def test_a_wrong_call_is_explained(keywords, message):
    with pytest.raises(manypeaks.InvalidInput, match=message):
        manypeaks.minimize(**{"f": wells, "bounds": LINE, "budget": 10, **keywords})
