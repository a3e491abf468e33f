"""A file that cannot be read for sure is refused whole, with the place and the cause."""

import io
import json
import os
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import manypeaks

VARIABLES = {
    "x": (0, 2000),
    "n": {"low": 1, "high": 9, "step": 2},
    "c": {"choices": ["steel", "T", "5"]},
}
GOOD = "x,n,c,value,g\n1,1,steel,2,0\n"
EXAMPLES = int(os.environ.get("MANYPEAKS_TEST_EXAMPLES", 60))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GOOD + "about 3,1,steel,2,0", "row 3, column 'x': 'about 3' is not a number"),
        (GOOD + ",1,steel,2,0", "row 3, column 'x': it is empty"),
        (GOOD + "#REF!,1,steel,2,0", "row 3, column 'x': '#REF!' is not a number"),
        (GOOD + "nan,1,steel,2,0", "row 3, column 'x': nan is outside"),
        (GOOD + "10³,1,steel,2,0", "row 3, column 'x': '10³' is not a number"),
        (GOOD + "01. Mai,1,steel,2,0", "row 3, column 'x': '01. Mai' is not a number"),
        (GOOD + "3,1,steel,12%,0", "row 3, column 'value': '12%' is a percentage"),
        (GOOD + "\n\n2001,1,steel,2,0", "row 5, column 'x': 2001.0 is outside.*--skip-outside"),
        (GOOD + "3,4.2,steel,2,0", "row 3, column 'n': 4.2 is not on a step; the nearest is 5"),
        (
            GOOD + "3,1,stele,2,0",
            "row 3, column 'c': 'stele' is not a choice. Did you mean 'steel'",
        ),
        (GOOD + "3,1,T-,2,0", "row 3, column 'c': 'T-' is not a choice"),
        (GOOD + "3,1,-5,2,0", "row 3, column 'c': '-5' is not a choice"),
        (GOOD + "3,1,steel,2,", "row 3: the output 'g' is missing"),
        (GOOD + '"1,500",1,steel,2,0', "row 3, column 'x': '1,500' may be 1.5 or 1500.*--decimal"),
        ("x;n;c;value;g\n1.500;1;steel;2;0", "row 2, column 'x': '1.500' may be 1.5 or 1500"),
        (GOOD + "3,1,steel,2,5,0", "row 3 has 6 cells and the header has 5"),
        (GOOD + '3,1,steel,2,0,"\n4,1,steel,2,0\n', "line 3: a quotation mark opens here"),
        ('x,n,c,value,g,\n1,1,T,2,0,"a\n3,1,T,2,0,"b"\n', "line 2: a quotation mark opens here"),
        ("x,n,c,value,g\n1?,1,steel,2,0\n" + GOOD, "row 2, column 'x'"),
        ("x,n,c,value,g\nm,1,steel,2,0\n", "row 2, column 'x'"),
        ("x,c,value,g,nn\n1,steel,2,0,1", "row 1: there is no column for variable 'n'.*'nn'"),
        ("x,n,c,drag,g\n1,1,steel,2,0", "no column for the value.*--value.*'drag'"),
        ("x,n,c,value\n1,1,steel,2", "no column for output 'g'"),
        ("x,n,c,value,g,x\n1,1,steel,2,0,5", "columns 1 and 6 are all 'x'"),
        ('{"x": 1}\n\n{"x": 1,}', "row 3: this is not valid JSON"),
        ('{"x": 1}\n5', "row 2: each row must be a JSON object"),
        ('{"x": true, "n": 1, "c": "T", "value": 1, "g": 0}', "column 'x': 'True' is not a number"),
        ('{"x":' * 100_000, "row 1: this is not valid JSON"),
        ("\n ,,\n", "it is empty"),
        (b"PK\x03\x04 cut short", "not a readable xlsx file"),
        (b"\xd0\xcf\x11\xe0 1997", "old or a locked Excel file"),
    ],
    ids=lambda text: str(text)[-24:],
)
def test_a_refusal_names_the_place_and_the_cause(content, message, imported):
    with pytest.raises(
        manypeaks.InvalidInput, match=f"runs.csv: .*{message}.*Nothing was imported"
    ):
        imported(content, VARIABLES, constraints={"g": {"high": 1}})


