"""Closed areas, and a TAC that is shared among areas."""

from typing import Any, ClassVar

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.study.descriptions import descriptions
from mse.study.disclosure import first_affected_year
from tests.mse.loop.divided import AREAS, Looped, constant
from tests.support import NOISY, PERFECT_MSY, SECOND_FLEET, nested, only, run, study

SHARES = {"north": 0.3, "south": 0.7}
INDICES = {"north": "north", "south": "south"}
NORTHERN_FLEET = {"fleets": {"net": SECOND_FLEET | {"areas": ["north"]}}}


class Scripted(mse.Rule):
    """It advises 100, and what its script has for the year."""

    needs_estimate = False
    script: dict[int, Any]
    seen: ClassVar[dict] = {}

    def advise(self, estimate, data, context):
        self.seen[context.year] = context
        return mse.Advice(**{"catch": 100.0} | self.script.get(context.year, {}))


class ClosesByLot(mse.Rule):
    needs_estimate = False

    def advise(self, estimate, data, context):
        lot = context.rng.uniform()
        if lot < 0.4:
            return mse.Advice(catch=100.0, closed_areas=["north"])
        return mse.Advice(catch=100.0, area_shares=SHARES if lot < 0.7 else None)


def test_a_closure_holds_from_the_first_year_and_the_tac_is_taken_elsewhere():
    keys = constant(100) | {"closed_areas": ["north"], "agreed_catches": [80]}
    found = Looped(AREAS, **keys)
    assert_allclose(found["catch_by_area"], [[0, 80]] + [[0, 100]] * 5, rtol=1e-6)
    assert_array_equal(found["area_closed"], [[1, 0]] * 6)
    assert np.isnan(found["tac_by_area"]).all()
    built = study(AREAS, only(keys))
    assert first_affected_year(built.procedures["only"], built.crossed_scenarios[0], 13) == 14


def test_under_a_closure_an_effort_moves_to_the_open_area():
    found = Looped(AREAS, rule="constant_effort", closed_areas=["north"])
    assert_allclose(found["effort_by_area"][:, 0], [[0, 3]] * 6)


def test_the_forecast_knows_that_a_stopped_fleet_leaves_its_share():
    keys = {"closed_areas": ["north"], "allocation": {"trawl": 0.6, "net": 0.4}}
    found = Looped(AREAS, NORTHERN_FLEET, rule=Scripted(script={}), **keys)
    assert Scripted.seen[13].allocation == {"trawl": 1, "net": 0}
    assert_allclose(found["fleet_catch"][:, :2], [[100, 0]] * 6, rtol=1e-6)


def test_fixed_shares_divide_the_tac_and_what_is_banked():
    found = Looped(AREAS, **constant(100), area_shares=SHARES, banking={"bank": 0.1})
    assert_allclose(found["tac_by_area"], [[30, 70]] * 6)
    assert_allclose(found["catch_by_area"], [[27, 63], [33, 77]] * 3, rtol=1e-6)


def test_shares_follow_size_times_the_index_values_that_have_arrived():
    lags = {"default": 1, "south": 2}
    keys = {"area_indices": INDICES, "area_index_years": 2, "data_lag": lags, "interval": 2}
    gap = nested("indices.north.every", 3)
    found = Looped(NOISY, AREAS, gap, {"implementation": {"sd": 0}}, **constant(100), **keys)
    seen = {13: ([7, 10], [10, 11]), 15: ([10, 13], [12, 13]), 17: ([13, 16], [14, 15])}
    for year, (northern, southern) in seen.items():
        north = 1 * found.index("north")[np.array(northern) - 1].mean()
        south = 3 * found.index("south")[np.array(southern) - 1].mean()
        expected = [[100 * north / (north + south), 100 * south / (north + south)]] * 2
        for name in ("tac_by_area", "catch_by_area"):
            assert_allclose(found[name][year - 13 : year - 11], expected, rtol=1e-6)


