"""The forecast follows the TAC's basis and shares, the lags, and the time of spawning."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse import Advice, Context, Estimate, Forecast, ReferencePoints, Schedule, StockRecruit
from procedures import CatchAtAge, FortyTen, HockeyStick, IcesMsy, Tier3
from tests.support import SECOND_FLEET, nested, only, run, study

F_RULE = {"model": "constant_f", "target": 0.2}
MEAN_RECRUITS = nested("stock.recruitment", {"model": "mean", "r0": 1000})
TWO_FLEETS = nested("fleets.seine", SECOND_FLEET)


def managed(assessment, *layers, **options):
    return run(*layers, only({"assessment": assessment, "rule": F_RULE}, **options))


class BareProduction(mse.Assessment):
    """A plug-in that knows nothing of fleets or discards."""

    has_ages = False

    def assess(self, data, context):
        points = mse.Production(f_msy=0.3, ssb0=2000)
        year = int(data.years[-1]) + 1
        forecast = mse.BiomassForecast(year=year, ssb=1000, recent_f=0.1, reference_points=points)
        return Estimate(years=data.years, ssb=np.ones(len(data.years)), forecast=forecast)


class BareAges(mse.Assessment):
    """A plug-in whose forecast has one pattern of fishing, the last year's."""

    def assess(self, data, context):
        estimate = CatchAtAge(recent_years=1).assess(data, context)
        return replace(estimate, forecast=replace(estimate.forecast, fleets=None))


@pytest.mark.parametrize(
    "assessment", ["surplus_production", BareProduction, "vpa", "catch_at_age"]
)
def test_a_tac_on_landings_is_the_landed_part_of_one_on_removals(assessment):
    discarding = nested("fleets.trawl.retention", 0.4)
    removals, landings = (
        managed(assessment, discarding, tac_basis=basis) for basis in ("removals", "landings")
    )
    assert_allclose(landings.tac[12:], 0.4 * removals.tac[12:], rtol=1e-3)
    assert_allclose(landings.catch, removals.catch, rtol=1e-3)


def test_an_allocation_of_landings_takes_the_rules_removals_without_ages():
    layers = TWO_FLEETS, nested("fleets.trawl.retention", 0.5)
    shares = {"trawl": 0.25, "seine": 0.75}
    result = managed(BareProduction, *layers, tac_basis="landings", allocation=shares)
    assert_allclose(result.tac[12:], 200 / (0.25 / 0.5 + 0.75))
    assert_allclose(result.catch[12:], 200)


@pytest.mark.parametrize("agreed", [0, 500])
@pytest.mark.parametrize(
    ("assessment", "timing"),
    [("catch_at_age", 0), ("catch_at_age", 0.7), ("vpa", 0), ("surplus_production", 0)],
)
def test_a_newer_survey_does_not_hide_the_years_agreed_catch(assessment, timing, agreed):
    layers = MEAN_RECRUITS, nested("indices.survey.timing", timing)
    late, fresh = (
        managed(assessment, *layers, data_lag=lag, agreed_catches=[agreed]).tac.values[13]
        for lag in (2, {"default": 2, "survey": 1})
    )
    # Surplus production is the wrong model, so another survey year moves its fit a little.
    assert fresh == pytest.approx(late, rel=0.05 if assessment == "surplus_production" else 1e-3)


def test_a_vpa_takes_a_catch_whose_ages_have_not_arrived():
    overshoot = nested("implementation.multiplier", 1.5)
    at_once, late = (
        managed("vpa", MEAN_RECRUITS, overshoot, data_lag=lag).tac[12:]
        for lag in (1, {"ages": {"trawl": 3}})
    )
    assert_allclose(late, at_once, rtol=0.02)


def test_a_cohort_that_no_sample_has_seen_is_forecast_from_the_curve():
    layers = MEAN_RECRUITS, nested("indices.survey.every", 2), {"years": {"history": 13}}
    effort = nested("fleets.trawl.history.values", [2, 3, 4, 6, 8, 9, 8, 6, 5, 4, 3, 3, 3])
    result = managed("catch_at_age", *layers, effort, agreed_catches=[0])
    assert_allclose(result.fishing_mortality[14:], 0.2, rtol=1e-3)


@pytest.mark.parametrize("assessment", ["perfect", "catch_at_age", BareAges])
@pytest.mark.parametrize("owner", ["procedure", "fishery"])
def test_the_rules_f_is_realised_under_fixed_shares(assessment, owner):
    shares = {"trawl": 0.2, "seine": 0.8}
    fixed = {"fleets": {name: {"share": share} for name, share in shares.items()}}
    layers, keys = ([fixed], {}) if owner == "fishery" else ([], {"allocation": shares})
    result = managed(assessment, MEAN_RECRUITS, TWO_FLEETS, *layers, **keys)
    assert_allclose(result.fishing_mortality[12:], 0.2, rtol=1e-3)
    assert_allclose(result.fleet_catch[12:, 1] / result.catch[12:], 0.8)


def test_fmsy_is_that_of_the_mix_that_the_shares_bring():
    procedure = {"assessment": "perfect", "rule": {"model": "constant_f", "target": "Fmsy"}}
    result = run(TWO_FLEETS, only(procedure, allocation={"trawl": 0.2, "seine": 0.8}))
    assert_allclose(result.fishing_mortality[12:], result.f_msy[12:], rtol=1e-6)


