"""The curl and Octave examples, as their users run them."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest

import manypeaks
from manypeaks_server.api.access import Access
from manypeaks_server.api.service import Service
from tests.problems import PLANE, himmelblau, minima_found
from tests.support import need
from tests.web.helpers import WRITE, serve

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def running():
    with serve(access=Access([WRITE])) as server:
        yield server


@pytest.fixture
def python(running):
    with manypeaks.connect(running.address, token=WRITE) as client:
        yield client


def run(running, *command, token=WRITE, status=0):
    need("curl")
    environment = {**os.environ, "MANYPEAKS_TOKEN": token, "MANYPEAKS_URL": running.url}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done


def octave(running, *arguments, **keywords):
    flags = "--norc", "--no-history", "--quiet", "--path", EXAMPLES / "octave"
    return run(running, need("octave-cli"), *flags, *arguments, **keywords)


def nearly_finished(python, name):
    """The example's session. Starting curl for all of its trials would take half a minute."""
    session = python.create_session(name, PLANE, budget=200, seed=1)
    for _ in range(180):
        [trial] = session.ask()
        session.tell(trial.id, himmelblau(**trial.params))
    return session


def check_finished(session):
    trials = session.trials()
    assert [t.value for t in trials] == pytest.approx([himmelblau(**t.params) for t in trials])
    assert (len(trials), minima_found(session.optima())) == (200, 4)


def test_curl(running, python):
    need("jq")
    session = nearly_finished(python, "curl")
    command = "sh", EXAMPLES / "curl/himmelblau.sh", running.url
    assert "token" in run(running, *command, token="wrong", status=1).stderr
    printed = [json.loads(line)["params"] for line in run(running, *command).stdout.splitlines()]
    check_finished(session)
    assert printed == [optimum.params for optimum in session.optima()]


def test_octave(running, python):
    session = nearly_finished(python, "octave")
    printed = octave(running, EXAMPLES / "octave/himmelblau.m").stdout
    check_finished(session)
    assert printed.count("value =") == len(session.optima())


def test_octave_keeps_tiny_numbers_and_reports_failures(running, python):
    script = """
        definition = struct('name', 'a b', 'budget', 3);
        definition.variables.c = struct('low', 1e-19, 'high', 1e-16, 'scale', 'log');
        manypeaks_run(getenv('MANYPEAKS_URL'), definition, @(p) pi * 1e-20);
        definition.budget = 4;
        manypeaks_run(getenv('MANYPEAKS_URL'), definition, @(p) error('no "mesh" in C:\\\\x'));
        definition.goal = 'maximize';
        manypeaks_run(getenv('MANYPEAKS_URL'), definition, @(p) 1);
    """
    assert "goal" in octave(running, "--eval", script, status=1).stderr
    session = python.session("a b")
    assert session.definition["variables"]["c"]["low"] == 1e-19
    assert [trial.value for trial in session.trials()] == [3.141592653589793 * 1e-20] * 3 + [None]
    assert session.trial(4).failure.startswith('no "mesh" in C:\\')


@pytest.mark.parametrize("file", sorted((EXAMPLES / "octave").glob("*.m")), ids=lambda f: f.name)
def test_octave_files_use_only_what_matlab_has(running, file):
    strict = f"warning('error', 'Octave:language-extension'); __parse_file__('{file}')"
    octave(running, "--eval", strict)
    # Octave's parser does not warn of these.
    code = re.sub(r"(?<![\w).])'[^'\n]*'|%.*", "", file.read_text())
    only_octave = r'["#]|\b(end\w+|unwind_protect|until|printf|puts|fputs|fflush|ifelse|columns)\b'
    assert not re.search(only_octave, code)


@pytest.mark.parametrize("name", ["curl", "octave"])
def test_an_example_stores_nothing_in_a_later_session_of_its_name(
    running, python, name, monkeypatch
):
    need("jq")
    tell = Service.tell

    def replace_the_session_first(*arguments):
        python.delete_session(name)
        python.create_session(name, {"x": (100, 200), "y": (100, 200)}, budget=1).ask()
        return tell(*arguments)

    monkeypatch.setattr(Service, "tell", replace_the_session_first)
    if name == "curl":
        done = run(running, "sh", EXAMPLES / "curl/himmelblau.sh", running.url, status=1)
    else:
        done = octave(running, EXAMPLES / "octave/himmelblau.m", status=1)
    assert "created anew" in done.stderr and "another has its name" in done.stderr
    assert [trial.state for trial in python.session(name).trials()] == ["pending"]
