"""No trial that is handed out breaks a rule, and what cannot be met is refused."""

import itertools
import math
from contextlib import ExitStack

import numpy as np
import pytest

import manypeaks
from manypeaks import InvalidInput
from manypeaks_algorithms.registry import ALGORITHMS

MIXED = {
    "a": (0, 10),
    "b": {"low": 0.01, "high": 100, "scale": "log"},
    "n": {"low": 1, "high": 9, "step": 1},
    "size": {"choices": [2, 3.5, 8]},
    "gap": (0.5, 0.5),
    "metal": {"choices": ["steel", "brass"]},
    "p": (0, 1),
    "q": (0, 1),
}
RULES = ["a + gap <= b <= 3 * size", "n * a < 20 and n != 4", "p^2 + q^2 == 1 / sqrt(n)"]


def obeys(circle, a, b, n, size, gap, metal, p, q):
    left, right = (p**2 + q**2, n**-0.5) if circle else (p + q, 1)
    is_equal = abs(left - right) <= 1e-10 * (left + right)
    return a + gap <= b <= 3 * size and n * a < 20 and n != 4 and is_equal


def pull(a, b, n, p, q, **_):
    """Its lowest point breaks every rule."""
    return (a - 9) ** 2 + math.log(b) ** 2 + (n - 4) ** 2 + p + q


def whole(low, high):
    return {"low": low, "high": high, "step": 1}


@pytest.fixture
def memory():
    with manypeaks.open(None) as client:
        yield client


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_under_any_algorithm(memory, algorithm):
    options = {} if algorithm in ("auto", "random") else {"population": 10}
    # The circle takes most of the time. Most algorithms get a line in its place.
    rules = RULES if algorithm in ("auto", "random", "spso") else [*RULES[:2], "p + q == 1"]
    session = memory.create_session(
        "s", MIXED, require=rules, algorithm=algorithm, options=options, budget=40, seed=1
    )
    while trials := session.ask(10):
        session.tell_many({trial.id: pull(**trial.params) for trial in trials})
    trials = session.trials()
    assert len(trials) == 40
    assert all(obeys(rules is RULES, **trial.params) and trial.feasible for trial in trials)


def test_with_repeats_and_with_several_goals():
    rng, seen = np.random.default_rng(1), []

    def noisy(x):
        seen.append(x)
        return x[0] + 0.01 * rng.normal()

    def goals(x):
        seen.append(x)
        return {"f": x[0], "g": x[1] - x[2]}

    settings = {"require": ["x0 + x1 + x2 == 1"], "seed": 1}
    manypeaks.minimize(noisy, [(0, 1)] * 3, 80, noise=True, **settings)
    both = {"f": "maximize", "g": "maximize"}
    assert manypeaks.pareto(goals, [(0, 1)] * 3, both, 20, **settings).front
    assert np.sum(seen, axis=1) == pytest.approx([1] * 100, abs=1e-10)


def test_samples_fill_a_millionth_of_the_box(memory):
    names = [f"x{i}" for i in range(10)]  # one order in 3.6 million
    variables, rules = dict.fromkeys(names, (0, 1)), [" <= ".join(names)]
    session = memory.create_session("s", variables, require=rules, algorithm="random", seed=1)
    gaps = np.diff([trial.x for trial in session.ask(400)], prepend=0, append=1)
    assert gaps.min() > 0
    assert gaps.mean(axis=0) == pytest.approx([1 / 11] * 11, rel=0.35)

    rules = ["hypot(x0 - 0.3, x1 - 0.7) <= 5e-4"]
    session = memory.create_session("t", variables, require=rules, algorithm="random", seed=1)
    radii = np.array([math.dist(trial.x[:2], [0.3, 0.7]) for trial in session.ask(400)]) / 5e-4
    assert radii.max() <= 1 and np.mean(radii**2) == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(("count", "total"), [(3, 4), (7, 2)], ids=["listed", "too many to list"])
