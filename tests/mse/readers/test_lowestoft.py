import re
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse import InputError
from tests.support import lowestoft_text

YEARS, AGES, NAN = range(2001, 2004), range(2, 5), np.nan
CATCH = [[10, 20.5, 30], [40, 50, 60], [70, 80, 90]]
TUNING = """Surveys of 2004
102
Spring survey
2002 2004
1 1 0.25 0.5
1 5
2 99 2 4 6 8
1 99 -1 3 1 1
4 99 4 4 4 4
Larvae
2001 2002
1 1 0 0
-1 -1
1 7.5
1 NA
"""
FILES = {
    "cn.dat": lowestoft_text("Catch, 1000s", YEARS, AGES, 1, CATCH),
    "cw.dat": lowestoft_text("Weights", YEARS, AGES, 2, [[0.125, 2, 3]]),
    "sw.dat": lowestoft_text("Weights", range(2000, 2005), AGES, 1, [[n, 2, 3] for n in range(5)]),
    "mo.dat": lowestoft_text("Maturity", YEARS, range(1, 5), 2, [[0, 0.5, 1, 1, 1, 1]]),
    "nm.dat": lowestoft_text("M", YEARS, AGES, 5, [[0.1], [0.2], [0.3]]),
    "pf.dat": lowestoft_text("F before", YEARS, AGES, 3, [[0.25]]),
    "survey.dat": TUNING,
}


