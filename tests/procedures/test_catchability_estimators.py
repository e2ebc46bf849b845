import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from mse import Context, FitStatus
from procedures import Composite
from procedures.assessments.catch_at_age.fitting.marginal import log_marginal_likelihood
from procedures.assessments.catch_at_age.fitting.outer_search import descend
from tests.support import data_sets, fit, nested, observed, only, run, study

FLEET, SURVEY = "fleets.trawl.catchability.changes", "indices.survey.catchability.changes"
VARIED = nested("stock.recruitment.sd", 0.5)
NOISE, WALK = {"model": "white_noise", "sd": 0.1}, {"model": "random_walk", "sd": 0.1}
TREND, POWER = {"model": "trend", "rate": 0.04}, {"model": "density_dependence", "power": 0.5}
PRECISE = {
    "fleets": {"trawl": {"catch_sd": 0.02, "sample_size": 2000}},
    "indices": {"survey": {"sd": 0.05, "sample_size": 2000}},
}
LONG = {
    "years": {"history": 40},
    "fleets": {"trawl": {"history": {"values": [3, 5, 8, 6, 4] * 8}}},
}


@pytest.mark.parametrize("extra", [[], [WALK]])
@pytest.mark.parametrize(("gear", "key"), [("trawl", FLEET), ("survey", SURVEY)])
def test_exact_data_give_the_true_trend_and_power(gear, key, extra):
    data, truth = observed(VARIED, PRECISE, nested(key, [TREND, POWER]))
    estimate = fit(data, catchability={gear: ["trend", "density_dependence", *extra]})
    found = {name.split(".", 2)[2]: own.value for name, own in estimate.parameters.items()}
    expected = {"trend.rate": np.log(1.04), "density_dependence.power": 0.5}
    assert found == pytest.approx(expected, abs=1e-3)
    assert_allclose(estimate.ssb, truth.ssb, rtol=1e-3)
    assert_allclose(estimate.catchability[gear], truth.catchability[gear], rtol=1e-3)


def test_a_power_from_flat_abundance_is_flagged_and_a_prior_mends_it():
    data, _ = observed(nested("fleets.trawl.history.values", 4))
    flat = {"survey": {"model": "at_age", "flat_from": 3}}
    flagged = fit(data, selectivity=flat, catchability={"trawl": "density_dependence"})
    assert flagged.status == FitStatus.UNIDENTIFIED
    assert not flagged.parameters
    assert "'trawl' is not identifiable" in flagged.notes[0]
    mended = fit(
        data, selectivity=flat, catchability={"trawl": POWER | {"power": {"normal": [0.3, 0.2]}}}
    )
    power = mended.parameters["catchability.trawl.density_dependence.power"]
    assert power == pytest.approx((0.3, 0.2), abs=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"catchability": {"trawl": ["ignored", "trend"]}}, "'ignored' and 'trend'"),
        (
            {"catchability": {"trawl": [{"model": "blocks", "every": 1}, "density_dependence"]}},
            "'blocks' and 'density_dependence'",
        ),
        (
            {
                "catchability": {"trawl": WALK | {"sd": "estimate"}},
                "weighting": {"variance": "concentrated"},
            },
            "estimated sd is confounded with the weight or variance",
        ),
    ],
)
def test_confounded_options_are_refused_before_the_run(options, message):
    procedure = {"assessment": {"model": "catch_at_age", **options}}
    with pytest.raises(ValueError, match=message):
        study(only(procedure), years={"projection": 0})


def test_marginal_likelihood_matches_the_closed_form_when_the_stock_is_known():
    """With a near-exact fishery, a second index's log errors are a Gaussian linear model."""
    sharp = {"trawl": {"catch_sd": 0.005, "sample_size": 10**6}}
    extra = {"unit": "ssb", "sd": 0.1, "catchability": {"changes": [WALK | {"sd": 0.3}]}}
    survey = {"sd": 0.005, "sample_size": 10**6}
    data, truth = observed(VARIED, fleets=sharp, indices={"survey": survey, "extra": extra})
    contrasts = np.diff(np.eye(12), axis=0)
    differences = contrasts @ np.log(data.indices["extra"].values / truth.ssb)
    lags = np.abs(data.years[:, None] - data.years)
    covariances = [
        (NOISE, 0.01 * np.eye(12)),
        (WALK | {"sd": 0.3}, 0.09 * np.minimum.outer(data.years, data.years)),
        ({"model": "ar1", "sd": 0.4, "autocorrelation": 0.6}, 0.16 * 0.6**lags),
        ({"model": "trend", "rate": {"normal": [0, 0.1]}}, 0.01 * np.outer(data.years, data.years)),
    ]
    ours, exact = [], []
    for model, covariance in covariances:
        ours.append(log_marginal_likelihood(fit(data, catchability={"extra": model}).details))
        spread = contrasts @ (covariance + 0.01 * np.eye(12)) @ contrasts.T
        exact.append(multivariate_normal(cov=spread).logpdf(differences))
    assert np.ptp(exact) > 3
    assert_allclose(np.diff(ours), np.diff(exact), atol=0.05)


