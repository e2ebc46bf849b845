"""Stock Synthesis reports: their structure and their stock-recruit curves."""

import math
import re
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mse
from tests.mse.readers.report_files import YEARS, Model, report_sso
from tests.mse.readers.support import read_text

VERSIONS = 24, 30.07, 30.12, 30.16, 30.22


def read(text):
    return read_text(text, "Report.sso")


def notes_of(fit):
    return " ".join(fit.data.notes)


def assert_repeats(fit, model):
    """The note's gaps are from before any scaling to the report's totals."""
    estimate = fit.estimate()
    assert "by up to 0.0%, and catch by 0.0%" in notes_of(fit)
    assert_allclose(estimate.ssb, model.truth["ssb"], rtol=1e-9)
    assert_allclose(estimate.recruits, model.truth["recruits"], rtol=1e-4)
    assert_allclose(estimate.fitted_totals["trawl"], model.truth["catch"], rtol=1e-9)
    assert_allclose(estimate.fitted_totals["acoustic"], model.truth["survey"], rtol=1e-3)
    left = fit.numbers * np.exp(-fit.data.biology.natural_mortality - fit.f_at_age["trawl"])
    left[:, -2] += left[:, -1]
    assert_allclose(left[:-1, :-1], fit.numbers[1:, 1:], rtol=2e-4)


def conditioned(text, folder, **options):
    (folder / "Report.sso").write_text(text, encoding="utf-8")
    with patch("mse.conditioning.trial.REPLICATES", 3):
        notes = mse.condition(folder, folder / "out", **options).notes
    perfect = {"assessment": "perfect", "rule": {"model": "constant_f", "target": 0.1}}
    study = mse.load_study(folder / "out" / "study.toml", replicates=1, procedures={"p": perfect})
    return study, " ".join(notes)


@pytest.mark.parametrize(("seasons", "areas"), [(1, 1), (2, 3)])
def test_the_operating_model_has_the_reports_ssb_and_catch(tmp_path, seasons, areas):
    text, ssb, catch = report_sso(seasons, areas)
    study, notes = conditioned(text, tmp_path)
    history = mse.run(study, workers=1, progress=False).dataset.isel(scenario=0).squeeze()
    assert_allclose([history.ssb[:10], history.catch[:10]], [ssb, catch], rtol=1e-5)
    assert study.crossed_scenarios[0].model.stock.recruitment.steepness == 0.7
    assert "do not follow from its F and M" not in notes
    assert ("sexes, 3 areas and 2 seasons are summed" in notes) == (areas > 1)


def test_without_an_index_a_survey_is_assumed(tmp_path):
    assert "a survey is assumed" in conditioned(Model().text(without=["INDEX_2"]), tmp_path)[1]


@given(
    st.builds(
        Model,
        version=st.sampled_from(VERSIONS),
        seasons=st.sampled_from([(1,), (0.25, 0.75), (0.5, 0.25, 0.25)]),
        areas=st.integers(1, 2),
        platoons=st.sampled_from([1, 3]),
        mortality=st.sampled_from([(0.2,), (0.2, 0.5)]),
        settlements=st.sampled_from([(0.0,), (0.5,), (0.0, 0.5)]),
        spawning=st.sampled_from([0, 0.25, 0.5, 0.75]),
        pope=st.booleans(),
        survey_unit=st.integers(0, 1),
    )
)
def test_any_structure_in_any_version_repeats_its_own_totals(model):
    assert_repeats(read(model.text()), model)


@pytest.mark.parametrize(
    "options",
    [
        {"first_age": 1},
        {"male_share": 0.5, "spawning": 0.25},
        {"mortality": (0.2,), "female_share": 0.4},
        {"mortality": (0.2,), "female_share": 0.4, "version": 30.07, "spawning": 0.25},
    ],
    ids=str,
)
def test_late_settlement_hermaphrodites_and_females_of_one_sex(options):
    fit = read((model := Model(**options)).text())
    assert_repeats(fit, model)
    assert fit.data.ages[0] == model.first_age


def test_the_m_of_the_middle_platoon_serves_all_five():
    fit = read(Model(platoons=5, mortality=(0.1, 0.1)).text())
    assert_allclose(fit.data.biology.natural_mortality, 0.1)
    assert "M is found" not in notes_of(fit)


def test_recruits_that_settle_in_mid_year_suffer_half_its_m():
    fit = read(Model(seasons=(1,), mortality=(0.4,), settlements=(0.5,)).text())
    assert_allclose(fit.data.biology.natural_mortality[0], [0.2, 0.4, 0.4, 0.4, 0.4])


def test_recruits_of_age_0_that_were_spawned_the_year_before_are_noted():
    model = Model()
    assert "year after their spawning" not in notes_of(read(model.text()))
    text = re.sub(r"(?m)^(\d+)(?= 1 400 400)", lambda year: str(int(year[1]) - 1), model.text())
    assert_repeats(fit := read(text), model)
    assert "year after their spawning" in notes_of(fit)


def test_the_tables_below_that_of_m_are_not_read_as_its_rows():
    text = Model(version=30.16, mortality=(0.2,)).text()
    more = "#\nNatural_Mortality_Bmark\nSex Settlement Seas 0 1 2 3 4\n1 1 1 9 9 9 9 9\n"
    fit = read(text.replace("\n Biology_at_age", f"{more}\n Biology_at_age"))
    assert_allclose(fit.data.biology.natural_mortality, 0.2)
    assert "M is found" not in notes_of(fit)


