"""A survey that arrives in the year in which it is taken."""

from typing import ClassVar

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.core.draws import Draws
from mse.loop.batch import close_the_loop
from mse.loop.manager import Manager
from tests.support import BASE, FITTED, NOISY, WEIGHT, nested, only, run, study

LAGS = {"default": 1, "survey": 0}
F_RULE = {"model": "constant_f", "target": 0.2}
MEAN_RECRUITS = nested("stock.recruitment", {"model": "mean", "r0": 1000})
AUTUMN = nested("indices.autumn", BASE["indices"]["survey"] | {"timing": 0.7})


class Watching(mse.Rule):
    needs_estimate = False
    seen: ClassVar[list] = []

    def advise(self, estimate, data, context):
        self.seen.append(data)
        return mse.Advice(catch=150.0 + 20 * (context.year % 3))


def watched(*layers, **keys):
    Watching.seen.clear()
    built = study(NOISY, AUTUMN, *layers, only({"rule": Watching()}, **keys))
    model, years = built.crossed_scenarios[0].model, built.years
    simulation = model.simulate_history(years, Draws(1, np.arange(1), years.all))
    manager = Manager(built.procedures["only"], years, model.layout(years), 1, [0])
    close_the_loop(simulation, manager, years)
    assert not manager.log.first_error
    return list(Watching.seen), simulation


@pytest.mark.parametrize("first_age", [0, 1])
@pytest.mark.parametrize(("timing", "lag"), [(0, 0), ([0, 0.25], 1), (0.5, 2)])
def test_a_decision_sees_that_survey_as_it_is_stored_and_nothing_else(timing, lag, first_age):
    growing = {"by_year": {year: (WEIGHT * 1.01**year).tolist() for year in range(1, 19)}}
    layers = (
        {"stock": {"weight": growing, "first_age": first_age}},
        nested("indices.survey.timing", timing),
    )
    keys = {"management_lag": lag, "banking": {"bank": 0.1}}
    seen, simulation = watched(*layers, data_lag=LAGS, **keys)
    stored = simulation.observe(0, 18)
    assert [data.years[-1] for data in seen] == list(range(13, 19 - lag))
    for data in seen:
        count, trawl, autumn = len(data.years), data.fleets["trawl"], data.indices["autumn"]
        for key in ("values", "composition"):
            then, later = (getattr(each.indices["survey"], key) for each in (data, stored))
            assert np.isfinite(then).all()
            assert_array_equal(then, later[:count])
        for hidden in (
            trawl.catch,
            trawl.effort,
            trawl.composition,
            autumn.values,
            autumn.composition,
        ):
            assert np.isnan(hidden[-1]).all()
            assert np.isfinite(hidden[-2]).all()
        for table in (data.biology.weight, trawl.weight):
            assert_array_equal(table[-1], stored.biology.weight[count - 2])
    _, plain = watched(*layers, **keys)
    assert_array_equal(simulation.record()["catch"], plain.record()["catch"])


def test_a_real_survey_of_the_first_projected_year_is_seen():
    real = nested("indices.survey.observed.totals", list(range(1, 14)))
    seen, _ = watched(real, data_lag=LAGS, management_lag=1, agreed_catches=[100])
    assert seen[0].indices["survey"].values[-1] == 13


@pytest.mark.parametrize("lag", [0, 1])
@pytest.mark.parametrize("assessment", ["catch_at_age", "vpa", "perfect"])
def test_exact_data_give_the_rules_f(assessment, lag):
    keys = {"data_lag": LAGS, "management_lag": lag, "agreed_catches": [300] * lag}
    found = run(MEAN_RECRUITS, only({"assessment": assessment, "rule": F_RULE}, **keys))
    assert_allclose(
        found.fishing_mortality[12 + lag :], 0.2, rtol=0.02 if assessment == "vpa" else 2e-3
    )


@pytest.mark.parametrize("control", ["catch", "effort"])
@pytest.mark.parametrize("assessment", ["catch_at_age", "state_space"])
def test_the_survey_shows_the_advice_years_recruits(assessment, control):
    strong = nested("stock.recruitment.deviations", [0] * 14 + [2])
    precise = {"age_errors": "lognormal", "sd_at_age": 0.01}
    gears = {
        "observation_error": True,
        "fleets": {"trawl": precise},
        "indices": {"survey": precise},
    }
    procedure = only(
        {"assessment": assessment, "rule": F_RULE | {"control": control}}, data_lag=LAGS
    )
    found = run(strong, gears, procedure)
    assert_allclose(found.fishing_mortality[12:], 0.2, rtol=0.1)
    assert_allclose(found.estimated_recruits[12:], found.recruits[12:], rtol=0.1)


def test_an_index_rule_follows_the_survey_of_its_own_year():
    found = run(only({"rule": {"model": "two_over_three"}}, data_lag=LAGS), store_ages=True)
    index = found.numbers_at_age.values @ (WEIGHT * [0.4, 0.8, 1, 1, 1])
    ratio = index[11:13].mean() / index[8:11].mean()
    assert 0.8 < ratio < 1.2
    assert found.tac[12] == pytest.approx(found.catch.values[11] * ratio)


def test_a_replay_shows_the_survey_and_the_same_advice():
    layers = NOISY, only(FITTED, data_lag=LAGS)
    replayed = mse.replay(study(*layers), year=15)
    assert replayed.data.years[-1] == 15
    assert np.isfinite(replayed.data.indices["survey"].values[-1])
    assert replayed.advice["TAC"] == run(*layers).tac.sel(year=15)


BY_EFFORT = [{"model": "effort_power", "power": 0.2, "fleet": "trawl"}]


@pytest.mark.parametrize(
    ("layer", "keys", "message"),
    [
        ({}, {"data_lag": 0}, "should be at least 1, since"),
        ({}, {"data_lag": {"trawl": 0}}, "data_lag.trawl: is 0, but only a survey"),
        (nested("indices.survey.timing", [0, 1]), {"management_lag": 1}, "only a survey that ends"),
        (nested("indices.survey.timing", 0.1), {}, "depends on the fishing"),
        (nested("indices.survey.catchability.changes", BY_EFFORT), {}, "depends on the fishing"),
        ({"stock": {"first_age": 0, "f_before_spawning": 0.2}}, {}, "depends on the fishing"),
        (nested("years.projection", 0), {}, "has no later survey"),
        ({}, {"assessment": "surplus_production", "rule": F_RULE}, "set management_lag = 1"),
    ],
)
def test_a_source_that_cannot_have_arrived_is_refused(layer, keys, message):
    with pytest.raises(ValueError, match=message):
        study(layer, only(FITTED | {"data_lag": LAGS} | keys))
