"""A TAC for some fleets and effort for others, and a fleet that takes the stock as bycatch."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import mse
from procedures import CatchAtAge
from tests.support import (
    FLEET_SELECTIVITY,
    MATURITY,
    NOISY,
    PERFECT_MSY,
    SECOND_FLEET,
    WEIGHT,
    fixed_catch,
    nested,
    only,
    run,
    study,
)

F_RULE = {"model": "constant_f", "target": 0.2}
MEAN_RECRUITS = nested("stock.recruitment", {"model": "mean", "r0": 1000})
SEINE = nested("fleets.seine", SECOND_FLEET)
LINE = {"selectivity": {"model": "at_age", "values": [0, 0.1, 0.4, 1, 1]}}
THREE = SEINE, nested("fleets.line", LINE | {"history": {"driver": "f", "values": 0.05}})
BYCATCH = nested("fleets.seine", SECOND_FLEET | {"bycatch": True})
BYCATCH_F = 0.1 * np.array(SECOND_FLEET["selectivity"]["values"])
CONSTANT = {"rule": {"model": "constant_catch", "catch": 150}}
PRECISE = {"age_errors": "lognormal", "sd_at_age": 0.01}


@pytest.mark.parametrize("basis", ["removals", "landings"])
@pytest.mark.parametrize("allocation", [{}, {"trawl": 0.3, "line": 0.7}], ids=["mix", "shares"])
@pytest.mark.parametrize("assessment", ["perfect", "catch_at_age"])
def test_a_tac_and_effort_together_give_the_rules_f(assessment, allocation, basis):
    keys = {"effort_fleets": ["seine"], "allocation": allocation, "tac_basis": basis, "data_lag": 2}
    layers = MEAN_RECRUITS, *THREE, nested("fleets.trawl.retention", 0.6)
    found = run(
        *layers, only({"assessment": assessment, "rule": F_RULE}, **keys, agreed_catches=[90])
    )
    # The first fit averages a mix of fleets that was still changing.
    assert_allclose(found.fishing_mortality[14:], 0.2, rtol=1e-3)
    counted = found.fleet_catch[12:, [0, 2]].values * [0.6 if basis == "landings" else 1, 1]
    assert_allclose(counted.sum(axis=1), found.tac[12:])
    assert_allclose(found.effort[12:, 1], found.allowed_effort[12:, 1])
    assert found.allowed_effort[12:, [0, 2]].isnull().all()
    if allocation:
        assert_allclose(counted[:, 1], 0.7 * found.tac[12:])
    else:
        assert_allclose(found.effort[12:, 0] / found.effort[12:, 2], 3 / 0.05)


@pytest.mark.parametrize(
    "rule", [CONSTANT["rule"], {"model": "depletion_catch", "catch": 150, "trigger": 0.01}]
)
def test_a_rule_without_f_leaves_effort_as_it_was(rule):
    keys = {"effort_fleets": ["seine"], "tac_floor": 160, "banking": {"bank": 0.1}}
    found = run(SEINE, only({"assessment": "perfect", "rule": rule}, **keys))
    assert_allclose(found.effort[12:, 1], 0.1)
    assert_allclose(found.fleet_catch[12:, 0], [144, 176] * 3)


def test_the_change_limit_counts_from_each_controls_own_past():
    keys = {"effort_fleets": ["seine"], "tac_change_limit": 0.1}
    found = run(SEINE, only({"assessment": "perfect", "rule": F_RULE | {"target": 2.0}}, **keys))
    assert_allclose(found.tac[12:14], found.fleet_catch.values[11, 0] * np.array([1.1, 1.21]))
    assert_allclose(found.effort[12:14, 1], [0.11, 0.121])


def test_bycatch_goes_on_through_a_closure_and_is_stored_apart():
    creep = nested(
        "fleets.seine.catchability.changes", [{"model": "step", "year": 15, "factor": 2}]
    )
    found = run(BYCATCH, creep, fixed_catch(0), nested("implementation.sd", 0.3), store_ages=True)
    assert_allclose(found.f_at_age[12:], np.outer([1, 1, 2, 2, 2, 2], BYCATCH_F))
    assert_allclose(found.bycatch, found.fleet_catch[:, 1])
    for name in ("catch", "landings", "fishing_mortality"):
        assert (found[name][12:] == 0).all()
    assert_allclose(found.fishing_mortality[11], 0.15)


def test_bycatch_is_to_msy_as_natural_mortality_is():
    """With constant recruitment, whose curve does not depend on M."""
    timing = {"stock": {"f_before_spawning": 0.3, "m_before_spawning": 0.3}}
    with_fleet = run(MEAN_RECRUITS, timing, BYCATCH)
    as_m = run(MEAN_RECRUITS, timing, nested("stock.natural_mortality", (0.3 + BYCATCH_F).tolist()))
    for name in ("f_msy", "msy", "ssb_msy", "ssb", "tac", "catch", "fishing_mortality"):
        assert_allclose(with_fleet[name], as_m[name], rtol=1e-6, err_msg=name)
    assert_allclose(with_fleet.ssb0, run(MEAN_RECRUITS, timing).ssb0)


def test_spawning_potential_is_a_share_of_that_without_bycatch():
    def ssb_per_recruit(f_at_age):
        z = 0.3 + f_at_age
        alive = np.exp(z - np.cumsum(z)) / [1, 1, 1, 1, -np.expm1(-z[-1])]
        return alive @ (WEIGHT * MATURITY)

    wanted = 0.4 * ssb_per_recruit(np.zeros(5))
    f40 = brentq(lambda f: ssb_per_recruit(BYCATCH_F + f * FLEET_SELECTIVITY) - wanted, 0, 5)
    found = run(BYCATCH, only({"assessment": "perfect", "rule": F_RULE | {"target": "F40%"}}))
    assert_allclose(found.fishing_mortality[12:], f40, rtol=1e-6)


@pytest.mark.parametrize("control", ["catch", "effort"])
@pytest.mark.parametrize("lags", [2, {"survey": 0}], ids=["late", "early survey"])
@pytest.mark.parametrize(
    ("model", "tolerance"),
    [
        ({"model": "catch_at_age"}, 2e-3),
        ({"model": "vpa"}, 0.03),
        ({"model": "state_space", "forecast": {"statistic": "median", "draws": 100}}, 0.06),
    ],
    ids=["catch_at_age", "vpa", "state_space"],
)
def test_an_assessment_allows_for_bycatch(model, tolerance, lags, control):
    layers = [MEAN_RECRUITS, BYCATCH, nested("fleets.seine.reports_effort", control == "catch")]
    if model["model"] == "state_space":
        gears = {"fleets": {"trawl": PRECISE, "seine": PRECISE}, "indices": {"survey": PRECISE}}
        layers.append(gears | {"observation_error": True})
    procedure = {"assessment": model, "rule": F_RULE | {"control": control}}
    found = run(*layers, only(procedure, data_lag=lags, management_lag=1))
    assert_allclose(found.fishing_mortality[13:], 0.2, rtol=tolerance)
    assert_allclose(found.estimated_f_msy[12:15], found.f_msy[12:15], rtol=3 * tolerance)
    if lags == 2:
        estimated = found.estimated_fishing_mortality[12:15]
        assert_allclose(estimated, found.fishing_mortality[12:15], rtol=tolerance)


def test_an_index_rule_starts_from_the_catch_under_the_tac():
    found = run(
        NOISY,
        BYCATCH,
        only({"rule": {"model": "two_over_three"}}, management_lag=1),
        observation_error=False,
    )
    assert found.tac[12] == pytest.approx(found.fleet_catch.values[11, 0])


class BlindToBycatch(mse.Assessment):
    def assess(self, data, context):
        fleets = {name: replace(fleet, is_bycatch=False) for name, fleet in data.fleets.items()}
        return CatchAtAge().assess(replace(data, fleets=fleets), context)


def test_a_forecast_that_ignores_bycatch_is_not_used():
    found = run(BYCATCH, only({"assessment": BlindToBycatch, "rule": F_RULE}))
    assert (found.advice_status[12:] == 2).all()
    assert "need bycatch_f" in found.first_error.item()


@pytest.mark.parametrize(
    ("layer", "keys", "message"),
    [
        (SEINE, {"effort_fleets": ["siene"]}, "'siene' is no managed fleet; did you mean 'seine'"),
        (BYCATCH, {"effort_fleets": ["seine"]}, "is no managed fleet"),
        (SEINE, {"effort_fleets": ["seine", "trawl"]}, "leaves no fleet under the TAC"),
        (
            SEINE,
            {"effort_fleets": ["seine"], "rule": F_RULE | {"control": "effort"}},
            "is for a TAC",
        ),
        (
            nested("fleets.seine", SECOND_FLEET | {"reports_effort": False}),
            {"effort_fleets": ["seine"]},
            "'seine' reports no effort",
        ),
        (BYCATCH, {"allocation": {"trawl": 0.5, "seine": 0.5}}, "sum of 1 to: trawl "),
        (BYCATCH, {"assessment": "surplus_production"}, "use an assessment with ages"),
        (nested("fleets.trawl.bycatch", True), {}, "are all bycatch"),
        (
            nested("fleets.seine", BYCATCH["fleets"]["seine"] | {"share": 0.5}),
            {},
            "this is bycatch",
        ),
    ],
)
def test_controls_that_conflict_are_refused(layer, keys, message):
    with pytest.raises(ValueError, match=message):
        study(layer, only(PERFECT_MSY | keys))
