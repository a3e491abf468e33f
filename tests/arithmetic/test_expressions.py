"""The expression language: what it means, what it refuses, and that any text is safe."""

import math
import pickle
import random
import re
import sys
import tracemalloc

import numpy as np
import pytest

from manypeaks_algorithms.space import expressions
from manypeaks_algorithms.space.expressions import MAX_DEPTH, MAX_LENGTH, functions
from manypeaks_proto.errors import InvalidInput

NUMBERS = {"a": 2.0, "b": -3.0, "wall-gap": 0.5, "tip mass": 4.0, "lambda": 7.0, "λ.1": 9.0}
COLUMNS = {"t": [0.0, 1.0, 3.0], "wave.v(out)": [10.0, 20.0, 0.0], "short": [1.0, 2.0]}
VALUES = {**NUMBERS, **COLUMNS}


def parse(text):
    return expressions.parse(text, NUMBERS, COLUMNS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + a * b - 8 / 2 / a", -7),
        ("-a^2 + 2^3**2 + a^-1", 508.5),
        ("(1 + a) × −b", 9),
        ("'wall-gap' * \"tip mass\" + `a` + lambda + λ.1", 20),
        ("cos(pi) + degrees(atan2(1, 1)) + hypot(b, 4)", 49),
        ("round(2.5) + round(-0.5) + round(0.49999999999999994) + mod(b, a)", 3),
        ("min(a, b, 0) * max(a, 1e1)", -30),
        ("if(b < 0 <= a and a != 3, 1, sqrt(-1))", 1),
        ("max(wave.'v(out)') - min(t) + mean(t * 3) + count(t[t > 9])", 24),
        ("first(t[t > 0]) + last(t) + sum(max(t, 2))", 11),
        ("interp(2, t, 'wave.v(out)') + interp(-0.5, -t, t)", 10.5),
        ("integral(t, wave.'v(out)')", 35),
        ("interp(short, t, wave.'v(out)')", [20, 10]),
    ],
)
def test_meaning(text, expected):
    assert pickle.loads(pickle.dumps(parse(text))).evaluate(VALUES).tolist() == expected


@pytest.mark.parametrize(
    "text",
    ["sqrt(b)^0", "min(log(b), 1)", "if(sqrt(b) < 1, 1, 2)", "max(t[sqrt(t - 1) > 1])", "0 / 0"],
)
def test_what_has_no_answer_never_becomes_a_number(text):
    assert math.isnan(parse(text).evaluate(VALUES))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ends where it needs a number or a name"),
        ("(a + 1", "ends where it needs ')'"),
        ("2 a", "character 3 is 'a', where it needs an operator"),
        ("0,5 * a", "decimal point"),
        ("a < b", "write if("),
        ("lamda", "Did you mean 'lambda'?"),
        ("wall-gap / 2", "put quotes around the name, as in 'wall-gap'"),
        ("a (1 + b)", "to multiply"),
        ("sqr(a)", "Did you mean 'sqrt'?"),
        ("max(a)", "max takes one column, or two or more numbers"),
        ("t[1]", "first(flow)"),
        ("a.real", "not a known name"),
        ("__import__('os')", "no function __import__"),
        ("1e999", "too large"),
        ("(" * (MAX_DEPTH + 1) + "a" + ")" * (MAX_DEPTH + 1), "nested more than 30 deep"),
        ("a+" * MAX_LENGTH + "a", "can have 10,000 characters"),
        ("sum(t + short)", "combines columns of 2 and 3 rows"),
        ("max(t[t > 5])", "has no rows"),
        ("interp(3.1, t, t)", "goes from 0 to 3, and does not reach 3.1"),
        ("interp(5, wave.'v(out)', t)", "only rise or only fall"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, message):
    with pytest.raises(InvalidInput, match=re.escape(message)):
        parse(text).evaluate(VALUES)


