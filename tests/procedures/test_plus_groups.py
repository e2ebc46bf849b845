"""Gears whose samples have a plus group below the stock's, and indices with their own weights."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.readers.fits.other_fit import OtherFit
from mse.readers.tidy import write_tidy
from procedures import Vpa
from tests.support import WEIGHT, fit, nested, observed, study, write_lowestoft

POOLED = nested("indices.survey.plus_group", 3)
BOTH = POOLED | {"fleets": {"trawl": {"plus_group": 4}}}
OWN_WEIGHT = [0.05, 0.3, 1.0, 2.0, 4.0]


def test_the_sample_sums_the_older_fish_and_the_total_is_unchanged():
    whole, pooled = (observed(keys)[0].indices["survey"] for keys in ({}, POOLED))
    assert_allclose(pooled.composition[:, 2], whole.composition[:, 2:].sum(axis=1))
    assert np.isnan(pooled.composition[:, 3:]).all()
    assert_allclose(pooled.values, whole.values)


def test_an_index_is_weighed_with_its_own_weights():
    data, truth = observed(nested("indices.survey.weight", OWN_WEIGHT))
    by_hand = 0.01 * truth.numbers[:12] @ (np.array([0.4, 0.8, 1, 1, 1]) * OWN_WEIGHT)
    assert_allclose(data.indices["survey"].values, by_hand)
    assert_allclose(data.biology.weight[0], WEIGHT)


@pytest.mark.parametrize("likelihood", ["multinomial", "lognormal"])
def test_exact_data_give_the_truth(likelihood):
    unit = {"unit": "numbers"} if likelihood == "lognormal" else {"weight": OWN_WEIGHT}
    data, truth = observed(BOTH, nested("indices.survey", unit))
    estimate = fit(data, likelihood={"survey": likelihood})
    assert_allclose(estimate.ssb, truth.ssb[:12], rtol=1e-3)
    seen = data.indices["survey"].composition
    assert_allclose(estimate.fitted_compositions["survey"], seen, rtol=1e-3)


def test_a_fit_that_took_the_pool_for_one_age_would_be_wrong():
    data, truth = observed(POOLED, nested("indices.survey.unit", "numbers"))
    mistaken = replace(data.indices["survey"], plus_group=None, ages=(1, 3))
    estimate = fit(replace(data, indices={"survey": mistaken}), catchability={"trawl": "ignored"})
    assert np.abs(estimate.ssb / truth.ssb[:12] - 1).max() > 0.05


def test_the_vpa_tunes_on_the_pool_and_refuses_a_pooled_catch():
    data, truth = observed(POOLED, nested("indices.survey.unit", "numbers"))
    whole = observed(nested("indices.survey.unit", "numbers"))[0]
    pooled, at_age = (Vpa().assess(own, mse.Context(year=13)).ssb for own in (data, whole))
    assert_allclose(pooled, at_age, rtol=1e-3)
    assert_allclose(pooled, truth.ssb[:12], rtol=0.04)  # Pope's approximation, as without a pool
    with pytest.raises(ValueError, match=r"'trawl' pools 4\+"):
        Vpa().check(observed(BOTH)[0].layout())


def test_they_last_through_tables_a_younger_plus_group_and_conditioning(tmp_path):
    data = observed(BOTH, nested("indices.survey.weight", OWN_WEIGHT))[0]
    write_tidy(data, tmp_path)
    assert [own.plus_group for own in mse.read_data(tmp_path, plus_group=4).gears.values()] == [
        None,
        3,
    ]
    mse.condition(tmp_path, tmp_path / "out")
    model = mse.load_study(tmp_path / "out" / "study.toml").crossed_scenarios[0].model
    assert (model.fleets["trawl"].plus_group, model.indices["survey"].plus_group) == (4, 3)
    assert list(model.indices["survey"].weight) == OWN_WEIGHT


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"plus_group": 5}, "sampled ages below the oldest, 1 to 4"),
        ({"plus_group": 1, "ages": [2, 4]}, "sampled ages below the oldest, 2 to 3"),
        ({"weight": 1.0, "unit": "numbers"}, "has no effect"),
    ],
)
def test_what_cannot_act_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        study(nested("indices.survey", keys))


def test_a_marked_age_in_tidy_tables_is_a_plus_group(tmp_path):
    write_tidy(observed(POOLED)[0], tmp_path)
    totals, ages = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("indices", "indices_at_age"))
    totals.drop(columns=["plus_group", "last_age"]).to_csv(tmp_path / "indices.csv", index=False)
    ages = ages[ages.age <= 3].assign(age=lambda rows: rows.age.astype(str).replace("3", "3+"))
    ages.to_csv(tmp_path / "indices_at_age.csv", index=False)
    index = mse.read_data(tmp_path).indices["survey"]
    assert (index.plus_group, index.ages) == (3, (1, 5))


def test_lowestoft_files_for_another_program_leave_the_pool_out(tmp_path):
    data = observed(POOLED, nested("indices.survey.unit", "numbers"))[0]
    survey, read = data.indices["survey"], mse.read_data(write_lowestoft(tmp_path, data))
    assert read.indices["survey"].ages == (1, 2)
    young = survey.values * survey.composition[:, :2].sum(axis=1)
    assert_allclose(read.indices["survey"].values, young)


def test_another_programs_fit_gives_the_selectivity_of_the_pool():
    data, truth = observed(POOLED)
    other = OtherFit(
        data=data, numbers=truth.numbers[:12], f_at_age={"trawl": truth.f_at_age["all"]}
    )
    assert_allclose(other.estimate().selectivity["survey"][0], [0.4, 0.8, 1, 1, 1], rtol=1e-6)
