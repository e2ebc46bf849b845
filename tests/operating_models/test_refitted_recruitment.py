import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError

import mse
from mse.core.options import first_problem
from tests.support import MATURITY, WEIGHT, fixed_catch, history, nested, run, study

# Logs of 0, +-0.2, +-0.4 and +-0.6 around 500, in the years 6 to 12.
RESIDUALS = np.array([0.2, -0.6, 0, 0.4, -0.2, 0.6, -0.4])
KNOWN = [1000] * 5 + (500 * np.exp(RESIDUALS)).tolist()
UNFISHED_PER_RECRUIT = (
    np.exp(-0.3 * np.arange(5)) / [1, 1, 1, 1, 1 - np.exp(-0.3)] @ (WEIGHT * MATURITY)
)


def recruitment(**options):
    return nested("stock.recruitment", options)


def flat(**refit):
    return recruitment(recruits=KNOWN, refit={"years": [6, 12], "curves": ["mean"]} | refit)


def later_logs(*layers):
    results = run(fixed_catch(0), *layers, replicates=1500)
    return np.log(results["recruits"].sel(year=slice(13, None)).values / 500), results


def test_resampled_residuals_are_those_of_the_chosen_years():
    logs, _ = later_logs(flat(residuals="resampled"))
    values, counts = np.unique(logs.round(9) + 0, return_counts=True)
    assert_allclose(values, np.sort(RESIDUALS), atol=1e-9)
    assert_allclose(counts / logs.size, 1 / 7, atol=0.012)


# By hand: the variance is 0.16, and Silverman's width 0.9 x 0.4320 x 7^-0.2 = 0.2635.
@pytest.mark.parametrize(
    ("residuals", "variance"), [("lognormal", 0.16), ("resampled", 0.16), ("kernel", 0.2294)]
)
def test_deviations_have_their_variance_and_reference_points_their_mean(residuals, variance):
    logs, results = later_logs(flat(residuals=residuals))
    assert (logs.mean(), logs.var()) == pytest.approx((0, variance), abs=0.012)
    mean = 500 * np.exp(logs).mean()
    assert_allclose(results["ssb0"][:, -1], mean * UNFISHED_PER_RECRUIT, rtol=0.012)


def test_autocorrelation_goes_on_from_the_last_residual():
    logs, _ = later_logs(flat(residuals="resampled"), recruitment(autocorrelation=0.8))
    assert logs[:, 0].mean() == pytest.approx(0.8 * -0.4, abs=0.02)
    assert logs[:, 0].std() == pytest.approx(0.6 * 0.4, abs=0.015)


def test_skipped_years_do_not_count():
    logs, _ = later_logs(flat(residuals="resampled", skip=[7, 11]))
    assert_allclose(np.unique(logs.round(9)), [-0.4, -0.2, 0, 0.2, 0.4], atol=1e-9)


@pytest.mark.parametrize("first_age", [0, 1, 3])
@pytest.mark.parametrize("curves", [[], ["mean", "hockey_stick", "beverton_holt", "ricker"]])
def test_a_history_without_noise_gives_back_its_own_curve(first_age, curves):
    ages = nested("stock.first_age", first_age)
    refit = {"years": [1 + first_age + 1, 12], "curves": curves}
    refitted, stated = run(ages, recruitment(refit=refit)), run(ages)
    for name in ("recruits", "catch", "ssb_msy", "dynamic_ssb0"):
        assert_allclose(refitted[name], stated[name], rtol=1e-4)


def test_replicates_choose_their_own_curves_whatever_their_batch():
    refit = {"years": [2, 13], "curves": ["ricker", "hockey_stick"], "bootstrap": True}
    layer = recruitment(sd=0.5, refit=refit)
    simulation = history(layer, replicates=12)
    curves = [simulation.truth(member).reference_points.curve for member in range(12)]
    assert {curve.form for curve in curves} == {"ricker", "hockey_stick"}
    together = run(layer, replicates=12)
    assert_allclose(together["fishing_mortality"][:, 12:], together["f_msy"][:, 12:], rtol=1e-6)
    first_ones = run(layer, replicates=2)
    assert (first_ones["catch"] == together["catch"][:2]).all()


def test_a_regime_scales_recruits_and_reference_points_from_its_year():
    regimes = [{"year": 17, "factor": 2}, {"year": 15, "factor": 0.5}]
    results = run(recruitment(model="mean", r0=1000, regimes=regimes))
    expected = np.array([1000] * 14 + [500, 500, 2000, 2000])
    assert_allclose(results["recruits"], expected)
    assert_allclose(results["ssb0"], expected * UNFISHED_PER_RECRUIT)


def test_perfect_information_follows_a_regime():
    results = run(recruitment(regimes=[{"year": 15, "factor": 0.5}]))
    assert results["f_msy"][-1] < 0.7 * results["f_msy"][12]
    assert_allclose(results["fishing_mortality"][12:], results["f_msy"][12:], rtol=1e-6)


def test_large_year_classes_come_after_the_refit_and_act_with_a_regime():
    rare = {"probability": 0.1, "factor": 8}
    extras = recruitment(large_year_classes=rare, regimes=[{"year": 16, "factor": 0.5}])
    same = recruitment(recruits=[500] * 12, refit={"years": [6, 12], "curves": ["mean"]})
    closed = nested("fleets.trawl.history.values", 0)
    logs, results = later_logs(same, extras, closed)
    factors = np.exp(logs) / [1, 1, 1, 0.5, 0.5, 0.5]
    assert set(factors.round(6).flat) == {1, 8}
    assert (factors > 2).mean() == pytest.approx(0.1, abs=0.01)
    assert_allclose(results["ssb0"][:, -1], 250 * 1.7 * UNFISHED_PER_RECRUIT)
    assert_allclose(results["dynamic_ssb0"], results["ssb"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"refit": {"years": [1, 12]}}, "refit.years: should lie within 2 to 13"),
        ({"refit": {"years": [8, 12], "skip": [9]}}, "refit.years: should leave at least 5"),
        ({"refit": {"years": [5, 12], "skip": [3]}}, "refit.skip: should be among"),
        (
            {"refit": {"years": [5, 12]}, "regimes": [{"year": 12, "factor": 2}]},
            "year: should be a year from 13 to 18",
        ),
        ({"regimes": [{"year": 15, "factor": 2}] * 2}, "starts another regime too"),
    ],
)
def test_years_that_cannot_serve_are_refused(options, message):
    with pytest.raises(ValidationError) as caught:
        study(recruitment(**options))
    assert message in str(first_problem(caught.value))


def test_a_scenario_that_changes_what_the_refit_replaces_gets_a_warning():
    scenarios = {"noise": {"usual": {}, "more": recruitment(sd=0.9)}}
    results = mse.run(study(flat(), scenarios=scenarios), workers=1, progress=False)
    assert any("stock.recruitment.sd, which the projection" in text for text in results.warnings())
