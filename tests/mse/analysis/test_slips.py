"""Inputs that can be run, but are probably not what was meant."""

import pytest

import mse
from mse.study.disclosure import cautions
from tests.support import SECOND_FLEET, nested, only, study

RULE = {"model": "ices_msy", "target": 0.2, "trigger": 900}
LIMITED = {"down": 0.2, "up": 0.25}


def warned(*layers, **procedure):
    keys = only({"assessment": "perfect", "rule": RULE} | procedure)
    return " ".join(mse.run(study(keys, *layers), workers=1, progress=False).warnings())


@pytest.mark.parametrize(
    ("procedure", "words"),
    [
        ({"rule": RULE | {"trigger": 0.4}}, "rule.trigger is 0.4, while historical SSB"),
        ({"rule": RULE | {"trigger": 900_000}}, "rule.trigger is 900,000"),
        ({"rule": RULE | {"limit": 0.2}}, "rule.limit is 0.2"),
        ({"tac_change_limit": LIMITED | {"above": 0.4}}, "tac_change_limit.above is 0.4"),
        ({"agreed_catches": [0.2]}, "agreed_catches is 0.2, while historical catch"),
        ({"tac_change_limit": {"down": 0.8, "up": 1.25}}, "rise by 125%"),
    ],
)
def test_an_amount_in_the_wrong_unit_is_warned_of(procedure, words):
    assert words in warned(**procedure)


def test_so_are_a_limit_and_an_objective():
    assert "metrics.limit is 0.2" in warned(nested("metrics.relative_to", "absolute"))
    assert "bound of 2,000%" in warned(nested("objectives.calm", {"metric": "iav", "at_most": 20}))


@pytest.mark.parametrize("rule", [RULE, RULE | {"trigger": 0.4, "relative_to": "ssb0"}])
def test_the_right_units_are_not(rule):
    limit = LIMITED | {"above": rule["trigger"]}
    assert not warned(rule=rule, tac_change_limit=limit, agreed_catches=[0, 200], tac_cap=1e9)


def test_bycatch_is_named_as_left_out():
    bycatch = study(nested("fleets.shrimp", SECOND_FLEET | {"bycatch": True}))
    assert "leave out the bycatch of 'shrimp'" in " ".join(cautions(bycatch))


@pytest.mark.parametrize("has_effort", [False, True])
def test_effort_that_the_real_data_lack_is_warned_of(has_effort):
    real = {"totals": [200.0] * 12, **({"effort": [1.0] * 12} if has_effort else {})}
    said = " ".join(cautions(study(nested("fleets.trawl.observed", real))))
    assert ("historical effort is simulated" in said) != has_effort