def test_an_area_index_without_a_value_is_a_failure_that_keeps_one_tac():
    late = nested("indices.north.start", 14)
    found = Looped(AREAS, late, **constant(100), area_indices=INDICES)
    assert "advice for 13, area_indices" in found.error
    assert found["advice_status"].tolist() == [2, 2, 0, 0, 0, 0]
    assert np.isnan(found["tac_by_area"][:, 0]).tolist() == [True] * 2 + [False] * 4
    assert_allclose(found["catch"], 100, rtol=1e-6)


def test_a_closure_for_a_low_stock_follows_the_rules_ssb():
    rule = {"model": "constant_f", "target": 0.05}
    keys = {"assessment": "perfect", "rule": rule, "area_shares": SHARES}
    level = Looped(AREAS, **keys)["ssb"][2:4].mean()
    found = Looped(AREAS, **keys, closed_areas=["north"], closed_below=level)
    is_low = found["ssb"] < level
    assert 0 < is_low.sum() < 6
    assert_array_equal(found["area_closed"][:, 0], is_low)
    assert_allclose(found["catch_by_area"][:, 0] / found["tac"], 0.3 * ~is_low, rtol=1e-6)
    assert_allclose(found["catch"], found["tac"], rtol=1e-6)


def test_a_rules_advice_by_area_stands_until_its_next_valid_advice():
    script = {
        13: {"area_shares": {"north": 0.2, "south": 0.8}},
        14: {"closed_areas": ("south",), "catch": -1.0},
        15: {"closed_areas": ("north",)},
        16: {"area_shares": {"east": 1.0}},
    }
    found = Looped(AREAS, rule=Scripted(script=script), area_shares=SHARES)
    expected = [[20, 80], [20, 80], [0, 100], [0, 100], [30, 70], [30, 70]]
    assert_allclose(found["catch_by_area"], expected, rtol=1e-6)
    assert found["area_closed"][:, 0].tolist() == [0, 0, 1, 1, 0, 0]
    context = Scripted.seen[18]
    assert context.areas == {"north": 0.25, "south": 0.75}
    assert context.past_advice[14] == mse.Advice(catch=100, **script[13])
    assert context.past_advice[16].closed_areas == ("north",)


@pytest.mark.parametrize(
    ("advice", "message"),
    [
        ({"closed_areas": ["nort"]}, "closed_areas: 'nort' is no area; did you mean 'north'"),
        ({"closed_areas": "north"}, "should be a list of names"),
        ({"closed_areas": ["north", "south"]}, "closes every area"),
        ({"area_shares": [0.5, 0.5]}, "should be numbers by area"),
        ({"area_shares": {"north": 0.5}}, "should sum to 1, not 0.5"),
        ({"area_shares": {"north": np.nan, "south": 1}}, "north: should be from 0 to 1, not nan"),
        ({"area_shares": SHARES, "closed_areas": ["north"]}, "to a closed area"),
    ],
)
def test_advice_by_area_that_cannot_be_followed_is_a_failure(advice, message):
    found = Looped(AREAS, nested("years.projection", 1), rule=Scripted(script={13: advice}))
    assert message in found.error
    assert found["advice_status"].tolist() == [2]


def test_a_rule_cannot_close_an_area_of_a_stock_without_any():
    found = Looped(rule=Scripted(script={13: {"closed_areas": ["north"]}}))
    assert "needs a stock with areas" in found.error


def test_a_replicate_does_not_depend_on_what_others_close():
    together = Looped(NOISY, AREAS, rule=ClosesByLot(), replicates=(0, 1, 2)).record
    assert (together["area_closed"][0, 12:] != together["area_closed"][2, 12:]).any()
    alone = Looped(NOISY, AREAS, rule=ClosesByLot(), replicates=(2,)).record
    for name in ("catch_by_area", "ssb", "tac_by_area", "area_closed"):
        assert_array_equal(together[name][2], alone[name][0])


def test_a_batch_shows_each_replicates_own_areas():
    shares = {"north": np.array([np.nan, 0.0]), "south": np.array([np.nan, 1.0])}
    batch = mse.Advice(
        catch=np.array([5.0, 6.0]), area_shares=shares, closed_areas=((), ("north",))
    )
    second = mse.Advice(catch=6, area_shares={"north": 0, "south": 1}, closed_areas=("north",))
    assert batch.each == [mse.Advice(catch=5), second]
    assert batch.picked(np.array([1])).each == second.picked(None).each == [second]


