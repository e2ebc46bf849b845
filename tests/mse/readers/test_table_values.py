"""A study's `{ file = ... }` values keep their years and ages."""

import pytest
import tomli_w
from numpy.testing import assert_allclose

import mse
from tests.mse.readers.table_files import lines
from tests.support import FITTED, PERFECT_MSY, nested, observed, only, table

FILE = {"file": "v.csv"}


def load(folder, text, *layers):
    (folder / "v.csv").write_text(text, encoding="utf-8")
    (folder / "study.toml").write_text(tomli_w.dumps(table(*layers)), encoding="utf-8")
    return mse.load_study(folder / "study.toml")


def by(axis, first, count):
    return lines([axis, "value"], *([first + n, (n + 1) / 20] for n in range(count)))


def by_both(first_age):
    return lines(["year", *range(first_age, first_age + 5)], [1, 0.1, 0.2, 0.3, 0.4, 0.5])


def creep(**keys):
    changes = [{"model": "series", "values": FILE, **keys}]
    return nested("fleets.trawl.catchability.changes", changes)


def fixed_survey(values):
    selectivity = {"survey": {"model": "fixed", "values": values}}
    return only(FITTED, assessment={"model": "catch_at_age", "selectivity": selectivity})


ASSUMED = only(FITTED, assessment={"model": "catch_at_age", "assume": {"natural_mortality": FILE}})
BY_AGE = [
    nested("stock.natural_mortality", FILE),
    nested("stock.weight", FILE),
    nested("stock.initial.numbers", FILE),
    nested("stock.maturity", {"by_year": {"1": FILE}}),
    nested("fleets.trawl.selectivity.values", FILE),
    nested("scenarios.m.high.stock.natural_mortality", FILE),
    ASSUMED,
    fixed_survey(FILE),
]


@pytest.mark.parametrize("layer", BY_AGE)
def test_a_files_ages_must_be_the_stocks(tmp_path, layer):
    load(tmp_path, by("age", 1, 5), layer)
    with pytest.raises(mse.InputError, match=r"v\.csv has ages 2 to 6, and .* 1 to 5; give"):
        load(tmp_path, by("age", 2, 5), layer)


def test_the_suggested_first_age_mends_a_table_by_year_and_age(tmp_path):
    layer = nested("stock.natural_mortality", FILE)
    with pytest.raises(mse.InputError, match=r"natural_mortality: .* set stock\.first_age = 0"):
        load(tmp_path, by_both(0), layer)
    study = load(tmp_path, by_both(0), layer, nested("stock.first_age", 0))
    data, _ = observed(dict(study.model_extra))
    assert (data.ages[0], data.biology.natural_mortality[0, 0]) == (0, 0.1)


def test_a_scenario_cannot_shift_the_ages_under_a_file(tmp_path):
    layers = nested("stock.natural_mortality", FILE), nested("scenarios.a.b.stock.first_age", 2)
    with pytest.raises(mse.InputError, match="has ages 1 to 5, and the stock 2 to 6"):
        load(tmp_path, by("age", 1, 5), *layers)


def test_values_by_year_are_not_laid_over_the_ages(tmp_path):
    study = load(tmp_path, by("year", 1, 5), nested("stock.natural_mortality", FILE))
    mortality = observed(dict(study.model_extra))[0].biology.natural_mortality
    assert_allclose(mortality[0], 0.05)
    assert_allclose(mortality[:6, 0], [0.05, 0.1, 0.15, 0.2, 0.25, 0.25])


@pytest.mark.parametrize(
    ("layer", "first", "count"),
    [(creep(start=4), 4, 15), (creep(), 1, 18), (only(PERFECT_MSY, agreed_catches=FILE), 13, 2)],
)
def test_a_series_starts_where_its_key_does(tmp_path, layer, first, count):
    load(tmp_path, by("year", first, count), layer)
    wrong = 1 if first > 1 else 2
    with pytest.raises(mse.InputError, match=f"starts in {wrong}, and .* in {first};"):
        load(tmp_path, by("year", wrong, count), layer)


@pytest.mark.parametrize(
    ("axis", "layer", "message"),
    [
        ("age", nested("stock.recruitment.recruits", FILE), "takes values by year"),
        ("year", nested("stock.initial.numbers", FILE), "takes no values by year"),
        ("year", fixed_survey(FILE), "takes no values by year"),
    ],
)
def test_years_and_ages_are_not_taken_for_each_other(tmp_path, axis, layer, message):
    with pytest.raises(mse.InputError, match=message):
        load(tmp_path, by(axis, 1, 5), layer)


def test_a_named_column_wins_over_the_ages_beside_it(tmp_path):
    layer = nested("stock.natural_mortality", FILE | {"column": "mean"})
    study = load(tmp_path, "year,1,2,3,4,5,mean\n1,1,1,1,1,1,0.25\n", layer)
    assert_allclose(observed(dict(study.model_extra))[0].biology.natural_mortality, 0.25)
