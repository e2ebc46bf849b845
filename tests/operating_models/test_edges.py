"""Zeros, gaps and given values, each of which must act as its neighbours do."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.data.delays import peeled
from tests.support import (
    MATURITY,
    NOISY,
    SECOND_FLEET,
    WEIGHT,
    fixed_catch,
    history,
    nested,
    observed,
    only,
    run,
)

TWO_FLEETS = nested("fleets.seine", SECOND_FLEET)
CPUE = nested("indices.cpue", {"fleet": "trawl", "sample_size": 50})


def by_catch(**catches):
    histories = {name: {"driver": "catch", "values": own} for name, own in catches.items()}
    return {"fleets": {name: {"history": own} for name, own in histories.items()}}


@pytest.mark.parametrize(
    "rule", ["ices_chr", "ices_rb", "two_over_three", "index_slope", "index_target"]
)
def test_an_index_of_zero_is_a_gap(rule):
    def tacs(value):
        totals = [20, 22, 19, 18, 17, 15, 14, 15, 16, value, 17, 18]
        return run(nested("indices.survey.observed.totals", totals), only({"rule": rule})).tac[12:]

    assert_allclose(tacs(0), tacs(-1))
    assert 10 < tacs(0).min() < tacs(0).max() < 1000


def test_a_fleet_that_only_discards_fishes_on_under_a_tac_on_landings():
    procedure = {"assessment": "perfect", "rule": {"model": "constant_f", "target": 0.2}}
    result = run(
        TWO_FLEETS, nested("fleets.seine.retention", 0), only(procedure, tac_basis="landings")
    )
    # The last historical F's are 0.15 and 0.1, which add up to 0.18 at the most fished age.
    assert_allclose(result.effort[12:, 1], 0.1 * 0.2 / 0.18)
    assert_allclose(result.landings[12:], result.tac[12:])


@pytest.mark.parametrize("idle", [0, 1e-9])
def test_an_idle_fleet_has_no_part_in_the_initial_f(idle):
    start = nested("stock.initial.f", 0.3), fixed_catch(0)
    alone = run(by_catch(trawl=150), *start)
    assert_allclose(run(TWO_FLEETS, by_catch(trawl=150, seine=idle), *start).ssb, alone.ssb)


def test_a_fleet_driven_by_catch_has_its_part_in_the_initial_f():
    by_f = run(TWO_FLEETS, nested("stock.initial.f", 0.3), fixed_catch(0))
    catches = by_catch(seine=by_f.fleet_catch.values[:12, 1].tolist())
    by_weight = run(TWO_FLEETS, catches, nested("stock.initial.f", 0.3), fixed_catch(0))
    assert_allclose(by_weight.ssb, by_f.ssb, rtol=1e-5)


def test_known_numbers_act_on_the_unfished_stock_too():
    known = [700, 400, 300, 200, 150]
    unfished = nested("fleets.trawl.history.values", 0), fixed_catch(0)
    result = run(nested("stock.known_numbers", {4: known}), *unfished)
    assert (result.ssb[3], result.recruits[3]) == pytest.approx((known @ (WEIGHT * MATURITY), 700))
    assert_allclose(result.dynamic_ssb0, result.ssb)


def test_a_closed_fishery_gives_no_catch_rate_and_no_ages():
    effort = nested("fleets.trawl.history.values", [3] * 5 + [0] + [3] * 6)
    data, _ = observed(NOISY, CPUE, effort)
    cpue, closed = data.indices["cpue"], np.arange(12) == 5
    for series in (cpue.values, cpue.composition[:, 2], data.fleets["trawl"].composition[:, 2]):
        assert (np.isnan(series) == closed).all()
    assert np.isfinite(data.indices["survey"].values).all()


class Gaps(mse.TrendRule):
    def advise_all(self, trends):
        gaps = np.isnan(trends.indices["cpue"])
        assert (gaps == gaps[0]).all()
        return np.where(gaps.any(axis=1), 77.0, 100.0)


def test_a_batched_rule_meets_replicates_with_the_same_gaps():
    scale = nested("fleets.trawl.history.scale", {"choice": [0, 1]})
    result = run(CPUE, scale, only({"rule": Gaps}), replicates=12)
    was_closed = result.catch.values[:, 0] == 0
    assert 0 < was_closed.sum() < 12
    assert ((result.tac.values[:, 12] == 77) == was_closed).all()
    assert not result.first_error.item()


def test_a_catch_in_numbers_keeps_its_weight_in_a_year_without_ages():
    shares = [[0.1, 0.3, 0.3, 0.2, 0.1]] * 11 + [[-1] * 5]
    real = {"catch_unit": "numbers", "observed": {"totals": [200] * 12, "composition": shares}}
    simulation = history(nested("fleets.trawl", real))
    assert_allclose(
        simulation.observe(0, 12).fleets["trawl"].catch_biomass(), 200 * WEIGHT @ shares[0]
    )
    assert 150 < simulation.observe_all(1, 12, "removals")[0]["trawl"][0, -1] < 300


def test_peels_keep_each_sources_lag():
    data, _ = observed(
        nested("indices.old", {"unit": "ssb", "end": 5}), nested("indices.survey.every", 2)
    )
    data.fleets["trawl"].catch[-1] = np.nan
    data.fleets["trawl"].composition[-2:] = np.nan
    peel = peeled(data, 3)

    def last(series):
        return peel.years[np.isfinite(series)][-1]

    fleet = peel.fleets["trawl"]
    assert (peel.years[-1], last(fleet.catch), last(fleet.composition[:, 0])) == (9, 8, 7)
    assert [last(index.values) for index in peel.indices.values()] == [9, 5]


def test_mohns_rho_shows_a_guessed_last_f():
    effort = [2, 3, 4, 6, 8, 9, 8, 6, 5, 4, 3, 2]
    data, _ = observed(
        nested("fleets.trawl", {"history": {"values": effort}, "reports_effort": False})
    )
    data.fleets["trawl"].catch[-1] = data.fleets["trawl"].composition[-1] = np.nan
    found = mse.assess(data, peels=2).checks.statistics()
    # Each peel's last F repeats the one before it.
    by_hand = np.mean([4 / 3 - 1, 5 / 4 - 1])
    assert found["retrospective.fbar.mohns_rho"] == pytest.approx(by_hand, abs=0.01)


def test_future_biology_leaves_the_history_alone():
    plain, changed = (
        run(layer, fixed_catch(0), store_ages=True)
        for layer in ({}, nested("stock.future.natural_mortality", 0.5))
    )
    assert_allclose(changed.ssb[:13], plain.ssb[:13])
    numbers = changed.numbers_at_age.values
    assert numbers[13, 1] / numbers[12, 0] == pytest.approx(np.exp(-0.5))


def test_an_autocorrelated_error_goes_on_from_the_last_real_residual():
    expected = observed()[0].indices["survey"].values
    real = {"totals": (expected * np.exp(-1.0 * (np.arange(12) == 11))).tolist()}
    survey = nested("indices.survey", {"observed": real, "error_autocorrelation": 0.6, "sd": 0.3})
    simulations = history(survey, observation_error=True, replicates=2000), history()
    logs = []
    for simulation, count in zip(simulations, (2000, 1), strict=True):
        for _ in range(3):
            simulation.advance(mse.Orders(np.full(count, 100.0), np.full((count, 1), np.nan)))
        logs.append(np.log(simulation.observe_all(count, 15, "removals")[1]["survey"][:, 12:]))
    errors, memory = logs[0] - logs[1], 0.6 ** np.arange(1, 4)
    assert_allclose(errors.mean(axis=0), -memory, atol=0.02)
    assert_allclose(errors.std(axis=0), 0.3 * np.sqrt(1 - memory**2), rtol=0.05)


def test_a_fitted_catchability_follows_its_equation_beneath_other_changes():
    fitted = {"history": [1.0] * 11 + [1.3], "rate": 0.02, "noise_sd": 0.1, "walk_sd": 0.05}
    fitted |= {"ar1_sd": 0.2, "autocorrelation": 0.5, "ar1_deviation": 0.4}
    step = [{"model": "step", "year": 15, "factor": 2}]
    keys = nested("indices.survey.catchability", {"fitted": fitted, "changes": step})
    logs = np.log(run(keys, fixed_catch(0), replicates=2000).catchability.values[..., 1] / 0.01)
    t = np.arange(1, 7)
    assert_allclose(logs[:, 11], np.log(1.3))
    assert_allclose(
        logs[:, 12:].mean(axis=0), 0.02 * t + 0.4 * 0.5**t + np.log(2) * (t > 2), atol=0.02
    )
    assert_allclose(logs[:, 12:].var(axis=0), 0.01 + 0.0025 * t + 0.04 * (1 - 0.25**t), rtol=0.1)


@pytest.mark.parametrize("rule", ["two_over_three", "ices_rb"])
def test_a_rule_on_the_last_advice_reopens_from_the_last_catch(rule):
    closed = run(only({"rule": rule}, agreed_catches=[0]))
    last = closed.catch.values[11]
    assert 0.3 * last < closed.tac[13] <= 1.2 * last * (1 + 1e-9)
