"""Reads the cells of an xlsx file, and tells which of its formulas were never calculated."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from manypeaks_proto.errors import InvalidInput

Cells = list[list[Any]]

_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
# A library that writes formulas stores 0 for each, and leaves one of these notes for Excel.
_NOT_CALCULATED = re.compile(
    rb"""fullCalcOnLoad=["'](?:1|true)|calc(?:OnSave|Completed)=["'](?:0|false)"""
)


@dataclass(frozen=True)
class Uncalculated:
    """Stands in for a formula whose value the file does not have."""

    cell: str
    formula: str

    def __str__(self) -> str:
        return self.formula

    @property
    def refusal(self) -> str:
        return (
            f"the formula in cell {self.cell}, {self.formula[:60]}, was never calculated. Open the"
            " file in a spreadsheet program, calculate everything (Ctrl+Alt+F9 in Excel,"
            " Ctrl+Shift+F9 in LibreOffice), and save it"
        )


def read(data: bytes, name: str | None) -> dict[str, Cells]:
    """The visible sheets, and the one of this name, by their titles."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            return _read(data, name)
    except Exception as error:  # a damaged archive can fail in any of openpyxl's parsers
        raise InvalidInput(f"this is not a readable xlsx file ({error}); save it as CSV") from None


def _read(data: bytes, name: str | None) -> dict[str, Cells]:
    sheets: dict[str, Cells] = {}
    for sheet in _sheets(data, name, formulas=False):
        sheets[sheet.title] = [list(map(_value, row)) for row in sheet.iter_rows()]
    # openpyxl gives formulas or their values but not both, and reports the note where it is absent.
    has_formulas = has_note = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for part in archive.namelist():
            if part.endswith("workbook.xml"):
                has_note |= bool(_NOT_CALCULATED.search(archive.read(part)))
            elif "worksheets/" in part:
                has_formulas = has_formulas or bool(_FORMULA.search(archive.read(part)))
    if has_formulas:
        for sheet in _sheets(data, name, formulas=True):
            _mark(sheets[sheet.title], sheet, (None, "", 0) if has_note else (None,))
    return sheets


def _sheets(data: bytes, name: str | None, formulas: bool) -> Iterator[Any]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=not formulas)
    for sheet in book.worksheets:
        if sheet.title == name or sheet.sheet_state == "visible":
            sheet.reset_dimensions()  # some programs write wrong ones
            yield sheet


def _value(cell: Any) -> Any:
    """A formula that gave empty text has a value, unlike one that was never calculated."""
    return "" if cell.value is None and cell.data_type == "str" else cell.value


def _mark(values: Cells, sheet: Any, stand_ins: tuple[Any, ...]) -> None:
    from openpyxl.utils import get_column_letter, range_boundaries

    for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
        # An array formula is stored in the first of its cells only.
        formula = str(getattr(cell.value, "text", cell.value))
        left, top, right, bottom = range_boundaries(getattr(cell.value, "ref", cell.coordinate))
        for number, row in enumerate(values[(top or 1) - 1 : bottom], top or 1):
            for index in range(len(row))[(left or 1) - 1 : right]:
                if row[index] in stand_ins:
                    row[index] = Uncalculated(f"{get_column_letter(index + 1)}{number}", formula)
