"""Known values, caps and priors in the catch-at-age model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import NOISY, fit, nested, observed

DATA = observed(NOISY, nested("fleets.trawl.reports_effort", False))[0]
KNOWN = {"model": "fixed", "values": [0.1, 0.5, 1, 1, 1]}


def periods(*pairs):
    listed = [{"starts": starts, "selectivity": model} for starts, model in pairs]
    return {"model": "periods", "periods": listed}


def test_periods_of_one_model_are_its_blocks():
    blocks = fit(DATA, selectivity={"trawl": {"model": "logistic", "blocks": {"years": [7]}}})
    own = fit(DATA, selectivity={"trawl": periods(([3], "logistic"), ([7], "logistic"))})
    assert_allclose(own.ssb, blocks.ssb, rtol=1e-5)


def test_a_period_returns_and_a_later_one_waits():
    model = periods(([1, 9], "at_age"), ([5], KNOWN), ([40], "logistic"))
    selectivity = fit(DATA, selectivity={"trawl": model}).selectivity["trawl"]
    assert_allclose(selectivity[4:8], [KNOWN["values"]] * 4)
    assert_allclose(selectivity[[1, 2, 3, 8, 11]], [selectivity[0]] * 5)


def test_a_fixed_curve_is_the_logistic_worked_by_hand():
    estimate = fit(DATA, selectivity={"trawl": {"model": "logistic", "age50": 2, "slope": 1.5}})
    curve = 1 / (1 + np.exp(-1.5 * (np.arange(1, 6) - 2)))
    assert_allclose(estimate.selectivity["trawl"][0], curve / curve[-1], rtol=1e-4)


def test_limits_hold_where_the_data_would_pass_them():
    free = fit(DATA, selectivity={"trawl": "logistic"})
    assert free.parameters["selectivity.trawl.age50"].value > 1.8
    assert free.f_at_age["trawl"].max() > 0.35
    limited = fit(DATA, selectivity={"trawl": {"model": "logistic", "age50_limits": [0, 1.5]}})
    assert limited.parameters["selectivity.trawl.age50"].value == pytest.approx(1.5, abs=0.03)
    capped = fit(DATA, selectivity={"trawl": KNOWN}, f_prior={"trawl": {"highest": 0.3}})
    assert capped.f_at_age["trawl"].max() == pytest.approx(0.3, rel=0.01)


def test_a_narrow_sd_in_some_years_holds_only_their_recruits():
    recruitment = {"model": "mean", "sd": 0.01, "sd_by_year": {7: 1}, "bias_correction": False}
    logs = np.log(fit(DATA, recruitment=recruitment).recruits)
    assert logs[:6].std() < 0.02 < 0.2 < logs[6:].std()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"selectivity": {"trawl": {"model": "constrained", "known": {9: 1}}}}, "age from 1 to 5"),
        ({"selectivity": {"trawl": periods(([1], KNOWN), ([1], KNOWN))}}, "two of them start"),
        ({"f_prior": {"survey": {"step_sd": 1}}}, "is for a fleet"),
        ({"initial_numbers": {"sd": 1, "around": [1, 2]}}, "one value for each age"),
        ({"initial_numbers": {"log_penalty": 1}}, "is required with the other keys"),
        ({"recruitment": {"sd_by_year": {3: 1}}}, "needs `sd`"),
    ],
)
def test_what_cannot_act_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        fit(DATA, **options)
