from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.readers.catch_rates import read_catch_rates
from procedures import ImputedPrior, analyse_catch_rates
from procedures.imputation.panel import Panel
from procedures.imputation.predictive import predictive_prior
from tests.support import (
    IN_NUMBERS,
    NOISY,
    ROOT,
    data_sets,
    fit,
    history,
    nested,
    observed,
    only,
    run,
    study,
    table,
    write_lowestoft,
)

DATA = Path(__file__).parent / "data"
STOCKS = {
    name: {"growth": growth} for name, growth in zip("abcde", (0.05, 0, 0, -0.03, 0), strict=True)
}
COMPLEX = {
    "stock": {"recruitment": {"sd": 0.5}},
    "complex": {
        "stocks": STOCKS,
        "power": 0.4,
        "technology": [{"model": "trend", "rate": 0.03}],
        "focal": {"gears": ["trawl"]},
    },
}
POWER, RATE = "catchability.trawl.density_dependence.power", "catchability.trawl.trend.rate"


@pytest.fixture(scope="module")
def analysis():
    return analyse_catch_rates(read_catch_rates([DATA / "catch_rates.csv"]))


def test_the_regressions_match_lme4_and_lm(analysis):
    expected, fits = pd.read_csv(DATA / "lme4.csv", index_col=0), analysis.regressions
    found = {
        "mixed": analysis.mixed.mean.coefficients,
        "mixed_error": analysis.mixed.mean.standard_errors,
        "between_stocks": np.sqrt(np.diag(analysis.mixed.between_stocks)),
        **dict(zip(analysis.stocks, analysis.mixed.by_stock, strict=True)),
        "pooled": fits["pooled"].coefficients,
        "pooled_error": fits["pooled"].standard_errors,
        "f": [test.statistic for test in analysis.f_tests],
        "weighted": fits["weighted"].coefficients,
        "feasible_weighted": fits["feasible_weighted"].coefficients,
        "fixed_stock_3": analysis.fixed[2].coefficients,
    }
    assert_allclose([found[name] for name in expected.index], expected, rtol=1e-4)


def test_the_draws_centre_on_the_pooled_fit_with_their_own_spreads(analysis):
    pooled, draws = analysis.regressions["pooled"], analysis.draws
    for own in draws.values():
        assert (abs(np.median(own, axis=0) - pooled.coefficients) < 0.3 * own.std(axis=0)).all()
    assert_allclose(draws["posterior"].std(axis=0), pooled.standard_errors, rtol=0.05)
    # Stocks differ, which only the bootstrap sees; the stated CVs are only part of the residuals.
    assert (draws["bootstrap"].std(axis=0) > 1.5 * pooled.standard_errors).all()
    assert (draws["monte_carlo"].std(axis=0) < pooled.standard_errors).all()


def test_exact_companions_follow_the_complex_into_the_projection():
    simulation = history(COMPLEX, years={"history": 12})
    rates = simulation.observe(0, 10).companions
    assert rates.years.tolist() == list(range(1, 11))
    expected = np.tile(1.03 ** np.arange(10), (20, 1))
    assert_allclose(rates.cpue / rates.abundance**0.6, expected)

    class Spy(mse.Rule):
        needs_estimate = False

        def advise(self, estimate, data, context):
            return mse.Advice(
                catch=data.companions.cpue[0, -1] / data.companions.abundance[0, -1] ** 0.6
            )

    assert_allclose(run(COMPLEX, only({"rule": Spy()})).tac[12:], 1.03 ** np.arange(11, 17))


