"""A table gives the same runs however it was saved."""

import codecs
import csv
import io
import json

import openpyxl
import pytest

import manypeaks

VARIABLES = {
    "span": (-20, 5000),
    "teeth": {"low": 12, "high": 60, "step": 1},
    "alloy": {"choices": ["steel", "brass", "Müller 7"]},
    "coated": {"choices": [True, False]},
}
HEADER = ["span", "teeth", "alloy", "coated", "value", "stress"]
ROWS = [
    [8.25, 12, "steel", True, -1.5, 212.5],
    [1234.5, 30, "brass", False, 0.00025, 1500],
    [-3.125, 45, "Müller 7", True, 12345.678, 99.75],
]


def table(header=HEADER, rows=ROWS, cell=str, **dialect):
    text = io.StringIO()
    cells = [[each if isinstance(each, str | bool) else cell(each) for each in r] for r in rows]
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows([header, *cells])
    return text.getvalue()


def workbook(rows, **other_sheets):
    book = openpyxl.Workbook()
    for title, its_rows in {**other_sheets, "runs": rows}.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in its_rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def grouped(thousands, decimal):
    return lambda number: f"{number:,}".translate({ord(","): thousands, ord("."): decimal})


PLAIN = table()
HEAD, BODY = PLAIN.split("\n", 1)
LABELLED = table(["run", *HEADER], [[f"#{n}", *row] for n, row in enumerate(ROWS)])
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
JSON_LINES = "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in RECORDS)