def test_it_ends_when_the_allowed_points_are_used_up(memory, count, total):
    variables = {f"x{i}": whole(0, 9) for i in range(count)}
    rules = [f"{' + '.join(variables)} == {total}"]
    settings = {"algorithm": "spso", "options": {"population": 4}, "budget": 500, "seed": 1}
    session = memory.create_session("s", variables, require=rules, **settings)
    while trials := session.ask(20):
        session.tell_many({trial.id: trial.x[0] for trial in trials})
    every = [p for p in itertools.product(range(total + 1), repeat=count) if sum(p) == total]
    assert sorted(tuple(trial.x) for trial in session.trials()) == every
    assert session.status().reason == "exhausted"


def test_steps_meet_a_rule_as_decimals():
    tenths = {"low": 0, "high": 1, "step": 0.1}
    result = manypeaks.maximize(lambda x: x[0] * x[1], [tenths] * 2, require=["x0 + x1 <= 0.3"])
    assert (result.nfev, result.reason) == (10, "exhausted")
    assert sorted(result.x) == [0.1, 0.2]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (["p <= q", "a >= 2", "a + b <= 1"], "meets 'a >= 2' and 'a \\+ b <= 1' together"),
        (["p <= q", "p^2 + q^2 == 3"], "meets 'p\\^2 \\+ q\\^2 == 3'\\. "),
        (["n == 2.5"], "meets 'n == 2.5'"),
        (["gap > 1"], "fixed variables break the rule 'gap > 1'"),
        (["aa <= b"], "'aa' is not a known name. Did you mean 'a'"),
        (["a + b"], "needs a comparison"),
        (["metal == 1"], "choices are text"),
        (["1 < 2"], "names no variable"),
        ("a <= b", "must be a list"),
        (["a <= b"] * 201, "200 comparisons"),
        (["a <= b" + " + b" * 1000] * 3, "10,000 characters"),
    ],
)
def test_bad_rules_are_refused_by_name(memory, rules, message):
    with pytest.raises(InvalidInput, match=message):
        memory.create_session("s", MIXED, require=rules)
    assert not memory.sessions()


def test_a_guess_must_obey_and_can_show_the_way(memory):
    variables, rules = {"a": (0, 1), "b": (0, 1)}, ["floor(a * 1e7) == 1234567"]
    with pytest.raises(InvalidInput, match="give it as a guess"):
        memory.create_session("s", variables, require=rules)
    with pytest.raises(InvalidInput, match=r"guess 1: it breaks the rule 'floor.* 5000000 and 12"):
        memory.create_session("s", variables, require=rules, guesses=[{"a": 0.5, "b": 0}])
    guesses = [{"a": 0.12345675, "b": 0}]
    session = memory.create_session("s", variables, require=rules, guesses=guesses)
    assert {math.floor(trial.x[0] * 1e7) for trial in session.ask(10)} == {1234567}


def test_an_import_that_breaks_one_is_kept_as_infeasible(client):
    variables, rules = dict.fromkeys("abc", (0, 1)), ["a <= b", "a + b + c == 1"]
    session = client.create_session("s", variables, require=rules)
    points = [(0.5, 0.25, 0.25), (0.333, 0.333, 0.333), (0.1, 0.2, 0.7)]
    runs = [(dict(zip("abc", p, strict=True)), value) for value, p in enumerate(points)]
    session.import_runs(runs)
    states = [(trial.state, trial.feasible) for trial in session.trials()]
    assert states == [("done", False), ("done", False), ("done", True)]
    assert [optimum.value for optimum in session.optima()] == [2]
    assert session.definition["require"] == rules
    with pytest.raises(manypeaks.Conflict, match="require is"):
        client.create_session("s", variables, require=rules[:1])


def test_resuming_is_exact_and_retries_obey(tmp_path, caplog):
    def run(folder, restarts):
        with ExitStack() as stack:
            for turn in range(8):
                if turn in restarts:
                    stack.close()
                    client = stack.enter_context(manypeaks.open(folder))
                    session = client.create_session("s", MIXED, require=RULES, seed=1)
                first, *others = session.ask(6, lease=0)
                session.fail(first.id, "crashed")
                session.tell_many({trial.id: pull(**trial.params) for trial in others})
                if turn == 2:
                    session.retry()
            return [trial.params for trial in session.trials()]

    points = run(tmp_path / "once", {0})
    assert points == run(tmp_path / "often", {0, 2, 7})
    assert all(obeys(True, **point) for point in points)
    assert "rebuilding" not in caplog.text
