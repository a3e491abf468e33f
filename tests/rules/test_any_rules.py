"""Any text as a rule gives a clear error or trials that obey, in bounded memory."""

import os
import random
import tracemalloc

import pytest

import manypeaks
from manypeaks_algorithms.space import expressions
from manypeaks_algorithms.space.expressions import functions

CASES = int(os.environ.get("MANYPEAKS_TEST_RULES", 10))
VARIABLES = {
    "a": (-2, 3),
    "b": {"low": 1e-6, "high": 1e6, "scale": "log"},
    "n": {"low": -3, "high": 40, "step": 1},
    "turn": {"low": 0, "high": 360, "periodic": True},
    "huge": (-1e300, 1e300),
    "narrow": (1000, 1000.000001),
    "size": {"choices": [0, 2.5, True]},
    "fixed": (2, 2),
}
JUNK = [*"+-*/^()[],.<>=!'\"`%&{}:;\\\0\n é²٣", "and", "or", "1e999", ".__class__", "open("]


def any_rule(draw):
    def side(depth):
        if depth == 0:
            return draw.choice([*VARIABLES, "a", "a", "b", "0", "1", "0.3", "9e99", "1e-300"])
        forms = [draw.choice(list(functions.OF_ONE)) + "({})", "if({} < {}, {}, 1)", "{}^{}"]
        forms += [draw.choice([*functions.OF_TWO, "min"]) + "({}, {})", "{} / {}"]
        forms += ["{} + {}", "({} - {})", "{} * {}"] * 2
        return draw.choice(forms).format(*(side(draw.randrange(depth)) for _ in range(3)))

    text = f"{side(3)} {draw.choice([*functions.RELATIONS, '=='])} {side(draw.randrange(3))}"
    place = draw.randrange(len(text))
    return text[:place] + draw.choice(JUNK) * (draw.random() < 0.15) + text[place:]


def holds(comparison, params):
    left, right = comparison.left.evaluate(params), comparison.right.evaluate(params)
    size = comparison.left.size(params) + comparison.right.size(params)
    if comparison.relation == "==":
        return abs(left - right) <= 1e-10 * size or 0 in (left, right)
    is_met = functions.RELATIONS[comparison.relation](left, right)
    return is_met or ("=" in comparison.relation and abs(left - right) <= 1e-15 * size)


@pytest.mark.filterwarnings("error")
def test_any_rules_give_a_clear_error_or_trials_that_obey(caplog):
    accepted = 0
    for seed in range(1, CASES + 1):
        draw, seen = random.Random(seed), []
        rules = [any_rule(draw) for _ in range(draw.choice([1, 1, 2]))]
        used = {name: spec for name, spec in VARIABLES.items() if name in str(rules)}
        with manypeaks.open(None) as client:
            try:
                session = client.create_session("s", used or VARIABLES, require=rules, seed=seed)
            except manypeaks.InvalidInput as error:
                assert str(error).startswith("require: ") and len(str(error)) < 600, rules
                continue
            for _ in range(4):
                seen += (trials := session.ask(12))
                session.tell_many({trial.id: float(abs(trial.x - 1).sum()) for trial in trials})
        accepted += 1
        assert seen and not caplog.records, rules
        for rule in rules:
            for comparison in expressions.parse_rule(rule, VARIABLES).comparisons:
                assert all(holds(comparison, trial.params) for trial in seen), rules
    assert CASES / 4 < accepted < CASES


def test_the_search_for_a_point_has_bounded_memory():
    names = [f"x{i}" for i in range(200)]
    rule = " + ".join(f"{name}^2" for name in names) + " == -1"
    with manypeaks.open(None) as client:
        tracemalloc.start()
        try:
            with pytest.raises(manypeaks.InvalidInput, match="found no point"):
                client.create_session("s", dict.fromkeys(names, (0, 1)), require=[rule])
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert peak < 200e6
