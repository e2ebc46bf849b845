from unittest.mock import patch

import numpy as np
from numpy.testing import assert_array_equal

import mse
from mse.core.draws import Draws
from operating_models.observation.age_sampler import AgeSampler
from tests.support import NOISY, SECOND_FLEET, history, nested, study

VARIED = {"uniform": [0.2, 0.3]}
TARGETING = nested("fleets.trawl.selectivity.changes", [{"model": "cohort_targeting"}])
# In the order in which results list them.
PARAMETERS = [
    "stock.natural_mortality",
    "stock.future.natural_mortality",
    "fleets.trawl.weight",
    "fleets.trawl.reporting.base",
    "fleets.trawl.history.scale",
    "stock.length.a",
    "fleets.trawl.retention",
    "fleets.trawl.discard_mortality",
    "indices.survey.weight",
    "stock.recruitment.r0",
    "stock.recruitment.sd",
    "stock.recruitment.autocorrelation",
    "fleets.trawl.catchability.base",
    "indices.survey.catchability.base",
    "implementation.multiplier",
    "implementation.sd",
    "stock.initial.f",
    "fleets.trawl.error_autocorrelation",
    "fleets.trawl.catch_sd",
    "fleets.trawl.effort_sd",
    "fleets.trawl.ageing_sd",
    "indices.survey.sd",
    "complex.cpue_sd",
    "complex.cpue_autocorrelation",
    "complex.abundance_sd",
    "complex.stocks.other.autocorrelation",
    "complex.stocks.other.sd",
    "complex.stocks.other.growth",
    "complex.power",
]


def fish_for(simulation, catch, years=3):
    replicates, _, fleets = simulation.fishery.state.f.shape
    for _ in range(years):
        no_effort = np.full((replicates, fleets), np.nan)
        simulation.advance(mse.Orders(np.full(replicates, catch), no_effort))
    return simulation


def test_drawn_parameters_keep_their_names_and_order():
    layers = [nested(key, VARIED) for key in PARAMETERS]
    built = study(*layers, nested("stock.length.model", "from_weight"))
    draws = Draws(built.seed, np.arange(2), built.years.all)
    built.crossed_scenarios[0].model.simulate_history(built.years, draws)
    assert list(draws.drawn_parameters) == PARAMETERS


def test_a_copy_is_not_touched_by_what_another_copy_does():
    layers = NOISY, TARGETING, nested("fleets.line", SECOND_FLEET)
    alone = fish_for(history(*layers, replicates=2), 50.0)
    shared = history(*layers, replicates=2)
    shared.observe(0, 12)
    first, second = shared.copy(), shared.copy()
    fish_for(first, 50.0).observe(0, 15)
    fish_for(second, 200.0).observe(0, 15)
    record = first.record()
    for name, expected in alone.record().items():
        assert_array_equal(record[name], expected, err_msg=name)
    seen, expected = (each.observe(1, 15).fleets["trawl"] for each in (first, alone))
    assert_array_equal(seen.catch, expected.catch)
    assert_array_equal(seen.composition, expected.composition)


def test_fish_are_aged_only_when_asked_for_and_once_for_all_copies():
    with patch.object(AgeSampler, "shares", autospec=True, side_effect=AgeSampler.shares) as aged:
        simulation = history(NOISY)
        simulation.observe_all(1, 12, "removals")
        assert aged.call_count == 0
        for _ in range(2):
            simulation.copy().observe(0, 12)
        assert aged.call_count == 12 * 2
