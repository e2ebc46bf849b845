import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import CubicSpline
from scipy.stats import beta, dirichlet_multinomial, gamma, norm

from procedures.assessments.catch_at_age.fitting.optional_terms import pooled_groups
from procedures.assessments.catch_at_age.processes.selectivity import Bicubic, Grid, Spline
from procedures.assessments.catch_at_age.processes.splines import anchored_knots, natural_basis
from procedures.assessments.shared.kernels.likelihoods import dirichlet_value, logistic_value
from tests.support import MATURITY, WEIGHT, data_sets, fit, nested, observed, only, run, study

VARIED = nested("stock.recruitment.sd", 0.5)
KEY = "fleets.trawl.selectivity"
SHARP = {
    "fleets": {"trawl": {"sample_size": 100_000}},
    "indices": {"survey": {"sample_size": 100_000}},
}
RISING = {"age50": 2.2, "slope": 1.5}
DOME = RISING | {"falling_age50": 4.2, "falling_slope": 1.2}
LONG = {"years": {"history": 40}} | nested(
    "fleets.trawl.history.values", [3, 6, 10, 14, 14, 10, 6, 3] * 5
)


def values(estimate):
    return {name: own.value for name, own in estimate.parameters.items()}


@pytest.mark.parametrize(("model", "curve"), [("logistic", RISING), ("dome", DOME)])
def test_curves_are_recovered(model, curve):
    data, truth = observed(VARIED, SHARP, nested(KEY, {"model": model, **curve}))
    estimate = fit(data, selectivity={"trawl": model})
    assert values(estimate) == pytest.approx(
        {f"selectivity.trawl.{k}": v for k, v in curve.items()}, rel=5e-3
    )
    assert_allclose(estimate.ssb, truth.ssb, rtol=5e-3)


def test_a_spline_on_length_follows_changing_growth():
    lengths = {1: [10, 20, 28, 34, 38], 5: [12, 24, 30, 36, 40], 9: [10, 16, 25, 33, 39]}
    # Its log is a line in length, which any spline on length holds.
    by_age = {year: np.exp(0.08 * (np.array(row) - 40)).tolist() for year, row in lengths.items()}
    length = nested("stock.length", {"model": "at_age", "values": {"by_year": lengths}})
    data, truth = observed(VARIED, length, nested(f"{KEY}.values", {"by_year": by_age}))
    errors = {
        over: abs(
            fit(data, selectivity={"trawl": {"model": "spline", "knots": 3, "over": over}}).ssb
            / truth.ssb
            - 1
        ).max()
        for over in ("length", "age")
    }
    assert errors["length"] < 1e-4 < 1e-2 < errors["age"]


@pytest.mark.parametrize(
    "model",
    [
        {"model": "spline", "knots": 5, "blocks": {"every": 1}, "time_penalty": 10},
        {"model": "bicubic", "knots": 5, "every": 4, "time_penalty": 10},
        {"model": "bicubic", "knots": 5, "year_knots": 3},
    ],
)
def test_a_steady_change_costs_nothing_and_is_recovered(model):
    surface = np.exp(
        np.log([0.1, 0.5, 1, 1, 1]) + np.outer(np.arange(12), [0.1, 0.05, 0, -0.02, -0.03])
    )
    by_year = dict(enumerate(surface.tolist(), start=1))
    data, truth = observed(VARIED, nested(f"{KEY}.values", {"by_year": by_year}))
    estimate = fit(data, selectivity={"trawl": model})
    assert_allclose(
        estimate.selectivity["trawl"], surface / surface.max(axis=1, keepdims=True), rtol=1e-3
    )
    assert_allclose(estimate.ssb, truth.ssb, rtol=1e-3)


@pytest.mark.parametrize("count", [2, 3, 7])
def test_the_basis_spans_scipys_natural_splines(count):
    generator = np.random.default_rng(count)
    knots = np.cumsum(generator.uniform(1, 3, count))
    points, heights = np.linspace(knots[0], knots[-1], 40), generator.normal(size=count)
    coefficients = np.linalg.solve(natural_basis(knots, knots), heights)
    expected = CubicSpline(knots, heights, bc_type="natural")(points)
    assert_allclose(natural_basis(points, knots) @ coefficients, expected, atol=1e-10)


