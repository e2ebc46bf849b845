"""Undoing or extending the limits of the procedure that another is like."""

import pytest

import mse
from tests.support import study

PLAIN = {"assessment": "perfect", "rule": {"model": "ices_msy", "target": 0.2, "trigger": 900}}
MEASURES = {"tac_change_limit": 0.2, "banking": {"bank": 0.1, "borrow": 0.1}, "tac_cap": 500}


def procedures_of(child):
    procedures = {"plain": PLAIN, "limited": PLAIN | MEASURES, "child": {"like": "limited"} | child}
    return study().updated(procedures=procedures).procedures


def test_false_switches_each_measure_off():
    found = procedures_of(dict.fromkeys(MEASURES, False))
    assert found["child"].model_dump() == found["plain"].model_dump()


def test_a_grid_compares_with_and_without():
    *_, without, banked = procedures_of({"grid": {"banking": [False, {"bank": 0.2}]}}).values()
    assert (without.banking, banked.banking.bank) == (None, 0.2)


def test_a_condition_joins_a_limit_that_is_one_number():
    limit = procedures_of({"tac_change_limit": {"above": "trigger"}})["child"].tac_change_limit
    assert (limit.down, limit.up, limit.above) == (0.2, 0.2, "trigger")


def test_replay_tells_the_tac_from_the_allowed_catch():
    banking = {"bank": 0.1, "above": 100}
    built = study().updated(procedures={"only": PLAIN | {"banking": banking}})
    found = mse.replay(built)
    stored = mse.run(built, workers=1, progress=False).dataset.sel(year=found.year, replicate=0)
    tac = stored["tac"].item()
    assert list(found.advice.values()) == pytest.approx([tac, 0.9 * tac])
    assert f"is {stored['ssb'].item():,.6g}." in found.notes[0]
