"""Reading what real child processes print."""

import tracemalloc

import pytest

from tests.simulator.helpers import printed, run_once, write

PATTERN = r"pattern = 'err = +(\S+)'"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2.5D+03", 2500),
        ("-.25d-1", -0.025),
        ("1.5Q2", 150),
        ("0.25-104", 0.25e-104),
        ("0.25+104", 0.25e104),
        ("12.", 12),
        ("+7", 7),
        ("1,5", 1.5),
        ("0,500", 0.5),
        ("1,500e3", 1500),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("−2.5e−3", -0.0025),
        ("\x1b[1;32m2.5\x1b[0m", 2.5),
        ("2.5.", 2.5),
        ('"2.5",', 2.5),
        ("0.1000000000000000055511151231257827", 0.1),
    ],
)
def test_numbers_as_programs_print_them(tmp_path, text, value):
    assert printed(tmp_path, f"step 1\n  {text}  \n\n").value == value
    assert printed(tmp_path, f"err = 9\nerr = {text}\ndone\n", PATTERN).value == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,500", "ambiguous"),
        ("*****", "too wide for its Fortran format"),
        ("NaN", "gave nan"),
        ("-nan(ind)", "gave nan"),
        ("-1.#IND00", "gave nan"),
        ("1.#INF", "gave inf"),
        ("-Infinity", "gave -inf"),
        ("1e999", "gave inf"),
        ("1.2.3", "not a number"),
        ("2024-001", "not a number"),
        ("0x10", "not a number"),
        ("1_0", "not a number"),
        ("None", "not a number"),
    ],
)
def test_what_is_no_value_fails_the_trial(tmp_path, text, cause):
    for outcome in (
        printed(tmp_path, f"3\n{text}\n"),
        printed(tmp_path, f"err = 3\nerr = {text}\n", PATTERN),
    ):
        assert outcome.value is None
        assert cause in outcome.failure
        assert not outcome.transient


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    text = line_end.join(["Größe = 1.0 µm", "Größe = 2.5 µm", "4.5", ""]).encode(encoding)
    assert printed(tmp_path, text, r"pattern = '^Größe = (\S+) µm$'").value == 2.5
    assert printed(tmp_path, text).value == 4.5


def test_a_log_that_mixes_encodings_and_binary(tmp_path):
    content = b"\xff\x81 dump\n" + "T = 20 °C\n".encode("latin-1") + "Δ = 2.5\n\x1a".encode()
    assert printed(tmp_path, content, r"pattern = 'Δ = (\S+)'").value == 2.5


@pytest.mark.parametrize(
    ("pattern", "text", "value"),
    [
        (r"err = ([0-9.]+)", "err = 2.5D+03", 2500),
        (r"err = ([0-9.]+)", "err = 0.25-104", 0.25e-104),
        (r"err = (\d+)", "err = 2.5, next", 2.5),
        (r"err = ([0-9.]+)", "(err = 2.5e3)", 2500),
        (r"err = ([0-9.]+)", "err = 1\nerr = -2.5", -2.5),
        (r"err = ([0-9.]+)", "err = 2.5,7.5", 2.5),
        (r"err = ([0-9.]+)", "err = 2.5dB", 2.5),
        (r"err.*(\d+\.\d+)", "err = -12.5", -12.5),
        (r"err.*(\d+)", "err = 1.5e-03", 0.0015),
        (r"([0-9.]+)", "1.5e-03\n***** END *****", 0.0015),
        (r"cost\.+(\S+)", "cost.....12.5", 12.5),
        (r"gain = -(\S+)", "gain = -3", 3),
        (r"\(a\) [(] (?P<v>[0-9.]+)", "(a) ( 1\n(a) ( -2", -2),
        (r"^(\d+),", "12,5,7", 12),
        (r"err = ([0-9.]+)", "err = 2\nerr = information follows", 2),
    ],
)
def test_a_loose_pattern_still_reads_the_whole_number(tmp_path, pattern, text, value):
    assert printed(tmp_path, text, f"pattern = '{pattern}'").value == value


@pytest.mark.parametrize("last", ["NaN", "-nan", "+Infinity", "********", "1.#INF", "1,5"])
def test_a_bad_last_value_never_gives_way_to_an_earlier_one(tmp_path, last):
    outcome = printed(tmp_path, f"err = 1.0\nerr = {last}\n", "pattern = 'err = ([0-9.E+-]+)'")
    assert outcome.value is None


@pytest.mark.parametrize(
    ("text", "setting", "cause"),
    [
        ("\n\n", "", "there is nothing"),
        ("mass = 3\n", "", r"try pattern = 'mass =\s*(\S+)'"),
        ("it weighs 3 kg\n", "", "`pattern` can pick one out"),
        ("1.5 2.5\n", "", "not a number"),
        ("mass = 3\n", PATTERN, "nothing matches"),
        ("3\n", 'output = "result.txt"', "did not write result.txt"),
        ('{"a": 1}\n', 'json = "b"', "has no 'b'"),
        ('{"a": 1}\n{"a": 2', 'json = "a"', "not valid"),
        ('{"a": null}', 'json = "a"', "not a number"),
        ('{"a": true}', 'json = "a"', "not a number"),
        ('{"a": NaN}', 'json = "a"', "gave nan"),
    ],
)
def test_a_missing_value_is_not_zero(tmp_path, text, setting, cause):
    outcome = printed(tmp_path, text, setting)
    assert outcome.value is None
    assert cause in outcome.failure


def test_json_among_log_lines(tmp_path):
    text = '[info] go\n{"f": 9}\n{\n "f": 2,\n "modes": [{"hz": "3.5"}], "a.b": 4\n}\n[info] end\n'
    outcome = printed(tmp_path, text, 'json = "f"\noutputs = { hz = "modes.0.hz", ab = "a.b" }')
    assert (outcome.value, outcome.outputs) == (2, {"hz": 3.5, "ab": 4})


def test_outputs_from_several_files(tmp_path):
    script = """echo 'stress = 5' >&2; mkdir out; echo '{"m": 6}' > out/m.json; echo 1"""
    outputs = r"""[simulator.outputs]
        stress = { output = "stderr.log", pattern = 'stress = (\S+)' }
        mass = { output = "out/m.json", json = "m" }"""
    assert run_once(write(tmp_path, script, outputs)).outputs == {"stress": 5, "mass": 6}


@pytest.mark.parametrize(("top", "value"), [("", 1), ("constraints.stress.high = 9", None)])
def test_a_missing_output_fails_a_trial_only_if_a_constraint_needs_it(tmp_path, top, value):
    outcome = run_once(write(tmp_path, "echo 1", r"outputs.stress = 's = (\S+)'", top))
    assert outcome.value == value
    assert "nothing matches" in (outcome.failure or outcome.unread["stress"])


def test_huge_output_needs_little_memory(tmp_path):
    script = "echo 'err = 2.5'; yes 'iteration 1 residual 0.001' | head -c 40000000"
    path = write(tmp_path, script, PATTERN)
    tracemalloc.start()
    try:
        assert run_once(path).value == 2.5
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()
    (tmp_path / "trial/stdout.log").unlink()


@pytest.mark.parametrize("shift", range(0, 16, 3))
def test_a_match_where_two_reads_of_a_long_file_meet(tmp_path, shift):
    rest = ("." * 63 + "\n") * (2**14)
    assert printed(tmp_path, "x\nerr = 1234.5678\n" + rest[shift:], PATTERN).value == 1234.5678
