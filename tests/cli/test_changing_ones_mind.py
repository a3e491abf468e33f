"""`import --from`, into a session with other variables, constraints or value."""

from pathlib import Path

import pytest

import manypeaks

READ = "outputs.sag = 's(.)'\n"


def session_file(name, variables="d = [0, 9]", simulator=READ + "pattern = 'm(.)'", top=""):
    names = (line.split()[0] for line in variables.splitlines())
    command = "echo " + " ".join("{{" + name + "}}" for name in names)
    text = f"{top}\n[variables]\n{variables}\n[simulator]\ncommand = '{command}'\n{simulator}\n"
    Path(f"{name}.toml").write_text(text)


@pytest.fixture
def moved(command):
    """Imports the old session into a new one. Returns its trials, or the refusal."""
    session_file("old")
    Path("runs.csv").write_text("d,value,sag\n2,10,1\n4,20,3\n6,nan,\n")
    command("import old.toml runs.csv --output sag")

    def run(flags="", status=0, name="new", source="old", **changes):
        session_file(name, **changes)
        printed = command(f"import {name}.toml --from {source}.toml {flags}", status)
        with manypeaks.open("manypeaks-data") as client:
            if status:
                with pytest.raises(manypeaks.NotFound):
                    client.session(name)
                return printed.err
            return client.session(name).trials(residuals=True)

    return run


def test_a_new_variable_gets_its_old_value(moved):
    variables = "r = [0, 9]\nwall = [1, 5]\nalloy = { choices = ['steel', 'brass'] }"
    assert "with --set r=VALUE" in moved(variables=variables, status=2)
    assert "its choices are steel, brass" in moved("--set alloy=tin", 2, variables=variables)
    trials = moved("--set r=d/2 --set wall=2.5 --set alloy=steel", variables=variables)
    assert [trial.params for trial in trials] == [
        {"r": r, "wall": 2.5, "alloy": "steel"} for r in (1, 2, 3)
    ]
    assert [trial.value for trial in trials] == [10, 20, None]


def test_a_new_constraint_is_worked_out(moved):
    simulator = READ + "pattern = 'm(.)'\noutputs.slope.formula = 'sag / d + value / 100'"
    trials = moved(simulator=simulator, top="constraints.slope.high = 0.7")
    assert [(t.outputs, t.feasible) for t in trials[:2]] == [
        ({"sag": 1, "slope": 0.6}, True),
        ({"sag": 3, "slope": 0.95}, False),
    ]


def test_a_new_value_is_worked_out(moved):
    simulator = READ + "outputs.mass = 'm(.)'\nvalue = 'mass + 10 * sag'"
    assert "--set mass=value" in moved(simulator=simulator, status=2)
    trials = moved("--set mass=value", simulator=simulator)
    assert [(t.value, t.outputs.get("mass")) for t in trials] == [(20, 10), (50, 20), (None, None)]
    again = moved(name="third", source="new", simulator=simulator.replace("10 *", "2 *"))
    assert [trial.value for trial in again] == [12, 26, None]
    fitted = moved(name="fit", top='goal = "fit"', simulator=READ + "residuals = ['sag - 2', 'd']")
    assert [trial.residuals for trial in fitted] == [[-1, 2], [1, 4], []]


def test_what_came_from_a_table_is_kept_only_under_the_same_formula(moved):
    simulator = "tables.t = {}\nvalue = 'max(t.m)'\noutputs.sag.formula = 'max(t.s)'"
    top = "constraints.sag.high = 2"
    moved("--set value=value", simulator=simulator, top=top)
    wider = {"source": "new", "variables": "d = [0, 99]", "top": top}
    assert [t.value for t in moved(name="a", simulator=simulator, **wider)] == [10, 20, None]
    for name, formula in ("value", "max(t.m)"), ("sag", "max(t.s)"):
        changed = simulator.replace(formula, f"2 * {formula}")
        refusal = moved(status=2, name="b", simulator=changed, **wider)
        assert f"'{name}' cannot be worked out" in refusal
