"""Tables with gaps, zeros, or other years and ages than the catch."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse import InputError
from tests.mse.readers.lowestoft_files import (
    CATCH,
    STOCK,
    TRAWL,
    WEIGHTS,
    flags_in,
    notes_of,
    read,
    series,
    table,
    tuning,
    write,
)

EMPTY_OLDEST_AGE = {
    "cn.dat": table(2, [[*row[:3], "NA"] for row in CATCH]),
    "cw.dat": table(3, [[0.25, 0.5, 1, "NA"]]),
    "sw.dat": table(4, [[0.25, 0.5, 1, "NA"]]),
    "mo.dat": table(6, [[0, 0.5, 1, "NA"]]),
}
SHORT_M = {"nm.dat": table(5, [[0.4] * 4, [0.3] * 4], years=range(2002, 2004))}


def suggested(folder, changes):
    with pytest.raises(InputError) as error:
        read(folder, changes)
    return flags_in(str(error.value))


def test_an_empty_oldest_age_is_read_with_the_plus_group_that_is_suggested(tmp_path):
    assert suggested(tmp_path, EMPTY_OLDEST_AGE) == ["--plus-group", "3"]
    data = mse.read_data(tmp_path, plus_group=3)
    assert_allclose(data.fleets["fishery"].catch_at_age(), np.array(CATCH)[:, :3])
    assert_allclose(data.biology.weight, [[0.25, 0.5, 1]] * 4)
    assert_allclose(data.biology.maturity, [[0, 0.5, 1]] * 4)


def test_so_is_a_table_with_fewer_ages_than_the_catch(tmp_path):
    short = {"mo.dat": table(6, [[0, 0.5, 0.9]], ages=range(1, 4))}
    with pytest.raises(InputError, match=r"mo\.dat: covers ages 1 to 3, .* --plus-group 3,"):
        read(tmp_path, short)
    assert_allclose(mse.read_data(tmp_path, plus_group=3).biology.maturity[:, 2], 0.9)


def test_missing_years_of_biology_are_filled_cut_off_or_replaced(tmp_path):
    assert suggested(tmp_path, SHORT_M) == ["--fill-short-files"]
    for options, expected in (
        ({"fill_short_files": True}, [0.4, 0.4, 0.3, 0.3]),
        ({"years": (2002, 2003)}, [0.4, 0.3]),
        ({"natural_mortality": 0.1}, [0.1] * 4),
    ):
        assert_allclose(
            mse.read_data(tmp_path, **options).biology.natural_mortality[:, 0], expected
        )


def test_one_refusal_suggests_all_the_flags_that_are_needed(tmp_path):
    flags = suggested(tmp_path, EMPTY_OLDEST_AGE | SHORT_M)
    assert flags == ["--plus-group", "3", "--fill-short-files"]
    assert mse.read_data(tmp_path, plus_group=3, fill_short_files=True).ages[-1] == 3


def test_no_flag_is_suggested_where_none_would_help(tmp_path):
    assert suggested(tmp_path, {"mo.dat": table(6, [["NA", 0.5, 1, 1]])}) == []


def test_biology_of_the_year_after_the_catch_repeats_the_year_before(tmp_path):
    rows = [WEIGHTS] * 4 + [["NA", 0.6, "NA", 2.2]]
    changes = {"sw.dat": table(4, rows, range(2001, 2006))}
    changes["survey.dat"] = tuning(TRAWL.replace("2001 2004", "2002 2005"))
    data = read(tmp_path, changes)
    assert_allclose(data.biology.weight[-1], [0.25, 0.6, 1, 2.2])
    assert "sw.dat: 2004 is repeated for 2005." in data.notes


def test_surplus_years_and_ages_are_noted(tmp_path):
    data = read(tmp_path, {"sw.dat": table(4, [[0.1, *WEIGHTS]] * 5, range(2000, 2005), range(5))})
    assert "sw.dat: years outside 2001 to 2004 were skipped." in data.notes
    assert "sw.dat: ages below 1 were skipped." in data.notes


def test_weights_of_zero(tmp_path):
    stock = [[0, 0.5, 1, 2], [0, 0.5, 0, 3], [0, 0.5, 2, 0], [0, 0.5, 3, 4]]
    catch = [WEIGHTS, [0] * 4, [0.25, 0.5, 1, 0], [0.25, 0.5, 4, "NA"]]
    data = read(tmp_path, {"sw.dat": table(4, stock), "cw.dat": table(3, catch)})
    assert_allclose(data.biology.weight[1:3], [[0, 0.5, 2, 3], [0, 0.5, 2, 3]])
    assert_allclose(data.fleets["fishery"].weight[1:, 2:], [[2, 2], [1, 0], [4, 2]])
    for note in ("sw.dat: 2 weights of 0", "5 of them where fish were", "1 weights are 0 though"):
        assert note in notes_of(data)


def test_the_stock_starts_at_a_surveys_age_only_if_all_its_biology_does(tmp_path):
    older = range(2, 5)
    changes = {"cn.dat": table(2, [row[1:] for row in CATCH], ages=older)}
    changes["cw.dat"] = table(3, [WEIGHTS[1:]], ages=older)
    data = read(tmp_path, changes)
    assert data.ages.tolist() == [1, 2, 3, 4]
    assert_allclose(data.fleets["fishery"].catch_at_age()[0], [0, 80, 40, 20])
    assert_allclose(data.indices["Trawl"].values, 100)
    data = read(tmp_path, changes | {"mo.dat": table(6, [[0.5, 1, 1]], ages=older)})
    assert data.ages.tolist() == [2, 3, 4]
    assert_allclose(data.indices["Trawl"].values, [40, 50, 20, 60])
    assert "'Trawl': ages below 2 were skipped" in notes_of(data)


def test_landed_numbers_in_the_file_of_the_landed_fraction(tmp_path):
    data = read(tmp_path, {"lf.dat": table(2, np.array(CATCH) * [0.5, 0.75, 1, 1])})
    assert_allclose(data.fleets["fishery"].landed_share, [[0.5, 0.75, 1, 1]] * 4)
    with pytest.raises(InputError, match=r"lf\.dat, line 6: .* more than the catch"):
        read(tmp_path, {"lf.dat": table(2, [[50, 75, 100, 100]])})


def test_discards_that_start_later_than_the_landings(tmp_path):
    discards = table(22, [[10, 0, 0, 0]] * 2, range(2003, 2005))
    data = read(tmp_path, {"cn.dat": None, "ln.dat": STOCK["cn.dat"], "dn.dat": discards})
    assert_allclose(data.fleets["fishery"].catch_at_age()[:, 0], [100, 120, 100, 120])


def test_tables_that_hold_nothing_are_skipped(tmp_path):
    nothing = [["NA"] * 4] * 4
    changes = {"cn.dat": table(25, nothing), "ln.dat": STOCK["cn.dat"], "pf.dat": table(7, nothing)}
    data = read(tmp_path, changes)
    assert_allclose(data.fleets["fishery"].catch_at_age(), CATCH)
    assert "Skipped, as all is missing: cn.dat and pf.dat." in data.notes


def test_a_series_without_timing_or_effort_is_noted(tmp_path):
    untimed = series("Net", "NA NA", "2 2", [[5], [6], [7]]).replace("1 6", "0 6")
    data = read(tmp_path, {"survey.dat": tuning(untimed)})
    assert data.indices["Net"].timing == (0, 1)
    assert '--index-timing "Net=START:END"' in notes_of(data)
    assert "'Net': 1 years with a catch but no effort were skipped." in data.notes


def test_plain_tables_take_the_same_flags(tmp_path):
    def wide(rows):
        lines = [f"{2001 + n},{','.join(map(str, row))}" for n, row in enumerate(rows)]
        return "\n".join(["year,1,2,3,4", *lines])

    files = {"cn.csv": wide([[*row[:3], "NA"] for row in CATCH]), "index_at_age.csv": wide(CATCH)}
    files |= {"sw.csv": wide([[1, 2, 3, "NA"]] * 4), "mo.csv": wide([[0, 1, 1, 1]] * 3)}
    with pytest.raises(InputError) as error:
        mse.read_data(write(tmp_path, files), natural_mortality=0.2)
    assert flags_in(str(error.value)) == ["--plus-group", "3", "--fill-short-files"]
    data = mse.read_data(tmp_path, natural_mortality=0.2, plus_group=3, fill_short_files=True)
    assert_allclose(data.biology.weight * data.biology.maturity, [[0, 2, 3]] * 4)
