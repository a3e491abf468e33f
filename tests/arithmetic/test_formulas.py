"""Arithmetic in a session file: placeholders, derived values, outputs and the value."""

import json
import re

import pytest

import manypeaks
from manypeaks.simulator import session_file
from tests.simulator.helpers import printed, run_once, write
from tests.support import cli

VARIABLES = """span = [1, 9]
"tip gap" = [0, 1]
span-1 = [0, 1]
n = { low = 1, high = 9, step = 1 }
alloy = { choices = ["steel", "brass"] }"""
POINT = {"span": 3.0, "tip gap": 0.5, "span-1": 0.25, "n": 3, "alloy": "steel"}
COMMAND = "sh model.sh {{span}} {{tip gap}} {{span-1}} {{n}} {{alloy}}"


def with_template(home, content, more=""):
    (home / "in.txt").write_text(content)
    return write(home, "echo 1", f'templates = ["in.txt"]\n{more}', "", VARIABLES, COMMAND)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("{{span / 2}} {{ -span^2 :6.2f}} {{1-span}}", "1.5  -9.00 -2.0"),
        ("{{max(span, 4)}} {{'tip gap' * 2}} {{\"tip gap\"}}", "4.0 1.0 0.5"),
        ("{{2*n + 1}} {{n / 3}} {{round(span * 1.5):3d}} {{twice}}", "7 1.0   5 6"),
        ("{{span-1}} {{span - 1}} {{'span-1' - 1}}", "0.25 2.0 -0.75"),
        ("{{quarter:.3f}} {{quarter + n}}", "0.750 3.75"),
        ('{{1+2}} {{2 * pi}} {{"span": 1}} {{span, 2}} {{f(span, n)}} {{a + b}}', None),
    ],
)
def test_placeholders(tmp_path, content, expected):
    derived = 'derived = { quarter = "half / 2", half = "span / 2", twice = "n * 2" }'
    assert run_once(with_template(tmp_path, content, derived), **POINT).value == 1
    assert (tmp_path / "trial/in.txt").read_text() == (expected or content)


def test_a_placeholder_with_no_answer_fails_the_trial_without_a_run(tmp_path):
    path = write(tmp_path, "echo 1", command="sh model.sh {{round(sqrt(x - 0.75)):d}}")
    outcome = run_once(path, x=0.5)
    assert "it was not run, since {{round(sqrt(x - 0.75)):d}} is nan" in outcome.failure
    assert not list((tmp_path / "trial").iterdir())


def test_the_value_and_outputs_from_other_outputs_and_all_matches(tmp_path):
    outcome = printed(
        tmp_path,
        'mass = 4\ns = 1\ns = 2.5D+00\ns = -7\n{"hz": [3, 5]}\n',
        r"""value = "mass + 10 * worst + x"
        derived.s = { pattern = 's = (\S+)$', match = "all" }
        derived.hz = { json = "hz", match = "all" }
        outputs.mass = 'mass = (\S+)'
        outputs.worst.formula = "max(abs(s))"
        outputs.middle.formula = "mean(hz) + value"
        outputs.none.formula = "max(s[s > 99])"
        """,
    )
    assert outcome.value == 74.5
    assert outcome.outputs == {"mass": 4, "worst": 7, "middle": 78.5}
    assert "has no rows" in outcome.unread["none"]


def test_a_value_with_no_answer_names_its_parts(tmp_path):
    outcome = printed(tmp_path, "m = -4", "value = 'sqrt(m)'\noutputs.m = 'm = (\\S+)'")
    assert outcome.failure == "'sqrt(m)' is nan; m is -4.0"


@pytest.mark.parametrize(
    ("content", "more", "message"),
    [
        ("\n{{spna / 2 + n}}", "", "in.txt, line 2: {{spna / 2 + n}} cannot be worked out"),
        ("{{alloy * 2}}", "", "needs 'alloy' to be one number"),
        ("{{span / 2:d}}", "", "for an integer, use round(...)"),
        ("{{m}}", "outputs.m = 'm(.)'", "{{m}} is not a variable"),
        ("", "derived = { a = 'b', b = 'a + 1' }", "go round in a circle"),
        ("", "derived.span = 'n'", "has the name of a variable or an output"),
        ("", "value = 'mas'\noutputs.mass = 'm(.)'", "Did you mean 'mass'?"),
        ("", "value = 'span'\noutputs.span = 'm(.)'", "two things are named 'span'"),
        ("", "value = 'n'\npattern = 'm(.)'", "`pattern` has no use here"),
        ("", "pattern = 'm(.)'\nmatch = 'all'", "the value must be one number"),
        ("", "outputs.twice = '2 * span'", 'write { formula = "..." }'),
        ("", "tables.t = {}", "no formula uses table 't'"),
        ("", "tables.t.file = 'no.csv'\nvalue = 'max(t.a)'", "no.csv: cannot read it"),
        ("", "residuals = 'span'", 'put goal = "fit"'),
    ],
)
def test_mistakes_show_before_the_first_run(tmp_path, content, more, message):
    with pytest.raises(manypeaks.InvalidInput, match=re.escape(message)):
        session_file.load(with_template(tmp_path, content, more))


def test_the_fingerprint_follows_what_decides_a_result(tmp_path):
    plain = {"half": "x / 2", "value": "m + max(t.a)", "spare": "m", "limited": "2 * m", "n": 1}

    def parts(**changes):
        simulator = """derived.half = '{half}'
            value = '{value}'
            tables.t.match = {n}
            outputs = {{m = 'm(.)', spare.formula = '{spare}', limited.formula = '{limited}'}}
            """.format(**plain | changes)
        top = "constraints.limited.low = 0"
        path = write(tmp_path, "", simulator, top, command="sh model.sh {{half}}")
        return json.loads(session_file.load(path).definition["fingerprint"]).items()

    def changed(**changes):
        return [name for name, _ in parts(**changes) - parts()]

    assert changed(spare="3 * m + max(t.b)", value="m+max( t.a )") == []
    assert changed(half="x / 3") == ["the arithmetic on the inputs"]
    assert changed(value="max(t.a)") == changed(n=2) == ["the value's formula"]
    assert changed(limited="3 * m") == ["the formula of limited"]


def test_check_shows_each_step(tmp_path):
    simulator = """value = "max(lift) / area"
        tables.t.output = "stdout.log"
        derived = { area = "x * 4", lift = "2 * t.cl" }"""
    path = write(
        tmp_path, "printf 'aoa cl\\n0 1\\n5 3\\n'", simulator, command="sh model.sh {{area/8}}"
    )
    shown = cli("check", path).stdout
    for line in (
        "area = 2.0, from x * 4",
        "area/8 = 0.25",
        "t.cl = [1, 3] (2 rows), from column 'cl' of the table in standard output, lines 2 to 3",
        "lift = [2, 6] (2 rows), from 2 * t.cl",
        "value = 3.0, from max(lift) / area",
    ):
        assert f"  {line}\n" in shown
