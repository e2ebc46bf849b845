"""What a state-space fit reports, on stocks that follow its model."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.data.delays import peeled, without_last
from mse.readers.shared.trimming import with_plus_group
from procedures import StateSpace
from tests.state_space_stocks import (
    SDS,
    covers_last_ssb,
    estimated_walk_sd,
    fit,
    fleet_of,
    index_of,
    simulated,
    with_gear,
)

STOCK = simulated(1)
DATA = STOCK.data


def test_intervals_of_the_last_ssb_hold_the_truth_about_95_times_in_100():
    covered = [covers_last_ssb(seed) for seed in range(1000, 1150)]
    assert None not in covered
    assert 0.90 <= np.mean(covered) <= 0.99


def test_the_sd_of_a_walk_in_catchability_is_recovered():
    found = [estimated_walk_sd(seed, 0.15).value for seed in range(1000, 1030)]
    assert np.median(found) == pytest.approx(0.15, rel=0.1)


def test_one_step_residuals_are_independent_and_standard_normal():
    tables = [fit(simulated(seed).data).residuals for seed in range(8)]
    for name in DATA.gears:
        residuals = np.array([table[name][1:] for table in tables])
        assert np.isfinite(residuals).all()
        assert residuals.std() == pytest.approx(1, abs=0.06)
        assert abs(residuals.mean()) < 0.08
        along_cohorts = residuals[:, 1:, 1:].ravel(), residuals[:, :-1, :-1].ravel()
        assert abs(np.corrcoef(*along_cohorts)[0, 1]) < 0.08
    assert np.isnan(tables[0]["trawl"][0]).all()  # nothing predicts the first catch


def test_a_one_step_residual_is_its_observations_share_of_the_objective():
    """With the last observation moved, the objective changes by half that of its square."""
    known = {"sd": 0.2}
    options = {
        "recruitment": known,
        "survival": known,
        "fishing": {"trawl": known | {"correlation": "independent"}},
        "observations": dict.fromkeys(DATA.gears, known),
    }
    estimate, autumn = fit(DATA, **options), DATA.indices["autumn"]
    seen = autumn.values[:, None] * autumn.composition
    seen[-1, -1] *= np.exp(0.05)
    moved = with_gear(
        DATA, "autumn", values=seen.sum(axis=1), composition=seen / seen.sum(axis=1)[:, None]
    )
    other = fit(moved, **options)
    gain = other.objective.evaluate(estimate.objective.mode).value
    gain -= estimate.objective.evaluate(estimate.objective.mode).value
    before, after = (each.residuals["autumn"][-1, -1] for each in (estimate, other))
    assert gain == pytest.approx((after**2 - before**2) / 2, rel=0.1)


def test_the_table_of_index_fits_has_predictions_that_ignore_their_own_observation():
    autumn, rows = DATA.indices["autumn"], []
    for factor in (1.0, 1.5):
        seen = autumn.values[:, None] * autumn.composition
        seen[-1, -1] *= factor
        data = with_gear(DATA, "autumn", index_of(seen, 0.75, (1, 6)))
        table = mse.assess(data, model=StateSpace(), peels=0).index_fits()
        rows.append(table.set_index(["series", "year"]).loc["autumn, age 6", 2020])
        assert rows[-1]["observed"] == pytest.approx(seen[-1, -1])
    assert rows[1]["fitted"] == pytest.approx(rows[0]["fitted"], rel=0.02)
    assert rows[0]["cv"] > fit(DATA).parameters["observations.autumn.sd.1"].value


def test_joint_draws_spread_as_the_standard_errors_say():
    estimate = fit(DATA, catchability={"spring": {"model": "random_walk", "sd": 0.1}})
    draws = estimate.objective.joint_draws(np.random.default_rng(0), 1200)
    series = {
        name: [getattr(d, name) for d in draws] for name in ("ssb", "fbar", "recruits", "biomass")
    }
    series["catchability.autumn"] = [draw.catchability["autumn"] for draw in draws]
    for name, drawn in series.items():
        assert np.log(drawn).std(axis=0) == pytest.approx(
            estimate.log_standard_errors[name], rel=0.15
        )
    assert np.log(series["recruits"]).mean(axis=0) == pytest.approx(np.log(estimate.recruits))


def test_a_refit_reaches_the_optimum_of_a_cold_fit_in_fewer_steps():
    cold, warm = fit(DATA), fit(DATA, previous=fit(peeled(DATA, 1)))
    assert warm.ssb == pytest.approx(cold.ssb, rel=1e-3)
    assert warm.objective.fit.optima.iterations < cold.objective.fit.optima.iterations


def test_a_start_that_fails_is_given_up_for_a_cold_one():
    earlier = fit(DATA)
    spoilt = earlier.details._replace(states=earlier.details.states * np.nan)
    assert (fit(DATA, previous=replace(earlier, details=spoilt)).ssb == earlier.ssb).all()


def test_units_of_number_and_weight_only_rescale_the_fit():
    options = {"recruitment": {"model": "ricker"}}
    heavier = replace(DATA.biology, weight=1e3 * DATA.biology.weight)
    scaled = with_gear(
        replace(DATA, biology=heavier),
        "trawl",
        fleet_of(1e3 * DATA.fleets["trawl"].catch_at_age(), heavier.weight),
    )
    assert fit(scaled, **options).ssb == pytest.approx(1e6 * fit(DATA, **options).ssb, rel=1e-3)


def test_a_variance_at_its_bound_is_reported_and_is_no_failure():
    estimate = fit(
        DATA,
        catchability={"autumn": {"model": "random_walk", "sd": "estimate"}},
        survival={"sd": {"uniform": [0.2, 0.3]}},
    )
    assert estimate.converged
    assert "survival.sd.2 (0.2)" in estimate.notes[0]
    assert estimate.parameters["survival.sd.2"].value == pytest.approx(0.2)
    assert np.isnan(estimate.parameters["survival.sd.2"].standard_error)
    assert np.isfinite(estimate.log_standard_errors["ssb"]).all()


@pytest.mark.parametrize("first_age", [0, 3])
def test_two_ages_are_enough_and_recruits_come_from_the_right_parents(first_age):
    whole = simulated(6, years=30, ages=3).data
    data = with_plus_group(whole, 2)
    ages = (first_age, first_age + 1)
    data = replace(
        data,
        ages=np.array(ages),
        fbar_ages=ages,
        indices={n: replace(i, ages=ages) for n, i in data.indices.items()},
    )
    scale = {"spring": {"lognormal": [5e-4, 0.1]}}  # so tight a curve would not set it
    estimate = fit(
        data,
        recruitment={"model": "ricker", "sd": 0.001},
        catchability_prior=scale,
        forecast={"years": 1},
    )
    slope, beta = (
        estimate.parameters[f"recruitment.{k}"].value for k in ("slope", "density_dependence")
    )
    table = estimate.tables["forecast"]
    parents = np.append(estimate.ssb, table["ssb"])[3 - first_age :][:28]
    recruits = np.append(estimate.recruits, table["recruits"])[3:]
    assert recruits == pytest.approx(slope * parents * np.exp(-beta * parents), rel=0.03)


@pytest.mark.parametrize(("factor", "is_warned"), [(1.1, False), (1000, True)])
def test_a_catch_series_in_another_unit_is_warned_of(factor, is_warned):
    values = (factor * DATA.fleets["trawl"].catch[-8:]).tolist()
    series = {"total": {"measures": "catch", "first_year": 2013, "values": values}}
    warnings = mse.assess(DATA, model=StateSpace(catch_series=series), peels=0).warnings
    assert any("'total' is typically 1e+03 times the catch" in w for w in warnings) == is_warned


def test_the_verdicts():
    assert fit(DATA, max_iterations=2).status == mse.FitStatus.NOT_CONVERGED
    assert fit(DATA, max_standard_error=0.01).status == mse.FitStatus.UNDETERMINED
    steady = simulated(2, years=30, f_sd=0.001, recruit_sd=0.001).data.until(2010, since=1999)
    free = dict.fromkeys(steady.indices, "density_dependence")
    assert fit(steady, catchability=free).status == mse.FitStatus.UNIDENTIFIED


def test_parameters_listed_as_the_same_are_one():
    names = ["observations.spring.sd.1", "observations.autumn.sd.1"]
    apart, shared = fit(DATA).parameters, fit(DATA, same=[names]).parameters
    assert names[1] not in shared
    assert (
        min(apart[n].value for n in names)
        < shared[names[0]].value
        < max(apart[n].value for n in names)
    )


def test_an_ignored_index_is_as_none():
    alone = replace(DATA, indices={"spring": DATA.indices["spring"]})
    assert (fit(DATA, catchability={"autumn": "ignored"}).ssb == fit(alone).ssb).all()


def test_a_multiplier_finds_catch_that_was_not_reported():
    trawl, is_hidden = DATA.fleets["trawl"], (DATA.years >= 2000) & (DATA.years < 2006)
    data = with_gear(DATA, "trawl", catch=trawl.catch / np.where(is_hidden, 2, 1))
    found = fit(data, catch_multipliers=[{"years": DATA.years[is_hidden].tolist()}]).parameters
    value, error = found["catch_multiplier.2000"]
    assert abs(value - 2) < 2.5 * error < 0.5


def test_young_ages_that_are_never_caught_have_no_f():
    caught = DATA.fleets["trawl"].catch_at_age() * (DATA.ages > 1)
    estimate = fit(with_gear(DATA, "trawl", fleet_of(caught, DATA.biology.weight)))
    assert estimate.converged
    assert not estimate.f_at_age["trawl"][:, 0].any()


def test_fitted_catchability_goes_on_as_its_model_says():
    spring = DATA.indices["spring"]
    data = with_gear(DATA, "spring", values=np.where(DATA.years > 2018, np.nan, spring.values))
    parts = [{"model": "trend", "rate": 0.02}, {"model": "ar1", "sd": 0.2, "autocorrelation": 0.5}]
    estimate = fit(data, catchability={"spring": parts})
    process, series = estimate.catchability_process["spring"], estimate.catchability["spring"]
    assert np.isnan(series[-2:]).all()
    assert (process.rate, process.ar1_sd, process.autocorrelation) == pytest.approx(
        (0.02, 0.2, 0.5)
    )
    in_2018 = process.level * np.exp(-2 * 0.02 + process.ar1_deviation / 0.5**2)
    assert in_2018 == pytest.approx(series[-3])


def test_the_forecast_without_process_error_follows_the_catch_equation():
    options = {"survival": {"sd": 0.001}, "recruitment": {"model": "mean"}, "recent_years": 1}
    estimate = fit(
        DATA, forecast={"catch": [100], "f": [0.0], "years": 3, "draws": 10_000}, **options
    )
    table = estimate.tables["forecast"]
    assert table["year"] == [2021, 2022, 2023]
    assert [table[f"catch{end}"][0] for end in ("", "_low", "_high")] == pytest.approx([100] * 3)
    assert table["fbar"][1:] == table["catch"][1:] == [0, 0]
    alive = estimate.numbers[-1] * np.exp(-0.2 - estimate.f_at_age["trawl"][-1])
    mature = (DATA.biology.weight * DATA.biology.maturity)[-1]
    assert table["ssb"][0] == pytest.approx(alive @ mature[[1, 2, 3, 4, 5, 5]], rel=0.02)
    mean, sd = (estimate.parameters[f"recruitment.{key}"].value for key in ("mean.1981", "sd"))
    assert table["recruits"][0] == pytest.approx(mean, rel=0.1)
    assert np.log(table["recruits_high"][0] / table["recruits_low"][0]) == pytest.approx(
        3.92 * sd, rel=0.12
    )


def test_a_forecast_warns_of_just_the_catch_that_cannot_be_taken():
    assert not fit(DATA, forecast={"catch": [100, 0]}).warnings
    estimate = fit(DATA, forecast={"catch": [100, 1e9]})
    (warning,) = estimate.warnings
    assert "1e+09 in 2022" in warning
    assert estimate.tables["forecast"]["fbar"][1] == pytest.approx(5)


def test_the_forecasts_limits_hold_next_years_true_ssb():
    covered = []
    for seed in range(40):
        stock = simulated(seed, years=26, ages=5)
        table = fit(stock.data.until(2005), forecast={"draws": 200}).tables["forecast"]
        covered.append(table["ssb_low"][0] < stock.ssb[-1] < table["ssb_high"][0])
    assert np.mean(covered) >= 0.85


@pytest.mark.parametrize("rho", [None, 0.0, 0.6])
def test_effort_is_forecast_in_years_whose_catch_has_yet_to_arrive(rho):
    fleet, noise = DATA.fleets["trawl"], np.random.default_rng(0).normal(0, 0.3, len(DATA.years))
    effort = fit(DATA).fbar * np.exp(noise)
    late = {"catch": fleet.catch, "composition": fleet.composition, "effort": effort}
    data = with_gear(DATA, "trawl", **{key: without_last(each, 3) for key, each in late.items()})
    drift = {"trawl": {"model": "ar1", "sd": 0.3, "autocorrelation": rho}}
    estimate = fit(data, catchability={} if rho is None else drift)
    forecast, level = estimate.forecast, estimate.catchability_process["trawl"].level
    peak = forecast.reference_points.schedule.selectivity.max()
    q = np.array(
        [peak / replace(forecast, year=y).effort_at(1)["trawl"] for y in range(2017, 2022)]
    )
    assert q[0] == pytest.approx(estimate.catchability["trawl"][-4])
    deviations = np.log(q[1:] / level)
    assert deviations[1:] == pytest.approx((rho or 0) * deviations[:-1], abs=1e-12)
    assert (abs(deviations[0]) > 0.01) == bool(rho)


def test_the_errors_covariance_is_as_simulated():
    covariance = fit(DATA).error_covariance["autumn"]
    assert covariance == pytest.approx(SDS["autumn"] ** 2 * np.eye(6), rel=0.25)


def test_the_posterior_of_ssb_is_as_wide_as_its_interval():
    small = simulated(4, years=10, ages=3).data
    model = {
        "survival": {"sd": 0.1},
        "observations": {"trawl": {"sd": 0.15}},
        "fishing": {"trawl": {"correlation": "independent", "sd": 0.12}},
    }
    last = (
        mse.assess(small, model=StateSpace(**model), peels=0, posterior=True).estimates().iloc[-1]
    )
    width = np.log(last.posterior_ssb_high / last.posterior_ssb_low)
    assert width == pytest.approx(np.log(last.ssb_high / last.ssb_low), rel=0.15)