def test_a_rule_gives_each_side_for_many_points_at_once():
    rule = expressions.parse_rule("0 ≤ a + 1 < max(a, b) and a - (b + 1) = 0", NUMBERS)
    points = {"a": np.array([1.0, 5.0]), "b": np.array([4.0, 4.0])}
    assert rule.names == ("a", "b")
    assert list(map(str, rule.comparisons)) == [
        "0 <= a + 1",
        "a + 1 < max(a, b)",
        "a - (b + 1) == 0",
    ]
    assert rule.comparisons[1].right.evaluate(points).tolist() == [4, 5]
    assert rule.comparisons[2].left.evaluate(points).tolist() == [-4, 0]
    assert rule.comparisons[2].left.size(points).tolist() == [6, 10]
    with pytest.raises(InvalidInput, match="needs a comparison"):
        expressions.parse_rule("a + b", NUMBERS)


def test_arithmetic_agrees_with_python():
    draw = random.Random(1)

    def term(depth):
        if depth == 0:
            return draw.choice(["a", "b", "1.5", "7.", "2e-1"])
        form = draw.choice(["{} + {}", "{}-{}", "{} * {}", "{}/{}", "-{}", "({})", "max({}, {})"])
        return form.format(term(depth - 1), term(draw.randrange(depth)))

    for _ in range(500):
        text = term(5)
        try:
            expected = eval(text, {"a": 2.0, "b": -3.0})
        except ZeroDivisionError:
            continue
        assert parse(text).evaluate(VALUES) == expected, text


def test_any_text_gives_numbers_or_a_clear_error_and_touches_nothing():
    draw = random.Random(2)
    junk = [*"+-*/^()[],.<>=!'\"`%&{}:;\\\0\n é²٣\udc80", "and", "or", "1e308", ".__class__"]
    junk += ["open(", "__import__(", "lambda:", "a", "t"]

    def sound(depth):
        if depth == 0:
            return draw.choice(["a", "b", "t", "t", "short", "0", "9e99", "'tip mass'"])
        call = draw.choice(functions.NAMES) + f"({', '.join(['{}'] * draw.randint(1, 3))})"
        forms = [call, call, "{} + {}", "{} / {}", "{}^{}", "t[{} < {}]", "if({} < {}, {}, {})"]
        return draw.choice(forms).format(*(sound(draw.randrange(depth)) for _ in range(4)))

    texts = []
    for _ in range(6000):
        text = sound(3)
        for _ in range(draw.choice([0, 0, 1, 3])):
            place = draw.randrange(len(text) + 1)
            text = text[:place] + draw.choice(junk) + text[place + draw.randrange(2) :]
        texts.append(text)

    events, listening = [], [True]
    watched = ("open", "import", "exec", "compile", "os.", "subprocess.", "socket.")
    sys.addaudithook(
        lambda event, _: listening and event.startswith(watched) and events.append(event)
    )
    answered = 0
    try:
        for text in texts:
            try:
                expression = parse(text)
                assert expression.evaluate(VALUES).ndim == expression.is_column, text
                answered += 1
            except InvalidInput as error:
                assert 10 < len(str(error)) < 600, text
    finally:
        listening.clear()
    assert 500 < answered < 5000
    assert events == []


LARGEST = {
    "long": "t+" * (MAX_LENGTH // 2 - 1) + "t",
    "wide": "max(" + "-t," * (MAX_LENGTH // 3 - 2) + "t)",
    "deep": "if(t<1,-t," * (MAX_DEPTH - 1) + "t" + ")" * (MAX_DEPTH - 1),
    "chained": "if(-t<" * (MAX_DEPTH - 1) + "t" + "<1,t,t)" * (MAX_DEPTH - 1),
    "powers": "9^" * MAX_DEPTH + "t",
}


@pytest.mark.parametrize("text", LARGEST.values(), ids=LARGEST)
def test_work_and_memory_are_bounded_by_the_text_and_the_data(text):
    class Counting(dict):
        reads = 0

        def __getitem__(self, name):
            self.reads += 1
            assert self.reads <= text.count("t")
            return super().__getitem__(name)

    column = np.linspace(0, 1, 20_000)
    expression = pickle.loads(pickle.dumps(parse(text)))
    tracemalloc.start()
    try:
        assert expression.evaluate(Counting(t=column)).shape == column.shape
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= 200 * column.nbytes
