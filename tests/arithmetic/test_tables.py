"""Columns out of CSV files, workbooks and programs' reports."""

import datetime
import math
import random
import re

import pytest

from manypeaks.tables.extracting import ALL, LAST, Layout, read
from manypeaks_proto.errors import InvalidInput
from tests.support import need_module

SPICE = """No. of Data Rows : 3
                 AC Analysis  Wed Jan  1 10:00:00  2025
--------------------------------------------------------
Index   frequency       vdb(out)        v(out)
--------------------------------------------------------
0\t1.000000e+02\t3.800000e-02\t1.000000e+00,\t-6.00000e-02\t
1\t2.000000e+02\t-4.40000e+00\t5.000000e-01,\t-7.00000e-02\t
\f
Index   frequency       vdb(out)        v(out)
--------------------------------------------------------
2\t4.000000e+02\t-9.00000e+00\t2.000000e-01,\t-8.00000e-02\t

Total analysis time (seconds) = 0.001
"""
DRAINS = """
  ---------------------------------------------
                                 Average  Maximum
  Node                 Type        Depth      HGL
  ---------------------------------------------
  J1                   JUNCTION     0.14    10.36
  J10                  JUNCTION     0.15     9.36

  <<< Node J1 >>>
  --------------------------------------------
                           Inflow     Depth
  Date        Time            CMS    meters
  --------------------------------------------
  03/04/2021  23:50:00      0.250     0.100
  03/05/2021  00:00:00      1.250     0.200

  <<< Node J10 >>>
  --------------------------------------------
                           Inflow     Depth
  Date        Time            CMS    meters
  --------------------------------------------
  03/04/2021  23:50:00      7.000     0.300
"""
STEPS = """ forces for set A and time 0.1E+01

     1  1.0E+00-2.0E+00
     2  3.0E+00 4.0E+00
 TOTAL  4.0E+00 2.0E+00

 forces for set A and time 0.2E+01

     1  5.0E+00 6.0E+00
 WARNING: slow
     2  7.0E+00 8.0E+00
 CARD No: 4 0 0 0 0
"""


@pytest.fixture
def columns(tmp_path):
    def run(content, *keys, **layout):
        path = tmp_path / "table"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        found = read(path, Layout(keys, **layout)).columns.values()
        return [[None if math.isnan(n) else n for n in column] for column in found]

    return run


FORMS = [
    "time,flow\n0,1.5\n2,\n4,-3\n",
    "Test 7, March\n\nrun;Time [s];FLOW (l/s)\n;s;l/s\na;0;1,5\nb;2;n/a\n\nc;4;−3\nMean;2;0\n",
    "sep=|\r\nflow|time\r\n1.5|0\r\npump checked\r\n-|2\r\n(3)|4\r\n",
    "time\tflow\tnote\n0\t1.5\tfine, dry\n2\t\t\n# later\n4\t-3D0\t\n".encode("utf-16"),
    "# time (s) flow (l/s)\n0 1.5\n2 NaN\n4 -3\n",
    '"time" "flow"\n0 1.5\n2 nan\n4 -3\n',
    'starting\ntime,flow\n"0","1,5"\n2,#N/A\n4,-3\ndone, in 3 s\n',
    '[{"time": 0, "flow": 1.5}, {"time": 2, "flow": null}, {"time": 4, "flow": -3}]',
]


@pytest.mark.parametrize("content", FORMS, ids=range(len(FORMS)))
def test_the_forms_of_an_import(columns, content):
    assert columns(content, "time", "flow") == [[0, 2, 4], [1.5, None, -3]]


@pytest.mark.parametrize(
    "content",
    ["0,1.5\n2,-3", "t;q\n0;1,5\n2;-3", "0 1,5\n2 -3", "Run 5\n0\t1.5\n2\t-3", "0, 1.5\n2, -3\n"],
)
def test_columns_by_number(columns, content):
    assert columns(content, 1, 2) == [[0, 2], [1.5, -3]]


def test_a_workbook_with_dates(columns, tmp_path):
    book = need_module("openpyxl").Workbook()
    day = datetime.datetime(1970, 1, 2)
    for row in ["Gauge 4"], ["when", "flow"], [day, 1.5], [day.replace(hour=1), None]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    content = (tmp_path / "book.xlsx").read_bytes()
    assert columns(content, "when", "flow") == [[86400, 90000], [1.5, None]]


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["0:30", "25:00:01.5", "12:10 AM"], [1800, 90001.5, 600]),
        (["1970-01-02T01:00:00+01:00", "1970-01-01 00:01"], [86400, 60]),
        (["02/01/1970", "13/01/1970 1:00 PM"], [86400, 12 * 86400 + 13 * 3600]),
        (["02.01.1970 00:00", "2 Jan 1970", "JAN-02-1970 0:01"], [86400, 86400, 86460]),
    ],
)
def test_times_are_seconds(columns, cells, seconds):
    assert columns("t,y\n" + "".join(f"{cell},1\n" for cell in cells), "t") == [seconds]