FORMS = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-be"),
    "Excel's Unicode text": codecs.BOM_UTF16_LE + table(delimiter="\t").encode("utf-16-le"),
    "Windows-1252": PLAIN.encode("cp1252"),
    "old Mac": PLAIN.replace("\n", "\r").encode("mac_roman"),
    "DOS": PLAIN.replace("\n", "\r\n").encode("cp850") + b"\x1a",
    "two encodings": "Größen\n".encode("cp1252") + PLAIN.encode(),
    "accent as its own character": PLAIN.replace("ü", "u\u0308"),
    "doubled carriage returns": PLAIN.replace("\n", "\r\r\n"),
    "no last line end": PLAIN.rstrip(),
    "semicolons and decimal commas": table(delimiter=";", cell=grouped("", ",")),
    "quoted decimal commas": table(cell=grouped("", ",")),
    "German thousands": table(delimiter=";", cell=grouped(".", ",")),
    "French thousands": table(delimiter=";", cell=grouped("\u202f", ",")),
    "Swiss thousands": table(delimiter=";", cell=grouped("’", ".")),
    "English thousands": table(cell=grouped(",", ".")),
    "Excel's separator line": "sep=;\n" + table(delimiter=";"),
    "bars": table(delimiter="|"),
    "lined up, with a comment mark": "# " + table(delimiter=" ").replace(" 1", "    1") + "# 1 2\n",
    "all quoted": table(quoting=csv.QUOTE_ALL),
    "padded": PLAIN.replace(",", " , "),
    "Fortran's exponents": table(cell=lambda number: f"{number:.10E}".replace("E", "D")),
    "typeset minus": PLAIN.replace("-", "\u2212"),
    "accountant's minus": PLAIN.replace("-1.5", "(1.5)").replace("-3.125", "3.125-"),
    "title and empty rows": "Wing study, March\n\n,,,\n" + PLAIN.replace("\n", "\n\n,,,,,\n"),
    "units in the header": PLAIN.replace("span", "Span [m]").replace("stress", "stress (MPa)"),
    "units below the header": f"{HEAD}\nm,-,,,1/s,N/mm2\n{BODY}",
    "other letter case": PLAIN.upper(),
    "other order": table(HEADER[::-1], [row[::-1] for row in ROWS]),
    "extra columns": table(["", *HEADER, "note"], [[0, *r, 'a,\n"b"'] for r in ROWS]),
    "runs named with a hash": LABELLED,
    "trailing separators": PLAIN.replace("\n", ",,\n"),
    "header repeated": PLAIN.replace("1234.5", HEAD + "\n1234.5"),
    "comments": PLAIN + "# too slow, dropped\n#1,12,steel,true,1,1\n",
    "run not yet made": PLAIN + "5,20,steel,true,,\n",
    "total": PLAIN + "Total,87,,,12344.2,1812.25\n",
    "statistics that look like runs": LABELLED
    + "Mean,413,29,steel,true,4114,604\nMin,-3,12,steel,true,-1.5,99\nSource: the lab\n",
    "yes and no": PLAIN.replace("True", "Yes").replace("False", "no"),
    "JSON Lines": JSON_LINES,
    "JSON Lines from PowerShell": JSON_LINES.replace("\n", "\r\n").encode("utf-16"),
    "JSON Lines with remarks": f"// March\n```json\n{JSON_LINES}\n# end\n```\n",
    "JSON list": json.dumps(RECORDS, indent=2),
    "JSON with numbers as text": json.dumps([{k: str(v) for k, v in r.items()} for r in RECORDS]),
    "xlsx": workbook([HEADER, *ROWS]),
    "xlsx with a title and a margin": workbook(
        [["Study"], [], *([None, *r] for r in [HEADER, *ROWS])]
    ),
    "xlsx with numbers as text": workbook([HEADER, *([str(c) for c in row] for row in ROWS)]),
    "xlsx with other sheets": workbook([HEADER, *ROWS], notes=[["span"]], hidden=[HEADER]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(form, imported):
    trials = imported(FORMS[form], VARIABLES, constraints={"stress": {"high": 250}})
    assert [[*t.params.values(), t.value, *t.outputs.values()] for t in trials] == ROWS
    assert all(type(t.params["teeth"]) is int and t.imported for t in trials)


@pytest.mark.parametrize(
    ("encoding", "name", "choices"),
    [
        ("cp1251", "сплав", ["сталь", "латунь"]),
        ("cp1250", "materiál", ["měď", "železo"]),
        ("shift_jis", "材料", ["鋼", "真鍮"]),
        ("gbk", "材料", ["钢", "黄铜"]),
    ],
)
def test_the_sessions_own_words_show_the_code_page(encoding, name, choices, imported):
    content = f"{name};value\n{choices[1]};1\n{choices[0]};2\n".encode(encoding)
    trials = imported(content, {name: {"choices": choices}})
    assert [trial.params[name] for trial in trials] == choices[::-1]


def test_the_ways_to_write_no_value_are_failures(imported):
    words = ["NaN", "#DIV/0!", "#N/A", "n/a", "failed", "inf", "-"]
    trials = imported("x,value\n" + "".join(f"{x},{word}\n" for x, word in enumerate(words)))
    assert [(trial.state, trial.value) for trial in trials] == [("failed", None)] * len(words)
    assert trials[1].failure == "the value was #DIV/0!"


def test_a_table_from_optuna_keeps_only_finished_runs(imported):
    content = "number,value,params_x,state\n0,5.5,1,COMPLETE\n1,,2,FAIL\n2,0.1,3,PRUNED\n"
    assert [(t.params["x"], t.value) for t in imported(content)] == [(1, 5.5), (2, None)]


def test_a_choice_that_sounds_like_a_summary_is_a_run(imported):
    trials = imported("pool,value\nmax,1\nmean,2\n", {"pool": {"choices": ["max", "mean"]}})
    assert [trial.params["pool"] for trial in trials] == ["max", "mean"]


def test_a_bound_that_a_spreadsheet_rounded_is_the_bound(imported):
    [trial] = imported("x,value\n0.666666666666667,1\n", {"x": (0, 2 / 3)})
    assert trial.params["x"] == 2 / 3


def test_options_settle_what_a_file_does_not_show(imported):
    content = "x;Drag;mass;other\n1,500;2,250;7;8\n"
    [trial] = imported(content, options={"value": "drag", "outputs": ["mass"], "decimal": ","})
    assert (trial.params["x"], trial.value, trial.outputs) == (1.5, 2.25, {"mass": 7})
    [trial] = imported(content, options={"value": "drag", "decimal": "."})
    assert (trial.params["x"], trial.value) == (1500, 2250)
    [trial] = imported("x,value\n1,2\n".encode("cp500"), options={"encoding": "cp500"})
    assert trial.value == 2


def test_two_sheets_that_fit_need_a_choice(imported):
    content = workbook([["x", "value"], [1, 2]], march=[["x", "value"], [3, 4]])
    with pytest.raises(
        manypeaks.InvalidInput, match="march, runs all fit; choose one with --sheet"
    ):
        imported(content)
    with pytest.raises(manypeaks.InvalidInput, match="Did you mean 'march'"):
        imported(content, options={"sheet": "marsh"})
    assert [trial.value for trial in imported(content, options={"sheet": "march"})] == [4]


def test_formulas_that_were_never_worked_out_are_refused(imported):
    with pytest.raises(manypeaks.InvalidInput, match="was never calculated"):
        imported(workbook([["x", "value"], [1, "=A2*2"]]))


def test_what_is_passed_over_is_reported(imported, caplog):
    content = "x,c,value,note\n1,a,1,\n2,a,,\n9999,a,1,\n3,z,1,\n1,a,1,again\n"
    variables = {"x": (0, 10), "c": {"choices": ["a", "b"]}}
    assert len(imported(content, variables, options={"skip_outside": True})) == 1
    assert caplog.messages == [
        "Skipped rows without a result: 3",
        "Skipped rows outside the bounds: 4, 5",
        "Skipped columns (keep one with --output): note",
        "Skipped runs that the session already has: 1 of them",
    ]
