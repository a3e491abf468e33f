"""Files that look whole but are not: formulas with no value, and stray bytes."""

import io
import re
import zipfile

import openpyxl
import pytest

import manypeaks

NOTE = '<calcPr calcId="124519" fullCalcOnLoad="1"/>'
NO_NOTE = '<calcPr calcId="191029"/>'
ZERO = "<c><f>A3*2</f><v>0</v></c>"


def number(value):
    return f"<c><v>{value}</v></c>"


def workbook(last_row, calculation):
    """Headings, a plain run, and a row as some library or program stores it."""
    book, saved, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append(["x", "value", "remark"])
    book.active.append([1, 2])
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            part = re.sub("<calcPr.*?/>", calculation, old.read(name).decode())
            new.writestr(name, part.replace("</sheetData>", f"<row>{last_row}</row></sheetData>"))
    return changed.getvalue()


@pytest.mark.parametrize(
    ("row", "calculation", "cell"),
    [
        (number(5) + ZERO, NOTE, "B3"),
        (number(5) + ZERO, '<calcPr calcMode="manual" calcOnSave="0"/>', "B3"),
        (number(5) + "<c><f>A3*2</f><v/></c>", NO_NOTE, "B3"),
        (number(5) + "<c><f>A3*2</f></c>", "", "B3"),
        (ZERO + number(5), NOTE, "A3"),
        (f'<c><f t="array" ref="A3:B3">A3*2</f><v>1</v></c>{number(0)}', NOTE, "B3"),
    ],
)
def test_a_formula_that_was_never_calculated_is_refused(imported, row, calculation, cell):
    message = rf"cell {cell}, =A3\*2, was never calculated.*spreadsheet program.*save"
    with pytest.raises(manypeaks.InvalidInput, match=message):
        imported(workbook(row, calculation))


@pytest.mark.parametrize(
    ("row", "calculation", "values"),
    [
        (number(0) + ZERO, NO_NOTE, [2, 0]),
        (number(5) + "<c><f>A3*2</f><v>10</v></c>", NOTE, [2, 10]),
        (number(5) + number(0) + ZERO, NOTE, [2, 0]),
        (number(5) + '<c t="str"><f>""</f><v></v></c>', NO_NOTE, [2]),
        ('<c t="inlineStr"><is><t>Total</t></is></c>' + ZERO, NOTE, [2]),
    ],
)
def test_true_zeros_and_formulas_that_are_not_read_pass(imported, row, calculation, values):
    assert [trial.value for trial in imported(workbook(row, calculation))] == values


@pytest.mark.parametrize("stray", [b"\xff", b"\x81", b"\xe9", b"\0"])
@pytest.mark.parametrize(
    "record", [b'{"x": %d, "value": 7}\n', b'{"params": {"x": %d}, "value": 7}\n']
)
@pytest.mark.parametrize("rows", [1, 2])
def test_a_stray_byte_anywhere_in_json_is_named_or_harmless(imported, stray, record, rows):
    whole = b"".join(record % x for x in range(rows))
    for place in range(len(whole) + 1):
        try:
            trials = imported(whole[:place] + stray + whole[place:])
        except manypeaks.InvalidInput as error:
            assert "stray" in str(error), place
        else:
            assert [(t.params["x"], t.value) for t in trials] == [(x, 7) for x in range(rows)]


def test_json_in_a_legacy_code_page_still_imports(imported):
    content = '{"x": 1, "value": 2, "Größe": 3}\n{"x": 2, "Größe": 4}\n'
    assert [trial.value for trial in imported(content.encode("cp1252"))] == [2]
