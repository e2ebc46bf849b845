"""One table, as R, FLR and people lay it out."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mse import InputError
from mse.readers.sheets.sheet import read_sheet
from mse.readers.tables.stock import by_year_and_age, table_of
from tests.mse.readers.table_files import FLR, YEARS, flr_rows, lines, wide

VALUES = np.array([[10.5, 20, 5], [30, np.nan, 6], [5, 15, 2]])
ROWS = [["10.5", 20, 5], [30, "NA", 6], [5, 15, 2]]
COLUMNS = list(zip(*ROWS, strict=True))


def table(folder, content):
    path, notes = folder / "t.csv", []
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return table_of(read_sheet(path, by_year_and_age(()), notes)), " ".join(notes)


def across(corner, years=YEARS):
    return wide(COLUMNS, ages=years, years=(1, 2, "3+"), corner=corner)


def numbered(text, corner='"",', separator=","):
    header, *rows = text.splitlines()
    return "\n".join(
        [corner + header, *(f'"{n}"{separator}{row}' for n, row in enumerate(rows, 1))]
    )


LONG = lines(FLR, *flr_rows(ROWS))
LAYOUTS = {
    "Yr": wide(ROWS, corner="Yr"),
    "a corner that names both axes": wide(ROWS, corner="Year/Age"),
    "a corner that names the ages across": wide(ROWS, corner="AGE"),
    "write.csv of a matrix": wide(ROWS, corner='""'),
    "write.csv of a data frame": numbered(wide(ROWS, ages=('"X1"', '"X2"', '"X3."'))),
    "written twice": numbered(numbered(wide(ROWS), corner='"X",')),
    "pandas": numbered(wide(ROWS), corner="Unnamed: 0,"),
    "write.csv2": numbered(wide(ROWS)).replace(",", ";").replace(".", ","),
    "write.table of a matrix": wide(ROWS).replace("Year,", "").replace(",", " "),
    "write.table with commas": wide(ROWS).replace("Year,", ""),
    "write.table of a data frame": numbered(wide(ROWS), corner="").replace(",", " "),
    "write.table of an FLQuant": numbered(LONG, corner="").replace(",", "\t"),
    "an FLQuant": numbered(LONG),
    "years across": across("age"),
    "years across a blank corner": across(""),
    "years across a corner that names them": across("Year"),
    "years across, from R": across('""', [f"X{year}" for year in YEARS]),
    "years across, from write.table": across("").lstrip(",").replace(",", " "),
    "a title in the headings' words": "Catch value by year and age\n" + wide(ROWS),
    "a header of two rows": "Year,Age,,\n" + wide(ROWS, corner=""),
    "spaces after commas": wide(ROWS, ("Age 1", "Age 2", "Age 3+")).replace(",", ", "),
    "tabs and spaces": wide(ROWS).replace(",", " ", 6).replace(",", "\t"),
    "a sheet in scientific format": wide(ROWS, ("1E+00", "2.00E+00", "3+")),
    "UTF-16": across("Alder").replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_give_the_same_table_without_a_word(tmp_path, layout):
    found, notes = table(tmp_path, LAYOUTS[layout])
    assert (found.years, found.ages, notes) == (range(2001, 2004), range(1, 4), "")
    assert_array_equal(found.values, VALUES)


@pytest.mark.parametrize(
    "style", ["{0}/{2:02}", "{0}-{1}", "{0}/{1}", "{0}\u2013{2:02}", "X{0}.{2:02}"]
)
@pytest.mark.parametrize("corner", ["Year", "Season", None])
def test_a_split_year_is_its_first(tmp_path, style, corner):
    years = [style.format(year, year + 1, (year + 1) % 100) for year in (1998, 1999, 2000)]
    text = wide(ROWS, years=years, corner=corner) if corner else across("age", years)
    found, notes = table(tmp_path, text)
    assert found.years == range(1998, 2001)
    assert_array_equal(found.values, VALUES)
    assert "the year in which it starts" in notes


PLUS_GROUPS = [
    *("3+", "3 +", "+gp", "'+gp", "3plus", "3_plus", "plus", "PG", "plusgroup", "Plus group", "+"),
    *(
        ">=3",
        "\u22653",
        ">2",
        ">3",
        "3 and older",
        "3 & over",
        "3 or more",
        "older",
        "3+gp",
        "3(+)",
    ),
    *("X3.", "X.gp", "X..3", "X.2", "age3p", "Age 3+", "age3.", "3+ (kg)", "3 years and older"),
]


@pytest.mark.parametrize("plus", PLUS_GROUPS)
def test_any_spelling_of_a_plus_group(tmp_path, plus):
    ages = (1, 2, plus)
    long = lines(FLR, *flr_rows(ROWS, ages=ages))
    for text in (wide(ROWS, ages), long, wide(COLUMNS, YEARS, ages, corner="")):
        found, _ = table(tmp_path, text)
        assert (found.ages, found.is_oldest_plus) == (range(1, 4), True)
        assert_array_equal(found.values, VALUES)


def test_an_unmarked_oldest_age_is_no_plus_group(tmp_path):
    assert not table(tmp_path, wide(ROWS, ("X1", "X2", "X3")))[0].is_oldest_plus


def test_one_row_under_a_row_number_holds_for_all_years(tmp_path):
    found, _ = table(tmp_path, '"","0","1","2+"\n"1",0,0.5,1\n')
    assert (found.by_year, found.ages, found.values.tolist()) == (False, range(3), [[0, 0.5, 1]])


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (wide([[*row, 9] for row in ROWS], (1, 2, 3, "Total")), "under 'Total' were not used"),
        (wide([[*row, 9] for row in ROWS], (1, 2, "3+", "odd")), "under 'odd' were not used"),
        (wide([[9, *row] for row in ROWS], ("trips", 1, 2, 3)), "under 'trips' were not used"),
        (wide(ROWS) + "Mean,15,17,4\n", "below the data was skipped (line 5)"),
        (across("AGE") + "TOTALNUM,1,2,3\nSOPCOF %,99,99,99\n", "skipped (line 5, 6)"),
        ("scale,1000,1\n" + wide(ROWS), "above the header was skipped (line 1)"),
        (wide(ROWS).replace("NA", "-1"), "negative values are taken as missing"),
        (LONG.replace("data", "N"), "the values are those under 'N'"),
        (wide(ROWS, corner="Period"), "'Period' is taken as the years"),
    ],
)
def test_what_is_skipped_or_assumed_is_noted(tmp_path, text, note):
    found, notes = table(tmp_path, text)
    assert_array_equal(found.values, VALUES)
    assert note in notes


def test_without_notes_a_skipped_column_is_a_warning(tmp_path, caplog):
    (tmp_path / "t.csv").write_text("year,value,other\n2001,1,2\n", encoding="utf-8")
    read_sheet(tmp_path / "t.csv", by_year_and_age(()))
    assert "t.csv: the numbers under 'other' were not used" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (wide(ROWS, (1, 2, "rest")), "line 1: 'rest' stands over numbers among the ages"),
        (wide(ROWS, ("", 2, 3)), "the blank heading of column 2 stands over numbers"),
        ("2001,2002\n1,2\n3,4\n", "line 3: is a second row of values; add a column headed age"),
        (wide(ROWS, ("one", 2, 3)), "'one' stands over numbers"),
        (wide(ROWS, ("n/a", 2, 3)), "'n/a' stands over numbers"),
        (wide(ROWS, (1, "two", 3)), "'two' stands over numbers"),
        (wide(ROWS, (1, 2, "3-5")), "'3-5' stands over numbers"),
        (wide(ROWS, ("<2", 2, 3)), "'<2' stands over numbers"),
        (across("age", [2001, "2002?", 2003]), "among the years"),
        (wide(ROWS, (1, "2+", 3)), "'2\\+' is a plus group, yet there is an age 3"),
        (wide(ROWS, (1, 2)), "line 2: has 4 cells under 3 headings"),
        (wide(ROWS, years=["2001/02", "2002/04", "2003/04"]), "line 3: year '2002/04' is not a"),
        (wide(ROWS, corner="Cohort"), "add a column headed year"),
        (wide(ROWS).replace("NA", "").replace(",", " "), "line 3: .* write NA for a missing"),
        ("age,value\n1,0,25\n2,1,5\n", "line 2: has 3 cells under 2 headings"),
        ("year,value\n2001,0,25\n2002,1,5\n", "line 2: has 3 cells under 2 headings"),
        (lines(*([y, *row] for y, row in zip(YEARS, ROWS, strict=True))), "no column headed"),
        ("year,stock,1,2\n2001,a,1,2\n2001,b,3,4\n", "not told apart by 'stock'"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        table(tmp_path, text)


@given(st.integers(0, 2**32))
def test_any_mix_of_layouts_gives_the_values_back(seed):
    rng = np.random.default_rng(seed)
    years = (1950 + rng.integers(70) + np.arange(rng.integers(2, 6))).tolist()
    ages = (rng.integers(4) + np.arange(rng.integers(3, 12))).tolist()
    # Small whole numbers make rows of data look like headers.
    values = rng.integers(0, 5, (len(years), len(ages))) + rng.choice([0, 0.5])
    prefix, separator = rng.choice(["", "X", "age"]), rng.choice([",", ";", "\t", " "])
    labels = [f"{prefix}{age}" for age in ages[:-1]] + [rng.choice([f"{ages[-1]}+", "+gp"])]
    side, top, name, cells = years, labels, "year", values
    if rng.integers(2):
        side, top, name, cells = labels, years, "age", values.T
    corner = [[name], ['""'], []][rng.integers(3)]
    rows = ([label, *(f"{v:g}" for v in row)] for label, row in zip(side, cells, strict=True))
    text = lines([*corner, *top], *rows, separator=separator)
    with tempfile.TemporaryDirectory() as folder:
        found, _ = table(Path(folder), text)
    assert (list(found.years), list(found.ages)) == (years, ages)
    assert_allclose(found.values, values)
