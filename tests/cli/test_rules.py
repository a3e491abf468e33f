"""Rules, and failed runs with outputs, from a session file."""

import json
from pathlib import Path

import manypeaks

FILE = """
seed = 1
budget = 25
{settings}
[variables]
a = [0, 1]
b = [0, 1]
[simulator]
command = "sh model.sh {{{{b - a - 0.8}}}} {{{{a}}}}"
files = ["model.sh"]
pattern = 'value (\\S+)'
outputs.gap = 'gap (\\S+)'
"""
MODEL = "echo gap $1; case $1 in -*) exit 3;; esac; echo value $2\n"


def write(settings):
    Path("s.toml").write_text(FILE.format(settings=settings))
    Path("model.sh").write_text(MODEL)


def point(printed):
    lines = printed.out.splitlines()[1:3]
    return [json.loads(line.split(" = ")[1]) for line in lines]


def test_check_runs_a_point_that_obeys(command):
    write('require = ["a + 0.81 <= b"]')
    a, b = point(command("check s.toml"))
    assert a + 0.81 <= b
    a, b = point(command("check s.toml a=0.1"))
    assert a == 0.1 and b >= 0.91
    assert "breaks the rule 'a + 0.81 <= b'" in command("check s.toml a=0.5", 2).err


def test_rules_below_a_table_are_pointed_out(command):
    Path("s.toml").write_text('[variables]\na = [0, 1]\nrequire = ["a <= 0.5"]')
    assert "`require` is under [variables]; move it" in command("check s.toml", 2).err


def test_failed_runs_that_print_their_constraint_lead_to_a_result(command):
    write("constraints.gap = { low = 0 }")
    command("run s.toml")
    with manypeaks.open("manypeaks-data") as client:
        session = client.session("s")
        failed = session.trials("failed")
        assert failed and all(trial.outputs["gap"] < 0 for trial in failed)
        assert session.optima()[0].feasible
