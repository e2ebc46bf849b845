from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from procedures import SurplusProduction
from tests.support import NOISY, PERFECT_MSY, observed, only, run

WEAK = {"f_msy": {"lognormal": [0.3, 5]}, "initial_depletion": {"lognormal": [0.7, 5]}}


def biomass_data(shape=2.0, catchability=1e-3, years=30):
    """K = 1000 and Fmsy = 0.2, by the textbook form B + r / p B (1 - (B / K)^p) - C."""
    biomass, power = [900.0], shape - 1
    harvest = np.interp(np.arange(years), [0, 12, 20, 29], [0.05, 0.45, 0.05, 0.2])
    for rate in harvest:
        now = biomass[-1]
        biomass.append(now + 0.2 * shape / power * now * (1 - (now / 1000) ** power) - rate * now)
    biomass = np.array(biomass[:-1])
    steady = {"history": {"driver": "f", "values": 0.1}, "reports_effort": False}
    data = observed(years={"history": years}, fleets={"trawl": steady})[0]
    fleet = replace(data.fleets["trawl"], catch=harvest * biomass)
    index = replace(data.indices["survey"], values=catchability * biomass, sd=np.full(years, 0.02))
    return replace(data, fleets={"trawl": fleet}, indices={"survey": index}), biomass


def fit(data, **options):
    return SurplusProduction(**WEAK, **options).assess(data, mse.Context(year=31))


@pytest.mark.parametrize(("shape", "b_msy"), [(2, 500), (3, 1000 / 3**0.5), (1.001, 1000 / np.e)])
def test_surplus_production_recovers_its_own_kind_of_stock(shape, b_msy):
    data, biomass = biomass_data(shape)
    estimate = fit(data, shape=shape)
    points = estimate.reference_points
    assert estimate.converged
    assert_allclose(estimate.ssb, biomass, rtol=2e-3)
    assert (points.f_msy, points.ssb_msy, points.msy) == pytest.approx(
        (0.2, b_msy, 0.2 * b_msy), rel=3e-3
    )


def test_a_random_walk_follows_creep_that_a_constant_takes_for_fish():
    data, biomass = biomass_data(catchability=1e-3 * np.maximum(1, 1.05 ** np.arange(-19, 11)))
    walk = fit(data, catchability={"survey": {"model": "random_walk", "sd": 0.05}})
    steady = fit(data)
    assert walk.catchability["survey"][-1] > 1.2 * walk.catchability["survey"][18]
    errors = [
        abs(np.log(own.ssb[-1] / own.ssb[0] * biomass[0] / biomass[-1])) for own in (walk, steady)
    ]
    assert errors[0] < errors[1]


def test_surplus_production_manages_a_stock_with_ages():
    procedure = {
        "assessment": "surplus_production",
        "rule": {"model": "constant_f", "target": "Fmsy"},
    }
    results = run(NOISY, only(procedure), replicates=10)
    assert (results.advice_status[:, 12:] == 0).mean() > 0.95
    assert 0.5 < (results.catch / results.msy)[:, 12:].median() < 1.5
    with pytest.raises(ValueError, match="needs an assessment with ages"):
        run(only(procedure, rule={"model": "constant_f", "target": "F40%"}))


def test_the_shortcut_has_its_bias_spread_and_memory():
    shortcut = {"model": "shortcut", "bias": 1.2, "sd": 0.2, "autocorrelation": 0.6}
    results = run(only(PERFECT_MSY, assessment=shortcut), replicates=600)
    errors = np.log(results.estimated_ssb / results.ssb).values[:, 11:17]
    assert mse.Procedure(assessment=shortcut).is_reference
    assert (errors.mean(), errors.std()) == pytest.approx((np.log(1.2), 0.2), abs=0.015)
    memory = np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1]
    assert memory == pytest.approx(0.6, abs=0.04)
