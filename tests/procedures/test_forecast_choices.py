"""The `forecast` table of an assessment, against forecasts worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from procedures import estimate_from
from procedures.assessments.shared.forecast_choices import ForecastChoices
from tests.support import FITTED, NOISY, nested, observed, only, run, study

F_RULE = {"model": "constant_f", "target": 0.2}
MEAN_RECRUITS = nested("stock.recruitment", {"model": "mean", "r0": 1000})
YEARS = np.arange(1.0, 13)[:, None]


def forecast_with(f=None, **choices):
    """Weights, recruits and F at the first age all rise with the year."""
    data, _ = observed()
    weight = YEARS * np.ones(5)
    fleet = replace(data.fleets["trawl"], weight=2 * weight)
    data = replace(data, biology=replace(data.biology, weight=weight), fleets={"trawl": fleet})
    f = np.hstack([YEARS / 100, np.full((12, 4), 0.5)]) if f is None else f
    return estimate_from(data, 100 * weight, f, choices=ForecastChoices(**choices)).forecast


@pytest.mark.parametrize(
    ("span", "mean"), [((-3, -1), 10), ((2, 5), 3.5), ((6, 0), 9), ((0, 0), 12)]
)
def test_each_span_sets_its_own_part(span, mean):
    for key in ("selectivity_years", "biology_years", "recruitment_years"):
        expected = {"selectivity_years": 11, "biology_years": 11, "recruitment_years": 6.5} | {
            key: mean
        }
        forecast = forecast_with(**{key: span})
        schedule = forecast.reference_points.schedule
        assert schedule.selectivity[0] == pytest.approx(expected["selectivity_years"] / 50)
        assert schedule.weight[-1] == pytest.approx(expected["biology_years"])
        assert schedule.selected_weight[-1] == pytest.approx(2 * expected["biology_years"])
        for year in (13, 15):
            recruits = forecast.to_year(year, {}).numbers[0]
            assert recruits == pytest.approx(100 * expected["recruitment_years"])
        assert forecast.reference_points.curve.level == pytest.approx(650)


def test_closed_years_take_the_selectivity_before_them():
    f = np.hstack([YEARS / 100, np.full((12, 4), 0.5)]) * ~np.isin(YEARS, [9, 10, 11])
    schedule = forecast_with(f, selectivity_years=(-3, -1)).reference_points.schedule
    assert schedule.selectivity[0] == pytest.approx(8 / 50)


def test_a_span_beyond_the_data_fails_with_its_name():
    with pytest.raises(ValueError, match=r"forecast.biology_years is \[14, 16\], which holds none"):
        forecast_with(biology_years=(14, 16))


@pytest.mark.parametrize("lags", [2, {"default": 2, "survey": 1}], ids=["late", "newer survey"])
@pytest.mark.parametrize("assessment", ["catch_at_age", "vpa", "surplus_production"])
def test_the_last_f_ignores_the_intermediate_years_tac(assessment, lags):
    def second_tac(agreed, intermediate_year):
        model = {"model": assessment, "forecast": {"intermediate_year": intermediate_year}}
        keys = {"data_lag": lags, "agreed_catches": [agreed]}
        found = run(MEAN_RECRUITS, only({"assessment": model, "rule": F_RULE}, **keys))
        return found.tac.values[13]

    same_effort = {"rule": {"model": "constant_effort"}}
    catch_at_last_f = run(MEAN_RECRUITS, only(same_effort)).catch.values[12]
    expected = second_tac(catch_at_last_f, "advice")
    tolerance = 0.02 if assessment == "surplus_production" else 1e-3
    assert second_tac(500, "last_f") == pytest.approx(expected, rel=tolerance)
    assert second_tac(500, "advice") < 0.9 * expected


@pytest.mark.parametrize("candidates", [False, True], ids=["catch_at_age", "composite"])
def test_unseen_cohorts_take_the_chosen_recruits(candidates):
    model = {"model": "catch_at_age", "forecast": {"recruitment_years": [3, 4]}}
    if candidates:
        walk = {"survey": {"model": "random_walk", "sd": 0.1}}
        model |= {"model": "composite", "candidates": {"constant": {}, "walk": walk}}
    layers = (
        MEAN_RECRUITS,
        nested("stock.recruitment.deviations", [0, 0, 1, 1]),
        nested("indices.survey.every", 2),
    )
    procedure = only({"assessment": model, "rule": F_RULE}, agreed_catches=[0, 0])
    forecast = mse.replay(study(*layers, procedure)).estimate.forecast
    assert_allclose(forecast.numbers[:2], 1000 * np.exp([1, 0.7]), rtol=1e-2)


def test_the_choices_are_the_same_in_a_batch_and_alone():
    spans = {"selectivity_years": [-3, -1], "biology_years": [5, 9], "recruitment_years": [4, -1]}
    model = {"model": "catch_at_age", "forecast": spans | {"intermediate_year": "last_f"}}
    keys = {"assessment": model, "data_lag": {"survey": 0}, "management_lag": 1}
    batch, alone = (
        run(NOISY, only(FITTED, **keys, **more), replicates=2) for more in ({}, {"time_limit": 60})
    )
    assert (batch.advice_status[:, 13:] == 0).all()
    assert_allclose(batch.tac, alone.tac, rtol=1e-9)


@pytest.mark.parametrize("recruitment_years", [5, [3, 0]])
def test_a_plan_is_stored_and_read_back_whole(recruitment_years):
    forecast = {
        "recruitment_years": recruitment_years,
        "biology_years": [-3, 0],
        "statistic": "mean",
    }
    plan = {
        "assessment": {"model": "state_space", "forecast": forecast},
        "rule": {"model": "ices_msy", "trigger": 900, "limit": 500, "floor": 0.25},
        "data_lag": {"survey": 0},
        "assessment_years": [13, 16],
        "tac_change_limit": {"up": 0.2, "above": 700},
        "banking": {"bank": 0.1, "above": "trigger"},
    }
    written = study(only(plan))
    assert mse.Study.model_validate_json(written.to_json()).procedures == written.procedures


@pytest.mark.parametrize(
    ("model", "forecast", "message"),
    [
        ("catch_at_age", {"statistic": "median"}, "forecast.statistic: needs draws"),
        ("vpa", {"statistic": "mean"}, "forecast.statistic: needs draws"),
        ("vpa", {"biology_years": [-1, -3]}, "biology_years: should be .first, last."),
        ("state_space", {"recruitment_years": [1998, 0]}, "should be years from 1 to 18"),
        ("state_space", {"recruitment_years": "all"}, "should be a count of the last years"),
        ("state_space", {"statistic": "mean", "draws": 50_000}, "draws: should be at most 10,000"),
        ("surplus_production", {"selectivity_years": [-3, -1]}, "selectivity_years: unknown key"),
        ("perfect", {"intermediate_year": "last_f"}, "forecast: unknown key"),
    ],
)
def test_a_choice_that_an_assessment_cannot_follow_is_refused(model, forecast, message):
    with pytest.raises(ValueError, match=message):
        study(only({"assessment": {"model": model, "forecast": forecast}, "rule": F_RULE}))
