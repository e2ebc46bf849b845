"""Selectivity by length and by cohort, and the errors of age samples."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import expit
from scipy.stats import norm

from tests.support import (
    FLEET_SELECTIVITY,
    WEIGHT,
    data_sets,
    fixed_catch,
    history,
    nested,
    observed,
    run,
    study,
)

BY_LENGTH = nested(
    "fleets.trawl.selectivity", {"model": "length_logistic", "length50": 40, "sd": 3}
)
GROWTH = {"model": "von_bertalanffy", "linf": 60, "k": 0.4, "t0": -0.5}
LENGTHS = 60 * (1 - np.exp(-0.4 * (np.arange(1, 6) + 0.5)))
TARGETING = nested("fleets.trawl.selectivity.changes", [{"model": "cohort_targeting"}])
VARIED = nested("stock.recruitment.sd", 0.8)


def selectivity(*layers):
    return history(*layers).fishery.gears.selectivity[0, :, 0, 0, 0]


def test_length_maps_to_age_through_growth_with_or_without_spread():
    assert_allclose(
        selectivity(BY_LENGTH, nested("stock.length", GROWTH))[0], expit((LENGTHS - 40) / 3)
    )
    spread = [
        quad(lambda x, m=m: expit((x - 40) / 3) * norm.pdf(x, m, 0.1 * m), 0, 120)[0]
        for m in LENGTHS
    ]
    assert_allclose(
        selectivity(BY_LENGTH, nested("stock.length", GROWTH | {"cv": 0.1}))[0], spread, rtol=1e-4
    )


def test_length_follows_weight_year_by_year():
    stock = {
        "weight": {"by_year": {1: [1, 8, 27, 64, 125], 15: [8, 27, 64, 125, 216]}},
        "length": {"model": "from_weight", "a": 0.001},
    }
    ramp = nested(
        "fleets.trawl.selectivity", {"model": "at_length", "lengths": [20, 60], "values": [0, 1]}
    )
    assert_allclose(
        selectivity(ramp, {"stock": stock})[13:15],
        [[0, 0, 0.25, 0.5, 0.75], [0, 0.25, 0.5, 0.75, 1]],
        atol=1e-12,
    )
    assert_allclose(observed(ramp, stock=stock)[0].length[0], [10, 20, 30, 40, 50])


def test_targeting_follows_equation_4_for_the_fleet_and_its_cpue():
    simulation = history(VARIED, TARGETING, nested("indices.cpue.fleet", "trawl"))
    logs = np.log(FLEET_SELECTIVITY) + 0.25 * np.log(simulation.truth(0).numbers * WEIGHT)
    expected = np.exp(logs - logs.max(axis=1, keepdims=True))
    for gear in (0, 2):
        assert_allclose(simulation.fishery.gears.selectivity[0, :12, 0, 0, gear], expected)


def test_targeting_answers_to_each_procedures_own_stock():
    rules = {
        name: {"rule": {"model": "constant_catch", "catch": catch}}
        for name, catch in (("light", 10), ("heavy", 250))
    }
    both, alone = run(VARIED, TARGETING, procedures=rules), run(VARIED, TARGETING, fixed_catch(250))
    assert_allclose(both.sel(procedure="heavy").ssb, alone.ssb)
    assert_allclose(both.catch[:, 12:], [[10] * 6, [250] * 6])
    assert (both.f_msy[0, 13:] != both.f_msy[1, 13:]).all()


def samples(keys):
    layer = nested("fleets.trawl", keys)
    seen = [
        d.fleets["trawl"].composition
        for d in data_sets(1500, layer, nested("stock.recruitment.sd", 0))
    ]
    return np.array(seen), observed(layer)[0].fleets["trawl"].composition


def test_the_dirichlet_multinomial_has_its_variance():
    seen, shares = samples({"age_errors": "dirichlet_multinomial", "theta": 0.1})
    effective = (1 + 0.1 * 100) / (1 + 0.1)
    assert_allclose(seen.mean(axis=(0, 1)), shares.mean(axis=0), atol=0.006)
    assert_allclose(
        (seen.var(axis=0) / (shares * (1 - shares))).mean(axis=0), 1 / effective, rtol=0.08
    )


def test_the_multivariate_logistic_has_its_variance():
    seen, shares = samples({"age_errors": "multivariate_logistic", "age_sd": 0.3})
    assert_allclose(seen.sum(axis=2), 1)
    assert np.log(seen / shares).var(axis=2, ddof=1).mean() ** 0.5 == pytest.approx(0.3, rel=0.02)


def test_ageing_error_spreads_one_age_and_leaves_the_catch():
    one_age = nested("fleets.trawl.selectivity.values", [0, 0, 1, 0, 0])
    exact, blurred = (
        observed(one_age, nested("fleets.trawl.ageing_sd", sd))[0].fleets["trawl"]
        for sd in (0, 0.5)
    )
    # Within 1, and from 1 to 3, standard deviations.
    assert_allclose(
        blurred.composition[0], [0.00135, 0.15731, 0.68269, 0.15731, 0.00135], atol=1e-5
    )
    assert_allclose(blurred.catch, exact.catch)


@pytest.mark.parametrize(
    ("layer", "message"),
    [
        (BY_LENGTH, "stock.length: is required by the selectivity of 'trawl'"),
        (nested("fleets.trawl.age_errors", "multivariate_logistic"), "age_sd: goes with"),
        (nested("fleets.trawl.theta", 1), "theta: goes with"),
        (nested("fleets.trawl.sampled_ages", [0, 3]), "within the stock's ages"),
    ],
)
def test_incomplete_options_are_refused(layer, message):
    with pytest.raises(ValueError, match=message):
        study(layer)
