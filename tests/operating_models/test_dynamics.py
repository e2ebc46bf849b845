import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse import OptionError
from tests.support import (
    EFFORT,
    FLEET_SELECTIVITY,
    MATURITY,
    NOISY,
    SECOND_FLEET,
    WEIGHT,
    fixed_catch,
    history,
    nested,
    observed,
    run,
)

GIVEN = nested("stock.initial.numbers", [100, 80, 60, 40, 20])


def test_one_year_worked_by_hand():
    timing = {"stock": {"f_before_spawning": 0.25, "m_before_spawning": 0.5}}
    data, truth = observed(GIVEN, timing)
    numbers = np.array([100, 80, 60, 40, 20])
    f = 0.05 * 2 * FLEET_SELECTIVITY
    survivors = numbers * np.exp(-0.3 - f)
    assert_allclose(truth.numbers[1, 1:], [*survivors[:3], survivors[3] + survivors[4]])
    assert_allclose(truth.ssb[0], (numbers * np.exp(-0.15 - f / 4) * WEIGHT * MATURITY).sum())
    caught = f / (f + 0.3) * (numbers - survivors)
    assert_allclose(data.fleets["trawl"].catch[0], caught @ WEIGHT)
    assert_allclose(data.fleets["trawl"].composition[0], caught / caught.sum())


def test_biology_by_year_holds_until_the_next_listed_year():
    mortality = {"by_year": {"1": 0.3, "3": [0.9, 0.8, 0.7, 0.6, 0.5]}}
    closed = nested("fleets.trawl.history.values", 0)
    _, truth = observed(closed, nested("stock.natural_mortality", mortality))
    survival = truth.numbers[1:, 1] / truth.numbers[:-1, 0]
    assert_allclose(-np.log(survival), [0.3] * 2 + [0.9] * 9)


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_constant_f_stays_in_its_initial_equilibrium(first_age):
    stock = {"first_age": first_age, "f_before_spawning": 0.4, "m_before_spawning": 0.3}
    _, truth = observed(nested("fleets.trawl.history.values", 4), stock=stock)
    assert_allclose(truth.numbers, np.tile(truth.numbers[0], (12, 1)), rtol=1e-12)


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_recruits_come_from_the_ssb_of_their_year_of_birth(first_age):
    stock = {"first_age": first_age, "f_before_spawning": 0.5}
    results = run(fixed_catch(250), stock=stock)
    parents = results.ssb.values[1 : 18 - first_age] / float(results.ssb0[0])
    expected = 4 * 0.7 * 1000 * parents / (0.3 + 2.5 * parents)
    assert_allclose(results.recruits[1 + first_age :], expected, rtol=1e-9)


def test_effort_f_and_catch_drive_the_same_history():
    by_effort = run()
    for driver, values in (("f", 0.05 * np.array(EFFORT)), ("catch", by_effort.catch.values[:12])):
        driven = nested("fleets.trawl.history", {"driver": driver, "values": values})
        assert_allclose(run(driven, nested("stock.initial.f", 0.1)).ssb, by_effort.ssb, rtol=1e-9)


def test_an_initial_f_that_no_stock_survives_is_refused():
    with pytest.raises(OptionError, match=r"stock\.initial.*no stock can persist"):
        history(stock={"initial": {"f": 5}, "recruitment": {"steepness": 0.25}})


def test_two_fleets_take_their_shares_together():
    fleets = {"trawl": {"share": 0.7}, "seine": SECOND_FLEET | {"share": 0.3}}
    results = run(fixed_catch(300), fleets=fleets).sel(year=slice(13, None))
    assert_allclose(results.fleet_catch.sel(gear=["trawl", "seine"]), [[210, 90]] * 6, rtol=1e-10)


def test_without_shares_fleets_keep_their_ratio_of_f():
    results = run(fixed_catch(300), fleets={"seine": SECOND_FLEET}).sel(year=slice(12, None))
    f = results.effort * results.catchability
    assert_allclose(f.sel(gear="trawl") / f.sel(gear="seine"), 0.15 / 0.1, rtol=1e-9)
    assert_allclose(results.catch[1:], 300, rtol=1e-10)


def test_a_huge_tac_stops_at_the_cap_and_stores_the_shortfall():
    results = run(fixed_catch(2e5), nested("fleets.trawl.max_f", 2), years={"projection": 200})
    projected = results.sel(year=slice(13, None))
    assert_allclose(projected.fishing_mortality, 2)
    assert_allclose(projected.catch + projected.catch_shortfall, 2e5)
    assert projected.ssb[-1] < 1e-6
    assert all(np.isfinite(results[name]).all() for name in ("ssb", "catch", "catchability"))


def test_a_tac_of_zero_closes_the_fishery():
    projected = run(NOISY, fixed_catch(0)).sel(year=slice(13, None))
    for name in ("catch", "fishing_mortality", "catch_shortfall"):
        assert (projected[name] == 0).all()
    assert np.isfinite(projected.f_msy).all()


def test_implementation_error_has_the_stated_mean_and_sd():
    errors = {"implementation": {"multiplier": 1.2, "sd": 0.3}}
    ratio = run(fixed_catch(20), errors, replicates=1000).catch.sel(year=slice(13, None)) / 20
    assert float(ratio.mean()) == pytest.approx(1.2, abs=0.015)
    assert float(np.log(ratio).std()) == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("implementation.multiplier", lambda x: x),
        ("stock.recruitment.steepness", lambda x: x),
        ("stock.m_before_spawning", lambda x: x),
        ("indices.survey.timing", lambda x: [0, x]),
        ("fleets.trawl.selectivity.values", lambda x: [0.1, 0.5, x, x, x]),
    ],
)
def test_one_is_no_hidden_switch(key, value):
    assert_allclose(*(run(NOISY, nested(key, value(x))).ssb for x in (1, 0.99999)), rtol=1e-4)


def test_true_reference_points_follow_changes_in_mortality_and_selectivity():
    steady = run()
    later = {"model": "block", "year": 15, "selectivity": {"model": "at_age", "values": 1}}
    changed = run(
        nested("stock.natural_mortality", {"by_year": {"1": 0.3, "8": 0.4}}),
        nested("fleets.trawl.selectivity.changes", [later]),
    )
    assert len(np.unique(steady.f_msy)) == 1
    assert_allclose(changed.f_msy[:7], steady.f_msy[:7])
    assert np.flatnonzero(np.diff(changed.f_msy)).tolist() == [6, 13]
    assert np.flatnonzero(np.diff(changed.ssb0)).tolist() == [6]


def test_spawning_output_changes_only_the_unit_of_ssb():
    weighed, in_eggs = run(NOISY), run(NOISY, stock={"spawning_output": 500})
    assert_allclose(in_eggs.ssb, 500 * weighed.ssb, rtol=1e-6)
    assert_allclose(in_eggs.catch, weighed.catch, rtol=1e-6)