def test_bicubic_knots_stay_put_as_years_come_and_go():
    assert len(anchored_knots(np.arange(1977, 2010), 3)) == 12
    for last in range(1978, 2030):
        before, after = (anchored_knots(np.arange(1977, end + 1), 3) for end in (last, last + 1))
        assert set(before[:-1]) <= set(after)
        assert 1.5 <= np.diff(after).min() <= np.diff(after).max() <= 4.5
    basis = Bicubic(every=3).basis(Grid(np.arange(1977, 2010), np.arange(1, 16)))
    assert basis.shape[2] == np.linalg.matrix_rank(basis.reshape(-1, 72)) == 12 * 6


def test_the_three_penalties_are_those_of_t2_10():
    (data,) = data_sets(1, nested(f"{KEY}.values", [0.2, 1, 0.8, 0.4, 0.2]))
    weights = {"curvature_penalty": 0.3, "dome_penalty": 0.7, "time_penalty": 2}
    model = Spline(knots=4, blocks={"every": 1}, **weights)
    estimate = fit(data, selectivity={"trawl": model})
    logs = np.log(estimate.selectivity["trawl"])
    logs -= logs.mean(axis=1, keepdims=True)
    falls = np.maximum(-np.diff(logs), 0)
    penalty = (
        0.3 * (np.diff(logs, 2) ** 2).sum()
        + 0.7 * (falls**2).sum()
        + 2 * (np.diff(logs, 2, axis=0) ** 2).sum()
    )
    found = estimate.objective.evaluate(estimate.objective.mode)
    assert falls.max() > 0.1
    assert found.value - found.likelihood == pytest.approx(penalty, abs=1e-3)


def test_zeros_are_pooled_with_a_neighbour():
    counts, sampled = np.array([0.0, 0, 2, 0, 3, 5, 0]), np.array([0.0, 1, 1, 1, 1, 1, 1])
    groups = pooled_groups(counts, sampled)
    assert_array_equal(groups, [-1, 2, 2, 4, 4, 5, 5])
    # The pools are predicted at 2, 3 and 5 times 1, e and e^2, which leaves residuals of -1, 0, 1.
    fish = np.array([9, 1, 1, np.e, 2 * np.e, 4 * np.e**2, np.e**2])
    assert logistic_value(groups, counts, fish, np.log(0.5)) == pytest.approx(2 * np.log(0.5) + 4)


def test_the_dirichlet_multinomial_is_scipys():
    counts, ones = np.array([3.0, 0, 12, 5]), np.ones(4)
    cases = [(np.array([0.1, 0.2, 0.4, 0.3]), 0.5), (np.array([0.3, 0.1, 0.5, 0.1]), 4.0)]
    ours = [dirichlet_value(ones, counts, 7 * shares, np.log(theta)) for shares, theta in cases]
    theirs = [
        -dirichlet_multinomial.logpmf(counts, theta * 20 * shares, 20) for shares, theta in cases
    ]
    assert np.diff(ours) == pytest.approx(np.diff(theirs))


def test_the_logistics_sd_is_the_conditional_estimate():
    (data,) = data_sets(
        1, nested("fleets.trawl", {"age_errors": "multivariate_logistic", "age_sd": 0.3})
    )
    estimate = fit(data, likelihood={"trawl": "multivariate_logistic"})
    residuals = np.log(data.fleets["trawl"].composition / estimate.fitted_compositions["trawl"])
    assert values(estimate)["age_sd.trawl"] == pytest.approx(
        residuals.var(axis=1, ddof=1).mean() ** 0.5, rel=1e-5
    )


@pytest.mark.parametrize(
    ("form", "key", "value"),
    [("multivariate_logistic", "age_sd", 0.3), ("dirichlet_multinomial", "theta", 0.2)],
)
def test_dispersions_are_recovered(form, key, value):
    sharp_survey = nested("indices.survey", {"sample_size": 5000, "sd": 0.05})
    sets = data_sets(
        12, LONG, sharp_survey, nested("fleets.trawl", {"age_errors": form, key: value})
    )
    found = [values(fit(data, likelihood={"trawl": form}))[f"{key}.trawl"] for data in sets]
    assert np.mean(found) == pytest.approx(value, rel=0.12)


def test_a_catch_may_include_ages_that_are_not_sampled():
    data, truth = observed(VARIED, nested("fleets.trawl.sampled_ages", [2, 5]))
    known = {"trawl": {"model": "fixed", "values": [0.1, 0.5, 1, 1, 1]}}
    assert np.isnan(data.fleets["trawl"].composition[:, 0]).all()
    assert_allclose(fit(data, selectivity=known).ssb, truth.ssb, rtol=1e-4)