def test_powers_vary_between_stocks_and_series_and_errors_are_autocorrelated():
    spread = nested("complex", {"stock_sd": 0.3, "series_sd": 0.1, "technology": []})
    exact, noisy = (
        history(
            COMPLEX, spread, nested("complex.abundance_autocorrelation", 0.7), layer, replicates=400
        )
        for layer in ({}, NOISY)
    )
    true, seen = ([s.observe(n, 12).companions for n in range(400)] for s in (exact, noisy))
    powers = np.reshape(
        [1 - np.log(r.cpue[:, 5]) / np.log(r.abundance[:, 5]) for r in true], (-1, 4)
    )
    assert powers.mean() == pytest.approx(0.4, abs=0.02)
    assert powers.var(axis=1, ddof=1).mean() ** 0.5 == pytest.approx(0.1, rel=0.05)
    assert powers.std() == pytest.approx(np.hypot(0.3, 0.1), rel=0.05)
    assert exact.true_parameters()[POWER].std() == pytest.approx(np.hypot(0.3, 0.1), rel=0.1)
    errors = np.log(
        [one.abundance[0] / other.abundance[0] for one, other in zip(seen, true, strict=True)]
    )
    assert errors.std() == pytest.approx(0.1, rel=0.06)
    assert np.diag(np.corrcoef(errors.T), 1).mean() == pytest.approx(0.7, abs=0.04)


def test_the_focal_stock_can_be_unlike_its_companions():
    unlike = nested("complex.focal", {"power_offset": -0.4, "shares_technology": False})
    assert_allclose(observed(COMPLEX, unlike)[1].catchability["trawl"], 0.05)


def impute(data, **options):
    assessment = ImputedPrior(**options)
    assessment.check(data.layout())
    return assessment.assess(data, mse.Context(year=13))


@pytest.mark.parametrize(
    "options",
    [{}, {"fixed": True}, {"catchability": {"trawl": {"model": "random_walk", "sd": 0.1}}}],
)
def test_exact_data_give_the_truth_where_constant_catchability_misleads(options):
    data, truth = observed(COMPLEX)
    estimate = impute(data, correct_abundance_error=False, **options)
    assert_allclose(estimate.ssb, truth.ssb, rtol=1e-3)
    assert estimate.parameters[POWER].value == pytest.approx(0.4, abs=1e-3)
    assert abs(fit(data).ssb[-1] / truth.ssb[-1] - 1) > 0.1


def test_the_prior_ignores_the_focal_stock():
    one, other = data_sets(2, COMPLEX)
    mixed = replace(other, companions=one.companions)
    priors = [impute(data).parameters[f"prior.{POWER}"] for data in (one, mixed, other)]
    assert priors[0] == priors[1] != priors[2]


def test_a_given_prior_equals_the_same_priors_on_the_parts():
    (data,) = data_sets(1, COMPLEX)
    noise = {"model": "white_noise", "sd": 0.1}
    parts = [
        noise,
        {"model": "trend", "rate": {"normal": [0.0198026, 0.00588235]}},
        {"model": "density_dependence", "power": {"normal": [0.71, 0.288617]}},
    ]
    named = impute(data, prior="gulf_of_mexico", catchability={"trawl": noise})
    assert_allclose(named.ssb, fit(data, catchability={"trawl": parts}).ssb, rtol=1e-4)


def test_the_priors_correlation_acts():
    """With the trend pinned by sharp data, the power's prior is the conditional normal."""
    (data,) = data_sets(1, COMPLEX)
    prior = {"power": [0.2, 0.3], "trend": [0.01, 0.02], "correlation": 0.99999}
    found = impute(data, prior=prior).parameters
    assert (found[POWER].value - 0.2) / 0.3 == pytest.approx(
        (found[RATE].value - 0.01) / 0.02, abs=0.01
    )


def test_the_predictive_prior_matches_the_conjugate_limit():
    """With many precisely known stocks, it is their mean and spread."""
    many = {"stocks": {f"s{n}": {} for n in range(150)}, "stock_sd": 0.3}
    rates = observed(COMPLEX, nested("complex", many))[0].companions
    powers = 1 - np.log(rates.cpue[::4, 0]) / np.log(rates.abundance[::4, 0])
    prior = predictive_prior(Panel.of(rates))
    inflation = np.sqrt((1 + 1 / 150) * 149 / 146)  # a t with n - 2 degrees of freedom
    assert prior.power == pytest.approx((powers.mean(), powers.std(ddof=1) * inflation), rel=0.02)
    assert prior.trend[0] == pytest.approx(np.log(1.03), rel=1e-3)


