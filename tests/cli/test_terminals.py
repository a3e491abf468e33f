"""What simulators and other users wrote is shown, never obeyed, and in any locale."""

import json
import os
import sys

import manypeaks
from tests.simulator.helpers import RANDOM, write
from tests.support import cli

ESCAPES = "\x1b]0;title\x07\x1b[2J\x9b1m\r\u202e"
SPELT_OUT = r"\x1b]0;title\x07\x1b[2J\x9b1m\r\u202e"


def test_stored_escape_codes_are_spelt_out(create, command, monkeypatch):
    create(variables=f"x = [0, 1]\nalloy.choices = [{json.dumps('a' + ESCAPES + 'z')}]")
    with manypeaks.open("manypeaks-data") as client:
        session = client.session("s")
        good, bad = session.ask(2)
        session.tell(good.id, 1.0)
        session.fail(bad.id, f"a{ESCAPES}z")
    assert ESCAPES in command("export s").out  # a file or a pipe gets the data as it is
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    for line in "status s", "optima s", "export s":
        assert f"a{SPELT_OUT}z" in command(line).out


def test_a_simulators_escape_codes_are_spelt_out(tmp_path):
    path = write(tmp_path, r"printf 'reset \033c\n' >&2; exit 1", top=RANDOM + "budget = 1")
    for name in "check", "run":
        done = cli(name, path, status=1)
        assert r"reset \x1bc" in done.stdout + done.stderr
        assert "\x1b" not in done.stdout + done.stderr


def test_accents_under_an_ascii_locale(tmp_path):
    plain = {**os.environ, "LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    (tmp_path / "données").write_text("1")
    path = write(
        tmp_path,
        '[ "$1" = é ] && cat données',
        'files = ["données"]',
        RANDOM + 'name = "Flügel"',
        'x.choices = ["é"]',
    )
    assert json.loads(cli("run", path, "--json", env=plain).stdout)["done"] == 1
    assert (tmp_path / "manypeaks-data/trials/Flügel/000001").is_dir()
    status = cli("status", "Flügel", "--json", env=plain, cwd=tmp_path)
    assert json.loads(status.stdout)["session"] == "Flügel"