def test_a_table_goes_on_over_a_page_break(columns):
    expected = [[100, 200, 400], [0.038, -4.4, -9]]
    assert columns(SPICE, "frequency", "vdb(out)") == expected
    assert columns(SPICE, 2, 3, after="AC Analysis") == expected


def test_headings_on_several_lines_and_rows_by_name(columns):
    date, time, flow = columns(
        DRAINS, "Date", "Time", "Inflow", after="Node J1", dates="month first"
    )
    assert (date[1] + time[1] - date[0] - time[0], flow) == (600, [0.25, 1.25])
    assert columns(DRAINS, "Inflow", match=LAST) == [[7]]
    assert columns(DRAINS, "HGL", row="J1") == [[10.36]]


def test_a_table_that_is_printed_several_times(columns):
    assert columns(STEPS, 3, after="forces", match=1) == [[-2, 4]]
    assert columns(STEPS, 1, 3, after="forces", match=ALL) == [[1, 2, 1, 2], [-2, 4, 6, 8]]


@pytest.mark.parametrize(
    ("content", "keys", "layout", "message"),
    [
        (DRAINS, ["Inflow"], {}, "there are 2 such tables; add `after`"),
        (DRAINS, ["Date"], {"after": "Node J1"}, "may have its day or its month first"),
        (DRAINS, ["Inflow"], {"after": "Node J2"}, "no line has the text 'Node J2'"),
        (DRAINS, ["HGL"], {"row": "J3"}, "no row of numbers that has 'J3'"),
        (STEPS, [9], {"after": "forces", "match": 1}, "has 3 columns, so there is no column 9"),
        (STEPS, [1], {"after": "forces", "match": 3}, "no match 3 of the table, only 2"),
        (SPICE, ["v(out)"], {}, "does not stand over just one column"),
        ("t y\n0 1\n1\n", ["y"], {}, "a cell is missing"),
        ("t y\n0 1\n1 *****\n", ["y"], {}, "too wide for its Fortran format"),
        ("t y\n0 1\nt y\n0 2\n", ["y"], {}, "there are 2 such tables"),
        ("t,y\n0,1\nt,z\n0,2\n", ["y"], {}, "row 3 has text"),
        ("t,y\n0,1\n1,2x\n", ["y"], {}, "row 3, column 'y': '2x' is not a number"),
        ("t,y\n0,1\n1,<0.1\n", ["y"], {}, "row 3, column 'y': '<0.1' is not a number"),
        ("t,y\n0,1\n1,low\n", ["y"], {}, "row 3, column 'y': 'low' is not a number"),
        ("t y\n0 1\n1 2x\n2 3\n", ["y"], {}, "row 3, column 'y': '2x' is not a number"),
        ("t,y\n0,1,5\n", ["y"], {}, "row 2 has 3 cells"),
        ("t;y\n1;1.500\n", ["y"], {}, 'decimal = "."'),
        ("t,flow\n0,1\n", ["t", "flw"], {}, "Did you mean 'flow'?"),
        ("", ["y"], {}, "there is no table"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_is_in_doubt_is_refused(columns, content, keys, layout, message):
    with pytest.raises(InvalidInput, match=re.escape(message)):
        columns(content, *keys, **layout)


def test_damaged_files_give_columns_or_a_clear_error(columns):
    draw = random.Random(1)
    samples = [(form, ("time", "flow")) for form in FORMS if isinstance(form, str)]
    samples += [(SPICE, ("frequency", 3)), (DRAINS, ("Date", "Time")), (STEPS, (1, 3))]
    read_well = 0
    for _ in range(1500):
        content, keys = draw.choice(samples)
        for _ in range(draw.randint(1, 3)):
            place = draw.randrange(len(content))
            junk = draw.choice([*'"\n\r\f\0,;\t -*#9:/\x1c\u00a0', "", "e999"])
            content = content[:place] + junk + content[place + draw.randrange(3) :]
        try:
            first, second = columns(content, *keys, match=LAST, dates="month first")
        except InvalidInput:
            continue
        assert len(first) == len(second) > 0
        read_well += 1
    assert read_well > 500