@pytest.mark.parametrize(("version", "without"), [(24, []), (30.22, ["Natural_Mortality"])])
def test_m_that_the_report_does_not_list_by_year_is_found_from_its_numbers(version, without):
    fit = read(Model(version=version, mortality=(0.2,), mortality_trend=0.02).text(without))
    by_year = 0.2 + 0.02 * np.arange(len(YEARS) - 1)
    assert_allclose(fit.data.biology.natural_mortality[:-1, 2], by_year, atol=2e-4)
    assert "M is found from" in notes_of(fit)


@pytest.mark.parametrize(
    "without", [["BIOMASS_AT_AGE"], ["BIOMASS_AT_AGE", "MEAN_BODY_WT(begin)"], ["CATCH_AT_AGE"]]
)
def test_a_table_that_a_custom_report_omits_is_derived(without):
    model = Model(areas=2)
    fit = read(model.text(without))
    assert_repeats(fit, model)
    assert_allclose(fit.data.biology.weight, read(model.text()).data.biology.weight)


@pytest.mark.parametrize("table", ["NUMBERS_AT_AGE", "AGE_SELEX", "TIME_SERIES"])
def test_a_report_without_a_table_that_is_needed_says_how_to_get_it(table):
    with pytest.raises(mse.InputError, match=f"has no table {table}; set detailed output to 1"):
        read(Model().text(without=[table]))


def test_tables_that_contradict_the_totals_are_refused():
    with pytest.raises(mse.InputError, match="has several areas, but NUMBERS_AT_AGE lists only 1"):
        read(Model().text().replace("N_areas: 1", "N_areas: 2"))
    with pytest.raises(mse.InputError, match=r"SSB differs from the report's by up to \d\d\."):
        read(re.sub(r"(?m)^(1 2005 TIME 1) \S+", r"\1 2000", Model().text()))


def test_spawning_output_in_eggs_keeps_the_reports_unit_and_weights():
    assert_repeats(fit := read((model := Model(eggs=500)).text()), model)
    assert_allclose(fit.data.biology.weight, read(Model().text()).data.biology.weight)


def with_curve(code, second, third=None, unfished=None):
    text = Model().text().replace("Function: 3", f"Function: {code}")
    text = text.replace("SR_BH_steep 0.7", f"SR_b {second}" + f"\n3 SR_c {third}" * bool(third))
    return text.replace("pred_recr", f"pred_recr\nVirg {unfished} 1 1 1") if unfished else text


@pytest.mark.parametrize(
    ("curve", "model", "at_a_fifth"),
    [
        ((2, 1.5), "ricker", 0.2 * math.exp(1.5 * (1 - 0.2))),
        ((6, 0.6), "beverton_holt", 0.6),
        ((7, 0.5, 1, math.exp(8)), "beverton_holt", 0.2 * math.exp(2 + 0.8 * 1 - 2)),
        ((8, 0.6, 2), "ricker", 2.6),
        ((9, 0.8, 1.1), "ricker", 0.8),
    ],
)
def test_other_curves_keep_their_recruits_at_a_fifth_of_unfished_ssb(curve, model, at_a_fifth):
    fit = read(with_curve(*curve))
    assert fit.recruitment["model"] == model
    assert fit.recruitment["steepness"] == pytest.approx(at_a_fifth)
    assert ("is replaced by one of two parameters" in notes_of(fit)) == (curve[0] != 2)


def test_a_hockey_stick_and_autocorrelation_carry_over(tmp_path):
    text = with_curve(5, 0.3, "0").replace("SR_autocorr 0", "SR_autocorr 0.5")
    curve = conditioned(text, tmp_path)[0].crossed_scenarios[0].model.stock.recruitment
    assert (curve.form, curve.breakpoint, curve.autocorrelation) == ("hockey_stick", 0.3, 0.5)


@pytest.mark.parametrize("curve", [(4, 0.7), (2, 9)])
def test_a_curve_that_cannot_be_carried_over_is_noted(curve):
    fit = read(with_curve(*curve))
    assert not fit.recruitment
    assert "no stock-recruit curve that can be carried over" in notes_of(fit)


@pytest.mark.parametrize("steepness", [0.7, 1])
def test_the_curve_gives_the_reports_recruits_whatever_the_first_years_biology(tmp_path, steepness):
    study, notes = conditioned(with_curve(3, steepness, unfished=3000), tmp_path, collapse=True)
    stock = study.crossed_scenarios[0].model.stock
    ours, biology = stock.recruitment, read(Model().text()).data.biology
    survival = np.exp(-biology.natural_mortality[0])
    per_recruit = np.cumprod([1, *survival[:-1]]) / [1, 1, 1, 1, 1 - survival[-1]]
    ssb0 = ours.r0 * per_recruit @ (biology.weight * biology.maturity)[0]

    def recruits(r0, h, depletion):
        return 4 * h * r0 * depletion / (1 - h + (5 * h - 1) * depletion)

    ssb = np.array([300, 3000])
    theirs = recruits(math.exp(6), steepness, ssb / 3000)
    assert_allclose(recruits(ours.r0, ours.steepness, ssb / ssb0), theirs, rtol=1e-5)
    assert "and 3,000 in the fit" in notes


def test_a_curve_that_changes_over_time_is_noted():
    text = Model().text()
    assert "changes over time" not in notes_of(read(text))
    more = "SR_autocorr 0\n6 SR_LN(R0)_BLK1repl_2005 5\n7 SR_BH_steep_ENV_add 0.1"
    text = text.replace("SR_autocorr 0", more).replace("2010 1 400 400", "2010 1 400 200")
    assert "SR_LN(R0), SR_BH_steep and the regime (a factor of 0.5 in 2010)" in notes_of(read(text))
