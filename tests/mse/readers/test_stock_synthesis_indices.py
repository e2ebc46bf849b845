"""The indices of a Stock Synthesis report."""

import math
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.mse.readers.report_files import SURVEY_TIME, YEARS, Model
from tests.mse.readers.test_stock_synthesis import notes_of, read


def with_rows(*rows, **options):
    """Each row is a year, season, time, abundance, observed, expected, se, super-period and use."""
    model = Model(**options)
    model.rows["INDEX_2"] = [f"2 {row}" for row in rows]
    return read(model.text())


@pytest.mark.parametrize("version", [24, 30.22])
def test_a_biomass_index_draws_ages_by_number_and_has_its_own_weights(version):
    fit = read((model := Model(version=version, mortality=(0.2,), areas=2)).text())
    z = fit.data.biology.natural_mortality + fit.f_at_age["trawl"]
    seen = fit.numbers * np.exp(-SURVEY_TIME * z) * fit.estimate().selectivity["acoustic"]
    assert_allclose(seen / seen.sum(axis=1, keepdims=True), model.truth["survey_ages"])
    assert_allclose(fit.data.indices["acoustic"].weight[0], [0.6, 1.6, 2.6, 3.6, 4.6])


def test_all_the_values_of_a_year_are_used():
    fit = with_rows("2003 1 2003.1 _ 32 _ 0.4 _ 1", "2003 2 2003.6 _ 1 _ 0.2 _ 1")
    index = fit.data.indices["acoustic"]
    # The weights are 1 and 4.
    assert_allclose([index.values[2], index.sd[2], index.timing[0]], [2, 0.4 / math.sqrt(5), 0.5])
    assert "geometric mean" in notes_of(fit)


@pytest.mark.parametrize(
    ("code", "error", "sd", "note"),
    [
        (-1, 50, math.sqrt(math.log(1.25)), "Normal errors"),
        (-2, 0.5, math.sqrt(math.log(1.25)), "Gamma errors"),
        (4, 0.5, math.sqrt(0.5), "Student's t errors are taken as lognormal: 'acoustic' (4 df)"),
        (1, 0.5, 0.5, ""),
    ],
)
@pytest.mark.parametrize("version", [24, 30.07, 30.22])
def test_each_type_of_error_becomes_a_log_sd(version, code, error, sd, note):
    fit = with_rows(f"2003 2 2003.6 _ 100 _ {error} _ 1", survey_error=code, version=version)
    assert fit.data.indices["acoustic"].sd[2] == pytest.approx(sd)
    assert note in notes_of(fit) if note else "errors" not in notes_of(fit)


def test_values_that_are_left_out_are_counted():
    fit = with_rows(
        "2002 2 2002.6 _ 5 _ 0.2 beg_SuprPer 1",
        "2003 2 2003.6 _ 6 end_SuprPer -1",
        "-2004 2 2004.6 _ 7 _ 0.2 _ 1",
        "2005 2 2005.6 _ 0 _ 0.2 _ 1",
        "2011 2 2011.6 _ 8 _ 0.2 _ 1",
    )
    assert np.nansum(fit.data.indices["acoustic"].values) == 5
    for words in (
        "did not use are left out: 'acoustic' (1)",
        "outside the fitted years are left out: 'acoustic' (2)",
        "of 0 or less are left out: 'acoustic' (1)",
        "super-period",
    ):
        assert words in notes_of(fit)


@pytest.mark.parametrize(
    ("code", "kind"),
    [(2, "effort"), (31, "recruitment deviations"), (34, "depletion"), (35, "a parameter's")],
)
def test_an_index_of_something_else_than_abundance_is_named(code, kind):
    fit = read(Model(survey_unit=code).text())
    assert not fit.data.indices
    assert f"are left out: 'acoustic' ({kind}" in notes_of(fit)


@pytest.mark.parametrize(
    ("options", "series", "unit"),
    [
        ({"survey_unit": 30}, "ssb", "ssb"),
        ({"survey_unit": 33}, "recruits", "numbers"),
        ({"version": 24}, "ssb", "ssb"),
        ({"version": 24}, "recruits", "numbers"),
    ],
)
def test_indices_of_ssb_and_recruits_follow_those(options, series, unit):
    truth = Model(spawning=0.25).truth[series]
    rows = [f"{y} 2 {y}.6 {v} {2 * v} {2 * v} 0.2 _ 1" for y, v in zip(YEARS, truth, strict=True)]
    fit = with_rows(*rows, spawning=0.25, **options)
    assert fit.data.indices["acoustic"].unit == unit
    assert_allclose(fit.estimate().fitted_totals["acoustic"], 2 * np.array(truth), rtol=1e-3)


def test_a_survey_of_deviations_in_324_is_not_taken_for_abundance():
    fit = with_rows("2003 2 2003.6 1.2 1.1 1.2 0.2 _ 1", version=24)
    assert not fit.data.indices
    assert "do not follow its selectivity" in notes_of(fit)


def test_a_change_in_catchability_stays_in_the_history():
    truth = Model().truth["survey"]
    levels = [1] * 5 + [3] * 5
    series = zip(YEARS, truth, levels, strict=True)
    fit = with_rows(*(f"{y} 2 {y}.6 {v} {q * v} {q * v} 0.2 _ 1" for y, v, q in series))
    assert_allclose(fit.estimate().fitted_totals["acoustic"], np.multiply(truth, levels))
    assert "keeps its last value: 'acoustic' (3-fold)" in notes_of(fit)


def test_a_catch_rate_counts_only_the_fish_that_are_landed():
    model = Model(seasons=(1,), mortality=(0.2,))
    factors = {"sel_nums": "1 1 1 1 1", "sel*ret_nums": "0 0 1 1 1"}
    model.rows["AGE_SELEX"] += [f"{name} 2 2011 1 1 1 {row}" for name, row in factors.items()]
    assert read(model.text()).data.indices["acoustic"].ages == (2, 4)


def test_extra_sd_and_a_lambda_of_zero_are_noted():
    text = Model().text().replace("SR_autocorr 0", "SR_autocorr 0\n6 Q_extraSD_acoustic(2) 0.1")
    notes = notes_of(read(re.sub("(?m)^PARAMETERS", "Surv_lambda: _  1 0\n\nPARAMETERS", text)))
    assert "include the extra sd" in notes
    assert "had no weight in the fit are kept: 'acoustic'" in notes


def test_the_table_after_an_empty_one_is_not_taken_for_indices():
    text = Model(version=24).text().replace("INDEX_2\n", "INDEX_2\n\nDISCARD_OUTPUT\n")
    assert not read(text).data.indices