@pytest.mark.parametrize(("name", "heading"), [("k(1)", "k(3)"), ("span [m]", "span [mm]")])
def test_brackets_in_a_variables_own_name_must_match(name, heading, imported):
    with pytest.raises(manypeaks.InvalidInput, match="there is no column for variable"):
        imported(f"{heading},value\n1,2\n", {name: (0, 5)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"encoding": "klingon"}, "unknown encoding 'klingon'"),
        ({"decimal": ";"}, "the decimal mark must be"),
        ({"sheet": "runs"}, "--sheet is for xlsx files"),
        ({"outputs": ["mass"]}, "no column for output 'mass'"),
    ],
)
def test_wrong_options_are_refused(options, message, imported):
    with pytest.raises(manypeaks.InvalidInput, match=message):
        imported("x,value\n1,2\n", options=options)


def test_a_fault_in_the_last_of_many_rows_changes_nothing(client, tmp_path):
    session = client.create_session("s", {"x": (0, 1)}, algorithm="random", budget=5)
    path, rows = tmp_path / "runs.csv", "".join(f"{n / 4096},{n}\n" for n in range(2_500))
    path.write_text(f"x,value\n{rows}7,7\n")
    before = session.status()
    with pytest.raises(manypeaks.InvalidInput, match="row 2502, column 'x'"):
        session.import_file(path)
    assert (session.status(), session.trials(), session.optima()) == (before, [], [])

    shares = []
    assert session.import_file(path, skip_outside=True, progress=shares.append) == 2_500
    assert shares == sorted(shares) and shares[0] == 0 and shares[-1] == 1 and len(shares) > 4
    assert session.optima()[0].value == 0
    assert len(session.ask(10)) == 5, "the budget is untouched"


def spliced(seed, pieces):
    """`seed` with a few stretches replaced by pieces."""
    edits = st.lists(st.tuples(st.integers(0, len(seed)), st.integers(0, 4), pieces), max_size=5)

    def apply(edits):
        content = seed
        for start, length, piece in edits:
            content = content[:start] + piece + content[start + length :]
        return content

    return edits.map(apply)


def damaged_workbooks():
    book = openpyxl.Workbook()
    for row in ["x", "n", "c", "value"], [1.5, 1, "steel", 2], [2, 3, 5, True]:
        book.active.append(row)
    book.save(whole := io.BytesIO())
    with zipfile.ZipFile(whole) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}

    def packed(sheet):
        with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
            for name, part in {**parts, "xl/worksheets/sheet1.xml": sheet}.items():
                archive.writestr(name, part)
        return data.getvalue()

    sheets = spliced(parts["xl/worksheets/sheet1.xml"], st.sampled_from([b"", b"9", b"e", b"<"]))
    return sheets.map(packed) | spliced(whole.getvalue(), st.binary(max_size=3))


SIGNS = [*"\"',;|\t\r\n #%{}[]\0\ufeff\u200b-.=e", "sep=", "1e999", "nan", "x", "Total", "9" * 400]
PIECES = st.sampled_from(SIGNS).map(str.encode) | st.binary(max_size=3)
JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from([*SIGNS, "\ud800"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=3,
)
RECORD = {"x": 1.5, "n": 1, "c": "T", "value": 2}
KEYS = st.sampled_from([*RECORD, "params", "outputs", "state", "failure", "id", ""])
FILES = {
    "bytes": st.binary(max_size=60),
    "csv": spliced(
        b"id,state,value,x,n,c,g,failure\n1,done,2.5,1.5,1,T,0,\n2,failed,,3,5,5,,no\n", PIECES
    ),
    "lined up": spliced(b"# x n c value\n1.5 1 T 2\n3 5 5 4\n", PIECES),
    "utf-16": spliced(GOOD.encode("utf-16"), PIECES),
    "json text": spliced(f"{json.dumps(RECORD)}\n".encode() * 2, PIECES),
    "json values": st.dictionaries(KEYS, JSON_VALUES, max_size=3).map(
        lambda changes: json.dumps({**RECORD, **changes})
    ),
    "xlsx": damaged_workbooks(),
}


@pytest.mark.parametrize("kind", FILES)
@settings(max_examples=EXAMPLES)
@given(data=st.data(), skip_outside=st.booleans())
def test_any_file_is_imported_or_clearly_refused(kind, imported, data, skip_outside):
    try:
        trials = imported(data.draw(FILES[kind]), VARIABLES, {"skip_outside": skip_outside})
    except manypeaks.InvalidInput as error:
        assert "runs.csv: " in str(error) and str(error).endswith("Nothing was imported.")
    else:
        assert all(0 <= t.params["x"] <= 2000 and t.params["n"] % 2 == 1 for t in trials)
