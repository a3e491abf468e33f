"""`manypeaks.pareto`."""

import asyncio
import math
from inspect import signature

import pytest

import manypeaks
from manypeaks import InvalidInput

GOALS = {"left": "minimize", "right": "maximize"}
BOUNDS = [(-2, 2), (-2, 2)]


def f(x):
    a, b = x.T
    return {"left": a * a + b * b, "right": -((a - 1) * (a - 1) + b * b)}


def pareto(function=f, budget=30, **keywords):
    return manypeaks.pareto(function, BOUNDS, GOALS, budget, seed=1, **keywords)


@pytest.mark.parametrize("keywords", [{}, {"vectorized": True}, {"workers": 3}])
def test_each_design_is_a_point_that_was_run(keywords):
    result = pareto(**keywords)
    assert (result.nfev, result.failed, result.reason) == (30, 0, "budget")
    assert len(result.front) > 1
    assert all(design.outputs == f(design.x) for design in result.front)
    assert sum(map(len, result.families.values())) == len(result.front)
    assert result._repr_html_().count("<tr>") == len(result.front) + 1


def test_a_data_folder_resumes(tmp_path):
    calls = []

    def counted(x):
        calls.append(x)
        return f(x)

    first = pareto(counted, 12, data=tmp_path)
    assert pareto(counted, 12, data=tmp_path) == first
    assert pareto(counted, 20, data=tmp_path).nfev == len(calls) == 20
    with manypeaks.open(tmp_path) as client:
        assert client.session("pareto").front()


def test_failures_and_constraints_keep_designs_off_the_front(caplog):
    result = pareto(lambda x: f(x) if x[1] > 0 else math.nan, constraints={"left": [0.2, 9]})
    assert result.failed
    assert result.front
    assert all(design.x[1] > 0 and design.outputs["left"] >= 0.2 for design in result.front)
    assert pareto(budget=5, constraints={"left": {"high": -1}}).front == []
    assert "none of the 5 points met the constraints" in caplog.text


def test_progress_can_stop_it_and_an_exception_keeps_what_was_found():
    assert 5 <= pareto(budget=None, progress=lambda result: result.nfev >= 5).nfev < 100
    answers = iter([{"left": 1, "right": 1}])
    with pytest.raises(StopIteration) as raised:
        pareto(lambda x: next(answers))
    assert len(raised.value.manypeaks_result.front) == 1


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: (1.0, 2.0), "outputs by name"),
        (lambda x: None, "outputs by name"),
        (lambda x: {"left": 1}, "'right' is missing"),
        (lambda x: {"left": 1, "right": "2"}, "the output 'right'"),
    ],
)
def test_a_wrong_answer_is_explained(function, message):
    with pytest.raises(InvalidInput, match=message):
        pareto(function)


def test_asyncio():
    async def main():
        async with manypeaks.aio.open(None) as client:
            session = await client.create_session("s", {"a": (0, 1)}, goals=GOALS, budget=5)
            async for trial in session:
                await session.tell(trial.id, outputs=dict.fromkeys(GOALS, trial.params["a"]))
            return await session.front(3)

    assert len(asyncio.run(main())) == 3


def test_it_takes_the_keywords_of_minimize():
    own, shared = (set(signature(one).parameters) for one in (manypeaks.pareto, manypeaks.minimize))
    assert own == shared | {"goals", "near"}
