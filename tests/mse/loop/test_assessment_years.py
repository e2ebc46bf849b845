"""Decisions in listed years."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.checking.study import describe_study
from tests.support import FITTED, NOISY, PERFECT_MSY, nested, only, run, study


@pytest.mark.parametrize("procedure", [FITTED, PERFECT_MSY, {"rule": {"model": "two_over_three"}}])
def test_a_regular_list_is_an_interval(procedure):
    keys = {"management_lag": 1, "banking": {"bank": 0.1}, "data_lag": {"survey": 0}}
    listed, regular = (
        run(NOISY, only(procedure, **keys, **timing))
        for timing in ({"assessment_years": [13, 15, 17]}, {"interval": 2})
    )
    assert_array_equal(listed.catch, regular.catch)


def test_each_advice_stands_until_the_next():
    layers = NOISY, only(FITTED, assessment_years=[14, 17], management_lag=1, agreed_catches=[100])
    results = mse.run(study(*layers), workers=1, progress=False).dataset
    found = results.squeeze(drop=True)
    assert found.year[found.advice_status == 0].values.tolist() == [15, 18]
    assert found.year[found.fit_status == 0].values.tolist() == [13, 16]
    assert_allclose(found.tac[12:14], 100)
    assert np.flatnonzero(np.diff(found.tac[12:])).tolist() == [1, 4]
    assert results.first_affected_year.item() == 16
    assert mse.replay(study(*layers), year=18).advice["TAC"] == found.tac[-1]
    assert any(line.startswith("2 fits") for line in describe_study(study(*layers)))


@pytest.mark.parametrize(
    ("layer", "keys", "message"),
    [
        ({}, {"interval": 2}, "takes the place of `interval`"),
        ({}, {"assessment_years": [15, 13]}, "should rise"),
        ({}, {"assessment_years": [1, 3]}, "should lie from 13 to 18"),
        ({}, {"management_lag": 1, "assessment_years": [18]}, "should lie from 13 to 17"),
        ({}, {"agreed_catches": [5, 5]}, "should lie from 15 to 18"),
        (nested("years.projection", 0), {}, "needs projection years"),
    ],
)
def test_years_that_give_no_advice_are_refused(layer, keys, message):
    with pytest.raises(ValueError, match=message):
        study(layer, only(FITTED | {"assessment_years": [13, 15]} | keys))
