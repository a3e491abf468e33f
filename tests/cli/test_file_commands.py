"""`export` and `import`."""

from pathlib import Path

import pytest

RUNS = "x,value\n-1,5\n1.5,3\n"


def test_an_export_goes_to_standard_output_or_a_file_and_comes_back(command, create):
    create("guesses = [{x = 0.1}]")
    command("ask s")
    command("tell s 1 -2 --output mass=7")
    table = "id,state,value,x,mass,failure\r\n1,done,-2.0,0.1,7.0,\r\n"
    assert command("export s").out == command("export s -").out == table
    for name, file in ("a", "out.csv"), ("b", "out.jsonl"):
        assert vars(command(f"export s {file}")) == {"out": "", "err": ""}
        create(name=name)
        assert vars(command(f"import {name} {file}")) == {"out": "1 imported\n", "err": ""}
        assert command(f"export {name}").out == table
    assert "0 pending, 1 imported" in command("status a").out


def test_the_options_reach_the_reader(command, create):
    create()
    Path("runs.csv").write_bytes("x;тяга;mass\n1.500;2;3\n9;9;9\n".encode("utf-16-le"))
    assert "--value" in command("import s runs.csv", 2).err
    options = "--value тяга --output mass --decimal . --skip-outside"
    assert "not valid utf-32" in command(f"import s runs.csv {options} --encoding utf-32", 2).err
    assert "--sheet is for xlsx" in command(f"import s runs.csv {options} --sheet a", 2).err
    command(f"import s runs.csv {options}")
    assert command("export s").out.splitlines()[1:] == ["1,done,2.0,1.5,3.0,"]


def test_a_session_file_gets_its_session_only_if_the_import_succeeds(command):
    Path("study").mkdir()
    Path("study/s.toml").write_text("budget = 5\nvariables.x = [-2, 2]\n")
    Path("good.csv").write_text(RUNS)
    Path("bad.csv").write_text(RUNS + "7,1\n")
    assert "bad.csv: row 4, column 'x'" in command("import study/s.toml bad.csv", 2).err
    assert command("list --data study/manypeaks-data --json").json == {"sessions": []}
    assert command("import study/s.toml good.csv").out == "2 imported\n"
    before = command("status study/s.toml")

    Path("study/s.toml").write_text("budget = 9\nvariables.x = [-2, 2]\n")
    command("import study/s.toml bad.csv", 2)
    Path("study/s.toml").write_text("budget = 9\nvariables.x = [-2, 9]\n")
    assert "exists with another definition" in command("import study/s.toml bad.csv", 2).err
    assert command("status study/s.toml") == before


@pytest.mark.parametrize(("new", "old"), [("new.toml", "old"), ("elsewhere/new.toml", "old.toml")])
def test_a_new_session_takes_an_old_ones_results(command, create, new, old):
    create(name="old", variables="x = [-2, 2]\nc = {choices = ['a', 'b']}")
    command("ask old")
    Path("runs.csv").write_text("x,c,value\n-1,a,5\n1.5,a,3\n1,b,4\n")
    command("import old runs.csv")
    Path("elsewhere").mkdir()
    Path(new).write_text("[variables]\nx = [0, 9]\nc = {choices = ['a', 'z']}\n")
    refusal = command(f"import {new} --from {old}", 2).err
    assert "session 'old': trial 2, variable 'x': -1.0 is outside" in refusal
    assert command(f"import {new} --from {old} --skip-outside").out == "1 imported\n"
    assert command(f"optima {new} --json").json["optima"][0]["params"] == {"x": 1.5, "c": "a"}
