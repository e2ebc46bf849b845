"""The forms of true catchability, and of reporting, against their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import EFFORT, fixed_catch, history, nested, observed, only, run, study

FLEET, SURVEY = "fleets.trawl.catchability.changes", "indices.survey.catchability.changes"
YEARS = np.arange(1, 19)


def factors(changes, gear="survey", replicates=1):
    key, base = (SURVEY, 0.01) if gear == "survey" else (FLEET, 0.05)
    results = run(fixed_catch(100), nested(key, changes), replicates=replicates)
    return results.catchability.sel(gear=gear).values / base


@pytest.mark.parametrize("gear", ["trawl", "survey"])
@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ([{"model": "trend", "rate": 0.1, "form": "linear"}], 1 + 0.1 * (YEARS - 1)),
        ([{"model": "blocks", "factors": {4: 2, 15: 0.5}}], [1] * 3 + [2] * 11 + [0.5] * 4),
        (
            [{"model": "shock", "year": 11, "factor": 2, "duration": 4}],
            [1] * 10 + [1.25, 1.5, 1.75] + [2] * 5,
        ),
        ([{"model": "series", "start": 16, "values": [2, 3, 4]}], [1] * 15 + [2, 3, 4]),
        ([{"model": "covariate", "slope": 0.02, "values": YEARS.tolist()}], np.exp(0.02 * YEARS)),
        (
            [{"model": "trend", "rate": 0.1}, {"model": "blocks", "factors": {10: 0.5}}],
            1.1 ** (YEARS - 1) * np.where(YEARS < 10, 1, 0.5),
        ),
    ],
)
def test_planned_changes(changes, expected, gear):
    assert_allclose(factors(changes, gear), expected)


def test_ar1_has_its_variance_and_autocorrelation_from_the_first_year_into_the_projection():
    change = {"model": "ar1", "sd": 0.3, "autocorrelation": 0.7}
    logs = np.log(factors([change], replicates=1500))
    assert_allclose(logs.std(axis=0), 0.3, rtol=0.07)
    correlations = np.corrcoef(logs.T)
    assert_allclose(np.diag(correlations, 1), 0.7, atol=0.05)
    assert_allclose(np.diag(correlations, 2), 0.49, atol=0.07)


def test_extreme_years_come_as_often_as_stated_and_on_both_sides():
    change = {"model": "extreme_years", "probability": 0.2, "factor": 2}
    values, counts = np.unique(factors([change], replicates=300).round(9), return_counts=True)
    assert values.tolist() == [0.5, 1, 2]
    assert_allclose(counts / counts.sum(), [0.1, 0.8, 0.1], atol=0.015)


def test_a_power_of_effort_holds_under_effort_and_under_a_tac():
    change = {"model": "effort_power", "power": -0.4, "reference": 4}
    results = run(
        fixed_catch(100), nested(FLEET, [change]), nested(SURVEY, [change | {"fleet": "trawl"}])
    )
    effort = results.effort.sel(gear="trawl").values
    assert_allclose(effort[:12], EFFORT)
    assert_allclose(results.fishing_mortality, 0.05 * effort * (effort / 4) ** -0.4)
    assert_allclose(results.catchability.sel(gear="survey"), 0.01 * (effort / 4) ** -0.4)
    assert_allclose(results.catch[12:], 100)


def test_observation_errors_can_be_autocorrelated():
    keys = nested("indices.survey", {"sd": 0.3, "error_autocorrelation": 0.6})
    simulation, (exact, _) = history(keys, observation_error=True, replicates=800), observed()
    seen = [simulation.observe(n, 12).indices["survey"].values for n in range(800)]
    errors = np.log(seen / exact.indices["survey"].values)
    assert_allclose(errors.std(axis=0), 0.3, rtol=0.1)
    assert_allclose(np.diag(np.corrcoef(errors.T), 1), 0.6, atol=0.08)


@pytest.mark.parametrize(("basis", "taken"), [("true_catch", 100), ("reported_catch", 250)])
def test_misreporting_changes_in_time(basis, taken):
    reporting = {"base": 0.8, "changes": [{"model": "step", "year": 7, "factor": 0.5}]}
    keys = nested("fleets.trawl", {"reporting": reporting, "tac_applies_to": basis})
    results, (data, _) = run(fixed_catch(100), keys), observed(keys)
    assert_allclose(data.fleets["trawl"].catch / results.catch[:12], [0.8] * 6 + [0.4] * 6)
    assert_allclose(results.catch[12:], taken)


def test_creep_raises_f_when_effort_is_set():
    creep = nested(FLEET, [{"model": "trend", "rate": 0.05, "start": 12}])
    results = run(creep, only({"rule": {"model": "constant_effort", "multiplier": 2}}))
    assert_allclose(results.fishing_mortality[12:], 0.05 * 6 * 1.05 ** np.arange(1, 7))
    assert_allclose(results.allowed_effort.sel(gear="trawl")[12:], 6)
    assert results.tac.isnull().all()


@pytest.mark.parametrize(
    ("key", "changes", "message"),
    [
        (FLEET, [{"model": "trend", "rate": -0.1, "form": "linear"}], "to zero"),
        (FLEET, [{"model": "series", "values": [1, 2]}], "each of the 18 years"),
        (FLEET, [{"model": "blocks", "factors": {1990: 2}}], "year from 1 to 18"),
        (SURVEY, [{"model": "effort_power", "power": 0.2}], "name the fleet"),
        ("fleets.trawl.reporting.changes", [{"model": "density_dependence", "power": 1}], "cannot"),
    ],
)
def test_impossible_changes_are_refused(key, changes, message):
    with pytest.raises(ValueError, match=message):
        study(nested(key, changes))
