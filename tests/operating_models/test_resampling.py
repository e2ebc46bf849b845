import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError

import mse
from mse.core.options import first_problem
from tests.support import FLEET_SELECTIVITY, WEIGHT, history, nested, study

COUNT = 400
# Each of the years 10, 11 and 12 can be told from any of its values.
STEPS = {1: 1.0, 10: 1.1, 11: 1.2, 12: 1.6}


def by_year(values):
    return {"by_year": {year: np.multiply(values, step).tolist() for year, step in STEPS.items()}}


VARYING = {
    "stock": {"weight": by_year(WEIGHT), "natural_mortality": by_year([0.2] * 5)},
    "fleets": {
        "trawl": {
            "weight": by_year(2 * WEIGHT),
            "selectivity": {"values": by_year(FLEET_SELECTIVITY / 2)},
            "retention": by_year([0.5] * 5),
        }
    },
    "resample": {"biology": [10, 12], "selectivity": [10, 12]},
}


def projected(*layers):
    simulation = history(VARYING, *layers, replicates=COUNT)
    for _ in range(6):
        simulation.advance(mse.Orders(np.full(COUNT, 50.0), np.full((COUNT, 1), np.nan)))
    return simulation


def test_biology_shares_one_drawn_year_and_fishing_another():
    simulation = projected()
    life, gears = simulation.pooled.life, simulation.pooled.fleets
    biology = life.weight[:, 12:, 0] / WEIGHT[0]
    assert_allclose(life.natural_mortality[:, 12:, 3], 0.2 * biology)
    assert_allclose(gears.weight[:, 12:, 0, 4], 4 * biology)
    fishing = gears.selectivity[:, 12:, 0, 2] * 2
    assert_allclose(gears.landed_share[:, 12:, 0, 1], 0.5 * fishing)
    pairs = np.column_stack([biology.ravel(), fishing.ravel()]).round(9)
    kinds, counts = np.unique(pairs, axis=0, return_counts=True)
    assert set(kinds.flat) == {1.1, 1.2, 1.6}
    assert_allclose(counts / len(pairs), 1 / 9, atol=0.025)
    assert_allclose(life.weight[:, 10, 0], 1.2 * WEIGHT[0])


def test_stated_future_biology_and_a_later_start_come_before_resampling():
    layers = nested("stock.future.natural_mortality", 0.7), nested("resample.biology_start", 15)
    life = projected(*layers).pooled.life
    assert (life.natural_mortality[:, 12:] == 0.7).all()
    assert_allclose(life.weight[:, 12:14, 0], 1.6 * WEIGHT[0])
    assert len(np.unique(life.weight[:, 14, 0])) == 3


def test_changes_of_selectivity_act_on_the_resampled_curve():
    block = {"model": "block", "year": 16, "selectivity": {"model": "at_age", "values": 0.3}}
    gears = projected(nested("fleets.trawl.selectivity.changes", [block])).pooled.fleets
    assert len(np.unique(gears.selectivity[:, 14, 0, 2])) == 3
    assert (gears.selectivity[:, 15:, 0] == 0.3).all()


@pytest.mark.parametrize("reported", ["true", "mean"])
def test_the_data_state_the_truth_or_the_mean_and_give_the_true_numbers_caught(reported):
    counted = nested("fleets.trawl.age_errors", "lognormal")
    simulation = projected(counted, nested("resample.reported", reported))
    data, record = simulation.observe(3, 18), simulation.record()
    mortality = simulation.pooled.life.natural_mortality[3]
    stated = np.full((6, 5), 0.2 * 1.3) if reported == "mean" else mortality[12:]
    assert_allclose(data.biology.natural_mortality[12:], stated)
    f = record["f_at_age"][3]
    caught = record["numbers_at_age"][3] * f / (f + mortality) * (1 - np.exp(-f - mortality))
    assert_allclose(data.fleets["trawl"].catch_at_age(), caught)
    assert_allclose(record["catch"][3, 12:], 50)


@pytest.mark.parametrize(
    ("layer", "message"),
    [
        (nested("resample.biology", [10, 13]), "resample.biology: should lie within the history"),
        (nested("resample.biology_start", 12), "should be after the history"),
        (
            nested("stock.natural_mortality", {"by_year": {1: 0.2, 16: 0.4}}),
            "has a row for 16, which resample.biology would replace",
        ),
    ],
)
def test_resampling_that_cannot_work_is_refused(layer, message):
    with pytest.raises(ValidationError) as caught:
        study(VARYING, layer)
    assert message in str(first_problem(caught.value))
