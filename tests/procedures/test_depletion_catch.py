"""A catch that is set directly from the level of the stock."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from procedures import DepletionCatch
from tests.support import NOISY, nested, only, run

RULE = {"model": "depletion_catch", "catch": 700, "limit": 0.35, "trigger": 0.5, "floor": 0.1}


@pytest.mark.parametrize("f_before", [0, 0.5])
@pytest.mark.parametrize("alone", [{}, {"time_limit": 60}], ids=["batch", "alone"])
def test_the_catch_follows_the_years_own_depletion(alone, f_before):
    layers = NOISY, nested("implementation.sd", 0), nested("stock.f_before_spawning", f_before)
    found = run(*layers, only({"assessment": "perfect", "rule": RULE}, **alone), replicates=8)
    depletion = (found.ssb / found.ssb0).values[:, 12:]
    assert depletion.min() < 0.35 < 0.5 < depletion.max()
    assert_allclose(found.tac[:, 12:], np.interp(depletion, [0.35, 0.5], [70, 700]), rtol=1e-7)


def test_it_takes_the_biomass_of_an_assessment_without_ages():
    rule = RULE | {
        "limit": 0.0,
        "trigger": 1e6,
        "relative_to": "absolute",
        "floor": 0.0,
        "catch": 1e5,
    }
    found = run(only({"assessment": "surplus_production", "rule": rule}))
    # Next year's fit finds nearly the biomass that this year's forecast.
    assert_allclose(found.tac[12:17], 0.1 * found.estimated_biomass[12:17], rtol=0.1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"limit": 0.4, "trigger": 0.4}, "should be below the trigger"),
        ({"trigger": 40}, "write 40% as 0.4"),
    ],
)
def test_bad_levels_are_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        DepletionCatch(catch=100, **keys)