def test_survey_catchability_is_its_conditional_estimate_under_the_prior():
    (data,) = data_sets(1)
    survey = {"survey": {"model": "fixed", "values": [0.4, 0.8, 1, 1, 1]}}
    estimate = fit(
        data, selectivity=survey, catchability_prior={"survey": {"lognormal": [0.02, 0.1]}}
    )
    q = estimate.catchability["survey"][0]
    ratios = np.log(data.indices["survey"].values / (estimate.fitted_totals["survey"] / q))
    expected = (ratios.sum() / 0.2**2 + np.log(0.02) / 0.1**2) / (12 / 0.2**2 + 1 / 0.1**2)
    assert np.log(q) == pytest.approx(expected, abs=1e-5)


def test_r0_and_steepness_are_recovered_and_set_the_reference_points():
    data, truth = observed(LONG, SHARP, nested("stock.recruitment.bias_correction", False))
    curve = {
        "model": "beverton_holt",
        "sd": 0.01,
        "steepness_prior": [1, 1],
        "bias_correction": False,
    }
    estimate = fit(data, recruitment=curve)
    found = values(estimate)
    assert (found["recruitment.r0"], found["recruitment.steepness"]) == pytest.approx(
        (1000, 0.7), rel=1e-3
    )
    assert estimate.reference_points.f_msy == pytest.approx(truth.reference_points.f_msy, rel=1e-3)
    assert values(fit(data, recruitment=curve | {"steepness": 0.5, "sd": 0.5}))[
        "recruitment.steepness"
    ] == pytest.approx(0.5, abs=1e-3)


def test_the_recruitment_terms_are_the_papers_densities():
    """The objective's change between two fits, against SciPy's densities at their estimates."""
    alive = np.exp(-0.3 * np.arange(5)) / [1, 1, 1, 1, 1 - np.exp(-0.3)]
    ours, theirs = [], []
    for data in data_sets(2):
        estimate = fit(
            data, recruitment={"model": "beverton_holt", "partition": {"index": "survey"}}
        )
        found, at_mode = values(estimate), estimate.objective.evaluate(estimate.objective.mode)
        r0, h, sd = (found[f"recruitment.{key}"] for key in ("r0", "steepness", "sd"))
        ssb, total = estimate.ssb[:-1], sd**2 + found["sd.survey"] ** 2
        curve = 4 * h * r0 * ssb / (r0 * alive @ (WEIGHT * MATURITY) * (1 - h) + ssb * (5 * h - 1))
        density = norm.logpdf(np.log(estimate.recruits[1:] / curve), -(sd**2) / 2, sd).sum()
        density += beta.logpdf((h - 0.2) / 0.8, 3, 2) + gamma.logpdf(1 / total, 14.87, scale=1 / 20)
        theirs.append(-density - beta.logpdf(1 - sd**2 / total, 5.76, 80.34))
        ours.append(at_mode.value - at_mode.likelihood)
    assert np.diff(ours) == pytest.approx(np.diff(theirs), abs=1e-3)


@pytest.mark.parametrize(
    "model",
    [
        {"model": "logistic", "blocks": {"every": 7}},
        {"model": "bicubic", "knots": 4, "every": 3, "time_penalty": 5},
    ],
)
def test_parameters_are_added_as_the_loop_advances(model):
    assessment = {
        "model": "catch_at_age",
        "selectivity": {"trawl": model},
        "catchability": {"trawl": {"model": "random_walk", "sd": 0.1}},
    }
    procedure = {"assessment": assessment, "rule": {"model": "constant_f", "target": 0.2}}
    results = run(VARIED, nested(KEY, {"model": "logistic", **RISING}), only(procedure))
    assert_allclose(results.estimated_ssb[11:-1], results.ssb[11:-1], rtol=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            nested("selectivity.trawl", {"model": "spline", "knots": 7}),
            "at most the number of ages",
        ),
        (
            nested("selectivity.trawl", {"model": "spline", "knots": 3, "time_penalty": 1}),
            "nothing to act on",
        ),
        (nested("selectivity.trawl", {"model": "bicubic", "knots": 3}), "give either every"),
        (nested("recruitment", {"model": "ricker", "sd": 0.5}), 'should be "beverton_holt"'),
        (
            nested("recruitment", {"model": "beverton_holt", "partition": {"index": "trawl"}}),
            "partition.trawl",
        ),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        study(only({"assessment": {"model": "catch_at_age", **options}}), years={"projection": 0})
