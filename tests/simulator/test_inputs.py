"""What a simulator gets: its templates, files, arguments and environment."""

import os
import struct

import pytest

import manypeaks
from manypeaks.simulator import session_file
from tests.simulator.helpers import run_once, write

TEMPLATE = 'templates = ["in.txt"]'
MIXED = """x = [-1e30, 1e30]
teeth = { low = 12, high = 60, step = 1 }
alloy = { choices = ["steel", "brass"] }
cooled = { choices = [true, false] }"""


def filled(home, content, variables="x = [-1e30, 1e30]", **params):
    (home / "in.txt").write_bytes(content)
    path = write(home, "cp in.txt seen.txt; echo 1", TEMPLATE, "", variables, "sh model.sh")
    assert run_once(path, **params).value == 1
    return (home / "trial/seen.txt").read_bytes()


@pytest.mark.parametrize("x", [0.1, 0.1 + 0.2, 1 / 3, -1e-19, 5e-324, 1e22, 123456789.12345679])
def test_a_value_reads_back_exactly(tmp_path, x):
    text = filled(tmp_path, b"{{x}}", x=x).decode()
    assert struct.pack("d", float(text)) == struct.pack("d", x)
    assert text == repr(x)


def test_each_kind_of_variable_and_format(tmp_path):
    content = b"{{teeth}}|{{ alloy }}|{{cooled}}|{{x:10.3e}}|{{teeth:5d}}|{{alloy:>7}}|{{{x}}}"
    params = {"x": 1234.56, "teeth": 12, "alloy": "brass", "cooled": False}
    expected = b"12|brass|false| 1.235e+03|   12|  brass|{1234.56}"
    assert filled(tmp_path, content, MIXED, **params) == expected


def test_braces_that_are_no_placeholder_stay(tmp_path):
    content = b'{{x}} m = {{1, 2}, {x, 4}}; {{x, -x}} {"a": {"b": {x}}} {{"{{"}}y}}'
    expected = b'2.0 m = {{1, 2}, {x, 4}}; {{x, -x}} {"a": {"b": {x}}} {{y}}'
    assert filled(tmp_path, content, x=2.0) == expected


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "cp850", "shift_jis", "utf-16", "utf-16-be"]
)
def test_a_template_keeps_its_encoding_and_line_ends(tmp_path, encoding, line_end):
    text = f"! 20 ° ±{line_end}\tx = {{{{x}}}}  {line_end}end"
    expected = text.replace("{{x}}", "2.5").encode(encoding)
    assert filled(tmp_path, text.encode(encoding), x=2.5) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{{span}}\r\n\r\n{{spna}}", r"in.txt, line 3: \{\{spna\}\} .* did you mean \{\{span\}\}"),
        ("{{SPAN}}", r"in.txt, line 1: .* did you mean \{\{span\}\}"),
        ("\n{{span}", "in.txt, line 2: .* lacks its second closing brace"),
        ("{{span}} {{2 * span +}}", "line 1: .* cannot be worked out"),
        ("{{span:F10.4}}", "line 1: .* Formats are Python's"),
        ("{{span:5d}}", "line 1: .* cannot write 0.0"),
        ("{span}", "'span' is in neither a template nor the command"),
    ],
)
def test_a_wrong_template_is_refused_before_any_run(tmp_path, content, message):
    (tmp_path / "in.txt").write_bytes(content.encode())
    path = write(tmp_path, "", TEMPLATE, variables="span = [0, 1]", command="sh model.sh")
    with pytest.raises(manypeaks.InvalidInput, match=message):
        session_file.load(path)


@pytest.mark.parametrize("choice", ["mild steel", "a'b\"c", "a; touch b", "$(touch b)", "*", ""])
def test_a_choice_stays_one_argument(tmp_path, choice):
    variables = f"x.choices = ['''{choice}''', 'other']"
    path = write(tmp_path, 'printf %s "$1" > seen; echo $#', variables=variables)
    assert run_once(path, x=choice).value == 1
    assert (tmp_path / "trial/seen").read_text() == choice
    assert not (tmp_path / "trial/b").exists()


def test_files_folders_links_and_standard_input(tmp_path):
    (tmp_path / "case/sub").mkdir(parents=True)
    for name, text in {
        "case/sub/a": "1",
        "case/in": "{{x}}",
        "b.dat": "{{x}}",
        "mesh": "3",
    }.items():
        (tmp_path / name).write_text(text)
    settings = """files = ["case", "*.dat"]
        templates = ["case/in"]
        links = ["mesh"]
        stdin = "case/in" """
    script = "cat - case/sub/a b.dat mesh > seen; echo spoilt > b.dat; echo 0"
    assert run_once(write(tmp_path, script, settings, command="sh model.sh"), x=0.25).value == 0
    assert (tmp_path / "trial/seen").read_text() == "0.251{{x}}3"
    assert (tmp_path / "trial/mesh").is_symlink()
    assert (tmp_path / "b.dat").read_text() == "{{x}}"


def test_an_earlier_runs_output_among_the_files_is_not_read(tmp_path):
    (tmp_path / "result.txt").write_text("5")
    outcome = run_once(write(tmp_path, "true", 'files = ["*.txt"]\noutput = "result.txt"'))
    assert "did not write result.txt" in outcome.failure


def test_a_script_beside_the_file_finds_its_modules_from_any_folder(tmp_path, monkeypatch):
    home = tmp_path / "my modèl"
    home.mkdir()
    (home / "physics.py").write_text("def double(x): return 2 * x")
    (home / "model.py").write_text("import physics, sys; print(physics.double(float(sys.argv[1])))")
    path = write(home, command="python model.py {{x}}")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))  # so there is no `python` either
    assert run_once(path.relative_to(tmp_path), x=0.25).value == 0.5


@pytest.mark.parametrize(
    ("name", "script"), [("table.csv", "cat table.csv"), ("drag.m", "echo \"'drag' undefined\"")]
)
def test_a_failure_names_the_file_that_was_not_listed(tmp_path, name, script):
    (tmp_path / name).write_text("1")
    assert f"If it needs {name}, list" in run_once(write(tmp_path, script)).failure


def test_no_token_reaches_the_simulator(tmp_path, monkeypatch):
    for name in ("TOKEN", "TOKEN_FILE", "READ_TOKEN", "READ_TOKEN_FILE"):
        monkeypatch.setenv(f"MANYPEAKS_{name}", "s3cret")
    monkeypatch.setenv("LM_LICENSE_FILE", "kept")
    run_once(write(tmp_path, "env > seen; echo 1"))
    seen = (tmp_path / "trial/seen").read_text()
    assert "s3cret" not in seen
    expected = {"LM_LICENSE_FILE=kept", "MANYPEAKS_TRIAL=7", f"PWD={tmp_path}{os.sep}trial"}
    assert expected <= set(seen.splitlines())
