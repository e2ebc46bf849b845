"""A stock's tables together: TAF's names, FLR's objects, and plus groups that differ."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from openpyxl import Workbook

import mse
from mse import InputError
from mse.readers.detect import read_fit
from mse.readers.tables.describe import describe_tables
from mse.readers.tables.stock import is_plain_tables
from tests.mse.readers.table_files import (
    CATCH,
    CATCH_BY_WEIGHT,
    FLR,
    SURVEY,
    TAF,
    WEIGHT,
    YEARS,
    flr_rows,
    lines,
    noted,
    read,
    wide,
    write,
)

ONES = np.ones((3, 3))


def test_taf_names(tmp_path):
    further = {"propf": wide(ONES / 4), "propm": wide(ONES / 2), "landfrac": wide(ONES * 0.8)}
    data = read(tmp_path, further | {"catage_full": wide(ONES), "survey_spring_full": wide(ONES)})
    fleet, life = data.fleets["fishery"], data.biology
    assert_allclose(fleet.catch, CATCH_BY_WEIGHT)
    assert_allclose(fleet.landings, 0.8 * fleet.catch)
    assert_allclose(life.weight, WEIGHT / 2)
    assert (life.f_before_spawning[0, 0], life.m_before_spawning[0, 0]) == (0.25, 0.5)
    assert list(data.indices) == ["survey_spring"]
    assert_allclose(data.indices["survey_spring"].values, [10, 12, 8])
    assert noted(data, "Not used", "catage_full.csv", "survey_spring_full.csv")


def test_landings_and_discards_with_unweighed_cells(tmp_path):
    discards = [["NA"] * 3, [4, 0, 0], [2, 0, 0]]
    weights = [["NA"] * 3, [0.25, "NA", "NA"], ["NA"] * 3]
    parts = {"latage": wide(CATCH), "wlandings": wide(WEIGHT), "catage": None, "wcatch": None}
    data = read(tmp_path, parts | {"datage": wide(discards), "wdiscards": wide(weights)})
    assert_allclose(data.fleets["fishery"].catch, [47.5, 42, 28.25])
    assert_allclose(data.fleets["fishery"].landings, CATCH_BY_WEIGHT)


def test_a_repository_stands_for_its_data_folder(tmp_path):
    write(tmp_path / "data", TAF)
    assert not is_plain_tables(tmp_path)
    (tmp_path / "data.R").touch()
    assert_allclose(mse.read_data(tmp_path).fleets["fishery"].catch, CATCH_BY_WEIGHT)


def test_a_repository_with_too_few_tables_points_to_its_original_files(tmp_path):
    write(tmp_path / "data", TAF | {"maturity": None})
    write(tmp_path / "boot" / "data" / "sam_data", {"cn.dat": ""})
    with pytest.raises(InputError, match=r"no maturity; .* original files, in .*sam_data"):
        mse.read_data(tmp_path)


def test_a_stock_in_two_steps_a_year(tmp_path):
    def in_steps(first, second):
        rows = [[year, n + 1, *own] for year in YEARS for n, own in enumerate((first, second))]
        return lines(["Year", "Step", 0, 1, "2+"], *rows)

    tables = {
        "catage": in_steps([0, 30, 4], [8, 10, 0]),
        "wcatch": in_steps([0, 1, 3], [0.5, 2, 4]),
        "maturity": in_steps([0, 0.25, 1], [0, 0.5, 1]),
        "natmort": in_steps([0, 0.25, 0.25], [0.5, 0.5, 0.25]),
        "effort": "Year,Step1,Step2,Total\n2001,1,2,3\n2002,2,2,4\n2003,4,1,5\n",
    }
    data = mse.read_data(write(tmp_path, tables))
    fleet, life = data.fleets["fishery"], data.biology
    assert_allclose([fleet.catch, fleet.effort], [[66, 66, 66], [3, 4, 5]])
    assert_allclose(life.natural_mortality[0], [0.5, 0.75, 0.5])
    assert_allclose([life.weight[0], life.maturity[0]], [[0, 1, 3], [0, 0.25, 1]])
    assert noted(data, "no table of stock weights")


def test_the_other_sheets_of_a_tables_workbook_are_noted(tmp_path):
    book = Workbook()
    for name, rate in (("base", 0.3), ("high", 0.4)):
        sheet = book.create_sheet(name)
        sheet.append(["value"])
        sheet.append([rate])
    book.save(tmp_path / "natmort.xlsx")
    data = read(tmp_path, {"natmort": None})
    assert_allclose(data.biology.natural_mortality, 0.3)
    assert noted(data, "only the sheet 'base' was read, and not 'high'")


def test_text_files_are_tables_unless_they_are_lowestofts(tmp_path):
    texts = {f"{name}.txt": text.replace(",", " ") for name, text in TAF.items()}
    data = mse.read_data(write(tmp_path / "r", texts | {"README.txt": "Our stock.\n"}))
    assert_allclose(data.fleets["fishery"].catch, CATCH_BY_WEIGHT)
    lowestoft = {"canum.txt": "Cod\n1 2\n2001 2002\n1 2\n1\n3 4\n5 6\n"}
    assert not is_plain_tables(write(tmp_path / "vpa", lowestoft))


@pytest.mark.parametrize(
    "times",
    [
        "north,spring\n0.5,0\n0.75,0.25\n",
        '"";"north";"survey_spring"\n"1";0,5;0\n"2";0,75;0,25\n',
        "survey,start,end\nnorth,0.5,0.75\nspring,0,0.25\n",
    ],
)
def test_a_table_of_times_names_the_surveys(tmp_path, times):
    data = read(tmp_path, {"north": wide(SURVEY), "surveytime": times})
    timings = {name: index.timing for name, index in data.indices.items()}
    assert timings == {"north": (0.5, 0.75), "survey_spring": (0, 0.25)}


def test_the_note_on_a_missing_time_goes_once_it_is_stated(tmp_path):
    assert noted(read(tmp_path), "has no timing", '--index-timing "survey_spring=START:END"')
    data = mse.read_data(tmp_path, index_timings={"survey_spring": "0.2:0.3"})
    assert data.indices["survey_spring"].timing == (0.2, 0.3)
    assert not noted(data, "has no timing")


def test_surveys_of_other_shapes(tmp_path):
    surveys = {
        "survey_eggs": "Year,Index,Sigma\n2001,5,0.2\n2003,7,0.2\n",
        "survey_q3": "Year,2\n2001,5\n2002,6\n",
        "cpue_trawl": "Year,Effort,1,2\n2001,2,6,2\n2002,4,6,6\n",
        "survey_spring_cv": wide(ONES),
        "survey_notes": "vessel,comment\nDana,late\n",
    }
    data = read(tmp_path, surveys)
    assert sorted(data.indices) == ["cpue_trawl", "survey_eggs", "survey_q3", "survey_spring"]
    eggs, one_age = data.indices["survey_eggs"], data.indices["survey_q3"]
    assert (eggs.unit, one_age.ages, one_age.timing) == ("ssb", (2, 2), (0.5, 0.75))
    assert_allclose(eggs.values, [5, np.nan, 7])
    assert_allclose(data.indices["cpue_trawl"].values, [4, 3, np.nan])
    assert noted(data, "survey_eggs.csv", "'Sigma'")
    assert noted(data, "Not used", "survey_notes.csv", "survey_spring_cv.csv")


def test_a_column_headed_index_may_hold_names_or_totals(tmp_path):
    tables = {
        "index_at_age": "index,year,1,2\na,2001,6,3\na,2002,9,2\nb,2001,1,1\n",
        "survey_spring": "Year,Index,1,2\n2001,90,6,3\n2002,110,9,2\n",
    }
    data = read(tmp_path, tables)
    first_values = {name: index.values[0] for name, index in data.indices.items()}
    assert first_values == {"a": 9, "b": 2, "survey_spring": 9}
    assert noted(data, "survey_spring.csv", "under 'Index' were not used")


def test_a_table_of_effort_divides_only_its_own_survey(tmp_path):
    effort = "year,effort\n2001,2\n2002,4\n2003,8\n"
    tables = {"survey_fall": wide(SURVEY), "survey_fall_effort": effort, "index_effort": effort}
    data = read(tmp_path, tables)
    assert_allclose(data.indices["survey_fall"].values, [5, 3, 1])
    assert_allclose(data.indices["survey_spring"].values, [10, 12, 8])
    assert noted(data, "Not used", "index_effort.csv")


def test_a_catch_rate_is_not_divided_by_its_effort_again(tmp_path):
    tables = {
        "cpue_rate": "Year,Catch,Effort,CPUE\n2001,10,2,5\n2002,12,4,3\n",
        "cpue_catch": "Year,Catch,Effort\n2001,10,2\n2002,12,4\n",
    }
    data = read(tmp_path, tables)
    for name in tables:
        assert_allclose(data.indices[name].values, [5, 3, np.nan])


def test_an_undated_flquant_holds_for_all_years(tmp_path):
    rows = ([age, 1, "unique", "all", "unique", 1, age / 8] for age in (1, 2, 3))
    data = read(tmp_path, {"natmort": lines(FLR, *rows)})
    assert_allclose(data.biology.natural_mortality, [[0.125, 0.25, 0.375]] * 3)


def test_each_survey_keeps_its_own_plus_group(tmp_path):
    rows = [["a", 2001, 1, 6], ["a", 2001, "+gp", 4], ["b", 2001, 1, 6], ["b", 2001, 2, 3]]
    long = lines(["series", "year", "age", "value"], *rows)
    data = read(tmp_path, {"index_at_age": long, "survey_c": wide(SURVEY[:, :2], (1, "2+"))})
    found = {name: (own.ages, own.plus_group) for name, own in data.indices.items()}
    pooled = (1, 3), 2
    assert found == {"a": pooled, "b": ((1, 2), None), "survey_c": pooled} | {
        "survey_spring": ((1, 3), None)
    }


def test_shares_at_age_are_raised_to_their_totals(tmp_path):
    shares = {
        "catage": wide(CATCH / CATCH.sum(axis=1, keepdims=True)),
        "survey_spring": None,
        "survey_fall_catage": wide(SURVEY / SURVEY.sum(axis=1, keepdims=True)),
        "survey_fall_index": "Year,Index\n2001,10\n2002,12\n2003,8\n",
    }
    with pytest.raises(InputError, match=r"catage\.csv: holds shares.* a table named catch"):
        read(tmp_path, shares)
    data = read(tmp_path, shares | {"catch": "Year,Catch\n2001,47.5\n2002,41\n2003,27.75\n"})
    assert_allclose(data.fleets["fishery"].catch_at_age(), CATCH)
    assert list(data.indices) == ["survey_fall"]
    assert_allclose(data.indices["survey_fall"].values, [10, 12, 8])


def test_weights_beyond_the_plus_group_are_averaged_by_survival(tmp_path):
    # The plus group has 13 of the 56 fish of the last two ages.
    survival = 13 / 56
    data = read(tmp_path, {"wstock": "1,2,3,4,5\n1,2,3,4,8\n"})
    expected = 3 * (1 - survival) + 4 * survival * (1 - survival) + 8 * survival**2
    assert_allclose(data.biology.weight[0], [1, 2, expected])
    assert noted(data, "wstock.csv", "averaged")


def test_weights_with_a_younger_plus_group_set_the_stocks(tmp_path):
    data = read(tmp_path, {"wstock": "1,2+\n1,2\n"})
    fleet = data.fleets["fishery"]
    assert_allclose(fleet.catch_at_age(), [[10, 25], [30, 14], [5, 17]])
    assert_allclose(fleet.catch, CATCH_BY_WEIGHT)
    assert_allclose(data.biology.maturity[0], [0, (20 * 0.5 + 5) / 25], rtol=0.03)
    assert noted(data, "The plus group is 2+", "wstock.csv")


def test_a_plus_group_of_maturity_holds_for_older_ages(tmp_path):
    assert read(tmp_path, {"maturity": "1,2+\n0,1\n"}).biology.maturity[0].tolist() == [0, 1, 1]


def test_landings_beyond_the_plus_group_are_summed(tmp_path):
    landed = np.column_stack([CATCH[:, :2], CATCH[:, 2] / 4, CATCH[:, 2] / 4])
    data = read(tmp_path, {"latage": wide(landed, (1, 2, 3, 4))})
    assert_allclose(data.fleets["fishery"].landed_share[0], [1, 1, 0.5])


def test_a_fits_weights_must_reach_its_plus_group(tmp_path):
    fit = {"numbers_at_age": wide(CATCH), "f_at_age": wide(ONES), "wstock": "1,2+\n1,2\n"}
    with pytest.raises(InputError, match=r"wstock\.csv: has the plus group 2\+, and the fit 3"):
        read_fit(write(tmp_path, TAF | fit))


def by_strata(position, first, second):
    def strata(level):
        return [level if n == position else own for n, own in enumerate(["u", "all", "a", 1])]

    return lines(FLR, *flr_rows(first, strata=strata(1)), *flr_rows(second, strata=strata(2)))


@pytest.mark.parametrize(("position", "name"), [(0, "unit"), (1, "season"), (2, "area")])
def test_numbers_are_summed_and_their_weights_averaged(tmp_path, position, name):
    tables = {
        "catage": by_strata(position, CATCH / 4, 3 * CATCH / 4),
        "wcatch": by_strata(position, 4 * ONES, 8 * ONES),
        "maturity": by_strata(position, ONES, ONES),
        "natmort": by_strata(position, ONES / 8, ONES / 8),
    }
    data = read(tmp_path, tables)
    assert_allclose(data.fleets["fishery"].catch_at_age(), CATCH)
    assert_allclose(data.fleets["fishery"].weight, 7)
    assert_allclose(data.biology.natural_mortality, 0.25 if name == "season" else 0.125)
    assert noted(data, "catage.csv", f"summed over {name} (1, 2)")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"catage": by_strata(3, CATCH, CATCH + 1)}, r"differ by iter \(1, 2\).* one iteration"),
        ({"maturity": by_strata(0, ONES, ONES / 2)}, r"differ by unit \(1, 2\)"),
        ({"survey_spring": by_strata(1, SURVEY, SURVEY * 2)}, r"differ by season \(1, 2\)"),
        ({"catage": by_strata(2, CATCH, CATCH).replace(",2,1,", ",total,1,")}, "count twice"),
        ({"catage": "1,2,3+\n1,2,3\n4,5,6\n"}, "headed year"),
        ({"maturity": None, "ogive": TAF["maturity"]}, r"no maturity; .* not used \(ogive\.csv\)"),
        ({"catage": wide(CATCH, years=(1, 2, 3), corner="")}, r"catage\.csv: has row numbers"),
        ({"wstock": None, "sweights": TAF["wstock"]}, "has no stock weights"),
        ({"survey_spring": None, "north": wide(SURVEY)}, r"survey_NAME.*\(north\.csv\)"),
        ({"survey_spring": wide(ONES / 3)}, "holds shares"),
    ],
)
def test_what_cannot_be_put_together_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, changes)


def flr_stock():
    slots = {"catch.n": CATCH, "catch.wt": WEIGHT, "stock.wt": WEIGHT / 2, "m": ONES / 5}
    slots |= {"mat": ONES, "m.spwn": ONES / 2, "stock.n": ONES, "discards.n": [["NA"] * 3] * 3}
    rows = [row for slot, values in slots.items() for row in flr_rows(values, [slot])]
    rows += flr_rows([[total] for total in CATCH_BY_WEIGHT], ["catch"], ages=["all"])
    return lines(['""', "slot", *FLR], *([n, *row] for n, row in enumerate(rows, start=1)))


def test_an_flr_stock_and_its_indices(tmp_path):
    effort = [[2], [4], [1]]
    rows = [
        *flr_rows(SURVEY, ["index"], ["BTS"]),
        *flr_rows(SURVEY * 7, ["catch.n"], ["BTS"]),
        *flr_rows(effort, ["effort"], ["BTS"], ages=["all"]),
        *flr_rows([["NA"] * 3] * 3, ["index"], ["trawl"]),
        *flr_rows(SURVEY, ["catch.n"], ["trawl"]),
        *flr_rows(effort, ["effort"], ["trawl"], ages=["all"]),
        *flr_rows(effort, ["index"], ["eggs"], ages=["all"]),
    ]
    files = {"ple4": flr_stock(), "ple4_others": lines(["slot", *FLR, "cname"], *rows)}
    data = mse.read_data(write(tmp_path, files))
    assert_allclose(data.fleets["fishery"].catch, CATCH_BY_WEIGHT)
    assert_allclose(data.biology.m_before_spawning, 0.5)
    found = {name: index.values.tolist() for name, index in data.indices.items()}
    assert found == {"BTS": [10, 12, 8], "trawl": [5, 3, 8], "eggs": [2, 4, 1]}
    assert noted(data, "Not used", "slot stock.n")


@pytest.mark.parametrize(
    ("files", "given", "words"),
    [
        ({"data": "year,catch,cpue\n2001,9,6\n"}, "data.csv", "with an index and no ages"),
        ({"catch": "Year,Catch\n2001,9\n", "survey": "Year,A\n2001,6\n"}, "", "with an index"),
        (TAF, "wstock.csv", "one table of a set; give their folder"),
        ({"catage": TAF["catage"]}, "catage.csv", "a single table by age"),
        ({"fangst": TAF["catage"], "wstock": TAF["wstock"]}, "", "(fangst.csv); rename"),
        ({"wstock": TAF["wstock"]}, "", "add a table named catch_at_age or catage"),
        ({"natage": TAF["catage"]}, "", "holds a fit's numbers"),
        ({"ple4": flr_stock()}, "ple4.csv", "is an FLR stock"),
    ],
)
def test_tables_that_are_no_stock_are_named_for_what_they_are(tmp_path, files, given, words):
    assert words in describe_tables(write(tmp_path, files) / given)


def test_other_files_are_not_described_as_tables(tmp_path):
    files = {"people": "name,town\nAda,Hull\n", "var.txt": '"x"\n"1" 0.1\n"2" 0.3\n'}
    assert describe_tables(write(tmp_path, files)) is None
