"""Limits on change that hold above a trigger, and banking and borrowing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from tests.support import NOISY, nested, only, run, study

RULE = {"model": "ices_msy", "target": 0.4, "trigger": 1500}
MANAGED = {"assessment": "perfect", "rule": RULE}
LONG = NOISY | {"implementation": {"sd": 0}, "replicates": 6, "years": {"projection": 12}}
LIMIT = {"down": 0.02, "up": 0.03}
BANKING = {"bank": 0.1, "borrow": 0.2}


class Listed(mse.Rule):
    """It also checks that past advice shows the TAC itself."""

    needs_estimate = False
    catches: tuple[float, ...]

    def advise(self, estimate, data, context):
        past = [advice.catch for advice in context.past_advice.values()]
        assert past == list(self.catches[: len(past)])
        return mse.Advice(catch=self.catches[len(past)])


@pytest.mark.parametrize("f_before", [0, 0.4])
@pytest.mark.parametrize("alone", [{}, {"time_limit": 60}], ids=["batch", "alone"])
@pytest.mark.parametrize(("above", "level"), [("trigger", 1500), (1650, 1650)])
def test_a_change_limit_holds_only_above_its_level(above, level, alone, f_before):
    spawning = nested("stock.f_before_spawning", f_before)
    limit = {"tac_change_limit": LIMIT | {"above": above}}
    found = run(LONG, spawning, only(MANAGED, **limit, **alone))
    ssb, f = found.ssb.values[:, 13:], found.fishing_mortality.values[:, 13:]
    change = found.tac.values[:, 13:] / found.tac.values[:, 12:-1]
    is_within = (change > 0.98 - 1e-9) & (change < 1.03 + 1e-9)
    follows_rule = np.isclose(f, 0.4 * np.minimum(1, ssb / 1500))
    assert (is_within | (follows_rule & (ssb < level))).all()
    assert (~is_within).any()
    assert (~follows_rule).any()
    if not f_before:
        assert follows_rule[ssb < level].all()


def test_a_level_is_in_the_unit_of_the_rule():
    ssb0 = run().ssb0.values[0]
    relative = RULE | {"trigger": 1500 / ssb0, "relative_to": "ssb0"}
    tacs = [
        run(LONG, only(MANAGED, rule=rule, tac_change_limit=LIMIT | {"above": above})).tac
        for rule, above in ((RULE, 1650), (relative, 1650 / ssb0))
    ]
    assert_allclose(*tacs)


@pytest.mark.parametrize(
    ("keys", "tacs", "catches"),
    [
        ({}, [100, 200, 100, 100, 50, 50], [90, 250, 50, 130, 25, 65]),
        ({"first": "borrow"}, [100, 200, 100, 100, 50, 50], [120, 160, 140, 70, 70, 35]),
        # The debt of 40 outlasts a closure, and is then repaid.
        ({}, [100, 200, 0, 0, 100, 100], [90, 250, 0, 0, 50, 130]),
    ],
)
def test_banking_and_borrowing_are_settled_in_the_next_year(keys, tacs, catches):
    found = run(only({"rule": Listed(catches=tacs)}, banking=BANKING | keys))
    assert_allclose(found.tac[12:], tacs)
    assert_allclose(found.catch[12:], catches)
    assert_allclose(found.quota_transfer[12:], np.subtract(catches, tacs))


def test_banking_starts_with_the_advice_and_leaves_the_change_limit_alone():
    keys = {"agreed_catches": [100], "tac_change_limit": 0.1, "interval": 2, "banking": BANKING}
    found = run(only({"rule": {"model": "constant_catch", "catch": 500}}, **keys))
    assert_allclose(found.tac[12:], [100, 110, 110, 121, 121, 133.1])
    assert_allclose(found.catch[12:], [100, 99, 143, 86.9, 157.3, 95.59])


def test_banking_stops_below_the_trigger_but_is_still_settled():
    found = run(LONG, only(MANAGED, banking=BANKING | {"above": "trigger"}))
    tac, is_high = found.tac.values[:, 12:], found.ssb.values[:, 12:] >= 1500
    kept = np.tile([0.1, -0.2], 6) * tac * is_high
    assert (is_high[:, :-1] & ~is_high[:, 1:]).any()
    assert_allclose(found.catch[:, 12:], tac - kept + np.pad(kept, [(0, 0), (1, 0)])[:, :-1])


def test_the_forecast_takes_the_catch_that_banking_allows():
    recruits = nested("stock.recruitment", {"model": "mean", "r0": 1000})
    rule = {"model": "constant_f", "target": 0.2}
    fitted = {"assessment": "catch_at_age", "rule": rule, "data_lag": 2, "banking": BANKING}
    found = run(recruits, only(fitted), store_ages=True)
    z = 0.3 + 0.2 * np.array([0.1, 0.5, 1, 1, 1])
    per_fish = np.array([0.2, 0.6, 1.1, 1.6, 2.0]) * (z - 0.3) / z * -np.expm1(-z)
    assert_allclose(found.tac[13:], found.numbers_at_age.values[13:] @ per_fish, rtol=1e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tac_change_limit": {"above": "trigger"}}, "above: has no limit to suspend"),
        ({"banking": {"above": 5}}, "moves no quota"),
        ({"banking": BANKING | {"above": "limit"}}, 'should be "trigger"'),
        ({"banking": BANKING, "rule": RULE | {"control": "effort"}}, "banking: is for a TAC"),
        (
            {"banking": BANKING | {"above": "trigger"}, "rule": {"model": "tier3"}},
            "banking.above: this rule has no trigger",
        ),
        (
            {"banking": BANKING | {"above": 1500}, "rule": {"model": "forty_ten"}},
            "banking.above: is a multiple of ssb0",
        ),
        (
            {"tac_change_limit": LIMIT | {"above": 1500}, "rule": {"model": "two_over_three"}},
            "tac_change_limit.above: needs a rule that rests on an estimate",
        ),
    ],
)
def test_a_measure_that_cannot_work_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        study(only(MANAGED, **keys))