@pytest.fixture(scope="module")
def thorson():
    loaded = mse.load_study(ROOT / "runs" / "thorson_2009.toml", replicates=400)
    cases = {name: loaded.scenarios["case"][name] for name in ("base", "survey_abundance")}
    kept = ("imputed_trend", "single_joint", "imputed_joint", "imputed_corrected", "prior")
    smaller = loaded.updated(
        scenarios={"data": {"full": loaded.scenarios["data"]["full"]}, "case": cases},
        procedures={name: loaded.procedures[name] for name in kept},
    )
    rows = mse.run(smaller, workers=1, progress=False).parameters
    rows["parameter"] = rows["parameter"].str.removeprefix("catchability.cpue_1.")
    return rows.set_index(["parameter", "case", "procedure"]).sort_index()


def test_the_prior_covers_the_focal_power(thorson):
    assert 0.85 <= thorson.coverage["density_dependence.power", "base", "prior"] <= 0.95


def test_the_correction_removes_most_of_the_bias(thorson):
    bias = thorson.bias["density_dependence.power", "survey_abundance"]
    assert bias["imputed_joint"] > 0.2
    assert abs(bias["imputed_corrected"]) < bias["imputed_joint"] / 2


def test_joint_estimates_of_trend_are_unbiased_and_imputed_ones_more_precise(thorson):
    trend = thorson.loc["trend.rate", "base"]
    spread = trend.upper_quartile - trend.lower_quartile
    assert abs(trend.bias["imputed_joint"]) < 0.002 < 0.01 < -trend.bias["imputed_trend"]
    assert spread["imputed_joint"] < spread["single_joint"]


@pytest.mark.parametrize(
    ("layer", "options", "message"),
    [
        ({}, {}, "needs 3 companion stocks and has 0"),
        (COMPLEX, {"catchability": {"trawl": "trend"}}, "'trend' is confounded with the prior"),
        (COMPLEX, {"prior": "gulf"}, "unknown prior 'gulf'"),
        (COMPLEX, {"gears": ["trowl"]}, "did you mean 'trawl'"),
    ],
)
def test_bad_options_are_refused(layer, options, message):
    procedure = {"assessment": {"model": "imputed_prior", **options}}
    with pytest.raises(ValueError, match=message):
        study(layer, only(procedure), years={"projection": 0})


def test_impute_writes_a_prior_that_assess_and_a_study_accept(command, tmp_path, analysis):
    status, output, _ = command(f"impute {DATA / 'catch_rates.csv'} --out p")
    assert (status, "F test" in output) == (0, True)
    assert (tmp_path / "p" / "estimates.png").read_bytes().startswith(b"\x89PNG")
    write_lowestoft(tmp_path / "data", data_sets(1, IN_NUMBERS)[0])
    assert command("assess data --out fit --model p/prior.toml")[0] == 0
    used = pd.read_csv("fit/parameters.csv", index_col=0).filter(like="prior.", axis=0)
    assert_allclose(used, [analysis.prior.power, analysis.prior.trend], atol=1e-4)

    procedure = {"assessment": {"include": "p/prior.toml", "fixed": True}}
    text = tomli_w.dumps(table(only(procedure), years={"projection": 0}))
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    assert command("run study.toml --out r --workers 1")[0] == 0
    found = pd.read_csv("r/parameters.csv", index_col="parameter")
    assert found["median"][POWER] == pytest.approx(analysis.prior.power[0], abs=1e-3)
    assert_array_equal(found.loc[found.index.str.startswith("catchability"), "truth"], 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[rows.stock < "stock_3"], "too few stocks"),
        (lambda rows: rows.assign(abundance=500), "no contrast"),
        (lambda rows: rows.assign(abundance=1.05 ** (rows.year - 2000)), "no contrast"),
        (lambda rows: rows.assign(cpue=-rows.cpue), "line 2: cpue"),
        (lambda rows: pd.concat([rows.head(1), rows]), "line 3: repeats"),
        (lambda rows: rows.drop(columns="abundance"), "no column headed abundance"),
    ],
)
def test_impute_refuses_what_cannot_give_a_prior(command, tmp_path, change, message):
    change(pd.read_csv(DATA / "catch_rates.csv")).to_csv("t.csv", index=False)
    status, _, errors = command("impute t.csv --out p")
    assert status == 2
    assert message in errors
    assert not (tmp_path / "p").exists()
