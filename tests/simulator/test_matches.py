"""Patterns that match more than once, and numbers that are too long for their reader."""

import random
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import manypeaks
from manypeaks.simulator import patterns, reading, session_file
from manypeaks.simulator.templates import Placeholder
from tests.simulator.helpers import printed, write
from tests.support import cli

SAG = r"pattern = 'sag\s+(\S+)'"
LOG = "static step\nsag -7.5\nmodes\nsag 0.11\nsag\n  0.22\nsag 0.33\n"


@pytest.mark.parametrize(("match", "value"), [('"first"', -7.5), (3, 0.22), ('"last"', 0.33)])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_key_picks_the_match(tmp_path, match, value, encoding):
    settings = f"{SAG}\nmatch = {match}\noutputs.same = {{ {SAG}, match = {match} }}\n"
    settings += r"outputs.plain = 'sag\s+(\S+)'"
    outcome = printed(tmp_path, LOG.encode(encoding), settings)
    assert (outcome.value, outcome.outputs) == (value, {"same": value, "plain": 0.33})


def test_too_few_matches_fail_the_trial(tmp_path):
    assert re.search("no match 5 .* only 4", printed(tmp_path, LOG, f"{SAG}\nmatch = 5").failure)


@pytest.mark.parametrize("match", [0, -1, 1.5, "true", '"second"', "[1]"])
def test_a_wrong_match_is_refused(tmp_path, match):
    with pytest.raises(manypeaks.InvalidInput, match='"first", "last", or a number from 1'):
        session_file.load(write(tmp_path, simulator=f"{SAG}\nmatch = {match}"))


def test_a_match_needs_a_pattern(tmp_path):
    with pytest.raises(manypeaks.InvalidInput, match="add `pattern`"):
        session_file.load(write(tmp_path, simulator="match = 2"))


def test_another_match_is_another_simulator(tmp_path):
    def fingerprint(line):
        path = write(tmp_path, simulator=f"{SAG}\n{line}")
        return session_file.load(path).definition["fingerprint"]

    assert fingerprint("") == fingerprint('match = "last"') != fingerprint("match = 2")
    assert fingerprint("match = 1") == fingerprint('match = "first"') != fingerprint("match = 2")


def test_the_start_of_a_large_file_is_its_real_start(tmp_path):
    log = "sag -7.5\n" + "step\n" * 300_000 + "sag 0.33\n"
    assert printed(tmp_path, log, r"pattern = '\A[\s\S]*?sag (\S+)'").value == -7.5


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("source", [r"é\s+(\d+)", r"^é (\d+)$", r"(?<=é )(\d+)", r"é[^é]*?(\d+)"])
def test_windows_find_what_a_search_of_the_whole_would(tmp_path, monkeypatch, encoding, source):
    for name, size in {"_WINDOW": 150, "_OVERLAP": 60, "_CONTEXT": 10}.items():
        monkeypatch.setattr(reading, name, size)
    draw = random.Random(1)
    forms = ["é {}\n", "é\n\n {}\n", "no é {} or é {}\n", "other\n" * 80, "\n"]
    log = "".join(draw.choice(forms).format(n, n + 1000) for n in range(400))
    (tmp_path / "log").write_bytes(log.replace("\n", "\r\n").encode(encoding))
    found = reading.matches(tmp_path / "log", patterns.parse(source, "here"))
    whole = re.finditer(source, log, re.MULTILINE)
    expected = [(match[1], log.count("\n", 0, match.start(1)) + 1) for match in whole]
    assert [(match.found[1], match.line_number) for match in found] == expected != []


def test_check_counts_the_matches_and_warns_of_long_numbers(tmp_path):
    (tmp_path / "log").write_text(LOG)
    path = write(
        tmp_path,
        'cat "$HERE/log"',
        f"{SAG}\noutputs.sag = {{ {SAG}, match = 1 }}",
        variables="x = [2e-9, 4e-9]\ny = [2e-9, 4e-9]",
        command="sh model.sh {{x}} {{y:.16e}} {{y:25.3e}}",
    )
    done = cli("check", path, "x=2.2615181619028814e-09")
    assert "match 4 of 4, on line 7: sag 0.33\n" in done.stdout
    assert "The 4 matches give -7.5, 0.11, 0.22, 0.33." in done.stdout
    assert "match 1 of 4, on line 2: sag -7.5\n" in done.stdout
    assert "y = 3e-09\n" in done.stdout
    assert "{{x}} can write 2.2615181619028814e-9, which has 21 characters" in done.stderr
    assert "{{y:.16e}} can write" in done.stderr
    assert "25.3e" not in done.stderr


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (2.261518161902881e-09, "2.261518161902881e-9"),
        (0.0001234567890123456, "1.234567890123456e-4"),
        (1.234567890123456e22, "1.234567890123456e22"),
        (1e-05, "1e-05"),
        (20.0, "20.0"),
    ],
)
def test_a_long_number_sheds_what_it_can(value, text):
    assert Placeholder("x", "", "").fill(value) == text


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_number_reads_back_exactly(value):
    text = Placeholder("x", "", "").fill(value)
    assert float(text) == value
    assert len(text) <= len(repr(value))
