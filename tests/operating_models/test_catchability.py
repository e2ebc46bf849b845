import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import fixed_catch, nested, observed, run

FLEET, SURVEY = "fleets.trawl.catchability.changes", "indices.survey.catchability.changes"


def log_change(changes, replicates=1):
    results = run(fixed_catch(100), nested(SURVEY, changes), replicates=replicates)
    return np.log(results.catchability.sel(gear="survey").values / 0.01)


def test_creep_on_an_index_ignores_the_fleets_catchability():
    data, truth = observed(
        nested(SURVEY, [{"model": "trend", "rate": 0.01}]),
        nested("indices.survey.selectivity.values", 1),
        nested(FLEET, [{"model": "random_walk", "sd": 0.3}]),
    )
    assert_allclose(data.indices["survey"].values / truth.biomass, 0.01 * 1.01 ** np.arange(12))


def test_doubling_under_a_fixed_tac_halves_effort_and_nothing_else():
    before = run(fixed_catch(150))
    after = run(fixed_catch(150), nested(FLEET, [{"model": "step", "year": 15, "factor": 2}]))
    assert_allclose((after.effort / before.effort).sel(gear="trawl"), [1] * 14 + [0.5] * 4)
    assert_allclose(after.fishing_mortality, before.fishing_mortality)
    assert_allclose(after.catch, before.catch)


@pytest.mark.parametrize(
    "kind",
    [
        {"selectivity": {"model": "logistic", "age50": 2, "slope": 1}, "unit": "numbers"},
        {"selectivity": {"model": "at_age", "values": 1}, "timing": [0.5, 0.75], "ages": [2, 4]},
        {"unit": "ssb"},
        {"fleet": "trawl"},
    ],
)
def test_density_dependence_gives_any_index_a_slope_of_one_minus_power(kind):
    hyperstable = {"changes": [{"model": "density_dependence", "power": 0.4}]}
    indices = {"plain": kind | {"catchability": {}}, "bent": kind | {"catchability": hyperstable}}
    data, _ = observed(indices=indices)
    abundance, index = (np.log(data.indices[name].values) for name in indices)
    assert np.ptp(abundance) > 0.1
    assert_allclose(index - index[0], 0.6 * (abundance - abundance[0]), atol=1e-12)


def test_a_fleets_density_dependence_follows_the_named_abundance():
    change = {
        "model": "density_dependence",
        "power": 0.5,
        "abundance": "numbers",
        "reference": 2500,
    }
    _, truth = observed(nested(FLEET, [change]))
    expected = 0.05 * (truth.numbers.sum(axis=1) / 2500) ** -0.5
    assert_allclose(truth.catchability["trawl"], expected)
    assert_allclose(truth.fbar[5], expected[5] * 9)


def test_white_noise_has_its_variance_from_the_first_year_and_no_memory():
    change = log_change([{"model": "white_noise", "sd": 0.2}], replicates=2000)
    assert_allclose(change.std(axis=0), 0.2, atol=0.012)
    assert_allclose(np.diag(np.corrcoef(change.T), 1), 0, atol=0.075)


def test_a_random_walk_spreads_on_through_the_projection():
    change = log_change([{"model": "random_walk", "sd": 0.1}], replicates=2000)
    assert_allclose(change.var(axis=0), 0.01 * np.arange(18), rtol=0.1, atol=1e-20)
    assert_allclose(np.diff(change).std(axis=0), 0.1, atol=0.006)


def test_changes_multiply_and_keep_their_own_luck():
    noise = {"model": "white_noise", "sd": 0.2}
    trend = {"model": "trend", "rate": 0.1, "start": 10, "end": 14}
    added = log_change([trend, {"model": "step", "year": 3, "factor": 3}, noise]) - log_change(
        [noise]
    )
    expected = [1] * 2 + [3] * 8 + [3.3, 3.63, 3.993] + [4.3923] * 5
    assert_allclose(np.exp(added), expected)


def test_cpue_has_the_fleets_catchability_and_is_catch_over_effort():
    wander = nested(FLEET, [{"model": "random_walk", "sd": 0.3}])
    data, _ = observed(wander, indices={"cpue": {"fleet": "trawl"}})
    fleet = data.fleets["trawl"]
    assert_allclose(data.indices["cpue"].values, fleet.catch / fleet.effort)
