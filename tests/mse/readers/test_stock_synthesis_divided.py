"""Stock Synthesis models that keep their sexes, areas and seasons in the operating model."""

import math
import re
import tomllib
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from tests.mse.readers.report_files import AGES, MATURITY, YEARS, Model
from tests.stock_synthesis_tables import exact_history

COUNT = len(YEARS)
MOVING = {"areas": 2, "movement": 0.08}


@contextmanager
def short_trial():
    """Without the page, whose figures take most of the time."""
    with (
        patch.multiple("mse.conditioning.trial", REPLICATES=1, YEARS=6),
        patch("mse.report.conditioning_page.render_conditioning", return_value=""),
    ):
        yield


def conditioned(text, folder, **options):
    """The study, and the notes."""
    (folder / "Report.sso").write_text(text, encoding="utf-8")
    with short_trial():
        notes = mse.condition(folder / "Report.sso", folder / "out", **options).notes
    return mse.load_study(folder / "out" / "study.toml"), " ".join(notes)


def stock_of(study):
    return study.crossed_scenarios[0].model.stock


@pytest.mark.parametrize(
    "options",
    [
        {"seasons": (1,)},
        MOVING | {"seasons": (1,), "mortality": (0.2,), "survey_unit": 0},
        MOVING | {"seasons": (0.5, 0.25, 0.25), "areas": 3, "spawning": 0.625, "platoons": 3},
        MOVING | {"settlements": (0.0, 0.5), "pope": True, "eggs": 500},
        MOVING | {"first_age": 1, "version": 24, "spawning": 0.25},
        {"seasons": (0.6, 0.4), "settlements": (0.8,), "mortality": (0.2,), "female_share": 0.4},
        MOVING | {"version": 30.16, "male_mortality_trend": 0.02},
    ],
    ids=str,
)
def test_the_history_has_the_models_numbers_ssb_catch_and_survey(tmp_path, options):
    model = Model(**options)
    study, notes = conditioned(model.text(), tmp_path)
    assert not stock_of(study).known_numbers
    assert "The operating model keeps the model's" in notes
    history = exact_history(study)
    record = history.record()
    numbers = np.array(model.truth["numbers"])[..., model.first_age :]
    assert_allclose(record["numbers_by_area_and_sex"][0, :COUNT], numbers, rtol=3e-4)
    for name in ("ssb", "catch", "recruits"):
        assert_allclose(record[name][0, :COUNT], model.truth[name], rtol=3e-4)
    survey = history.observe(0, YEARS[-1]).indices["acoustic"]
    assert_allclose(survey.values, model.truth["survey"], rtol=3e-4)
    if not model.pope:
        ages = np.array(model.truth["survey_ages"])[:, model.first_age :]
        assert_allclose(survey.composition, ages, atol=1e-4)


@pytest.mark.parametrize("unit", [30, 33])
def test_an_index_of_ssb_or_recruits_has_the_reports_expected_values(tmp_path, unit):
    model = Model(**MOVING, survey_unit=unit, settlements=(0.0, 0.5), spawning=0.5)
    survey = exact_history(conditioned(model.text(), tmp_path)[0]).observe(0, YEARS[-1])
    assert_allclose(survey.indices["acoustic"].values, model.truth["survey"], rtol=3e-4)


def test_a_survey_at_the_start_of_a_third_of_the_year_stays_in_its_season(tmp_path):
    with patch("tests.mse.readers.report_files.SURVEY_TIME", 1 / 3):
        model = Model(**MOVING, seasons=(1 / 3,) * 3)
    survey = exact_history(conditioned(model.text(), tmp_path)[0]).observe(0, YEARS[-1])
    assert_allclose(survey.indices["acoustic"].values, model.truth["survey"], rtol=3e-4)


def test_the_curve_and_unfished_ssb_are_the_reports_own(tmp_path):
    """Half of the females arrive in mid-year, and all spawn three quarters through it."""
    model = Model(**MOVING, settlements=(0.0, 0.5), spawning=0.75)
    at_age_1 = 0.5 * (math.exp(-0.2) + math.exp(-0.1)) / 2
    spawning = at_age_1 * np.exp(-0.2 * (AGES - 1 + 0.75))
    spawning[-1] /= 1 - math.exp(-0.2)
    unfished = math.exp(6) * spawning @ ((0.1 + AGES) * MATURITY)
    text = model.text().replace("pred_recr", f"pred_recr\nVirg {unfished} 1 1 1")
    study, notes = conditioned(text, tmp_path)
    curve = stock_of(study).recruitment
    assert (curve.r0, curve.steepness) == (pytest.approx(math.exp(6)), 0.7)
    assert exact_history(study).truth(0).reference_points.ssb0 == pytest.approx(unfished, rel=1e-4)
    assert "restated" not in notes


def test_a_curve_that_is_restated_gives_the_reports_recruits(tmp_path):
    text = Model(**MOVING).text().replace("pred_recr", "pred_recr\nVirg 3000 1 1 1")
    study, notes = conditioned(text, tmp_path)
    curve = exact_history(study).truth(0).reference_points.curve
    assert "restated" in notes
    assert_allclose([curve.recruits(600), curve.recruits(3000)], np.exp(6) * np.r_[0.7, 1], 1e-5)


