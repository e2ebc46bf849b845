"""The median or mean of a stochastic forecast, as a rule gets it."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.data.delays import without_last
from procedures import StateSpace
from tests import support
from tests.procedures.state_space.test_in_studies import NOISY, managed
from tests.state_space_stocks import simulated

DRAWS = 20_000


@pytest.fixture(scope="module")
def data():
    return simulated(7, years=25, ages=4).data


def assessed(data, recruitment="random_walk", **forecast):
    model = StateSpace(recruitment={"model": recruitment}, forecast={"draws": DRAWS} | forecast)
    return model.assess(data, mse.Context(year=int(data.years[-1]) + 1))


def without_last_catch(data):
    def late(fleet):
        hidden = {key: without_last(getattr(fleet, key), 1) for key in ("catch", "composition")}
        return replace(fleet, **hidden)

    return replace(data, fleets={name: late(fleet) for name, fleet in data.fleets.items()})


def test_the_draws_are_as_uncertain_as_the_fit(data):
    estimate = assessed(data, statistic="median")
    draws, errors = estimate.forecast.draws, estimate.log_standard_errors
    last = draws.at_start_of(draws.last_year, 0.0).numbers
    after = draws.at_start_of(draws.last_year + 1, 0.0)
    for name, values in (("recruits", last[0]), ("ssb", after.past_ssb[-1]), ("fbar", after.f)):
        assert np.log(values).std() == pytest.approx(errors[name][-1], rel=0.05), name


def test_with_the_exact_curvature_they_have_its_very_standard_error(data):
    estimate = assessed(data, statistic="median", curvature="exact")
    sd = np.linalg.norm(estimate.forecast.draws.number_loadings[-1, 0])
    assert sd == pytest.approx(estimate.log_standard_errors["recruits"][-1], rel=1e-4)


def test_the_mean_follows_the_closed_form(data):
    """Without fishing, a cohort's mean is N exp(-M + (its variance + that of survival) / 2)."""
    late = without_last_catch(data)
    estimate = assessed(late, statistic="mean", recruitment_years=(-5, -1))
    last = int(data.years[-1])
    closed = mse.Context(year=last + 1, past_advice={last: mse.Advice(catch=0.0)})
    forecast = estimate.forecast.for_advice(closed)
    life = forecast.reference_points.schedule
    variances = (forecast.draws.number_loadings[-1] ** 2).sum(axis=-1)
    alive = estimate.numbers[-1] * np.exp(variances / 2 - life.natural_mortality)
    survivors = np.array([*alive[:-2], alive[-2:].sum()]) * np.exp(estimate.survival_sd**2 / 2)
    numbers = np.array([estimate.recruits[-6:-1].mean(), *survivors])
    z = life.natural_mortality + 0.3 * life.selectivity
    catch = numbers @ (0.3 * life.selected_weight / z * -np.expm1(-z))
    assert forecast.catch_at(0.3) == pytest.approx(catch, rel=2e-3)
    assert forecast.f_for(catch) == pytest.approx(0.3, rel=3e-3)


@pytest.mark.parametrize("recruitment", ["random_walk", "mean", "ricker", "beverton_holt"])
def test_the_median_is_that_of_the_table_which_draws_the_whole_fit(data, recruitment):
    last, tac = int(data.years[-1]), float(next(iter(data.fleets.values())).catch_biomass()[-1])
    keys = {"catch": [tac], "f": [0.3, 0.3], "selectivity_years": (-6, -4), "statistic": "median"}
    estimate = assessed(data, recruitment, **keys)
    table = estimate.tables["forecast"]
    context = mse.Context(year=last + 2, past_advice={last + 1: mse.Advice(catch=tac)})
    forecast = estimate.forecast.for_advice(context).fished_at(0.3)
    found = forecast.ssb, forecast.catch_at(0.3), forecast.ssb_after(0.3)
    assert found == pytest.approx((table["ssb"][1], table["catch"][1], table["ssb"][2]), rel=0.015)


def test_the_last_f_is_the_fits_own_in_a_year_without_a_catch(data):
    last = int(data.years[-1])
    context = mse.Context(year=last + 1, past_advice={last: mse.Advice(catch=0.0)})
    estimate = assessed(without_last_catch(data), intermediate_year="last_f")
    z = data.biology.natural_mortality[-1] + sum(estimate.f_at_age.values())[-1]
    survivors = (estimate.numbers[-1] * np.exp(-z))[:-2]
    assert_allclose(estimate.forecast.for_advice(context).numbers[1:-1], survivors)


@pytest.mark.parametrize("first_age", [0, 2])
@pytest.mark.parametrize("lags", [1, {"default": 2, "survey": 0}], ids=["lag 1", "open years"])
def test_without_spread_the_draws_are_the_deterministic_forecast(lags, first_age):
    stock = {"stock": {"first_age": first_age, "f_before_spawning": 0.3}}
    fleets = {"fleets": {"seine": support.SECOND_FLEET, "trawl": {"retention": 0.7}}}
    model = {"model": "state_space", "forecast": {"statistic": "mean", "recruitment_years": [5, 5]}}
    procedure = managed(model, data_lag=lags, management_lag=1)
    estimate = mse.replay(support.study(NOISY, stock, fleets, procedure), year=15).estimate
    drawn = estimate.forecast
    zeros = {
        k: 0 * getattr(drawn.draws, k) for k in ("number_loadings", "f_loadings", "survival_sd")
    }
    drawn = replace(drawn, draws=replace(drawn.draws, **zeros))
    past = {13: mse.Advice(catch=150.0), 14: mse.Advice(effort={"trawl": 2.0, "seine": 0.05})}
    terms = {"tac_basis": "landings", "allocation": {"trawl": 0.7, "seine": 0.3}}
    context = mse.Context(year=16, past_advice=past, **terms)
    found, expected = (
        [moved.ssb, moved.catch_at(0.3), moved.fished_at(0.5).ssb, moved.ssb_after(0.4)]
        for moved in (drawn.for_advice(context), drawn._central.for_advice(context))
    )
    assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("intermediate_year", ["advice", "last_f"])
def test_the_draws_of_a_replicate_do_not_depend_on_its_batch(intermediate_year):
    forecast = {"statistic": "median", "intermediate_year": intermediate_year, "draws": 101}
    keys = {
        "data_lag": {"survey": 0},
        "management_lag": 1,
        "tac_change_limit": {"up": 0.1, "above": 1000},
        "banking": {"bank": 0.1, "borrow": 0.1, "above": 1000},
    }
    model, few = (
        {"model": "state_space", "forecast": forecast},
        support.nested("indices.survey.sample_size", 30),
    )
    five, two, alone = (
        support.run(support.NOISY, few, managed(model, **keys, **more), replicates=count)
        for count, more in ((5, {}), (2, {}), (2, {"time_limit": 60}))
    )
    assert (five.advice_status[:, 13:] == 0).all()
    assert_array_equal(five.tac[:2], two.tac)
    assert_allclose(alone.tac, two.tac, rtol=1e-7)