def test_marginal_likelihood_recovers_the_sd_and_the_autocorrelation():
    truth = {"model": "ar1", "sd": 0.3, "autocorrelation": 0.6}
    unknown = {"trawl": {"model": "ar1", "sd": "estimate", "autocorrelation": "estimate"}}
    sets = data_sets(25, LONG, PRECISE, nested(FLEET, [truth]))
    found = [[p.value for p in fit(d, catchability=unknown).parameters.values()] for d in sets]
    assert_allclose(np.median(found, axis=0), [0.3, 0.6], rtol=0.15)


def test_the_estimated_sd_beats_every_sd_on_a_grid():
    for data in data_sets(4, nested(FLEET, [WALK | {"sd": 0.2}])):
        heights = [
            log_marginal_likelihood(fit(data, catchability={"trawl": WALK | {"sd": sd}}).details)
            for sd in ("estimate", *np.geomspace(0.01, 1, 25).tolist())
        ]
        assert heights[0] > max(heights[1:]) - 0.02


def test_the_outer_search_respects_bounds():
    def valley(x):
        return 5 * (x[0] - 2) ** 2 + 3 * (x[1] - x[0]) ** 2

    assert_allclose(descend(valley, np.zeros(2), np.full(2, -3), np.full(2, 3)), 2, atol=0.02)
    assert_allclose(descend(valley, np.zeros(2), np.full(2, -3), np.array([1, 3])), 1, atol=0.02)


@pytest.mark.parametrize(
    ("changes", "estimator"),
    [
        ([], "constant"),
        ([TREND], "trend"),
        ([POWER], "density_dependence"),
        ([{"model": "step", "year": 7, "factor": 2}], [{"model": "blocks", "years": [7]}, WALK]),
    ],
)
def test_the_forecast_of_catchability_delivers_the_target_f_by_effort(changes, estimator):
    assessment = {
        "model": "catch_at_age",
        "catchability": {"trawl": estimator},
        "recruitment": {"model": "beverton_holt", "steepness": 0.7},
    }
    rule = {"model": "constant_f", "target": 0.2, "control": "effort"}
    results = run(PRECISE, nested(FLEET, changes), only({"assessment": assessment, "rule": rule}))
    assert_allclose(results.fishing_mortality[12:], 0.2, rtol=2e-3)


CANDIDATES = {
    "noise": {"trawl": NOISE},
    "trend": {"trawl": [{"model": "trend", "rate": {"normal": [0, 0.1]}}, NOISE]},
}


def composite(data, **options):
    return Composite(candidates=CANDIDATES, **options).assess(data, Context(year=13))


@pytest.mark.parametrize(("rate", "best"), [(0, "noise"), (0.1, "trend")])
def test_the_composite_selects_the_true_model(rate, best):
    data, _ = observed(VARIED, PRECISE, nested(FLEET, [TREND | {"rate": rate}]))
    chosen = composite(data, method="select")
    assert chosen.parameters[f"probability.{best}"].value > 0.85
    assert_allclose(chosen.ssb, fit(data, catchability=CANDIDATES[best]).ssb)


@pytest.mark.parametrize(("method", "exponent"), [("average", 0), ("precision_weighted", 2)])
def test_the_composite_averages_log_ssb(method, exponent):
    (data,) = data_sets(1, nested(FLEET, [TREND]))
    parts = [fit(data, catchability=own) for own in CANDIDATES.values()]
    weights = np.exp(
        [log_marginal_likelihood(p.details) + p.details.optimum.objective for p in parts]
    )
    objectives = np.array([p.details.optimum.objective for p in parts])
    weights *= np.exp(objectives.min() - objectives) * [3, 1]
    weights /= np.array([p.log_standard_errors["ssb"][-1] for p in parts]) ** exponent
    mixed = composite(data, method=method, prior_weights={"noise": 3})
    logs = np.log([p.ssb for p in parts])
    assert_allclose(np.log(mixed.ssb), weights @ logs / weights.sum())
    narrowest = np.min([p.log_standard_errors["ssb"] for p in parts], axis=0)
    assert (mixed.log_standard_errors["ssb"] >= narrowest).all()


@pytest.mark.parametrize("control", ["catch", "effort"])
def test_the_composite_works_in_the_loop(control):
    assessment = {"model": "composite", "candidates": CANDIDATES}
    rule = {"model": "constant_f", "target": 0.2, "control": control}
    results = run(only({"assessment": assessment, "rule": rule}))
    assert_allclose(results.fishing_mortality[12:], 0.2, rtol=0.02)


def test_a_candidate_without_a_prior_is_refused():
    candidates = CANDIDATES | {"free": {"trawl": "trend"}}
    procedure = {"assessment": {"model": "composite", "candidates": candidates}}
    with pytest.raises(ValueError, match=r"candidates.free.trawl: 'trend' needs a prior"):
        study(only(procedure), years={"projection": 0})