def test_only_the_values_that_differ_are_written(tmp_path):
    conditioned(Model(**MOVING, mortality=(0.2, 0.2)).text(), tmp_path)
    keys = tomllib.loads((tmp_path / "out" / "fitted_stock.toml").read_text(encoding="utf-8"))
    stock, trawl = keys["stock"], keys["fleets"]["trawl"]
    assert stock["natural_mortality"] == [0.2] * 5
    assert list(stock["male"]) == ["weight"]
    assert [list(season) for season in stock["by_season"].values()] == [["movement"]] * 2
    assert stock["by_season"]["season_2"]["movement"]["area_1"]["area_2"] == pytest.approx(
        [0.04, 0.08, 0.12, 0.16, 0.16]
    )
    assert "by_season" not in trawl
    assert trawl["seasons"] == pytest.approx({"season_1": 1 / 3, "season_2": 2 / 3})
    assert trawl["male"]["selectivity"]["values"] == pytest.approx([0.09, 0.36, 0.63, 0.9, 0.9])
    assert keys["indices"]["acoustic"]["catchability"] == {"base": pytest.approx(0.05)}
    assert stock["recruit_areas"]["area_1"]["by_year"]["2011"] == pytest.approx(
        np.mean([2 / 3, 3 / 4, 4 / 5])
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"male_share": 0.5}, "its fish change sex"),
        (MOVING | {"extra_in_area_2": (0, 0.2)}, "its growth differs by area"),
        (MOVING | {"extra_in_area_2": (0.05, 0)}, "would miss the model's numbers at age by"),
        (MOVING | {"movement_trend": 0.005}, "would miss the model's numbers at age by"),
    ],
    ids=str,
)
def test_a_model_that_cannot_be_repeated_is_collapsed_and_says_why(tmp_path, options, cause):
    model = Model(**options)
    study, notes = conditioned(model.text(), tmp_path)
    assert re.search(f"has one sex, area and season, because [^.]*{cause}", notes)
    assert not stock_of(study).is_divided
    assert_allclose(exact_history(study).record()["ssb"][0, :COUNT], model.truth["ssb"], rtol=1e-3)


def test_a_damaged_table_of_movement_is_named(tmp_path):
    text = Model(**MOVING).text().replace("\n1 1 1 2 0 4", "\n1 1 1 7 0 4")
    study, notes = conditioned(text, tmp_path)
    assert re.search(r"cannot be read \(.*line \d+: '7' cannot be its destination area", notes)
    assert not stock_of(study).is_divided


def test_the_flag_collapses_a_model(command, tmp_path):
    (tmp_path / "Report.sso").write_text(Model(**MOVING).text(), encoding="utf-8")
    with short_trial():
        status, output, _ = command("condition Report.sso --out out --collapse")
    assert status == 0
    assert "because --collapse was given" in " ".join(output.split())
    assert not stock_of(mse.load_study(tmp_path / "out" / "study.toml")).is_divided


def test_draws_are_of_the_collapsed_stock(tmp_path):
    rows = [f"{d},{y},{a},{100 * d + y % 7},0.1" for d in (1, 2) for y in YEARS for a in AGES]
    (tmp_path / "draws.csv").write_text("\n".join(["draw,year,age,numbers,f", *rows]))
    study, notes = conditioned(Model(**MOVING).text(), tmp_path, draws=tmp_path / "draws.csv")
    assert "because the draws are of the summed stock" in notes
    assert not stock_of(study).is_divided


def in_closed_loop(study):
    perfect = {"assessment": "perfect", "rule": {"model": "constant_f", "target": 0.1}}
    years = dict(study.years) | {"projection": 3}
    scenarios = dict(study.scenarios)
    scenarios["catchability"] = {
        level: keys
        for level, keys in scenarios["catchability"].items()
        if level in ("stable", "long_term_recruitment")
    }
    study = study.updated(replicates=2, years=years, procedures={"p": perfect}, scenarios=scenarios)
    return mse.run(study, workers=1, progress=False).dataset.isel(procedure=0)


def test_resampling_refitting_and_long_term_recruitment_keep_the_parts(tmp_path):
    model = Model(**MOVING, male_mortality_trend=0.02)
    options = {"resample_years": (2002, 2004), "recruitment_years": (2004, 2009)}
    study, _ = conditioned(model.text(), tmp_path, residuals="resampled", **options)
    assert stock_of(study).areas == ("area_1", "area_2")
    results = in_closed_loop(study)
    assert results.sizes["scenario"] == 2
    assert_allclose(results.ssb[..., :COUNT], np.tile(model.truth["ssb"], (2, 2, 1)), rtol=3e-4)
    assert_allclose(results.fishing_mortality[..., -1], 0.1, rtol=0.05)


def test_a_fitted_curve_is_stated_for_the_divided_stock(tmp_path):
    """Its level and breakpoint come from SSB and recruits alone, which collapsing keeps."""
    text, curves = Model(**MOVING, spawning=0.75, settlements=(0.0, 0.5)).text(), []
    for collapse in (False, True):
        study, _ = conditioned(
            text, tmp_path, curve="hockey_stick", collapse=collapse, overwrite=True
        )
        curve = exact_history(study).truth(0).reference_points.curve
        curves.append([curve.level, curve.scale])
    assert_allclose(*curves, rtol=1e-4)


def test_a_set_may_hold_divided_and_collapsed_models(tmp_path):
    models = Model(**MOVING), Model(male_share=0.5)
    (tmp_path / "other.sso").write_text(models[1].text(), encoding="utf-8")
    (tmp_path / "set.toml").write_text('models = { usual = {}, other = { data = "other.sso" } }')
    study, notes = conditioned(models[0].text(), tmp_path, models=tmp_path / "set.toml")
    assert "'other' has one sex, area and season, because its fish change sex" in notes
    ssb = in_closed_loop(study).ssb[:, 0, :COUNT]
    assert_allclose(ssb, [model.truth["ssb"] for model in models], rtol=3e-4)
