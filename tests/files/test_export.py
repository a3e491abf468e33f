import csv
import json
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import manypeaks

EXAMPLES = int(os.environ.get("MANYPEAKS_TEST_EXAMPLES", 60))


@pytest.fixture
def session(client):
    variables = {"x": (0, 1), "n": {"low": 1, "high": 9, "step": 1}, "c": {"choices": ["=A1", "é"]}}
    guesses = [{"x": x, "n": 3, "c": "=A1"} for x in (0.1 + 0.2, 0.5, 1)]
    session = client.create_session("s", variables, algorithm="random", guesses=guesses)
    session.ask(3)
    session.tell(1, -1 / 3, {"mass": 1e-300})
    session.fail(2, '@cmd, "twice"\nline 2')
    return session


def test_csv_has_full_precision_and_no_formulas(session, tmp_path):
    session.export(tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf"), "for Excel"
    with open(tmp_path / "out.csv", encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [
            ["id", "state", "value", "x", "n", "c", "mass", "failure"],
            ["1", "done", "-0.3333333333333333", "0.30000000000000004", "3", "'=A1", "1e-300", ""],
            ["2", "failed", "", "0.5", "3", "'=A1", "", '\'@cmd, "twice"\nline 2'],
            ["3", "pending", "", "1.0", "3", "'=A1", "", ""],
        ]


def test_json_lines_has_an_object_a_trial(session, tmp_path):
    session.export(tmp_path / "out.data", "jsonl")
    records = [json.loads(line) for line in (tmp_path / "out.data").read_text().splitlines()]
    assert [record["state"] for record in records] == ["done", "failed", "pending"]
    assert records[0] == {
        "id": 1,
        "state": "done",
        "value": -1 / 3,
        "params": {"x": 0.1 + 0.2, "n": 3, "c": "=A1"},
        "outputs": {"mass": 1e-300},
        "failure": "",
    }


def test_an_export_that_fails_leaves_the_last_one(client, session, tmp_path):
    (folder := tmp_path / "out").mkdir()
    (folder / "link.csv").symlink_to(folder / "real.csv")
    session.export(folder / "link.csv")
    good = (folder / "real.csv").read_bytes()
    for name, format, message in [
        ("real.xlsx", None, "end .* in .csv or .jsonl"),
        ("real.csv", "xml", "csv or jsonl"),
        ("absent/real.csv", None, "cannot write .*No such file"),
        (".", "csv", "cannot write .*directory"),
    ]:
        with pytest.raises(manypeaks.InvalidInput, match=message):
            session.export(folder / name, format)
    client.delete_session("s")
    with pytest.raises(manypeaks.NotFound):
        session.export(folder / "link.csv")
    assert (folder / "link.csv").read_bytes() == good
    assert sorted(os.listdir(folder)) == ["link.csv", "real.csv"]


def test_a_column_of_remarks_added_to_an_export_is_passed_over(imported):
    [trial] = imported("id,state,value,x,mass,remark,failure\n1,done,2,3,4,looks good,\n")
    assert trial.outputs == {"mass": 4}


AWKWARD = ["x", "X", " x", "x ", "-x", "'x", "=x", "params.x", "outputs.x", "params_x", "x (m)"]
AWKWARD += ["id", "value", "Value", "state", "failure", "a,b", 'a"b', "a;b", "#", "m²", "m2", "1"]
NAMES = st.sampled_from(AWKWARD)
TEXTS = st.sampled_from([*AWKWARD, "", "'", "true", "1.5", "Total", "a\r\nb\r"]) | st.text(
    max_size=5
)
NUMBERS = st.floats(allow_nan=False, allow_infinity=False) | st.sampled_from([1.125, 1.5, 1500.0])
CHOICES = TEXTS | st.booleans() | st.integers(-2, 2) | st.sampled_from([1.5, 1.125, 2**62 + 1])
SPECS = st.sampled_from(
    [
        (-1e9, 1e9),
        (1.125, 1.125),
        {"low": 1e-19, "high": 1e-14, "scale": "log"},
        {"low": 1, "high": 2, "step": 0.125},
        {"low": -5, "high": 5000, "step": 1},
    ]
) | st.lists(CHOICES, min_size=1, max_size=4, unique_by=lambda c: (isinstance(c, bool), c)).map(
    lambda choices: {"choices": choices}
)
RESULTS = st.tuples(NUMBERS, st.dictionaries(NAMES, NUMBERS, max_size=3)) | TEXTS.filter(bool)


@settings(max_examples=EXAMPLES)
@given(
    st.dictionaries(NAMES, SPECS, min_size=1, max_size=4), st.lists(RESULTS, min_size=1, max_size=5)
)
def test_an_export_imports_exactly(new_session, tmp_path_factory, variables, results):
    def contents(session):  # as text, so that 1, 1.0 and True differ
        return repr([(t.params, t.state, t.value, t.outputs, t.failure) for t in session.trials()])

    first = new_session(variables)
    for trial, result in zip(first.ask(len(results)), results, strict=False):
        first.fail(trial.id, result) if isinstance(result, str) else first.tell(trial.id, *result)
    for name in "out.csv", "out.jsonl":
        first.export(path := tmp_path_factory.getbasetemp() / name)
        second = new_session(variables)
        second.import_file(path)
        assert contents(second) == contents(first)
        assert first.import_file(path) == 0