def read(folder, files=FILES, **changes):
    for name, content in (files | {f"{stem}.dat": text for stem, text in changes.items()}).items():
        if content is not None:
            (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return mse.read_data(folder)


def check(data):
    assert data.years.tolist() == [2001, 2002, 2003, 2004]
    assert data.ages.tolist() == [2, 3, 4]
    biology, fleet = data.biology, data.fleets["fishery"]
    assert_allclose(fleet.catch, [132.25, 285, 438.75, NAN])
    assert_allclose(fleet.composition[1], [4 / 15, 5 / 15, 6 / 15])
    assert_array_equal(biology.weight[:, 0], [1, 2, 3, 4])
    assert_array_equal(biology.maturity, [[0.5, 1, 1]] * 4)
    assert_array_equal(biology.natural_mortality[:, 2], [0.1, 0.2, 0.3, 0.3])
    assert (biology.f_before_spawning == 0.25).all()
    assert (biology.m_before_spawning == 0).all()
    spring, larvae = data.indices["Spring survey"], data.indices["Larvae"]
    assert (spring.timing, spring.ages, spring.unit, larvae.unit) == (
        (0.25, 0.5),
        (2, 4),
        "numbers",
        "ssb",
    )
    assert_allclose(spring.values, [NAN, 10, 5, 4])
    assert_allclose(spring.composition[1:3], [[0.1, 0.2, 0.7], [NAN, 0.6, 0.4]])
    assert_allclose(larvae.values, [7.5, NAN, NAN, NAN])


def test_values_and_notes(tmp_path):
    data = read(tmp_path, spare="")
    check(data)
    for note in (
        "no table of M before spawning",
        "Not used: spare.dat",
        "mo.dat: columns beyond",
        "nm.dat: 2003 is repeated for 2004",
        "ages below 2 were skipped",
        "ages above 4 were added to the plus group",
        "'Larvae' has no ages",
    ):
        assert note in "\n".join(data.notes)


def separated(separator):
    return lambda text: re.sub(r"(?<=[\dA]) (?=[-\dN])", separator, text)


def decimal_commas(text):
    return text.replace(".", ",")


def padded(text):
    return "".join(
        line + "," * (7 - line.count(",")) + "\n" for line in separated(",")(text).splitlines()
    )


SPELLINGS = {
    "tabs": separated("\t"),
    "commas": separated(","),
    "commas and spaces": separated(", "),
    "padded by a spreadsheet": padded,
    "semicolons and decimal commas": lambda text: decimal_commas(separated(";")(text)),
    "tabs and decimal commas": lambda text: decimal_commas(separated("\t")(text)),
    "indented header": lambda text: separated(";")(text).replace("\n2001;", "\n;2001;"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\t\n"),
    "no title": lambda text: text[text.index("\n") :],
    "long title": lambda text: "Working group, 2004\n" + text,
    "text after": lambda text: text + "2016 revised, new data\n\x1a",
    "comments": lambda text: text.replace("\n", " # checked\n"),
    "Fortran exponents": lambda text: text.replace("20.5", "2.05D+01"),
    "wrong count": lambda text: text.replace("\n102\n", "\n666\n"),
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Latin-1": lambda text: ("Mer du Nord, été " + text).encode("latin-1"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_files_as_people_save_them_read_the_same(tmp_path, spelling):
    check(read(tmp_path, {name: SPELLINGS[spelling](text) for name, text in FILES.items()}))


def test_the_other_usual_names_in_any_case(tmp_path):
    names = ["CANUM.TXT", "Weca.txt", "west.dat", "matprop.txt", "NM.DAT", "fprop.txt", "fleet.txt"]
    check(read(tmp_path, dict(zip(names, FILES.values(), strict=True))))


def table(code, rows, form=1):
    return lowestoft_text("Title", YEARS, AGES, form, rows).replace("\n1 2\n", f"\n1 {code}\n")


def test_names_with_a_prefix(tmp_path):
    names = {name: f"COD4{name.upper()}".replace("SURVEY", "TU") for name in FILES}
    check(read(tmp_path, {names[name]: text for name, text in FILES.items()} | {"old_sw.dat": ""}))


def test_an_index_file_names_the_others_by_place(tmp_path):
    names = {name: f"{n}.DAT" for n, name in enumerate(FILES)}
    order = ["absent.dat", "0.dat", "1.dat", "2.dat", "4.dat", "3.dat", "5.dat", "****", "****"]
    index = "\n".join(
        ["A stock", "1", *(f"C:\\vpa\\{name}" if "." in name else name for name in order)]
    )
    data = read(tmp_path, {names[name]: text for name, text in FILES.items()} | {"a.idx": index})
    check(data)
    assert "The tuning series are those of 6.DAT." in data.notes
    with pytest.raises(InputError, match=r"several index files \(a.idx, b.idx\); give one"):
        read(tmp_path, {"b.idx": index})
    check(mse.read_data(tmp_path / "b.idx"))


@pytest.mark.parametrize("tables", ["lf", "ln", "dn", "ln dn"])
def test_landings_and_discards(tmp_path, tables):
    landed = np.array([0.25, 0.5, 1]) * np.ones((3, 1))
    given = {"lf": landed, "ln": landed * CATCH, "dn": (1 - landed) * CATCH}
    files = {stem: table(2, given[stem]) for stem in tables.split()}
    data = read(
        tmp_path, lw=table(3, [[0.25, 2, 3]], 2), **files, **{"cn": None} if len(files) > 1 else {}
    )
    check(data)
    assert_allclose(data.fleets["fishery"].landed_share[0], [0.5, 0.5, 1])
    assert data.fleets["fishery"].landings[1] == pytest.approx(10 * 0.25 + 25 * 2 + 60 * 3)


def test_a_year_without_ages_takes_its_stated_total(tmp_path):
    totals = table(1, [[0.13225], [0.3], [0.43875]], 5)
    data = read(tmp_path, caton=totals, **edit("cn", "40 50 60", "-1 -1 -1"))
    assert data.fleets["fishery"].catch[1] == pytest.approx(300)
    assert "caton.dat: numbers x weights are 1e+03 times these totals." in data.notes


@pytest.mark.parametrize(
    "text",
    [
        "Eggs\n1 2 2\n'YEAR' 'VPA' 'ssb'\n2001 1 7\n2003 1 9\n",
        "Eggs\n1 2 3\nyear ssb VPA\n2001 7 1\n2003 9 1\n",
        table(1, [[7], [-1], [9]], 5),
    ],
)
def test_a_separate_file_of_ssb_indices(tmp_path, text):
    index = read(tmp_path, ssb=text, pm=table(8, [[0.4]], 3)).indices["ssb"]
    assert_allclose([*index.values, *index.timing], [7, NAN, 9, NAN, 0.4, 0.4])
    assert index.unit == "ssb"


def test_series_by_weight(tmp_path):
    spring = TUNING[TUNING.index("Spring") : TUNING.index("Larvae")]
    more = spring.replace("survey", "survey-biomass") + spring.replace("Spring survey", "Biomass B")
    indices = read(tmp_path, survey=TUNING.replace("1 1 0 0", "1 1 0 1") + more).indices
    assert list(indices) == ["Spring survey", "Larvae", "Biomass B"]
    assert (indices["Larvae"].fleet, indices["Biomass B"].unit) == ("fishery", "biomass")
    assert_allclose(indices["Biomass B"].composition[1], np.array([3, 6, 14]) / 23)


def test_a_short_table_of_biology_is_filled_only_when_asked(tmp_path):
    with pytest.raises(InputError, match=r"nm\.dat: declares the 3 years .* --fill-short-files"):
        read(tmp_path, **edit("nm", "0.3\n", ""))
    data = mse.read_data(tmp_path, fill_short_files=True)
    assert_array_equal(data.biology.natural_mortality[:, 0], [0.1, 0.2, 0.2, 0.2])
    assert any("has 2 rows, so the last is repeated" in note for note in data.notes)


def test_a_part_of_the_data(tmp_path):
    read(tmp_path)
    data = mse.read_data(tmp_path, years=(2002, 2003), plus_group=3, indices=["Spring survey"])
    fleet, (index,) = data.fleets["fishery"], data.indices.values()
    assert_allclose(fleet.catch_at_age(), [[40, 110], [70, 170]], rtol=1e-5)
    assert_allclose([*fleet.catch, *index.composition[0]], [285, 438.75, 0.1, 0.9])


@pytest.mark.parametrize(
    ("part", "last"),
    [
        ({"indices": ["Spring survey"]}, 2004),
        ({"years": (2002, 2004)}, 2004),
        ({"indices": ["Larvae"]}, 2003),
        ({"indices": ["Larvae"], "years": (2001, 2004)}, 2003),
        ({"years": (2001, 2002)}, 2002),
    ],
)
def test_the_year_after_the_last_catch_stays_only_with_its_survey(tmp_path, part, last):
    read(tmp_path)
    data = mse.read_data(tmp_path, **part)
    assert data.years[-1] == last
    assert any("has an index but no catch" in note for note in data.notes) == (last == 2004)


def edit(stem, old, new):
    assert old in FILES[f"{stem}.dat"]
    return {stem: FILES[f"{stem}.dat"].replace(old, new, 1)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (edit("cn", "70 80 90\n", ""), "cn.dat: declares the 3 years 2001 to 2003 but has 2 rows"),
        (edit("cn", "40 50 60", "40 50"), "cn.dat, line 7: the row for 2002 has 2 of its 3 values"),
        (edit("cn", " 50 ", " 5O "), "cn.dat, line 7: '5O' in the row for 2002 is not a number"),
        (edit("cn", " 50 ", " 1,250 "), "cn.dat, line 7: the comma in '1,250' is ambiguous"),
        (edit("cn", "40 50 60", "40\t1 250\t60"), "line 7: '1 250' may be one number or several"),
        (edit("cn", "40 50", "#REF! 50"), "line 7: '#REF!' in the row for 2002 is not a number"),
        (edit("cn", "2001 2003", "2003 2001"), "cn.dat, line 3: 2003 to 2001 cannot be the years"),
        (edit("cn", "2 4\n1\n", "2 4\n4\n"), "cn.dat, line 5: the format code is 4"),
        (edit("cw", "0.125", "-1"), "cw.dat, line 6: the value for age 2 is missing though fish"),
        (edit("mo", "0.5", "50"), "mo.dat, line 6: the value for age 2 is above 1"),
        (edit("nm", "0.2", "NA"), "nm.dat, line 7: the value for age 2 is missing"),
        (edit("nm", "2001 2003", "2002 2004"), "nm.dat: covers years 2002 to 2004, but the stock"),
        (
            edit("survey", "2002 2004", "2002 2003"),
            "survey.dat, line 9: numbers stand where the name",
        ),
        (edit("survey", "2002 2004", "2002 2005"), "survey.dat, line 10: 'Larvae' in the row of"),
        (edit("survey", "2001 2002", "2001 2OO2"), "survey.dat, line 11:"),
        (edit("survey", "0.25 0.5", "3 6"), "survey.dat, line 5: the timing is 3 to 6"),
        ({"cn": ""}, "cn.dat: ends before"),
        ({"cn": b"PK\x03\x04\x00\x00\x08\xff"}, "cn.dat: is compressed, but is damaged"),
        ({"cn": b"MZ\x03\x04\x00\x00\x08\xff"}, "cn.dat: is damaged or is not text"),
        ({"sw": None}, "has no stock weights; add sw.dat or west.txt"),
        ({"canum": ""}, "canum.dat and cn.dat both hold catch numbers"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line_and_cause(tmp_path, changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(tmp_path, **changes)


def test_a_column_of_years_is_not_taken_for_data(tmp_path):
    rows = [[year, *row] for year, row in zip(YEARS, CATCH, strict=True)]
    with pytest.raises(InputError, match="line 6: the rows start with their year"):
        read(tmp_path, cn=lowestoft_text("Catch", YEARS, AGES, 1, rows))


@pytest.mark.parametrize("name", FILES)
@given(data=st.data())
def test_a_garbled_file_is_refused_cleanly_or_read_whole(name, data):
    text = FILES[name]
    start = data.draw(st.integers(0, len(text)))
    junk = data.draw(
        st.sampled_from(["", "\n", ",", ";", '"', "-", "9999999999", "e999", "x", " 0 "])
    )
    garbled = text[:start] + junk + text[start + data.draw(st.sampled_from([0, 1, 5, 999])) :]
    with tempfile.TemporaryDirectory() as folder:
        try:
            outcome = np.isfinite(read(Path(folder), FILES | {name: garbled}).biology.weight).all()
        except InputError as refusal:
            outcome = folder in str(refusal)
    assert outcome
