import contextlib
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from openpyxl import Workbook

import mse
from mse import InputError
from mse.readers.sheets.sheet import Columns, read_sheet

COLUMNS = Columns({"year": (), "age": (), "value": ("catch",)}, wide=("age", "value"))
LONG = "year,age,value\n2001,1,1234.5\n2001,2,\n2002,1,0.25\n2002,2,7\n"


def read(folder, content):
    path = folder / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    sheet = read_sheet(path, COLUMNS)
    return np.array(
        [sheet.whole_numbers("year"), sheet.whole_numbers("age"), sheet.numbers("value")]
    )


@pytest.mark.parametrize(
    "content",
    [
        LONG,
        LONG.encode("utf-8-sig"),
        LONG.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        "sep=;\n" + LONG.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
        "Catch, 2004\n\n" + LONG.upper().replace(",", " , ") + ",,\nSource: logbooks\n",
        LONG.replace("1234.5", '"1,234.5"').replace("2,\n", "2,NA\n"),
        LONG.replace("value", "Catch (t)").replace("1234", "1\u202f234"),
        "Year,Age 1,2+\n2001,1234.5\n2002,.25,7e0\nTotal,1234.75,7\n",
        '"","1","2"\n"2001",1234.5,NA\n"2002",0.25,7\n',
        "year  1  2\n2001 1234.5 NA\n2002 0.25 7\n",
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    expected = [[2001, 2001, 2002, 2002], [1, 2, 1, 2], [1234.5, np.nan, 0.25, 7]]
    assert_array_equal(read(tmp_path, content), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year;age;value\n2001;1;1,234\n", "line 2: value '1,234' may be a decimal or thousands"),
        ("year;age;value\n2001;1;1.234\n2001;2;999\n", "line 2: value '1.234' may be a decimal"),
        (LONG.replace("0.25", "0,25"), "line 4: has 4 cells under 3 headings"),
        (LONG.replace("0.25", "#DIV/0!"), "line 4: value '#DIV/0!' is not a number"),
        (LONG.replace("2002,1", "2002.5,1"), "line 4: year '2002.5' should be a whole number"),
        (LONG.replace("year", "year,year"), "line 1: two columns hold year"),
        (LONG.replace("age", "class"), "no column headed age"),
        ("year,age,value\n", "no data follow"),
        ("", "is empty"),
    ],
)
def test_faults_name_their_line(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


STOCK = {
    "catch_at_age": [["year", 1, "2+"], [2001, 10, 20], [2002, 30, None], [2003, 5, 5]],
    "Stock weight": [["age", "value"], [1, 0.5], [2, 2]],
    "maturity": [[1, 2], [0, 1]],
    "natural_mortality": [["value"], [0.2]],
    "effort": [["year", "effort"], [2001, 3], [2003, 4]],
    "index_at_age": [["series", "year", "age", "value"], ["a", 2002, 1, 6], ["a", 2002, 2, 2]],
    "index_effort": [["series", "year", "effort", "start", "end"], ["a", 2002, 4, 0.25, 0.5]],
}


def as_text(rows):
    return "\n".join(",".join("" if c is None else str(c) for c in row) for row in rows)


def write_folder(folder, tables):
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text(as_text(rows), encoding="utf-8")
    return folder


def write_workbook(folder, tables):
    book = Workbook()
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "stock.xlsx")
    return folder / "stock.xlsx"


@pytest.mark.parametrize("write", [write_folder, write_workbook])
def test_a_stock_from_tables(tmp_path, write):
    data = mse.read_data(write(tmp_path, STOCK))
    fleet, index = data.fleets["fishery"], data.indices["a"]
    assert_allclose(fleet.catch, [45, 15, 12.5])
    assert_allclose(fleet.effort, [3, np.nan, 4])
    assert_allclose(index.values, [np.nan, 2, np.nan])
    assert (index.timing, index.composition[1].tolist()) == ((0.25, 0.5), [0.75, 0.25])
    assert_array_equal(data.biology.maturity, [[0, 1]] * 3)
    assert_array_equal(data.biology.natural_mortality, np.full((3, 2), 0.2))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"maturity": None}, "has no maturity; add a table named maturity"),
        ({"maturity": [["age", "value"], [1, 0], [2, 50]]}, "line 3: the value for age 2 is above"),
        ({"effort": [["year", "value"], [2001, 1], [2001, 2]]}, "line 3: repeats year 2001"),
        ({"effort": None, "index_at_age": None}, "nothing that tracks abundance"),
        ({"natural_mortality": [["value"], [0.2], [0.3]]}, "add a column headed year or age"),
    ],
)
def test_a_faulty_stock_is_refused(tmp_path, changes, message):
    tables = {name: rows for name, rows in (STOCK | changes).items() if rows}
    with pytest.raises(InputError, match=message):
        mse.read_data(write_folder(tmp_path, tables))


@given(st.sampled_from(list(STOCK)), st.integers(0, 60), st.text('019,;.-+"e\n #x', max_size=4))
def test_a_garbled_table_is_read_or_refused_cleanly(name, position, junk):
    with tempfile.TemporaryDirectory() as scratch:
        folder, text = write_folder(Path(scratch), STOCK), as_text(STOCK[name])
        (folder / f"{name}.csv").write_text(text[:position] + junk + text[position + 2 :], "utf-8")
        with contextlib.suppress(InputError):
            assert np.isfinite(mse.read_data(folder).biology.weight).all()


def test_a_damaged_workbook_is_refused(tmp_path):
    path = write_workbook(tmp_path, STOCK)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        mse.read_data(path)