def test_results_hold_the_advice_by_area_of_the_procedures_that_give_it():
    shared = constant(100) | {"area_shares": SHARES}
    procedures = {"shared": shared, "whole": {"like": "shared", "area_shares": False}}
    found = run(AREAS, procedures=procedures).sel(year=15)
    assert_allclose(found.tac_by_area.sel(area="south"), [70, np.nan])
    assert_allclose(found.area_closed.sel(area="south"), [0, np.nan])


def test_the_report_has_words_for_these_keys():
    procedures = {
        "fixed": constant(1) | {"area_shares": SHARES},
        "following": PERFECT_MSY
        | {"area_indices": INDICES, "closed_areas": ["north"], "closed_below": 500},
    }
    words = descriptions(study(AREAS, procedures=procedures))["procedures"]
    assert "30% to “north” and 70% to “south”" in words["fixed"]["terms"]
    assert "closes “north” to fishing while the stock is low" in words["following"]["terms"]
    assert "last 3 values of “north” and “south”" in words["following"]["terms"]


SOUTHERN = nested("fleets.trawl.areas", ["south"])


@pytest.mark.parametrize(
    ("layer", "keys", "message"),
    [
        ({}, {"closed_areas": ["nort"]}, "closed_areas: 'nort' is no area; did you mean"),
        ({}, {"closed_areas": ["north", "south"]}, "closed_areas: closes every area"),
        (SOUTHERN, {"closed_areas": ["south"]}, "closed_areas: closes every area"),
        ({}, {"area_shares": {"east": 1}}, "area_shares: 'east' is no area"),
        ({}, {"area_shares": {"north": 0.3, "south": 0.6}}, "area_shares: should sum to 1"),
        (SOUTHERN, {"area_shares": SHARES}, "area_shares.north: .* no fleet under the TAC"),
        (
            SOUTHERN | {"fleets": SOUTHERN["fleets"] | NORTHERN_FLEET["fleets"]},
            {"area_shares": SHARES, "allocation": {"trawl": 1, "net": 0}},
            "area_shares.north: .* no fleet under the TAC",
        ),
        ({}, {"area_shares": SHARES, "closed_areas": ["north"]}, "north: .* a closed area"),
        ({}, {"area_shares": SHARES, "area_indices": INDICES}, "area_indices: takes the place"),
        ({}, {"area_shares": SHARES, "rule": "constant_effort"}, "area_shares: is for a TAC"),
        ({}, {"area_indices": {"north": "north"}}, "area_indices: has no index for 'south'"),
        ({}, {"area_indices": INDICES | {"north": "trawl"}}, "north: 'trawl' is no index"),
        ({}, {"area_indices": INDICES | {"north": "south"}}, "north: 'south' does not cover"),
        (nested("indices.north.unit", "numbers"), {"area_indices": INDICES}, "the same unit"),
        ({}, {"area_index_years": 2}, "area_index_years: has no `area_indices`"),
        ({}, {"closed_below": 100}, "closed_below: has no area to close"),
        ({}, {"closed_below": 100, "closed_areas": ["north"]}, "closed_below: needs a rule"),
    ],
)
def test_keys_that_cannot_be_followed_are_refused(layer, keys, message):
    with pytest.raises(ValueError, match=message):
        study(AREAS, layer, only(constant(100) | keys))


def test_a_scenario_without_areas_is_refused_unless_the_procedure_leaves_it_out():
    scenarios = {"scenarios": {"range": {"divided": AREAS, "whole": {}}}}
    closing = constant(100) | {"closed_areas": ["north"]}
    with pytest.raises(ValueError, match=r"closed_areas: in scenario .*whole.* stock with areas"):
        study(scenarios, only(closing))
    limited = closing | {"only_in": {"range": ["divided"]}}
    study(scenarios, procedures={"closing": limited, "plain": constant(100)})