@pytest.mark.parametrize("lag", [1, 2])
def test_perfect_knows_the_advice_year_whatever_the_management_lag(lag):
    strong = nested("stock.recruitment.deviations", [0] * 14 + [2])
    result = managed("perfect", strong, management_lag=lag)
    assert_allclose(result.fishing_mortality[12 + lag :], 0.2)
    assert result.tac[12] == pytest.approx(result.catch[11].item())
    assert np.isfinite(result.estimated_ssb[11 + lag])


def test_the_shortcuts_bias_acts_on_effort_too():
    assessment = {"model": "shortcut", "bias": 1.5, "sd": 0}
    result = run(only({"assessment": assessment, "rule": F_RULE | {"control": "effort"}}))
    assert_allclose(result.fishing_mortality[12:], 0.3)


def test_shares_of_landings_for_a_fleet_that_lands_nothing_are_refused():
    keys = {"tac_basis": "landings", "allocation": {"trawl": 0.5, "seine": 0.5}}
    procedure = only({"assessment": "perfect", "rule": F_RULE}, **keys)
    with pytest.raises(ValueError, match="'seine' lands nothing to fill its share"):
        study(TWO_FLEETS, nested("fleets.seine.retention", 0), procedure)


def advised_f(rule, biomass, f_before=0.0):
    """Two ages that are alike, with M = 0.2 and a last F of 0.5."""
    ones = np.ones(2)
    schedule = Schedule(0.2 * ones, ones, ones, f_before * ones, 0 * ones, ones, ones)
    forecast = Forecast(
        year=1,
        numbers=biomass * ones / 2,
        first_age=1,
        past_ssb=ones,
        recent_f=0.5,
        reference_points=ReferencePoints(schedule, StockRecruit("mean", 100)),
        mean_recruits=100,
    )
    estimate = Estimate(years=np.zeros(1, int), ssb=ones[:1], forecast=forecast)
    advice = rule.advise(estimate, None, Context(year=1))
    assert isinstance(advice, Advice)
    return forecast.f_for(advice.catch)


@pytest.mark.parametrize(("ssb", "f"), [(250, 0.3), (150, 0.225), (143, 0.2145), (142, 0)])
def test_the_ices_line_runs_through_zero_and_stops_at_blim(ssb, f):
    assert advised_f(IcesMsy(target=0.3, trigger=200, limit=143), ssb) == pytest.approx(f)


@pytest.mark.parametrize(
    ("ssb", "a", "b", "c"),
    [(250, 1, 1, 1), (143, 0.715, 0.715, 0.715), (100, 0.5, 0.25, 0.5), (20, 0.1, 0.25, 0.25)],
)
def test_the_three_ices_rules_differ_below_blim(ssb, a, b, c):
    floor = {"limit": 143, "floor": 0.25}
    for keys, share in (({}, a), (floor, b), (floor | {"below_limit": "at_least_floor"}, c)):
        assert advised_f(IcesMsy(target=0.3, trigger=200, **keys), ssb) == pytest.approx(
            0.3 * share
        )


@pytest.mark.parametrize(("ssb", "f"), [(50, 0.1), (150, 0.25), (300, 0.4)])
def test_a_hockey_stick_rises_from_its_floor(ssb, f):
    rule = HockeyStick(target=0.4, limit=100, trigger=200, floor=0.25, relative_to="absolute")
    assert advised_f(rule, ssb) == pytest.approx(f)


@pytest.mark.parametrize(
    ("rule", "keys", "message"),
    [
        (IcesMsy, {"trigger": 200, "floor": 0.25}, "applies below `limit`, which is 0"),
        (IcesMsy, {"trigger": 200, "below_limit": "at_least_floor"}, "needs a floor"),
        (FortyTen, {"floor": 0.25}, 'needs form = "f"'),
    ],
)
def test_a_floor_without_effect_is_refused(rule, keys, message):
    with pytest.raises(ValueError, match=message):
        rule(**keys)


def test_tier_3_takes_ssb_under_the_advised_f():
    b40, f = 0.4 * 100 / (1 - np.exp(-0.2)), 0.5
    for _ in range(50):
        f = 0.3 * (150 * np.exp(-0.25 * f) / b40 - 0.05) / 0.95
    assert f == pytest.approx(0.189, abs=5e-4)
    assert advised_f(Tier3(target=0.3), 150, f_before=0.25) == pytest.approx(f)


def test_a_rule_with_a_cliff_holds_ssb_at_its_edge():
    f = advised_f(IcesMsy(target=0.3, trigger=200, limit=143), 150, f_before=0.5)
    assert 150 * np.exp(-0.5 * f) == pytest.approx(143)


def test_surplus_production_takes_an_unreported_catch_to_fall_short_as_the_last_did():
    lags = {"default": 2, "survey": 1}
    result = managed("surplus_production", nested("implementation.multiplier", 0.5), data_lag=lags)
    # Its F is catch over biomass, so this is the catch that it assumed.
    assumed = result.estimated_fishing_mortality * result.estimated_biomass
    assert_allclose(assumed[13:17], result.catch[13:17])
