"""Slips in a stock's files that are read as they stand, but not in silence."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.checking.data import describe_data
from mse.readers.shared.trimming import with_plus_group
from tests.support import IN_NUMBERS, nested, observed, write_lowestoft

DATA, TRUTH = observed(IN_NUMBERS, nested("fleets.trawl.weight", [0.3, 0.7, 1.2, 1.7, 2.1]))
FLEET, SURVEY = DATA.gears.values()


def warnings_of(**changes):
    return [line for line in describe_data(replace(DATA, **changes)) if line.startswith("Warning")]


def write_tables(folder, **tables):
    life, fish = DATA.biology, SURVEY.composition * SURVEY.values[:, None]
    usual = {"wstock": life.weight, "maturity": life.maturity, "survey": fish}
    for name, values in (usual | tables).items():
        table = pd.DataFrame(values, pd.Index(DATA.years, name="year"), DATA.ages)
        table.to_csv(folder / f"{name}.csv")
    return mse.read_data(folder, natural_mortality=0.3)


def test_weights_in_two_units_and_an_index_twice():
    assert warnings_of() == []
    (warning,) = warnings_of(fleets={"trawl": replace(FLEET, weight=DATA.biology.weight / 1000)})
    assert "are 0.001 times the stock's" in warning
    grams = DATA.biology.weight * np.where(DATA.years == 7, 1000, 1)[:, None]
    (warning,) = warnings_of(biology=replace(DATA.biology, weight=grams))
    assert "the stock's weights in 7 differ" in warning
    (warning,) = warnings_of(fleets={"trawl": replace(FLEET, landings=FLEET.catch / 1000)})
    assert "only 0.10% of the catch is landed" in warning
    (warning,) = warnings_of(indices={"a": SURVEY, "a - Copy": SURVEY})
    assert "counts twice" in warning


def test_discards_that_the_catch_lacks(tmp_path):
    fish = FLEET.catch_at_age()
    notes = write_tables(tmp_path, catage=fish, latage=fish, datage=fish / 4).notes
    assert any("hold 25% more fish than the catch" in note for note in notes)


def test_years_of_unknown_discards_and_missing_survey_cells(tmp_path):
    fish, seen = FLEET.catch_at_age(), SURVEY.composition.copy()
    seen[2, :2] = np.nan
    discards = np.where(DATA.years[:, None] > 4, fish, np.nan)
    notes = " ".join(write_tables(tmp_path, latage=fish, datage=discards, survey=seen).notes)
    assert "Discards are unknown in 1-4" in notes
    assert "'survey': 2 missing cells" in notes


def test_a_plus_group_says_what_it_does_to_a_short_survey_and_to_fbar():
    data = observed(IN_NUMBERS, nested("indices.survey.ages", [1, 3]), stock={"fbar_ages": [2, 4]})[
        0
    ]
    caught = data.fleets["trawl"].catch_at_age().sum(axis=0)
    survey, fbar = with_plus_group(data, 3).notes
    assert f"which are {caught[3:].sum() / caught[2:].sum():.0%} of the catch" in survey
    assert fbar == "fbar is now over ages 2 to 3+, and not 2 to 4."


def test_one_file_may_serve_for_two_kinds_of_weight(tmp_path):
    data = mse.read_data(write_lowestoft(tmp_path, DATA), files={"sw": "cw.dat"})
    assert_allclose([data.biology.weight, data.fleets["fishery"].weight], [FLEET.weight] * 2)


@pytest.mark.parametrize("suffix", [".dat", ".csv"])
def test_lowestoft_files_that_a_spreadsheet_saved(tmp_path, suffix):
    dated = replace(DATA, years=DATA.years + 2000)
    write_lowestoft(tmp_path, dated).joinpath("index.txt").unlink()
    (tmp_path / "nm.dat").write_text("M\n1 5\n2001 2012\n1 5\n3\n0.25\n", encoding="utf-8")
    for file in list(tmp_path.iterdir()):
        rows = [line.split() for line in file.read_text(encoding="utf-8").splitlines()]
        width = max(map(len, rows))
        file.unlink()
        lines = [",".join(row + [""] * (width - len(row))) for row in rows]
        file.with_suffix(suffix).write_text("\r\n".join(lines), encoding="utf-8")
    data = mse.read_data(tmp_path)
    assert_allclose(data.biology.natural_mortality, 0.25)
    assert_allclose(data.fleets["fishery"].catch_at_age(), FLEET.catch_at_age())


def test_a_file_of_cvs_with_row_numbers_from_0(tmp_path):
    write_lowestoft(tmp_path, replace(DATA, years=DATA.years + 2000))
    pd.DataFrame({"Year": DATA.years + 2000, "CV": 0.4}).to_csv(tmp_path / "cv.csv")
    survey = mse.read_data(tmp_path, cvs={"survey": "cv.csv"}).indices["survey"]
    assert_allclose(survey.sd, np.sqrt(np.log(1.16)))


def test_an_assessment_that_nothing_would_use_is_named(tmp_path):
    write_tables(
        tmp_path, catage=FLEET.catch_at_age(), n=TRUTH.numbers[:12], f=TRUTH.f_at_age["all"]
    )
    (tmp_path / "vpa.toml").write_text('model = "vpa"', encoding="utf-8")
    fit = {"numbers": tmp_path / "n.csv", "f_at_age": tmp_path / "f.csv"}
    stock = mse.condition(DATA, tmp_path / "out", model=tmp_path / "vpa.toml", **fit)
    assert stock.warnings[0].startswith("the model file's vpa is not used")
